"""Convolutions with survival curves, in time nearly linear in the horizon.

A duration's pmf is `taps[k] + decay * pmf[k - 1]`, mostly with few non-zero taps, which makes the
convolution a recurrence. One with many taps goes through the FFT instead.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rental_env.support import (
    POLL_WORK,
    Floats,
    Ints,
    compiled,
    compiled_inline,
    compiled_inner,
    deadlines,
    frozen,
    offsets,
    poll,
    read_only,
)

_MANY_TAPS = 200
_WORTH_AN_FFT = 400_000  # taps times periods


class Taps(NamedTuple):
    """Duration `d` owns entries `start[d]:start[d + 1]`, by rising lag."""

    curve: Ints  # (types, products): a duration, or -1 if this type never rents this product
    start: Ints
    lag: Ints
    weight: Floats
    decay: Floats  # (durations,)

    @staticmethod
    def of(curves: Sequence[Floats], decays: Sequence[float], which: Ints) -> "Taps":
        lags, weights = [], []
        for curve, decay in zip(curves, decays, strict=True):
            pmf = -np.diff(curve, prepend=1)
            taps = pmf - decay * np.append(0, pmf[:-1])
            lags.append(np.flatnonzero(np.abs(taps) > 1e-15))
            weights.append(taps[lags[-1]])
        return Taps(
            frozen(which, np.int64),
            offsets([len(lag) for lag in lags]),
            frozen(np.concatenate(lags), np.int64),
            frozen(np.concatenate(weights), np.float64),
            frozen(decays, np.float64),
        )


def extended(curve: Floats, length: int) -> Floats:
    """A survival curve keeps its last value."""
    return np.pad(curve[:length], (0, max(length - len(curve), 0)), "edge")


class Convolution:
    """Both methods write to arrays that start at zero wherever a type never rents a product."""

    def __init__(self, curves: Sequence[Floats], taps: Taps, horizon: int) -> None:
        counts = np.diff(taps.start)
        long = np.append((counts > _MANY_TAPS) & (counts * horizon > _WORTH_AN_FFT), False)
        self._curves = curves
        self._horizon = horizon
        self._which = taps.curve
        self._long = np.unique(taps.curve[long[taps.curve]]).tolist()
        self._taps = taps._replace(
            curve=frozen(np.where(long[taps.curve], -1, taps.curve), np.int64)
        )

    def forwards(self, sales: Floats, out: Floats) -> None:
        """out[i, t] = the sum over z and k of survival[z, i, k] * sales[z, t - k, i]."""
        _forwards(self._taps, read_only(sales), out, np.empty((2, self._horizon)))
        for curve, i, types in self._long_ones():
            out[i] += self._by_fft(curve, sales[types, :, i].sum(axis=0))

    def backwards(self, rates: Floats, out: Floats) -> None:
        """out[z, t, i] = the sum over k of survival[z, i, k] * rates[t + k, i]."""
        reverse = np.ascontiguousarray(rates[::-1].T).copy()
        _backwards(self._taps, reverse, out, np.empty(self._horizon))
        for curve, i, types in self._long_ones():
            out[types, :, i] = self._by_fft(curve, reverse[i])[::-1]

    def _long_ones(self) -> Iterator[tuple[Floats, int, Ints]]:
        for d in self._long:
            curve = extended(self._curves[d], self._horizon)
            for i in np.flatnonzero((self._which == d).any(axis=0)).tolist():
                deadlines.check()
                yield curve, i, np.flatnonzero(self._which[:, i] == d)

    def _by_fft(self, curve: Floats, series: Floats) -> Floats:
        from scipy import fft  # slow to import

        if not series.any():
            return series
        size = fft.next_fast_len(2 * self._horizon, real=True)
        return fft.irfft(fft.rfft(curve, size) * fft.rfft(series, size), size)[
            : self._horizon
        ].clip(0)


@compiled_inner
def _convolve(taps: Taps, curve: int, inflow: Floats, out: Floats) -> None:
    """out[t] = the sum over k of survival[k] * inflow[t - k]."""
    for t in range(len(out)):
        out[t] = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        if (k + 1) % (POLL_WORK // len(out) + 1) == 0:
            poll()
        later, weight = out[taps.lag[k] :], taps.weight[k]
        for t in range(len(later)):
            later[t] += weight * inflow[t]
    held = back = 0.0
    decay = taps.decay[curve]
    for t in range(len(out)):
        back = decay * back + out[t]
        held += inflow[t] - back
        out[t] = held


@compiled
def _forwards(taps: Taps, sales: Floats, out: Floats, scratch: Floats) -> None:
    types, horizon, products = sales.shape
    for z in range(types):
        for i in range(products):
            if taps.curve[z, i] >= 0:
                for t in range(horizon):
                    scratch[0, t] = sales[z, t, i]
                _convolve(taps, taps.curve[z, i], scratch[0], scratch[1])
                for t in range(horizon):
                    out[i, t] += scratch[1, t]


@compiled
def _backwards(taps: Taps, reverse: Floats, out: Floats, scratch: Floats) -> None:
    types, horizon, products = out.shape
    for z in range(types):
        for i in range(products):
            if taps.curve[z, i] >= 0:
                _convolve(taps, taps.curve[z, i], reverse[i], scratch)
                for t in range(horizon):
                    out[z, t, i] = scratch[horizon - 1 - t]


@compiled_inline
def _tap_sum(taps: Taps, curve: int, series: Floats, t: int, direction: int) -> float:
    total = 0.0
    for k in range(taps.start[curve], taps.start[curve + 1]):
        other = t + direction * taps.lag[k]
        if not 0 <= other < len(series):
            break
        total += taps.weight[k] * series[other]
    return total


@compiled
def advance(taps: Taps, series: Floats, t: int, direction: int, weighted: Floats) -> None:
    """Move `weighted` on to period `t`, one period at a time.

    `weighted[z, i]` is the sum over d of pmf[d] * series[z, t + direction * d, i]. A `series`
    whose first axis has length 1 serves all types.
    """
    for z in range(weighted.shape[0]):
        for i in range(weighted.shape[1]):
            curve = taps.curve[z, i]
            if curve >= 0:
                column = series[min(z, len(series) - 1), :, i]
                weighted[z, i] *= taps.decay[curve]
                weighted[z, i] += _tap_sum(taps, curve, column, t, direction)
