"""`rental-env bound`"""

from typing import Annotated

import typer

from baselines import bounds
from baselines.bounds import Kind, usual_samples
from baselines.cli import common
from baselines.common import Estimate, part
from baselines.evaluation import describe_gap, number
from rental_env.instances import load_instance
from rental_env.problem import Instance
from rental_env.support import money_style


def bound(
    instance: common.InstanceArgument,
    kind: Annotated[Kind, typer.Option(help="Which benchmark.")] = "lp",
    gap: Annotated[
        float | None,
        typer.Option(help="The LP's relative gap. Default: 0 to 0.005, by its size."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds, after which the LP gives its best proven bound.")
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            min=1, help="For a sampled bound. Default: 1,000, or 200 where each takes an LP."
        ),
    ] = None,
    seed: common.SeedOption = 0,
    as_json: common.JsonOption = False,
) -> None:
    """Compute an upper bound on the expected revenue of every policy."""
    problem = load_instance(instance)
    samples = samples or usual_samples(problem)
    with common.showing_progress(), part(1, f"computing the {kind} bound"):
        result = bounds.bound(
            problem, kind, gap=gap, time_limit=time_limit, samples=samples, seed=seed
        )
    if as_json:
        common.print_json(
            {"value": result.value, "gap": result.gap, "stderr": result.stderr, "kind": kind}
        )
        return
    style = money_style(result.value, decimals=4)
    if kind == "lagrangian":
        how = "proven; a longer search might lower it"
    elif problem.replay and problem.replay.share == 1:
        how = f"in hindsight of every row, {describe_gap(result.gap or 0)}"
    elif result.gap is None or not problem.is_its_own_truth:
        margin = Estimate(result.value, result.stderr, samples).margin
        how = f"{_sample(problem, samples)}, 95% interval ± {number(margin, style)}"
    else:
        how = describe_gap(result.gap)
    print(f"{kind} bound: {number(result.value, style)} ({how})")


def _sample(instance: Instance, size: int) -> str:
    if instance.replay:
        return f"in hindsight, the mean over {size:,} episodes"
    if instance.forecast_error:
        return f"the mean over {size:,} true instances"
    return f"sampled from {size:,} futures"
