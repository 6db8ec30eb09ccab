"""What a seller could have counted so far, beside what the forecast would have it be.

A count x against its expectation e is written (x + 1) / (x + e + 2), which is a half while the
forecast holds. The weight of the evidence is written e / (e + 10).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rental_env.engine.state import ARRIVALS, BY_PRODUCT, OFFSET, RENTALS, RETURNS, State
from rental_env.problem import Instance, PackedChoice, probabilities
from rental_env.support import Bools, Floats, Ints, compiled, compiled_inline, when_it_pays

_EVIDENCE = 10.0


class History(NamedTuple):
    """A batch of counts, up to but without the customer who waits.

    Attributes:
        arrivals: (batch, types).
        expected_arrivals: By the forecast.
        returns: (batch, types).
        time_out: The periods that the type's rentals have lasted, open ones included.
        offers: (batch, types, products): how often each was on show.
        sales: How often it was chosen.
        expected_sales: By the forecast, from those very offers.
    """

    arrivals: Floats
    expected_arrivals: Floats
    returns: Floats
    time_out: Floats
    offers: Floats
    sales: Floats
    expected_sales: Floats


def history_width(instance: Instance) -> int:
    return 3 * len(instance.types) * (1 + len(instance.products))


def usual_lengths(instance: Instance) -> Floats:
    """(types,): the mean length of a rental, as the horizon cuts it off."""
    weights = instance.demand.attraction + 1e-300
    return np.average(instance.mean_durations, axis=1, weights=weights)


def _expected_arrivals(instance: Instance) -> Floats:
    """(horizon + 1, types): before each period."""
    return np.pad(instance.arrival_in_time.cumsum(axis=0), [(1, 0), (0, 0)])


class HistoryCodec:
    """For each type in turn: three numbers of its own, then three for each product."""

    def __init__(self, forecasts: Sequence[Instance]) -> None:
        self._expected = np.array([_expected_arrivals(x) for x in forecasts])
        self._lengths = np.array([usual_lengths(x) for x in forecasts])

    def write(self, state: State, out: Floats, first: int) -> None:
        _write(
            state.counts, state.instance, state.period, self._expected, self._lengths, out, first
        )

    def read(self, columns: Floats, period: Ints) -> History:
        if not ((columns >= 0) & (columns < 1)).all():
            raise ValueError("the history of an observation holds numbers from 0 to below 1")
        cells = columns.reshape(len(period), self._lengths.shape[1], -1, 3).astype(float)
        odds = cells / (1 - cells)
        expected = self._expected[0, period]
        due = _EVIDENCE * odds[..., 2]
        arrivals = (odds[..., 0, 0] * (expected + 1) - 1).round()
        counts = (odds[..., 1] * (due + 1) - 1).round()
        return History(
            arrivals,
            expected,
            counts[..., 0],
            due[..., 0] * self._lengths[0],
            (cells[..., 1:, 0] * (arrivals[..., None] + 1)).round(),
            counts[..., 1:],
            due[..., 1:],
        )


@when_it_pays
@compiled
def count_offers(
    forecast: PackedChoice,
    state: State,
    customers: Ints,
    shown: Bools,
    chosen: Ints,
    chances: Floats,
) -> None:
    """After a step. The kernels that move units count the rentals and returns."""
    n = shown.shape[1]
    for b in range(len(customers)):
        z = customers[b]
        if z >= 0:
            counts = state.counts[b, z]
            probabilities(
                forecast, state.instance[b] * state.counts.shape[1] + z, shown[b], chances
            )
            counts[ARRIVALS] += 1
            for i in range(n):
                counts[BY_PRODUCT + 3 * i] += shown[b, i]
                counts[BY_PRODUCT + 3 * i + 1] += chosen[b] == i
                counts[BY_PRODUCT + 3 * i + 2] += chances[i]


@when_it_pays
@compiled
def _write(
    counts: Floats,
    instance: Ints,
    period: Ints,
    expected: Floats,
    lengths: Floats,
    out: Floats,
    at: int,
) -> None:
    for b in range(len(counts)):
        cell = at
        for z in range(counts.shape[1]):
            own, t = counts[b, z], period[b]
            time_out = own[OFFSET] + (own[RENTALS] - own[RETURNS]) * t
            out[b, cell] = _against(own[ARRIVALS], expected[instance[b], t, z])
            _write_pair(own[RETURNS], time_out / lengths[instance[b], z], out[b, cell + 1 :])
            for k in range(BY_PRODUCT, len(own), 3):
                cell += 3
                out[b, cell] = own[k] / (own[ARRIVALS] + 1)
                _write_pair(own[k + 1], own[k + 2], out[b, cell + 1 :])
            cell += 3


@compiled_inline
def _against(count: float, expected: float) -> float:
    return (count + 1) / (count + expected + 2)


@compiled_inline
def _write_pair(count: float, expected: float, out: Floats) -> None:
    out[0], out[1] = _against(count, expected), expected / (expected + _EVIDENCE)
