"""`rental-env compare`"""

from pathlib import Path
from typing import Annotated

import typer

from baselines.cli import common
from baselines.evaluation import (
    Comparison,
    Lineup,
    box_plot,
    forecast_for,
    instance_from,
    locate,
    print_comparison,
    write_csv,
)
from baselines.policies import SLOW
from rental_env.support import printable, save_figure


def compare(
    instance: common.InstanceArgument = "rental",
    policy: Annotated[
        list[str] | None,
        typer.Option(
            help="A baseline, MODEL.zip, module:factory or FILE.py:factory, each with any"
            " :option=value,option=value. Repeat it for more."
            " 'default' stands for all the quick policies that apply, and is the default."
        ),
    ] = None,
    episodes: Annotated[
        int | None,
        typer.Option(
            min=1, max=10**8, help="Default: 1,000, or fewer for long or uncertain instances."
        ),
    ] = None,
    seed: common.SeedOption = 0,
    as_json: common.JsonOption = False,
    csv: Annotated[Path | None, typer.Option(help="Also write the table to this file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw a box plot to this file.")] = None,
    substitution: common.SubstitutionOption = None,
    check_in: common.CheckInOption = None,
    lagrangian: Annotated[
        bool, typer.Option(help="Add that tighter bound, where it applies and takes seconds.")
    ] = True,
    forecast: Annotated[
        str | None,
        typer.Option(
            metavar="OTHER", help="Build the policies on this instance, and play them on INSTANCE."
        ),
    ] = None,
) -> None:
    """Run policies on the same customers, and rank them against the LP bound."""
    problem = instance_from(instance).with_rules(substitution, check_in)
    told = None if forecast is None else forecast_for(problem, forecast)
    lineup = Lineup.of(policy or "default", problem, told)
    inputs: list[str | Path] = [locate(instance), locate(forecast or instance), *lineup.files]
    common.check_files({"--csv": csv, "--plot": plot}, inputs, plot)
    with common.showing_progress():
        comparison = Comparison.run(problem, lineup, episodes, seed, lagrangian, told)

    report, skipped = comparison.to_dict(), comparison.skipped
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
        write_csv(csv, comparison.table())
    if plot:
        revenues = {
            comparison.label(name): result.revenues for name, result in comparison.results.items()
        }
        save_figure(box_plot(revenues, report["bound"], problem.name), plot)
