"""The best revenue in hindsight of all types, rankings and durations.

A seller who knows a customer's ranking can rent them any product that they prefer to nothing, by
offering it alone. What is left is to schedule intervals on units, which is an integer program.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import LinearConstraint, milp

from baselines.bounds.exact import outcomes
from baselines.bounds.lp import EXACT
from baselines.bounds.result import Bound
from baselines.bounds.sampling import sampled_bound
from baselines.common import NotApplicable, require_empty_start, tracked
from rental_env.problem import WALK_IN, BuiltInModel, Demand, Instance, OfferRules
from rental_env.support import Bools, Floats, Ints

MOST_PAIRS = 1_000  # periods times products
MOST_FUTURES = 1_024  # to enumerate rather than sample
_ROUNDING = 1e-14  # in the chance of a set of wanted products, which is a difference of chances
# What HiGHS sees of a schedule's highest fee. Its tolerances are absolute and about 1e-6, so it
# then notices every fee that could change the total's first thirteen digits.
_TOP_FEE = 2**24

_Customer = tuple[int, tuple[int, ...]]  # a type, and each product's duration or 0 if not wanted


def offline(instance: Instance, samples: int, rng: np.random.Generator) -> Bound:
    require_empty_start(instance)
    if instance.kind != WALK_IN:
        raise NotApplicable(f"the offline optimum does not cover {instance.kind}")
    models = [c.choice for c in instance.types if isinstance(c.choice, BuiltInModel)]
    if len(models) < len(instance.types):
        raise NotApplicable("a Python choice model defines no ranking of the products")
    horizon, n = instance.horizon, len(instance.products)
    if (pairs := horizon * instance.active.any(axis=0).sum()) > MOST_PAIRS:
        raise NotApplicable(
            f"it has {pairs:,} states (periods times products), above the limit of {MOST_PAIRS:,}"
        )
    if not pairs:
        return Bound(0.0, gap=0.0, stderr=None)
    curves = np.array([duration.survival(horizon) for duration in instance.durations])
    stakes = (instance.fees * instance.active).max(axis=1)
    periods = _enumerate(instance, models, curves)
    if periods is not None:
        value = math.fsum(
            math.prod(p for _, p in future)
            * _schedule(instance, [customer for customer, _ in future])
            for future in itertools.product(*periods)
        )
        # What a customer with a tiny chance of wanting a dear product may have lost to rounding.
        doubt = MOST_FUTURES * _ROUNDING * math.fsum(instance.arrival.sum(axis=0) * stakes)
        doubt *= doubt > EXACT * value
        return Bound(value + doubt, gap=doubt and doubt / (value + doubt), stderr=None)

    def draw(z: int) -> _Customer:
        if z < 0 or not stakes[z]:
            return -1, (0,) * n
        durations = (curves[instance.duration_index[z]] > rng.random((n, 1))).sum(axis=1)
        return z, tuple(durations * models[z].acceptable(rng, n))

    def revenues(sequences: Ints) -> Floats:
        return np.array(
            [
                _schedule(instance, [draw(z) for z in row])
                for row in tracked(sequences, len(sequences))
            ]
        )

    return sampled_bound(instance, stakes, revenues, samples, rng)


def _enumerate(
    instance: Instance, models: Sequence[BuiltInModel], curves: Floats
) -> list[list[tuple[_Customer, float]]] | None:
    """Each period's possible customers with their probabilities, or None if there are too many."""
    n = len(instance.products)
    products = np.flatnonzero(instance.active.any(axis=0))
    if 2 ** len(products) > MOST_FUTURES:
        return None
    wanted = functools.cache(lambda z: wanted_sets(models[z], instance.active[z]))

    def customers(t: int) -> Iterator[tuple[_Customer, float]]:
        for z, arrives in zip(*outcomes(instance, t), strict=True):
            pmf = -np.diff(curves[instance.duration_index[z], : instance.horizon - t], append=0)
            stays = [[(d + 1, row[d]) for d in np.flatnonzero(row > 0).tolist()] for row in pmf]
            for subset, wants in (wanted(z) if z >= 0 else {(): 1.0}).items():
                options = [stays[i] if i in subset else [(0, 1.0)] for i in range(n)]
                for pick in itertools.product(*options):
                    chance = arrives * wants * math.prod(p for _, p in pick)
                    yield (z, tuple(d for d, _ in pick)), chance

    periods, futures = [], 1
    for t in range(instance.horizon):
        periods.append(list(itertools.islice(customers(t), MOST_FUTURES + 1)))
        futures *= len(periods[-1])
        if futures > MOST_FUTURES:
            return None
    return periods


def wanted_sets(model: BuiltInModel, among: Bools) -> dict[tuple[int, ...], float]:
    """The chance that, of these products, a customer prefers exactly each set to nothing.

    Those all lie within a set just when an offer of the other products fails to sell.
    """
    products = np.flatnonzero(among)
    members = (np.arange(2 ** len(products))[:, None] >> np.arange(len(products))) & 1 == 1
    others = np.zeros((len(members), len(among)), dtype=bool)
    others[:, products] = ~members
    demand = Demand([model], OfferRules(np.arange(len(among))))
    chances = 1 - demand.probabilities([0] * len(others), others).sum(axis=1)
    for inside in members.T:
        chances[inside] -= chances[~inside]
    return {
        tuple(products[members[k]].tolist()): float(chances[k])
        for k in np.flatnonzero(chances > _ROUNDING)
    }


def _schedule(instance: Instance, customers: list[_Customer]) -> float:
    types: Ints = np.array([z for z, _ in customers])
    durations = np.array([stays for _, stays in customers])
    t, i = np.nonzero(durations * instance.active[types])
    if not len(t):
        return 0.0
    fees = instance.fees[types[t], i]
    # A row for each resource that a candidate rental uses: the units out when that rental starts.
    rental, resource = np.nonzero(instance.usage.matrix[i])
    start, resource = np.unique([t[rental], resource], axis=1)
    overlaps = (t <= start[:, None]) & (start[:, None] < t + durations[t, i])
    units = overlaps * instance.usage.matrix[i].T[resource]
    result = milp(
        -fees / fees.max() * _TOP_FEE,
        integrality=np.ones(len(t)),
        bounds=(0, 1),
        constraints=[
            LinearConstraint(units.astype(float), ub=instance.capacity[resource]),
            LinearConstraint((np.unique(t)[:, None] == t).astype(float), ub=1),
        ],
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS could not solve an offline schedule: {result.message}")
    return math.fsum(fees * result.x.round())
