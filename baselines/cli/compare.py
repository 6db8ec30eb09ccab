"""`rental-env compare`"""

from pathlib import Path
from typing import Annotated

import typer

from baselines.bounds.lp import expected_lp
from baselines.cli import common
from baselines.errors import NotApplicable
from baselines.evaluation.comparison import Comparison
from baselines.evaluation.episodes import evaluate
from baselines.evaluation.tables import print_comparison, printable, write_csv
from baselines.policies import POLICIES, SLOW
from baselines.specs import instance_from, locate, policy_builder
from rental_env.options import with_rules


def compare(
    instance: common.InstanceArgument = "rental",
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A name, name:option=value, a saved model or module:factory. Repeat it for more."
            " 'default' stands for all the quick policies that apply, and is the default."
        ),
    ] = None,
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=10**8, help="Default: 1,000, or fewer beyond 3,000 periods."),
    ] = None,
    seed: common.SeedOption = 0,
    as_json: common.JsonOption = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the table to this file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw a box plot to this file.")] = None,
    substitution: common.SubstitutionOption = None,
    check_in: common.CheckInOption = None,
) -> None:
    """Run policies on the same customers, and rank them against the LP bound."""
    problem = with_rules(instance_from(instance), substitution, check_in)
    asked = policy or ["default"]
    quick = [name for name in POLICIES if name not in SLOW]
    specs = [spec for word in asked for spec in (quick if word == "default" else [word])]
    builders = {spec: policy_builder(spec) for spec in specs}
    common.check_picture(plot)
    if csv:
        common.check_output("--csv", csv, *map(locate, [instance, *specs]))
    episodes = episodes or min(max(3_000_000 // problem.horizon, 30), 1000)

    # Build first, so that a bad option fails before any episode has run.
    policies, skipped = {}, {}
    with common.progress_bar() as update:
        for spec, build in builders.items():
            if spec in SLOW or problem.horizon > 1000:
                update(0, f"building {spec}")
            try:
                policies[spec] = build(problem, seed)
            except NotApplicable as error:
                if spec in asked:
                    raise
                skipped[spec] = str(error).partition(f"{problem.name!r}: ")[2]
        comparison = Comparison(problem, expected_lp(problem), seed, skipped=skipped)
        for k, (spec, built) in enumerate(policies.items()):

            def progress(done: float, k: int = k, spec: str = spec) -> None:
                update((k + done) / len(policies), f"running {spec}")

            progress(0)
            comparison.results[spec] = evaluate(built, problem, episodes, seed, progress=progress)
            comparison.details[spec] = getattr(built, "details", {})

    report = comparison.to_dict()
    if as_json:
        common.print_json(report)
    else:
        print_comparison(comparison)
        for reason in dict.fromkeys(skipped.values()):
            names = ", ".join(name for name, why in skipped.items() if why == reason)
            print(printable(f"Skipped {names}: {reason}"))
        if not policy:
            print(f"Slower, so run only with --policy: {', '.join(SLOW)}")
    if csv:
        shared = {key: report[key] for key in ("instance", "bound", "gap", "episodes", "seed")}
        write_csv(csv, [row | shared for row in report["policies"]])
    if plot:
        from baselines.evaluation.plots import box_plot
        from rental_env.figures import save_figure

        revenues = {name: result.revenues for name, result in comparison.results.items()}
        save_figure(box_plot(revenues, report["bound"], problem.name), plot)
