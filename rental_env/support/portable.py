"""Arithmetic whose bits do not depend on the instruction set of an x86-64 processor.

NumPy and BLAS pick their routines by the instruction set, and those round differently. `exp`, `log`
and `cos` use only sums and products in a fixed order, which IEEE 754 defines exactly. They are
right to a few units in the last place. `dot` and `convolve` use `einsum`, which has one routine to
a build of NumPy. A build for ARM may fuse its products and sums, and so differ in the last bit.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rental_env.support.arrays import Floats

# ln 2 in two parts. The first has 20 bits, so its product with any exponent is exact.
_LN2_HIGH = 726817 / 2**20
_LN2_LOW = 4.7493250390316726e-07
_LN2 = _LN2_HIGH + _LN2_LOW
_UNDERFLOW = -750.0
_EXP = [1 / math.factorial(k) for k in range(14)]
_ATANH = [1 / (2 * k + 1) for k in range(11)]
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(12)]


def _series(coefficients: Sequence[float], x: Floats) -> Floats:
    total = np.full(x.shape, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient
    return total


def exp(x: Any) -> Floats:
    """2 ** k times Taylor's series at x - k ln 2, for the nearest whole k."""
    x = np.maximum(x, _UNDERFLOW)
    k = np.rint(x / _LN2)
    return np.ldexp(_series(_EXP, x - k * _LN2_HIGH - k * _LN2_LOW), k.astype(np.int32))


def log(x: Any) -> Floats:
    """k ln 2 + 2 atanh((m - 1) / (m + 1)), where x = m * 2 ** k is positive and m is near 1."""
    k = np.frexp(np.multiply(x, math.sqrt(0.5)))[1]
    m = np.ldexp(np.asarray(x, float), -k)
    ratio = (m - 1) / (m + 1)
    return k * _LN2_HIGH + (k * _LN2_LOW + 2 * ratio * _series(_ATANH, ratio * ratio))


def power(base: Any, exponent: Any) -> Floats:
    """Of a positive base."""
    return exp(exponent * log(base))


def cos(angle: Any) -> Floats:
    """Taylor's series of the sine, at a quarter turn less the distance to a whole turn."""
    turns = np.divide(angle, math.tau)
    x = math.tau * (0.25 - np.abs(turns - np.rint(turns)))
    return x * _series(_SINE, x * x)


def dot(vector: Floats, other: Floats) -> Floats:
    """`vector @ other`, for a vector or a matrix."""
    return np.einsum("i,i...->...", vector, other)


def convolve(series: Floats, taps: Floats) -> Floats:
    """`np.convolve`, cut to the length of `series`."""
    windows = sliding_window_view(np.pad(series, (len(taps) - 1, 0)), len(taps))
    return np.einsum("tk,k->t", windows, np.ascontiguousarray(taps[::-1]))
