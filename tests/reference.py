"""Slow, plain answers from the definitions, which share no code with the package's kernels."""

import functools
import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import signal, stats
from scipy.optimize import linprog

from rental_env import ChoiceModel


def probabilities(choice, offer):
    offer = np.asarray(offer, dtype=bool)
    if not offer.any():
        return np.zeros(len(offer))
    if isinstance(choice, ChoiceModel):
        return np.asarray(choice.probabilities(offer))

    def logit(part):
        weights = np.array(part.weights) * offer
        return weights / ((weights.sum() + part.outside) or 1)

    chances = np.zeros(len(offer))
    if choice.model == "mnl":
        return logit(choice)
    if choice.model == "mixed_mnl":
        return sum(segment.share * logit(segment) for segment in choice.segments)
    if choice.model == "ranked_lists":
        for ranking in choice.lists:
            chances[[i for i in ranking.order if offer[i]][:1]] += ranking.share
        return chances
    if choice.model == "markov_chain":
        onward = np.array(choice.transitions) * ~offer[:, None]
        return np.linalg.solve((np.eye(len(offer)) - onward).T, choice.first) * offer
    for nest in choice.nests:
        weights = np.array(choice.weights) * offer * np.isin(range(len(offer)), nest.products)
        if weights.any():
            chances += weights / weights.sum() * weights.sum() ** nest.dissimilarity
    return chances / ((chances.sum() + choice.outside) or 1)


def feasible_offers(instance):
    offers = map(np.array, itertools.product([False, True], repeat=len(instance.products)))
    family, limit = instance.feasible, instance.max_offer or np.inf
    groups = [[p.name in group for p in instance.products] for group in instance.exclusive or ()]
    return [
        o
        for o in offers
        if o.sum() <= limit
        and (family is None or family.allows(o))
        and all(o[group].sum() <= 1 for group in groups)
    ]


def trimmed(offer, fees, feasible):
    """Products are taken by falling fee, each unless it would make the offer infeasible."""
    kept = np.zeros_like(offer)
    for i in sorted(np.flatnonzero(offer), key=lambda i: -fees[i]):
        kept[i] = True
        kept[i] = any((kept == other).all() for other in feasible)
    return kept


def uses(instance):
    """(products, resources)"""
    if instance.resources is None:
        return np.eye(len(instance.products), dtype=int)
    return np.array(
        [[p.uses.get(r.name, 0) for r in instance.resources] for p in instance.products]
    )


def on_hand(instance, rentals):
    return instance.capacity - uses(instance)[[i for i, _, _ in rentals]].sum(axis=0)


def survival(instance, z, i, k):
    """P(duration > k)"""
    return _survival(_duration(instance, z, i), k)


def _duration(instance, z, i):
    duration = instance.types[z].duration
    return duration[i] if isinstance(duration, tuple) else duration


@functools.cache
def _curve(duration, length):
    return np.broadcast_to(_survival.__wrapped__(duration, np.arange(length)), length)


@functools.cache
def _survival(d, k):
    if d.kind == "never":
        return 1.0
    if d.kind == "fixed":
        return 1.0 * (d.periods > k)
    if d.kind == "geometric":
        return stats.geom(1 / d.mean).sf(k - d.shift)
    if d.kind == "table":
        periods = d.periods or range(1, len(d.pmf) + 1)
        return 1 - sum(p * (length <= k) for p, length in zip(d.pmf, periods, strict=True))
    return stats.nbinom(d.shape, d.shape / (d.shape + d.mean - 1)).sf(k - d.shift - 1)


def lp_value(instance):
    """The paper's advance-booking LP with every variable written out. No lead is the plain LP."""
    horizon, taken, offers = instance.horizon, uses(instance), feasible_offers(instance)
    offers = [o for o in offers if (taken[o] <= instance.capacity).all()]
    objective, rows = [], defaultdict(dict)
    for t, (z, customer) in itertools.product(range(horizon), enumerate(instance.types)):
        for lead, share in enumerate((customer.lead or [1])[: horizon - t]):
            mass = instance.arrival[t, z] * share
            for offer in offers:
                x = len(objective)
                objective.append(0)
                rows["offer", t, z, lead][x] = 1
                for i, chance in enumerate(probabilities(customer.choice, offer)):
                    if chance and customer.lead:
                        rows["rent", x, i] = {len(objective): 1 / chance, x: -1}
                        objective.append(0)
                    column, scale = (
                        (len(objective) - 1, mass) if customer.lead else (x, mass * chance)
                    )
                    objective[column] += scale * customer.fees[i] * (chance > 0)
                    for later in range(t + lead, horizon if chance else 0):
                        out = scale * survival(instance, z, i, later - t - lead)
                        for r in np.flatnonzero(taken[i]):
                            row = rows["stock", r, later]
                            row[column] = row.get(column, 0) + out * taken[i, r]
    matrix = np.zeros((len(rows), len(objective)))
    for row, entries in zip(matrix, rows.values(), strict=True):
        row[list(entries)] = list(entries.values())
    room = np.tile(1.0 * instance.capacity, (horizon, 1))
    for (i, z, start), t in itertools.product(rentals_at_the_start(instance), range(horizon)):
        room[t] -= taken[i] * survival(instance, z, i, t - start) / survival(instance, z, i, -start)
    limits = [room[k[2], k[1]] if k[0] == "stock" else k[0] == "offer" for k in rows]
    return -linprog(-np.array(objective), matrix, limits).fun


def ledger(instance, t, z, rentals):
    """The observation, built as docs/reference/dynamics.md describes it."""
    m, starts, types = len(instance.types), [], []
    stock = on_hand(instance, rentals) / np.maximum(instance.capacity, 1)
    for i, taken in enumerate(uses(instance)):
        size = np.clip(min(instance.capacity[taken > 0] // taken[taken > 0]), 1, instance.horizon)
        own = [(start, renter) for product, renter, start in rentals if product == i]
        own += [(-1, -1)] * (size - len(own))
        starts += [(start + 1) / instance.horizon for start, _ in own]
        types += [(renter + 1) / m for _, renter in own]
    compact = [t / instance.horizon, *(np.arange(m) == z), *stock]
    parts = {"compact": compact, "rental_start": starts, "rental_type": types}
    return {key: np.array(values, dtype=np.float32) for key, values in parts.items()}


class _Rules:
    """What does not depend on the policy, so that it is worked out once for an instance."""

    def __init__(self, instance):
        self.instance, self.offers = instance, feasible_offers(instance)
        for name in "chances", "trimmed", "available", "ledger", "still_out":
            setattr(self, name, functools.cache(getattr(self, name)))

    def chances(self, z, offer):
        return probabilities(self.instance.types[z].choice, offer)

    def trimmed(self, z, offer):
        return trimmed(np.array(offer), self.instance.types[z].fees, self.offers)

    def available(self, rentals):
        return (uses(self.instance) <= on_hand(self.instance, rentals)).all(axis=1)

    def ledger(self, t, z, rentals):
        return ledger(self.instance, t, z, rentals)

    def still_out(self, t, rentals):
        """Each set of these rentals that may be open in the next period, with its chance."""
        stays = [
            survival(self.instance, z, i, t + 1 - s) / survival(self.instance, z, i, t - s)
            for i, z, s in rentals
        ]
        outcomes = []
        for kept in itertools.product([0, 1], repeat=len(rentals)):
            chance = math.prod(p if k else 1 - p for p, k in zip(stays, kept, strict=True))
            if chance > 1e-14:
                outcomes.append((chance, tuple(itertools.compress(rentals, kept))))
        return outcomes


_rules_of = functools.lru_cache(maxsize=1)(_Rules)


def exact_revenue(instance, policy=None):
    """The expected revenue of a deterministic policy, or of the best one."""
    rules = _rules_of(instance)

    @functools.cache
    def after(t, rentals):
        if t + 1 == instance.horizon:
            return 0.0
        return sum(chance * before(t + 1, left) for chance, left in rules.still_out(t, rentals))

    @functools.cache
    def before(t, rentals):
        stock = rules.available(rentals)
        total = idle = after(t, rentals)
        for z, customer in enumerate(instance.types):
            gains = [
                fee + after(t, (*rentals, (i, z, t))) - idle if stock[i] else 0
                for i, fee in enumerate(customer.fees)
            ]
            options = rules.offers
            if policy is not None:
                offer = policy.predict(rules.ledger(t, z, rentals))[0]
                options = [rules.trimmed(z, tuple((offer > 0) & stock))]
            best = max(rules.chances(z, tuple(o & stock)) @ gains for o in options)
            total += instance.arrival[t, z] * best
        return total

    return before(0, rentals_at_the_start(instance))


def rentals_at_the_start(instance):
    """Each is (product, type, the period in which it began)."""
    types, products = ([x.name for x in own] for own in (instance.types, instance.products))
    return tuple(
        (products.index(x.product), types.index(x.type), -x.age) for x in instance.start or ()
    )


def dual_value(instance, prices):
    """The bound that weak duality gives at these prices of capacity, by period and resource."""
    assert (prices >= 0).all()
    horizon, n = instance.horizon, len(instance.products)
    charges, total = prices @ uses(instance).T, prices.sum(axis=0) @ instance.capacity
    for z, customer in enumerate(instance.types):
        starts = np.convolve(instance.arrival[:, z], customer.lead or [1])[:horizon]
        net = np.tile(np.array(customer.fees, float), (horizon, 1))
        for i in range(n):
            curve = _curve(_duration(instance, z, i), horizon)
            net[:, i] -= signal.fftconvolve(charges[::-1, i], curve)[:horizon][::-1]
        total += starts @ _best_values(instance, customer.choice, net.clip(0))
    return total


def _best_values(instance, choice, net):
    if choice.model != "mnl" or instance.max_offer or instance.exclusive:
        chances = [probabilities(choice, offer) for offer in feasible_offers(instance)]
        return (net @ np.transpose(chances)).max(axis=1)
    # Some of the dearest products make a best offer (Talluri and van Ryzin, 2004).
    order = np.argsort(-net)
    weights, net = np.array(choice.weights)[order], np.take_along_axis(net, order, axis=1)
    return ((weights * net).cumsum(axis=1) / (choice.outside + weights.cumsum(axis=1))).max(axis=1)


def optimum_with_geometric_returns(instance):
    """Where each product takes one unit, and each resource has one geometric duration.

    The state is then the number of units out of each resource.
    """
    resource, shape = uses(instance).argmax(axis=1), instance.capacity + 1
    offers, values, moves = feasible_offers(instance), np.zeros(shape), []
    chances = [np.array([probabilities(c.choice, o) for o in offers]) for c in instance.types]
    for r, size in enumerate(shape):
        stays = survival(instance, 0, list(resource).index(r), 1)
        moves.append(stats.binom.pmf(np.arange(size), np.arange(size)[:, None], stays))
    for t in reversed(range(instance.horizon)):
        for r, move in enumerate(moves):
            values = np.moveaxis(np.tensordot(move, values, (1, r)), 0, r)
        costs = np.stack([-np.diff(values, axis=r, append=-1e18) for r in resource], axis=-1)
        for z, customer in enumerate(instance.types):
            best = ((customer.fees - costs).clip(0) @ chances[z].T).max(axis=-1)
            values = values + instance.arrival[t, z] * best
    return values.flat[0]
