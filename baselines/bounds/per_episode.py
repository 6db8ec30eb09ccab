"""The LP bound of a run of episodes. Under forecast error or in a replay, each has its own LP."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from baselines.bounds.hindsight import solve_hindsight
from baselines.bounds.lp import (
    FluidModel,
    Outline,
    lp_size,
    lp_stride,
    shared_lp,
    solve,
    usual_stride,
)
from baselines.bounds.result import Bound
from baselines.common import Estimate, episode_seeds, part
from rental_env.engine import episode_rows, true_instance
from rental_env.problem import Instance
from rental_env.support import Floats

_GAP = 0.008  # of each truth's LP, most of which is the plan's and not the bound's
_EXACT_UP_TO = 3000  # periods times types times products
_KEPT_BYTES = 2e8


@dataclass(frozen=True, eq=False)
class EpisodeBounds(Bound):
    """`value` is the mean of `values`, which has one for each episode, or one for them all."""

    gap: float
    values: Floats = field(repr=False)
    unit_worth: Floats = field(repr=False)  # (resources,): the prices, summed over the periods

    def share(self, revenues: Floats) -> Estimate | None:
        """Mean revenue over mean bound. The error is the delta method's, as both are sampled."""
        if not self.value > 0:
            return None
        ratio = float(revenues.mean()) / self.value
        return Estimate.of((revenues - ratio * self.values) / self.value)._replace(mean=ratio)


def episode_bounds(
    instance: Instance, episodes: int, seed: int, gap: float | None = None
) -> EpisodeBounds:
    """For the episodes that `evaluate` plays at this seed."""
    if instance.is_its_own_truth:
        lp = shared_lp(instance, gap)
        worth = _worth(instance, lp.block_prices)
        return EpisodeBounds(lp.value, lp.gap, None, np.array([lp.value]), worth)
    seeds = episode_seeds(seed, episodes)
    if instance.replay and instance.replay.share == 1:  # every episode has the same rows
        seeds = seeds[:1]
    each = (_of_replays if instance.replay else _of_truths)(instance, seeds, gap)
    found = []
    for _ in seeds:
        with part(1 / len(seeds)), part(0):
            found.append(next(each))
    values, revenues, worth = map(np.array, zip(*found, strict=True))
    mean, stderr, _ = Estimate.of(values)
    gap = max(1 - float(revenues.mean()) / mean, 0.0) if mean else 0.0
    return EpisodeBounds(mean, gap, stderr, values, worth.mean(axis=0))


def kind_of_bound(instance: Instance) -> str:
    """What `episode_bounds` gives, as JSON names it."""
    if instance.replay:
        return "mean hindsight lp"
    return "mean lp of the true instances" if instance.forecast_error else "lp"


def _of_replays(
    instance: Instance, seeds: Sequence[int], gap: float | None
) -> Iterator[tuple[float, float, Floats]]:
    for rows in episode_rows(instance, seeds):
        yield solve_hindsight(instance, rows, gap)


def _of_truths(
    instance: Instance, seeds: Sequence[int], gap: float | None
) -> Iterator[tuple[float, float, Floats]]:
    """Each episode's bound, the revenue of its plan, and the worth of each resource's unit."""
    for episode in seeds:
        solved = _solved(instance, episode, gap)
        yield solved.value, solved.revenue, _worth(instance, solved.prices)


def _worth(instance: Instance, prices: Floats) -> Floats:
    """The LP leaves out a product that lacks units, so it cannot price the unit that it lacks."""
    wanted = instance.demand.attraction * instance.fees * instance.arrival.max(axis=0)[:, None] > 0
    lacking = (instance.usage.matrix[wanted.any(axis=0)] - instance.most_on_hand).clip(0)
    unlocks = lacking[lacking.sum(axis=1) == 1].any(axis=0)
    return np.where(unlocks | (instance.most_on_hand == 0), np.nan, prices.sum(axis=0))


def true_outline(instance: Instance, episode: int) -> Outline:
    """The LP of one episode's truth, to plan by."""
    _, _, stride, sales, prices = _solved(instance, episode, None)
    truth = true_instance(instance, episode)
    return Outline.on(FluidModel(truth, usual_stride(truth, rough=True)), stride, sales, prices)


class _Solved(NamedTuple):
    value: float
    revenue: float
    stride: int
    sales: Floats
    prices: Floats


@functools.lru_cache(maxsize=1)
def _memory(instance: Instance, gap: float | None) -> dict[int, _Solved]:
    return {}


def _solved(instance: Instance, episode: int, gap: float | None) -> _Solved:
    """Remembered, so that a table's bound and `informed` share each solve."""
    memory = _memory(instance, gap)
    if episode in memory:
        return memory[episode]
    truth = true_instance(instance, episode)
    if gap is None and math.prod(lp_size(truth)) > _EXACT_UP_TO:
        gap = _GAP
    lp = solve(truth, gap, stride=lp_stride(truth) if gap else 1)
    outline = lp.as_solved
    solved = _Solved(lp.value, lp.revenue, outline.fluid.stride, outline.sales, outline.prices)
    if len(memory) * outline.sales.nbytes < _KEPT_BYTES:
        memory[episode] = solved
    return solved
