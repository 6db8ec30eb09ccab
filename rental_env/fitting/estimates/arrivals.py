"""Each type's arrival probabilities, weights and lead times."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rental_env.engine import ring_size
from rental_env.fitting.estimates.capacities import Stock
from rental_env.fitting.estimates.choice_weights import Choices
from rental_env.fitting.estimates.cuts import month_of
from rental_env.fitting.estimates.exposure import Availability
from rental_env.fitting.estimates.periods import (
    MUCH_TURNED_AWAY,
    PERIODS_A_RENTAL,
    busiest,
    choose_period,
    tabulate_arrivals,
    total_rate,
    typical_length,
)
from rental_env.fitting.estimates.rates import MOST_CORRECTION, Rate, RateFit, Season
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings, spell
from rental_env.problem import Part
from rental_env.support import Floats, limits

_WIDTHS = [60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]
_WIDTHS += [86_400 * days for days in (1, 2, 7, 14, 28, 91, 364)]
_MOST_BINS = 200_000
_ONE_A_TICK = 1.1  # customers at the busiest time, allowing for the error of that estimate


@dataclass(frozen=True)
class Arrivals:
    period: float  # seconds
    horizon: int
    by_type: list[dict[str, Any]]  # each type's `arrival` and `choice`, and any `lead`


def estimate_arrivals(
    log: Log,
    parts: list[Part],
    choices: Choices,
    stock: Stock,
    settings: Settings,
    notes: Notes,
) -> Arrivals:
    tick = _tick(log, choices.requests)
    rates = _rates(log, parts, choices, stock, tick, settings)
    binding = choices.from_shares and _turned_away(log, rates, choices) > MUCH_TURNED_AWAY
    # The log's clock can stand for the model's only if a period is no shorter than its tick.
    if tick and (period := choose_period(log, rates, 1, tick, binding, settings)) < tick:
        tick = period if busiest(log, rates) * tick <= _ONE_A_TICK else 0.0
        rates = _rates(log, parts, choices, stock, tick, settings)
    if choices.from_shares:
        share = _turned_away(log, rates, choices)
        explain_turned_away(share, len(log.products) > 1, notes, doubtful=log.date_only)
    if binding and log.date_only and not tick:
        notes.assume(
            "Units come back at the time of day that they left. If they really come back in the"
            " morning, fewer were turned away than it takes for the model to earn as much."
        )
    period = choose_period(log, rates, settings.demand, tick, binding, settings)
    horizon = max(round(log.span / period), 1)
    limits.check_size(
        f"with periods of {spell(period)}, the horizon (narrow the window)", horizon, limits.HORIZON
    )
    by_type = tabulate_arrivals(rates, period, horizon, settings, notes)
    longest = ring_size(settings.like) - 1 if settings.like else horizon - 1
    for z, fields in enumerate(by_type):
        weights = rates[z].weights if z in rates else choices.weights[z]
        fields["choice"] = {"model": "mnl", "weights": weights, "outside": choices.outside}
        if settings.booking:
            leads = rates[z].leads if z in rates else None
            pmf = leads.pmf(period, longest) if leads else np.ones(1)
            fields["lead"] = np.pad(pmf, (0, longest + 1 - len(pmf))) if settings.like else pmf
    shortest, widest = (spell(pick(rate.width for rate in rates.values())) for pick in (min, max))
    over = shortest if shortest == widest else f"{shortest} to {widest}, depending on the type"
    notes.assume(f"Arrival rates are constant over {over} (--bin).")
    if log.date_only and period < DAY:
        notes.assume("Rows have dates only, so each day's customers are spread evenly over it.")
    if settings.booking:
        notes.assume(
            "Lead times do not depend on the date of the request, which smooths peaks in check-ins."
        )
    return Arrivals(period, horizon, by_type)


def _tick(log: Log, requests: pd.DataFrame) -> float:
    """The step of the log's clock, if no two requests share one, as in the model. Else 0."""
    times = (requests["start"] - requests["lead"]).to_numpy()
    whole = np.concatenate([times, log.rows["length"][log.rows["chosen"] & ~log.rows["open"]]])
    if (whole % 1).any() or pd.Index(times).has_duplicates:
        return 0.0
    return float(np.gcd.reduce(np.append(whole, [log.span, DAY]).astype(np.int64)))


def _rates(
    log: Log,
    parts: list[Part],
    choices: Choices,
    stock: Stock,
    tick: float,
    settings: Settings,
) -> dict[int, Rate]:
    """Of the types that have requests."""
    widths = bin_widths(log, settings)
    rates = {}
    availability = Availability(stock, _season_edges(log, parts[0].month), tick, settings.booking)
    for z, own in choices.requests.groupby("type"):
        fit = RateFit(log, own, _season(log, parts[z].month, own), widths)
        if choices.from_shares:
            rates[z] = fit.corrected(
                choices.weights[z], choices.outside, availability, settings.booking
            )
        else:
            rates[z] = fit.as_logged(choices.weights[z], settings.booking)
    return rates


def _season_edges(log: Log, month: int | None) -> Floats:
    edges = [0, log.opens, log.span]
    if month:
        end = log.origin + pd.Timedelta(seconds=log.span)
        firsts = pd.date_range(log.origin.normalize(), end, freq="MS")
        edges += (firsts - log.origin).total_seconds().tolist()
    return np.unique(np.clip(edges, 0, log.span))


def _season(log: Log, month: int | None, requests: pd.DataFrame) -> Season:
    """When this type's rentals may start: in the window, and in its month if it has one."""
    edges = _season_edges(log, month)
    on = edges[:-1] >= log.opens
    if month:  # under --like, a type may stand in for another month's
        on &= np.isin(month_of(log, edges[:-1]), month_of(log, requests["start"].to_numpy()))
    return Season(edges, on)


def _turned_away(log: Log, rates: dict[int, Rate], choices: Choices) -> float:
    """The share of those who would have rented."""
    total, lengths = total_rate(log, rates)
    would_rent = total @ lengths * (1 - choices.outside)
    if any(rate.leads for rate in rates.values()):
        would_rent = sum(rate.check_ins for rate in rates.values()) * (1 - choices.outside)
    return max(1 - len(choices.requests) / would_rent, 0.0)


def explain_turned_away(
    share: float, can_switch: bool, notes: Notes, doubtful: bool = False
) -> None:
    if share > 1 - 1.5 / MOST_CORRECTION:
        notes.warnings.append(
            "The log shows stock-outs nearly all the time, so it cannot show how many were turned"
            f" away. Demand is taken as up to {MOST_CORRECTION} times the rentals (--demand)."
        )
    elif share >= 0.005:
        text = (
            f"The log shows stock-outs, which turned away about {share:.0%} of those who would have"
            " rented. Demand is estimated from the time that each product was on hand (--capacity)."
        )
        if can_switch:
            text += " If fewer took another product than is assumed, it was more (--no-purchase)."
        if doubtful:
            text += " That is unreliable for dated stays (--reservations)."
        if share <= MUCH_TURNED_AWAY:
            notes.assume(text)
        elif doubtful:
            notes.warnings.append(text)
        else:
            notes.mention(text)


def bin_widths(log: Log, settings: Settings) -> list[float]:
    least = max(DAY * log.date_only, log.span / _MOST_BINS)
    if settings.bin and settings.bin < least:
        raise ValueError(f"--bin must be at least {spell(least)} for this log")
    # A peak much briefer than a rental, such as a check-in time, hardly touches the stock.
    least = max(least, min(typical_length(log) / PERIODS_A_RENTAL, DAY))
    widths = (
        [settings.bin]
        if settings.bin
        else [w for w in _WIDTHS if least <= w <= log.span / 2] + [log.span]
    )
    unit = settings.period or (settings.like and settings.like.period_seconds) or 1
    return [max(round(min(width, log.span) / unit), 1) * unit for width in widths]
