"""A coarser clock, whose blocks are `stride` periods each, for long horizons with few customers.

A rental is taken to start anywhere in its block. `held` and `displacing` give its survival curve on
that clock, for the LP and for the dynamic programs. With a stride of 1, both are the curve itself.
"""

import numpy as np

from rental_env.problem import Duration, Instance, table_length
from rental_env.support import Floats

_FEWEST_BLOCKS = 3000  # a horizon of fewer costs little
_ROUGH_BLOCKS = 64  # the same, where an LP is solved for each episode
_BLOCKS_OF_TRIPS = 100  # and for one-way trips
_MOST_CELLS_OF_TRIPS = 32_000_000  # blocks times types times products, in a planner's tables
_BLOCKS_A_RENTAL = 4  # at least, for all but the short rentals
_SHORT_RENTALS = 0.35  # as a share of all
# A resource's DP allows for one rental in a block. So limit their expected number, on average over
# the rentals and at the peak.
_USUAL_RENTALS = 0.3
_MOST_RENTALS = 1.0


def usual_stride(instance: Instance, rough: bool = False) -> int:
    """The longest blocks that plans lose little by. A power of two, so that clocks nest."""
    if instance.routes:  # its DPs take steps of their own within a block
        stride = lp_stride(instance, _BLOCKS_OF_TRIPS)
        cells = instance.horizon * instance.fees.size
        while cells > stride * _MOST_CELLS_OF_TRIPS and instance.start is None:
            stride *= 2
        return stride
    stride = lp_stride(instance, _ROUGH_BLOCKS if rough else _FEWEST_BLOCKS)
    while stride > 1:
        load = summed(instance.arrival, stride) @ instance.usage.load(usual_chances(instance))
        if load.max() <= _MOST_RENTALS and np.average(load, weights=load) <= _USUAL_RENTALS:
            break
        stride //= 2
    return stride


def lp_stride(instance: Instance, fewest: int = _ROUGH_BLOCKS) -> int:
    """The same for the LP alone, which does not mind how many rentals a block holds."""
    if instance.calendar or instance.start is not None:
        return 1
    if instance.horizon < 2 * fewest or not instance.active.any():
        return 1
    rentals = instance.arrival.sum(axis=0)[:, None] * usual_chances(instance)
    short = np.quantile(
        instance.mean_durations, _SHORT_RENTALS, weights=rentals, method="inverted_cdf"
    )
    return 2 ** int(np.log2(max(min(instance.horizon / fewest, short / _BLOCKS_A_RENTAL), 1)))


def usual_chances(instance: Instance) -> Floats:
    """(types, products): the chance of a rental, midway between a wide offer and a greedy one."""
    types, demand = np.arange(len(instance.types)), instance.demand
    widest, dearest = (
        demand.best_offers(types, x * instance.active)[0] for x in (1, instance.fees)
    )
    return (demand.probabilities(types, widest) + demand.probabilities(types, dearest)) / 2


def summed(values: Floats, stride: int, axis: int = 0) -> Floats:
    """By block, along an axis of periods. The last block may be short."""
    if stride == 1:
        return values
    return np.add.reduceat(values, np.arange(0, values.shape[axis], stride), axis)


def spread(values: Floats, stride: int, horizon: int) -> Floats:
    """By period, from amounts at the end of each block: evenly from its middle to the next's."""
    if stride == 1:
        return values
    first, periods = stride // 2, np.zeros((horizon, values.shape[1]))
    evenly = (values[:-1] / stride).repeat(stride, axis=0)
    periods[first : first + len(evenly)] = evenly[: horizon - first]
    periods[-1] += values[-1] + evenly[horizon - first :].sum(axis=0)
    return periods


def shared_out(sales: Floats, demand: Floats, stride: int) -> Floats:
    """(types, periods, products), from sales by block, in proportion to `demand` by period."""
    whole = summed(demand, stride, 1)[..., None]
    chances = np.divide(sales, whole, out=np.zeros(sales.shape), where=whole > 0)
    by_period = chances.take(np.arange(demand.shape[1]) // stride, axis=1)
    by_period *= demand[..., None]
    return by_period


def held(duration: Duration, horizon: int, stride: int) -> Floats:
    """The chance that a rental is out at the end of its own block, and of each later one.

    The recurrences need the first to be 1. What that adds is cut from the top of the rest.
    """
    curve = _block_means(duration, horizon, stride, 0)
    surplus, rest, curve[0] = 1 - curve[0], curve[1:], 1
    if surplus > 0 and len(rest):
        cuts = np.cumsum(rest) - rest * np.arange(1, len(rest) + 1)  # to level it with each entry
        np.minimum(rest, np.interp(surplus, cuts, rest), out=rest)
    return curve


def displacing(duration: Duration, horizon: int, stride: int) -> Floats:
    """The share of each later block's customers that a rental keeps its unit from, after a 1."""
    return np.append(1, _block_means(duration, horizon, stride, 1))


def _block_means(duration: Duration, horizon: int, stride: int, first_age: int) -> Floats:
    blocks = -(-(table_length(duration, horizon) - 1) // stride) + 1
    curve = duration.survival(first_age + blocks * stride)[first_age:]
    return curve.reshape(blocks, stride).mean(axis=1)
