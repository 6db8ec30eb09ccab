"""`rental-env train`"""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

from baselines.cli import common
from baselines.common import NotApplicable, share, side_figure
from baselines.evaluation import generator_from, learning_curve, number
from baselines.policies import Baseline, shown_in
from rental_env.engine import ObservationKind
from rental_env.instances import load_instance
from rental_env.support import locate, printable, save_figure


def train(
    instance: common.InstanceArgument,
    out: Annotated[Path, typer.Option(metavar="MODEL.zip", help="Where to save the model.")],
    algorithm: Annotated[
        str, typer.Option(help="ppo, maskable-ppo, a2c, dqn, sac, cost-net or values.")
    ] = "ppo",
    steps: Annotated[int | None, typer.Option(min=1, help="Default: the recipe's.")] = None,
    seed: common.SeedOption = 0,
    observation: Annotated[
        ObservationKind | None,
        typer.Option(help="Default: compact, or forecast with --fresh-instances."),
    ] = None,
    warm_start: Annotated[
        str | None,
        typer.Option(
            metavar="POLICY", help="Imitate this first, or for cost-net, correct its costs."
        ),
    ] = None,
    fresh_instances: Annotated[
        bool,
        typer.Option("--fresh-instances", help="Keep drawing new instances of the scenario."),
    ] = False,
    curve: Annotated[
        Path | None, typer.Option(help="The learning curve. Default: MODEL.curve.png.")
    ] = None,
    substitution: common.SubstitutionOption = None,
    check_in: common.CheckInOption = None,
) -> None:
    """Train an agent. Repeat the command to resume an interrupted run."""
    problem: Any = load_instance(instance).with_rules(substitution, check_in)
    if fresh_instances:
        problem = generator_from(instance, substitution, check_in)
    from baselines import learning  # imports torch

    curve = curve or out.with_suffix(".curve.png")
    outputs = {"--out": out, "the checkpoint": learning.checkpoint_of(out), "--curve": curve}
    common.check_files(outputs, [locate(instance)], curve)
    with common.progress_bar() as update:

        def report(done: float, earned: float | None) -> None:
            update(done, f"training {algorithm}: {number(earned, '.3f')} of the LP")

        agent = learning.train(
            problem,
            out,
            algorithm,
            steps,
            seed,
            observation=observation,
            warm_start=warm_start,
            report=report,
        )
        update(1, "running the baselines for the curve")
        lines = {}
        played = agent.instance if fresh_instances else problem
        # A cost-net's curve on fresh instances is a mean over several, so it gets no lines.
        for name in () if fresh_instances and algorithm == "cost-net" else shown_in("curve"):
            with side_figure(f"The line of {name}"), contextlib.suppress(NotApplicable):
                lines[name] = learning.validation_revenue(
                    Baseline.read(name).build(played), played, seed
                )
    bound = learning.validation_bound(played, seed)
    best_at, *revenues = agent.card.peak
    title = f"{algorithm} on {agent.card.training['instance']}"
    save_figure(learning_curve(agent.card.curve, agent.card.peak, lines, bound, title), curve)
    print(printable(f"Saved {out} and {curve}."))
    taken = agent.card.curve[-1][0]
    earned = number(share(max(revenues), bound), ".4f")
    print(
        f"The model is from step {best_at:,} of {taken:,}, and earned {earned} of the LP in"
        f" validation."
    )
    if "deterministic" in agent.details:
        print(
            "It takes the likeliest action."
            if agent.details["deterministic"]
            else "It samples its action."
        )
