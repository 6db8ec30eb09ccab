"""The best revenue in hindsight of all types, rankings and durations.

A seller who knows a customer's ranking can rent them any product that they prefer to nothing, by
offering it alone. What is left is to schedule intervals on units, which is an integer program.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.optimize import LinearConstraint, milp

from baselines.bounds.bound import Bound
from baselines.bounds.dynamic_program import outcomes
from baselines.errors import NotApplicable
from rental_env.arrays import Floats, Ints
from rental_env.choice.demand import Demand
from rental_env.choice.models import BuiltInModel
from rental_env.instance import Instance

MOST_PAIRS = 1_000  # periods times products
MOST_FUTURES = 1_024  # to enumerate rather than sample

_Customer = tuple[int, tuple[int, ...]]  # a type, and each product's duration or 0 if not wanted


def offline(instance: Instance, samples: int, rng: np.random.Generator) -> Bound:
    if instance.has_lead:
        raise NotApplicable("the offline optimum does not cover advance booking")
    models = [c.choice for c in instance.types if isinstance(c.choice, BuiltInModel)]
    if len(models) < len(instance.types):
        raise NotApplicable("a Python choice model defines no ranking of the products")
    horizon, n = instance.horizon, len(instance.products)
    if horizon * n > MOST_PAIRS:
        raise NotApplicable(
            f"it has {horizon * n:,} states (periods times products),"
            f" above the limit of {MOST_PAIRS:,}"
        )
    curves = np.array([duration.survival(horizon) for duration in instance.durations])
    survival = curves[instance.duration_index]
    periods = _enumerate(instance, models, survival)
    if periods is not None:
        value = sum(
            math.prod(p for _, p in future)
            * _schedule(instance, [customer for customer, _ in future])
            for future in itertools.product(*periods)
        )
        return Bound(value, gap=0.0, stderr=None)

    def draw(t: int) -> _Customer:
        types, chances = outcomes(instance, t)
        z = rng.choice(types, p=chances / chances.sum())
        durations = (survival[z] > rng.random((n, 1))).sum(axis=1)
        return z, tuple(durations * (z >= 0 and models[z].acceptable(rng, n)))

    revenues = [_schedule(instance, [draw(t) for t in range(horizon)]) for _ in range(samples)]
    return Bound.sampled(np.array(revenues))


def _enumerate(
    instance: Instance, models: Sequence[BuiltInModel], survival: Floats
) -> list[list[tuple[_Customer, float]]] | None:
    """Each period's possible customers with their probabilities, or None if there are too many."""
    n = len(instance.products)
    if 2**n > MOST_FUTURES:
        return None
    wanted = [wanted_sets(model, n) for model in models]

    def customers(t: int) -> Iterator[tuple[_Customer, float]]:
        for z, arrives in zip(*outcomes(instance, t), strict=True):
            pmf = -np.diff(survival[z, :, : instance.horizon - t], append=0)
            stays = [[(d + 1, row[d]) for d in np.flatnonzero(row > 0).tolist()] for row in pmf]
            for subset in np.flatnonzero(wanted[z] > 1e-14).tolist() if z >= 0 else [0]:
                chance = arrives * (wanted[z][subset] if z >= 0 else 1)
                options = [stays[i] if subset >> i & 1 else [(0, 1.0)] for i in range(n)]
                for pick in itertools.product(*options):
                    yield (z, tuple(d for d, _ in pick)), chance * math.prod(p for _, p in pick)

    periods, futures = [], 1
    for t in range(instance.horizon):
        periods.append(list(itertools.islice(customers(t), MOST_FUTURES + 1)))
        futures *= len(periods[-1])
        if futures > MOST_FUTURES:
            return None
    return periods


def wanted_sets(model: BuiltInModel, n: int) -> Floats:
    """The chance that a customer prefers exactly these products to nothing, by bit mask.

    They all lie within a set just when an offer of the other products fails to sell.
    """
    masks = np.arange(2**n)
    others = (masks[:, None] >> np.arange(n)) & 1 == 0
    chances = 1 - Demand([model], n, None, None).probabilities(0 * masks, others).sum(axis=1)
    for i in range(n):
        chances[~others[:, i]] -= chances[others[:, i]]
    return chances


def _schedule(instance: Instance, customers: list[_Customer]) -> float:
    types: Ints = np.array([z for z, _ in customers])
    durations = np.array([stays for _, stays in customers])
    t, i = np.nonzero(durations * (instance.demand.attraction[types] > 0))
    if not len(t):
        return 0.0
    fees = instance.fees[types[t], i]
    # One row for each candidate rental: the units of its product that are out when it starts.
    overlaps = (i[:, None] == i) & (t <= t[:, None]) & (t[:, None] < t + durations[t, i])
    result = milp(
        -fees / (fees.max() or 1),
        integrality=np.ones(len(t)),
        bounds=(0, 1),
        constraints=[
            LinearConstraint(overlaps.astype(float), ub=instance.capacity[i]),
            LinearConstraint((np.unique(t)[:, None] == t).astype(float), ub=1),
        ],
        options={"mip_rel_gap": 0},
    )
    if not result.success:
        raise RuntimeError(f"HiGHS could not solve an offline schedule: {result.message}")
    return float(fees @ result.x.round())
