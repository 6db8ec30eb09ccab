"""The exact best online policy, and the best with foresight of the customers' types."""

import functools
from typing import NamedTuple

import numpy as np

from baselines.bounds.bound import Bound
from baselines.bounds.states import MOST_STATES, StateSpace
from baselines.errors import NotApplicable
from rental_env.arrays import Bools, Floats, Ints
from rental_env.instance import Instance

MOST_SAMPLED_STATES = 500_000_000  # joint states times periods times samples


class OnlineSolution(NamedTuple):
    space: StateSpace
    offers: Bools  # (horizon, types, states, products)
    value: float


def outcomes(instance: Instance, t: int) -> tuple[Ints, Floats]:
    """The types that can come in a period, with -1 for nobody, and their probabilities."""
    chances = np.append(1 - instance.arrival[t].sum(), instance.arrival[t])
    chances[0] *= chances[0] > 1e-12
    return np.flatnonzero(chances) - 1, chances[chances > 0]


def _back_up(
    instance: Instance, space: StateSpace, values: Floats, types: Ints
) -> tuple[Floats, Bools]:
    """Bellman's equation, for one row of next period's values and one known type at a time."""
    idle, costs = space.look_back(values, types)
    liked = instance.demand.attraction[types][:, None] > 0
    net = (instance.fees[types][:, None] - costs) * (space.in_stock & liked)
    offers, gains = instance.demand.best_offers(
        types.repeat(space.size), net.reshape(-1, net.shape[2])
    )
    return idle + gains.reshape(idle.shape), offers.reshape(net.shape)


@functools.lru_cache(maxsize=1)
def solve_online(instance: Instance, limit: int = MOST_STATES) -> OnlineSolution:
    space = StateSpace(instance, limit)
    offers = np.zeros((instance.horizon, len(instance.types), *space.in_stock.shape), dtype=bool)
    values = np.zeros(space.size)
    for t in reversed(range(instance.horizon)):
        types, chances = outcomes(instance, t)
        by_type, best = _back_up(instance, space, np.tile(values, (len(types), 1)), types)
        offers[t, types[types >= 0]], values = best[types >= 0], chances @ by_type
    return OnlineSolution(space, offers, float(values[0]))


def clairvoyant(instance: Instance, samples: int, rng: np.random.Generator) -> Bound:
    """Exact if all sequences of types fit in the limit on states, and else sampled."""
    space = StateSpace(instance)
    periods = [outcomes(instance, t) for t in reversed(range(instance.horizon))]
    sequences = np.exp(np.cumsum([np.log(len(types)) for types, _ in periods]).clip(0, 99))
    if sequences.sum() * space.size <= MOST_STATES / 4:
        values, weights = np.zeros((1, space.size)), np.ones(1)
        for types, chances in periods:
            rows = np.tile(values, (len(types), 1))
            values, _ = _back_up(instance, space, rows, types.repeat(len(values)))
            weights = np.outer(chances, weights).ravel()
        return Bound(float(weights @ values[:, 0]), gap=0.0, stderr=None)
    if space.size * instance.horizon * samples > MOST_SAMPLED_STATES:
        raise NotApplicable(
            f"{samples:,} samples would visit more than {MOST_SAMPLED_STATES:,} states;"
            " ask for fewer"
        )
    revenues, batch = [], max(1, 2**20 // space.size)
    for first in range(0, samples, batch):
        values = np.zeros((min(batch, samples - first), space.size))
        for types, chances in periods:
            drawn = rng.choice(types, len(values), p=chances / chances.sum())
            values, _ = _back_up(instance, space, values, drawn)
        revenues.append(values[:, 0])
    return Bound.sampled(np.concatenate(revenues))
