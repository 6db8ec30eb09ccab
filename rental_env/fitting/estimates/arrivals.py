"""The length of a period, and each type's arrival probabilities, weights and lead times."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rental_env.engine import ring_size
from rental_env.fitting.estimates.capacities import Stock
from rental_env.fitting.estimates.choice_weights import Choices
from rental_env.fitting.estimates.exposure import Availability
from rental_env.fitting.estimates.rates import MOST_CORRECTION, Rate, RateFit, Season
from rental_env.fitting.estimates.segments import Segment, month_of
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import DAY, Settings, spell
from rental_env.support import Floats, limits

_WIDTHS = [60, 300, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200]
_WIDTHS += [86_400 * days for days in (1, 2, 7, 14, 28, 91, 364)]
_MOST_BINS = 200_000
_PERIODS_A_RENTAL, _MOST_FOR_LENGTHS = 10, 100_000
# Where stock binds, a unit's wait for its next customer matters, and a period shortens it by one.
_MUCH_TURNED_AWAY, _PERIODS_IF_SO = 0.05, 50


@dataclass(frozen=True)
class Arrivals:
    period: float  # seconds
    horizon: int
    by_type: list[dict[str, Any]]  # each type's `arrival` and `choice`, and any `lead`


def estimate_arrivals(
    log: Log,
    segments: list[Segment],
    choices: Choices,
    stock: Stock,
    settings: Settings,
    notes: Notes,
) -> Arrivals:
    tick = _tick(log, choices.requests)
    rates = _rates(log, segments, choices, stock, tick, settings)
    binding = choices.from_shares and _turned_away(log, rates, choices) > _MUCH_TURNED_AWAY
    # The log's clock can stand for the model's only if a period is no shorter than its tick.
    if tick and (period := _period(log, rates, 1, tick, binding, settings)) < tick:
        tick = period * (_busiest(log, rates) * tick <= 1.1)
        rates = _rates(log, segments, choices, stock, tick, settings)
    if choices.from_shares:
        _explain(_turned_away(log, rates, choices), notes)
    period = _period(log, rates, settings.demand, tick, binding, settings)
    horizon = max(round(log.span / period), 1)
    limits.check_size(
        f"with periods of {spell(period)}, the horizon (narrow the window)", horizon, limits.HORIZON
    )
    by_type = _tabulate(rates, period, horizon, settings, notes)
    longest = ring_size(settings.like) - 1 if settings.like else horizon - 1
    for z, fields in enumerate(by_type):
        weights = rates[z].weights if z in rates else choices.weights[z]
        fields["choice"] = {"model": "mnl", "weights": weights, "outside": choices.outside}
        if settings.booking:
            leads = rates[z].leads if z in rates else None
            pmf = leads.pmf(period, longest) if leads else np.ones(1)
            fields["lead"] = np.pad(pmf, (0, (longest + 1 - len(pmf)) * bool(settings.like)))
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
    segments: list[Segment],
    choices: Choices,
    stock: Stock,
    tick: float,
    settings: Settings,
) -> dict[int, Rate]:
    """Of the types that have requests."""
    widths, rates = _widths(log, settings), {}
    availability = Availability(
        stock, _season_edges(log, segments[0].month), tick, settings.booking
    )
    for z, own in choices.requests.groupby("type"):
        fit = RateFit(log, own, _season(log, segments[z].month, own), widths)
        if choices.from_shares:
            rates[z] = fit.corrected(
                choices.weights[z], choices.outside, availability, settings.booking
            )
        else:
            rates[z] = fit.as_logged(choices.weights[z], settings.booking)
    return rates


def _season_edges(log: Log, month: int) -> Floats:
    edges = [0, log.opens, log.span]
    if month >= 0:
        end = log.origin + pd.Timedelta(seconds=log.span)
        firsts = pd.date_range(log.origin.normalize(), end, freq="MS")
        edges += (firsts - log.origin).total_seconds().tolist()
    return np.unique(np.clip(edges, 0, log.span))


def _season(log: Log, month: int, requests: pd.DataFrame) -> Season:
    """When this type's rentals may start: in the window, and in its month if it has one."""
    edges = _season_edges(log, month)
    on = edges[:-1] >= log.opens
    if month >= 0:  # under --like, a type may stand in for another month's
        on &= np.isin(month_of(log, edges[:-1]), month_of(log, requests["start"].to_numpy()))
    return Season(edges, on)


def _cells(log: Log, rates: dict[int, Rate]) -> Floats:
    """Edges between which every rate is constant."""
    own = [np.arange(len(rate.values)) * rate.width for rate in rates.values()]
    seasons = [rate.season.edges for rate in rates.values() if rate.season]
    return np.unique(np.concatenate([*own, *seasons, [log.span]]))


def _total(log: Log, rates: dict[int, Rate]) -> tuple[Floats, Floats]:
    """The rate of all types in each cell, and its length."""
    edges = _cells(log, rates)
    middles = (edges[:-1] + edges[1:]) / 2
    return np.sum([rate.at(middles) for rate in rates.values()], axis=0), np.diff(edges)


def _busiest(log: Log, rates: dict[int, Rate]) -> float:
    return float(_total(log, rates)[0].max())


def _turned_away(log: Log, rates: dict[int, Rate], choices: Choices) -> float:
    """The share of those who would have rented."""
    total, lengths = _total(log, rates)
    would_rent = total @ lengths * (1 - choices.outside)
    if any(rate.leads for rate in rates.values()):
        would_rent = sum(rate.check_ins for rate in rates.values()) * (1 - choices.outside)
    return max(1 - len(choices.requests) / would_rent, 0.0)


def _explain(share: float, notes: Notes) -> None:
    if share > 1 - 1.5 / MOST_CORRECTION:
        notes.warnings.append(
            "The log shows stock-outs nearly all the time, so it cannot show how many were turned"
            f" away. Demand is taken as up to {MOST_CORRECTION} times the rentals (--demand)."
        )
    elif share >= 0.005:
        (notes.warnings if share > _MUCH_TURNED_AWAY else notes.assumptions).append(
            f"The log shows stock-outs, which turned away about {share:.0%} of those who would have"
            " rented. Demand is estimated from the time that each product was on hand (--capacity)."
        )


def _widths(log: Log, settings: Settings) -> list[float]:
    least = max(DAY * log.date_only, log.span / _MOST_BINS)
    if settings.bin and settings.bin < least:
        raise ValueError(f"--bin must be at least {spell(least)} for this log")
    # A peak much briefer than a rental, such as a check-in time, hardly touches the stock.
    least = max(least, min(_typical_length(log) / _PERIODS_A_RENTAL, DAY))
    widths = (
        [settings.bin]
        if settings.bin
        else [w for w in _WIDTHS if least <= w <= log.span / 2] + [log.span]
    )
    unit = settings.period or (settings.like and settings.like.period_seconds) or 1
    return [max(round(min(width, log.span) / unit), 1) * unit for width in widths]


def _typical_length(log: Log) -> float:
    lengths = log.rows["length"][log.rows["chosen"] & (log.rows["length"] > 0)]
    return float(lengths.median()) if len(lengths) else 0.0


def _period(
    log: Log, rates: dict[int, Rate], demand: float, tick: float, binding: bool, settings: Settings
) -> float:
    """A round length that keeps arrivals apart, and resolves the rentals' lengths."""
    if settings.like and settings.like.period_seconds:
        return settings.like.period_seconds
    longest = 1 / _busiest(log, rates) / demand
    if settings.period:
        if settings.period > 1.1 * longest and not binding and demand == settings.demand:
            raise ValueError(
                f"at the busiest time {settings.period / longest:.3g} customers would arrive in one"
                f" --period; make it at most {spell(longest)}"
            )
        return settings.period
    base = math.gcd(86_400, *np.rint(_cells(log, rates)).astype(int).tolist())
    lengths = log.rows["length"][log.rows["chosen"] & (log.rows["length"] > 0)]
    if binding or not (lengths % base == 0).all():
        fine = _typical_length(log) / (_PERIODS_IF_SO if binding else _PERIODS_A_RENTAL)
        wanted = max(fine, log.span / _MOST_FOR_LENGTHS)
        if binding and wanted <= tick <= 1.1 * longest:
            return tick
        longest = min(longest, wanted)
    fewest = math.ceil(base / longest - 1e-9)
    return base / next(
        (k for k in range(fewest, min(2 * fewest, int(base) + 1)) if base % k == 0), fewest
    )


def _tabulate(
    rates: dict[int, Rate], period: float, horizon: int, settings: Settings, notes: Notes
) -> list[dict[str, Any]]:
    """Each type's `arrival`. Where they would sum to over 1, the excess comes at other times."""

    def every(rate: Rate) -> int:
        changes = [rate.width] * (len(rate.values) > 1) + list(
            rate.season.edges[1:-1] if rate.season else ()
        )
        return math.gcd(*(round(change / period) for change in changes)) or horizon

    def by_step(rate: Rate, step: int) -> Floats:
        firsts = np.arange(0, horizon, step)
        return (
            rate.at((firsts + np.minimum(step, horizon - firsts) / 2) * period)
            * period
            * settings.demand
        )

    steps = {z: every(rate) for z, rate in rates.items()}
    common = math.gcd(*steps.values())
    total = np.sum([by_step(rate, common) for rate in rates.values()], axis=0)
    factors = None
    if total.max() > 1 + 1e-9:
        steps, factors = dict.fromkeys(steps, common), _levelling(total, notes)
    count = len(settings.like.types) if settings.like else len(rates)
    by_type: list[dict[str, Any]] = [{"arrival": 0.0} for _ in range(count)]
    for z, rate in rates.items():
        values = by_step(rate, steps[z]) * (1 if factors is None else factors)
        values = np.array([float(f"{value:.6g}") for value in values])  # keeps the file small
        by_type[z]["arrival"] = (
            {"every": steps[z], "values": values} if len(values) > 1 else values[0]
        )
    return by_type


def _levelling(total: Floats, notes: Notes) -> Floats:
    """Factors that cut each step's arrivals to 1, and raise the others' to make up for it."""
    scale = 1.0
    for _ in range(50):
        scale = min(scale * total.sum() / np.minimum(scale * total, 1).sum(), 1e6)
    levelled = np.minimum(scale * total, 1)
    moved, lost = np.maximum(total - 1, 0).sum() / total.sum(), 1 - levelled.sum() / total.sum()
    if lost > 0.005:
        notes.warnings.append(f"Arrivals were cut by {lost:.1%} to fit one customer a --period.")
    elif moved > 0.005:
        notes.warnings.append(
            f"{moved:.1%} of arrivals were moved to quieter times, to fit one customer a --period."
        )
    return levelled / np.maximum(total, 1e-300)
