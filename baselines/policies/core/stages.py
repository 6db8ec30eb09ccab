"""Survival curves as weighted sums of the chances of being in each of a few geometric stages.

A clock starts in stage 0 and leaves stage s for the next with chance rates[s] in each period. The
last stage is never left. With inside[d, s] for the chance of stage s after d periods, the weights
of a duration solve, by least squares,

    sum over s of weights[s] * inside[d, s] = P(duration > d + 1).
"""

import numpy as np

from baselines.bounds import FluidModel, extended
from rental_env.support import Floats, compiled

STAGES = 10  # more fit a fixed duration's step better, but each costs a row of work
# The stages' mean lengths rise geometrically between these fractions of the rentals' own.
_OF_SHORTEST = 12
_OF_LONGEST = 1.5
_OF_HORIZON = 3  # a stage that is longer still would be hard to tell from the last
_SMOOTHING = 0.02  # a penalty on jumps between neighbouring weights, which keeps them tame


def fit_stages(fluid: FluidModel) -> tuple[Floats, Floats]:
    """The rate of leaving each stage, and the weights as (durations, stages)."""
    instance = fluid.instance
    horizon = fluid.shape[1]
    lengths = fluid.lengths[fluid.active & fluid.returns]
    if not len(lengths):
        return np.zeros(1), np.ones((len(instance.durations), 1))
    shortest = max(lengths.min() / _OF_SHORTEST, 1)
    longest = max(shortest, min(lengths.max() / _OF_LONGEST, horizon / _OF_HORIZON))
    rates = np.append(1 / np.geomspace(shortest, longest, STAGES - 1), 0)
    inside = np.zeros((horizon, STAGES))
    _time_in_stages(rates, inside)
    jumps = _SMOOTHING * np.diff(np.eye(STAGES), axis=0)
    fit = np.linalg.pinv(np.vstack([inside, jumps]))[:, :horizon]
    weights = [fit @ extended(curve, horizon + 1)[1:] for curve in fluid.displacing]
    return rates, np.array(weights)


@compiled
def _time_in_stages(rates: Floats, inside: Floats) -> None:
    inside[0, 0] = 1.0
    for lag in range(1, len(inside)):
        entering = 0.0
        for stage in range(len(rates)):
            leaving = inside[lag - 1, stage] * rates[stage]
            inside[lag, stage] = inside[lag - 1, stage] - leaving + entering
            entering = leaving
