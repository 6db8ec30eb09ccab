"""One-way trips from their definition, slowly. Nothing here uses the package's tables."""

import functools
import itertools

import numpy as np
from scipy.optimize import linprog

from tests.reference import feasible_offers, probabilities, rentals_at_the_start, survival, uses


def endings(instance, z, i):
    """The units that come back to each resource, with their chances."""
    given, names = instance.types[z].returns_to, list(instance.resource_names)
    given = given[i] if isinstance(given, tuple) else given or {}
    chances = {given: 1.0} if isinstance(given, str) else dict(given)
    found = [(np.eye(len(names), dtype=int)[names.index(x)], p) for x, p in chances.items()]
    return [x for x in (*found, (uses(instance)[i], 1 - sum(chances.values()))) if x[1] > 1e-12]


def lp_value(instance):
    """A variable for each period, type and offer. No expected stock falls below 0."""
    horizon, takes, columns, fees, cells = instance.horizon, uses(instance), [], [], []
    for t, z in itertools.product(range(horizon), range(len(instance.types))):
        for offer in feasible_offers(instance):
            sold = instance.arrival[t, z] * probabilities(instance.types[z].choice, offer)
            lacking = np.zeros((horizon, takes.shape[1]))
            for i, later in itertools.product(np.flatnonzero(sold), range(t, horizon)):
                back = sum(units * p for units, p in endings(instance, z, i))
                over = 1 - survival(instance, z, i, later - t)
                lacking[later] += sold[i] * (takes[i] - over * back)
            columns.append(lacking.ravel()), fees.append(sold @ instance.fees[z])
            cells.append(t * len(instance.types) + z)
    once = np.equal.outer(np.arange(max(cells) + 1), cells)
    room = np.tile(1.0 * instance.capacity, (horizon, 1))
    for (i, z, start), t in itertools.product(rentals_at_the_start(instance), range(horizon)):
        over = 1 - survival(instance, z, i, t - start) / survival(instance, z, i, -start)
        room[t] -= takes[i] - over * sum(units * p for units, p in endings(instance, z, i))
    limits = [*room.ravel(), *np.ones(len(once))]
    return -linprog(-np.array(fees), np.vstack([np.transpose(columns), once]), limits).fun


def value(instance, rule="optimal"):
    """The exact expected revenue of the "optimal" policy, or of the "greedy" one."""
    takes, offers = uses(instance), feasible_offers(instance)

    @functools.cache
    def before(t, stock, rentals):
        if t == instance.horizon:
            return 0.0
        total = idle = after(t, stock, rentals)
        for z in np.flatnonzero(instance.arrival[t]):
            on_hand = (takes <= stock).all(axis=1)
            gains, fees = np.zeros(len(takes)), instance.fees[z]
            for i in np.flatnonzero(on_hand):
                rented = tuple(sorted([*rentals, (z, i, t)]))
                gains[i] = fees[i] + after(t, tuple(stock - takes[i]), rented) - idle
            shown = [x for x in offers if (x <= on_hand).all()]
            chances = np.array([probabilities(instance.types[z].choice, x) for x in shown])
            best = np.argmax(chances @ (gains if rule == "optimal" else fees))
            total += instance.arrival[t, z] * (chances[best] @ gains)
        return total

    @functools.cache
    def after(t, stock, rentals):
        options, total = [], 0.0
        for z, i, start in rentals:
            stays = survival(instance, z, i, t + 1 - start) / survival(instance, z, i, t - start)
            ends = [(units, (1 - stays) * p) for units, p in endings(instance, z, i)]
            options.append([x for x in (*ends, (None, stays)) if x[1] > 1e-15])
        for outcome in itertools.product(*options):
            kept = tuple(x for x, (back, _) in zip(rentals, outcome, strict=True) if back is None)
            now = np.sum([stock, *(back for back, _ in outcome if back is not None)], axis=0)
            total += np.prod([p for _, p in outcome]) * before(t + 1, tuple(now), kept)
        return total

    out = tuple(sorted((z, i, start) for i, z, start in rentals_at_the_start(instance)))
    return before(0, tuple(instance.capacity - sum(takes[i] for _, i, _ in out)), out)


def dual_value(instance, prices):
    """The bound that weak duality gives at these prices of the stock, by period and station."""
    assert (prices >= 0).all()
    horizon, takes = instance.horizon, uses(instance)
    total = prices.sum(axis=0) @ instance.capacity
    for z, customer in enumerate(instance.types):
        net = np.tile(np.array(customer.fees, float), (horizon, 1))
        for i in range(len(takes)):
            back = sum(units * p for units, p in endings(instance, z, i))
            over = 1 - np.array([survival(instance, z, i, age) for age in range(horizon)])
            lacking = takes[i] - over[:, None] * back
            net[:, i] -= [(prices[t:] * lacking[: horizon - t]).sum() for t in range(horizon)]
        chances = [probabilities(customer.choice, offer) for offer in feasible_offers(instance)]
        total += instance.arrival[:, z] @ (net @ np.transpose(chances)).max(axis=1)
    return total
