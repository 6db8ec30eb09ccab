"""A hotel's plan, as the blocks of a report and the rows of a spreadsheet."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from baselines.evaluation.advice import BEHIND, CLOSE, RAISE
from baselines.evaluation.reporting.page import Picture, Section
from baselines.evaluation.reporting.plots import new_figure
from baselines.evaluation.reporting.tables import Grid
from rental_env.support import money_style

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_URGENCY = {CLOSE: 0, RAISE: 1, BEHIND: 2}
_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_HOW = (
    "Take a booking if it pays at least the sum of its nights' least prices, and no night is at its"
    " booking limit. Expected is the forecast of units sold if everything is offered. Plan again"
    " each week. These prices take the place of the simple rule, so follow one or the other. The"
    " verdict judges only the rule."
)


def plan_rows(plan: "pd.DataFrame") -> list[dict[str, Any]]:
    """For a CSV file."""
    cells = plan.assign(date=plan["date"].dt.strftime("%Y-%m-%d")).astype(object)
    return list(cells.where(cells.notna(), "").to_dict("records"))


def plan_text(plan: "pd.DataFrame", most_rows: int | None = None) -> list[Any]:
    """What needs action: the most urgent kind first, and within it the nearest date."""
    urgent = plan[plan["action"] != ""]
    urgent = urgent.sort_values("action", key=lambda x: x.map(_URGENCY), kind="stable")
    if not len(urgent):
        return ["No date needs action.", _HOW]
    told = f"{urgent['date'].nunique()} of the {plan['date'].nunique()} dates need action."
    if most_rows and len(urgent) > most_rows:
        told += f" These are the first {most_rows} rows, and --plan and --report have all."
    return [told, _grid(urgent[:most_rows]), _HOW]


def plan_sections(plan: "pd.DataFrame") -> list[Section]:
    picture = Picture(
        "Each date has the units booked and expected, over all rooms. Its pace is the units booked,"
        " less those booked at this distance last year. A dot marks a date that needs action.",
        partial(_calendar, plan),
    )
    return [
        Section("Dates that need action", plan_text(plan)),
        Section("The calendar", [picture, Section("Every date and room", [_grid(plan)], True)]),
    ]


def _grid(plan: "pd.DataFrame") -> Grid:
    style = money_style(plan["least_price"].max())
    columns = {
        "date": [f"{_WEEKDAYS[x.weekday()]} {x.date()}" for x in plan["date"]],
        "room": plan["room"],
        "action": plan["action"],
        "booked": plan["booked"].map("{:,}".format),
        "against last year": _paces(plan),
        "expected": plan["expected"].map("{:,.1f}".format),
        "booking limit": plan["booking_limit"].map("{:,}".format),
        "least price": [format(x, style) for x in plan["least_price"]],
    }
    return Grid(list(columns), list(zip(*columns.values(), strict=True)), 3)


def _paces(plan: "pd.DataFrame") -> list[str]:
    leads = (plan["booked"] - plan["booked_last_year"]).to_numpy(float, na_value=np.nan)
    return ["n/a" if np.isnan(x) else f"{x:+,.0f}" for x in leads]


def _calendar(plan: "pd.DataFrame") -> "Figure":
    counts = ["booked", "expected", "capacity", "booked_last_year"]
    days = plan.groupby("date")[counts].sum(min_count=1)
    needs_action = (plan["action"] != "").groupby(plan["date"]).any()
    week, weekday = np.divmod(days.index[0].weekday() + np.arange(len(days)), 7)
    full = np.full((week[-1] + 1, 7), np.nan)
    full[week, weekday] = 100 * days["expected"] / days["capacity"].clip(lower=1)
    figure = new_figure(9, 0.8 + 0.62 * len(full))
    axes = figure.add_subplot()
    mesh = axes.pcolormesh(full, cmap="Blues", vmin=0, vmax=100, alpha=0.55, edgecolors="w")
    for k, (day, pace) in enumerate(zip(days.itertuples(), _paces(days), strict=True)):
        text = f"{day.Index:%Y-%m-%d}\n{day.booked:,} \u2192 {day.expected:,.0f}"
        text += "" if pace == "n/a" else f"\npace {pace}"
        axes.text(weekday[k] + 0.5, week[k] + 0.5, text, ha="center", va="center", size=8)
    axes.scatter(weekday[needs_action] + 0.92, week[needs_action] + 0.16, 22, "C3")
    axes.set_xticks(np.arange(7) + 0.5, _WEEKDAYS)
    axes.set(yticks=[], ylim=(len(full), 0))
    axes.xaxis.tick_top()
    figure.colorbar(mesh, label="Expected, in per cent of the units", shrink=min(6 / len(full), 1))
    return figure
