"""The exact best online policy, and the best with foresight of the customers' types."""

import functools
import math
from typing import NamedTuple

import numpy as np

from baselines.bounds.exact.fleet import FleetSpace
from baselines.bounds.exact.states import MOST_STATES, StateSpace
from baselines.bounds.result import Bound
from baselines.bounds.sampling import sampled_bound
from baselines.common import NotApplicable, require_empty_start, require_memory, tracked
from rental_env.problem import ONE_WAY, WALK_IN, Instance
from rental_env.support import Array, Bools, Floats, Ints, limits, portable

MOST_SAMPLED_STATES = 500_000_000  # joint states times periods times samples
MOST_EXACT_STATES = 5_000_000  # joint states times sequences of types, to enumerate them
_BATCH = 2**22  # states times products, in one step back
_BYTES_IN_A_STEP = 40  # for each row, state and product
_SPACES: dict[str, type[StateSpace | FleetSpace]] = {WALK_IN: StateSpace, ONE_WAY: FleetSpace}


class OnlineSolution(NamedTuple):
    space: StateSpace | FleetSpace
    offers: Array  # (horizon, types, states, products), with the last axis packed into bits
    value: float


def outcomes(instance: Instance, t: int) -> tuple[Ints, Floats]:
    """The types that can come in a period, and their probabilities.

    -1 is nobody, which includes the types that have nothing to rent.
    """
    arrival = instance.arrival[t] * instance.active.any(axis=1)
    chances = np.append(1 - arrival.sum(), arrival)
    chances[0] *= chances[0] > 1e-12
    return np.flatnonzero(chances) - 1, chances[chances > 0]


def _back_up(
    instance: Instance, space: StateSpace | FleetSpace, values: Floats, types: Ints
) -> tuple[Floats, Bools]:
    """Bellman's equation for each of some known types, from values as `look_back` takes them:

    V(state) = E[V' if nothing is rented] + max over offers of sum of chance * (fee - cost)
    """
    idle, costs = space.look_back(values, types)
    liked = instance.active[types][:, None]
    net = np.subtract(instance.fees[types][:, None], costs, out=costs)
    net *= space.in_stock & liked
    offers, gains = instance.demand.best_offers(
        types.repeat(space.size), net.reshape(-1, net.shape[2])
    )
    return idle + gains.reshape(len(types), -1), offers.reshape(net.shape)


@functools.lru_cache(maxsize=1)
def solve_online(instance: Instance, limit: int = MOST_STATES) -> OnlineSolution:
    require_empty_start(instance)
    space = _SPACES.get(instance.kind, StateSpace)(instance, limit)  # which refuses other kinds
    (m, n), horizon = instance.fees.shape, instance.horizon
    shape = horizon, m, space.size, -(-n // 8)
    step_bytes = (m + 1) * _BYTES_IN_A_STEP * space.in_stock.size
    require_memory("the exact dynamic program", math.prod(shape) + step_bytes)
    offers = np.zeros(shape, dtype=np.uint8)
    values = np.zeros((1, space.size))
    for t in tracked(reversed(range(horizon)), horizon):
        types, chances = outcomes(instance, t)
        by_type, best = _back_up(instance, space, values, types)
        offers[t, types[types >= 0]] = np.packbits(best[types >= 0], axis=2)
        values = portable.dot(chances, by_type)[None]
    return OnlineSolution(space, offers, float(values[0, 0]))


def clairvoyant(instance: Instance, samples: int, rng: np.random.Generator) -> Bound:
    """Exact if all sequences of types fit in the limit on states, and else sampled."""
    space = StateSpace(instance)
    step_bytes = _BYTES_IN_A_STEP * space.in_stock.size
    require_memory("the exact dynamic program", step_bytes)
    periods = [outcomes(instance, t) for t in reversed(range(instance.horizon))]
    sequences = np.exp(np.cumsum([np.log(len(types)) for types, _ in periods]).clip(0, 99))
    fits = sequences[-1] * step_bytes <= limits.memory_bytes()
    if fits and sequences.sum() * space.size <= MOST_EXACT_STATES:
        values, weights = np.zeros((1, space.size)), np.ones(1)
        for types, chances in periods:
            rows = np.tile(values, (len(types), 1))
            values, _ = _back_up(instance, space, rows, types.repeat(len(values)))
            weights = np.outer(chances, weights).ravel()
        return Bound(float(portable.dot(weights, values[:, 0])), gap=0.0, stderr=None)
    if space.size * instance.horizon * samples > MOST_SAMPLED_STATES:
        raise NotApplicable(
            f"{samples:,} samples would visit more than {MOST_SAMPLED_STATES:,} states;"
            " ask for fewer"
        )

    def revenues(sequences: Ints) -> Floats:
        found, batch = [], _BATCH // space.in_stock.size + 1
        for first in tracked(range(0, len(sequences), batch), len(sequences) // batch + 1):
            values = np.zeros((min(batch, len(sequences) - first), space.size))
            for types in sequences[first : first + batch].T[::-1]:
                values, _ = _back_up(instance, space, values, types)
            found.append(values[:, 0])
        return np.concatenate(found)

    everyone = np.arange(len(instance.types))
    _, stakes = instance.demand.best_offers(everyone, instance.fees * instance.active)
    return sampled_bound(instance, stakes, revenues, samples, rng)
