"""From rates in continuous time to a period's length, and the arrival probabilities in each."""

import math
from typing import Any

import numpy as np

from rental_env.fitting.estimates.rates import Rate
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings, spell
from rental_env.support import Floats

CROWDED = "A period holds too few customers, so shorten it (--period)."
PERIODS_A_RENTAL = 10
_MOST_FOR_LENGTHS = 100_000  # periods, if only the lengths ask for so many
# Where stock binds, a unit's wait for its next customer matters, and a period shortens it by one.
MUCH_TURNED_AWAY = 0.05  # as a share of the customers
_PERIODS_IF_STOCK_BINDS = 50  # in a rental


def _cells(log: Log, rates: dict[int, Rate]) -> Floats:
    """Edges between which every rate is constant."""
    own = [np.arange(len(rate.values)) * rate.width for rate in rates.values()]
    seasons = [rate.season.edges for rate in rates.values() if rate.season]
    return np.unique(np.concatenate([*own, *seasons, [log.span]]))


def total_rate(log: Log, rates: dict[int, Rate]) -> tuple[Floats, Floats]:
    """The rate of all types in each cell, and its length."""
    edges = _cells(log, rates)
    middles = (edges[:-1] + edges[1:]) / 2
    return np.sum([rate.at(middles) for rate in rates.values()], axis=0), np.diff(edges)


def busiest(log: Log, rates: dict[int, Rate]) -> float:
    return float(total_rate(log, rates)[0].max())


def typical_length(log: Log) -> float:
    lengths = log.rows["length"][log.rows["chosen"] & (log.rows["length"] > 0)]
    return float(lengths.median()) if len(lengths) else 0.0


def choose_period(
    log: Log, rates: dict[int, Rate], demand: float, tick: float, binding: bool, settings: Settings
) -> float:
    """A round length that keeps arrivals apart, and resolves the rentals' lengths."""
    if settings.like and settings.like.period_seconds:
        return settings.like.period_seconds
    longest = 1 / busiest(log, rates) / demand
    if settings.period:
        longest /= settings.share or 1
        if settings.period > 1.1 * longest and not binding and demand == settings.demand:
            raise ValueError(
                f"at the busiest time {settings.period / longest:.3g} customers would arrive in one"
                f" --period; make it at most {spell(longest)}"
            )
        return settings.period
    base = math.gcd(86_400, *np.rint(_cells(log, rates)).astype(int).tolist())
    lengths = log.rows["length"][log.rows["chosen"] & (log.rows["length"] > 0)]
    if binding or not (lengths % base == 0).all():
        fine = typical_length(log) / (_PERIODS_IF_STOCK_BINDS if binding else PERIODS_A_RENTAL)
        wanted = max(fine, log.span / _MOST_FOR_LENGTHS)
        if binding and wanted <= tick <= 1.1 * longest:
            return tick
        longest = min(longest, wanted)
    fewest = math.ceil(base / longest - 1e-9)
    return base / next(
        (k for k in range(fewest, min(2 * fewest, int(base) + 1)) if base % k == 0), fewest
    )


def tabulate_arrivals(
    rates: dict[int, Rate], period: float, horizon: int, settings: Settings, notes: Notes
) -> list[dict[str, Any]]:
    """Each type's `arrival`. Where they would sum to over 1, the excess comes at other times."""

    def every(rate: Rate) -> int:
        changes = [rate.width] if len(rate.values) > 1 else []
        if rate.season:
            changes.extend(rate.season.edges[1:-1])
        return math.gcd(*(round(change / period) for change in changes)) or horizon

    def by_step(rate: Rate, step: int) -> Floats:
        firsts = np.arange(0, horizon, step)
        return (
            rate.at((firsts + np.minimum(step, horizon - firsts) / 2) * period)
            * period
            * settings.scale
        )

    steps = {z: every(rate) for z, rate in rates.items()}
    common = math.gcd(*steps.values())
    total = np.sum([by_step(rate, common) for rate in rates.values()], axis=0)
    factors = None
    if total.max() > 1 + 1e-9:
        steps = dict.fromkeys(steps, common)
        factors = _levelling(total, notes)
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
    moved = np.maximum(total - 1, 0).sum() / total.sum()
    lost = 1 - levelled.sum() / total.sum()
    if max(lost, moved) > 0.005:
        what = f"Arrivals were cut by {lost:.1%}" if lost > 0.005 else None
        what = what or f"{moved:.1%} of arrivals were moved to quieter times,"
        notes.warn(f"{what} to fit one customer a --period.", cause=CROWDED)
    return levelled / np.maximum(total, 1e-300)
