"""`rental-env compare`"""

from pathlib import Path
from typing import Annotated

import typer

from baselines.cli import common
from baselines.evaluation import (
    Comparison,
    Lineup,
    advice,
    best_operations,
    box_plot,
    comparison_page,
    forecast_for,
    print_blocks,
    ranking,
    title,
    write_csv,
    write_page,
)
from baselines.policies import POLICIES, PriceTable, shown_in
from rental_env.instances import load_instance
from rental_env.support import locate, save_figure


def compare(
    context: typer.Context,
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
            min=1, max=10**8, help="Default: 1,000, or fewer for large or uncertain instances."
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
    report: common.ReportOption = None,
    check_units: Annotated[
        bool,
        typer.Option(
            "--check-units",
            help="Simulate one more unit of every resource. Advice does so for the dearest.",
        ),
    ] = False,
    costs: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv",
            help="With a calendar: write the least price worth taking for each night.",
        ),
    ] = None,
) -> None:
    """Run policies on the same customers, and rank them against the LP bound."""
    problem = load_instance(instance).with_rules(substitution, check_in)
    told = None if forecast is None else forecast_for(problem, forecast)
    lineup = Lineup.of(policy or "default", problem, told)
    inputs: list[str | Path] = [locate(instance), locate(forecast or instance), *lineup.files]
    common.check_files(
        {"--csv": csv, "--plot": plot, "--report": report, "--costs": costs}, inputs, plot
    )
    if costs and not problem.calendar:
        raise ValueError(
            f"--costs needs an instance with a calendar, and this one has {problem.kind}"
        )
    with common.showing_progress():
        comparison = Comparison.run(
            problem, lineup, episodes, seed, lagrangian, told, bool(report), check_units
        )
        if costs:
            comparison.try_prices(prices := PriceTable(told or problem.without_rows))

    if as_json:
        common.print_json(comparison.to_dict())
    else:
        kind, usual = comparison.instance.kind, shown_in("compare")
        slow = ", ".join(x for x in POLICIES if x not in usual and kind in POLICIES[x].plays)
        slower = [f"Slower, so run only with --policy: {slow}"] if slow and not policy else []
        print_blocks(
            [
                title(comparison),
                *ranking(comparison),
                *slower,
                "",
                *best_operations(comparison, brief=True),
                *advice(comparison, common.MOST_EXCEPTIONS),
            ]
        )
    if csv:
        write_csv(csv, comparison.table())
    if costs:
        write_csv(costs, prices.rows())
    if plot:
        revenues = {comparison.label(name): x.revenues for name, x in comparison.results.items()}
        save_figure(box_plot(revenues, comparison.bound.value, problem.name), plot)
    if report:
        write_page(
            report, title(comparison), comparison_page(comparison), common.command_line(context)
        )
