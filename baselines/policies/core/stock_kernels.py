"""The steps of `stock_values`, which states the mathematics and the layout of the arrays."""

import numpy as np

from rental_env.problem import RESOURCE
from rental_env.support import Floats, Ints, compiled, index

_NEGLIGIBLE = 1e-13  # the chance of a number of returns


@compiled
def expect_returns(first: Ints, rates: Floats, before: Floats, after: Floats, pmf: Floats) -> None:
    """Step 1: after[k] = the mean of before[k - Binomial(k, rate)], by Pascal's rule in a band."""
    for r in range(len(rates)):
        rate = rates[r]
        low = 0
        high = 0
        pmf[0] = 1.0
        for state in range(first[r], first[r + 1]):
            mass = 0.0
            for back in range(low, high + 1):
                mass += pmf[back]
            for stage in range(after.shape[1]):
                after[state, stage] = 0.0
            for back in range(low, high + 1):
                chance = pmf[back] / mass
                source = index(state - back)
                for stage in range(after.shape[1]):
                    after[state, stage] += chance * before[source, stage]
            pmf[high + 1] = 0.0
            for back in range(high + 1, low, -1):
                pmf[back] = pmf[back] * (1 - rate) + pmf[back - 1] * rate
            pmf[low] *= 1 - rate
            high += pmf[high + 1] > _NEGLIGIBLE
            low += pmf[low] < _NEGLIGIBLE


@compiled
def price(
    first: Ints, amount: Ints, weights: Floats, after: Floats, costs: Floats, offered_at: Floats
) -> None:
    """Step 2. `offered_at` is the same as `costs`, but infinite where too few units are left."""
    for r in range(len(amount)):
        full = first[r + 1] - 1
        for c in range(amount.shape[1]):
            for state in range(first[r], full + 1):
                cost = 0.0
                for unit in range(state, state + amount[r, c]):
                    for stage in range(after.shape[1]):
                        cost += weights[r, c, stage] * after[index(min(unit, full - 1)), stage]
                costs[c, state] = cost
                offered_at[c, state] = cost if state + amount[r, c] <= full else np.inf


@compiled
def follow_plan(
    first: Ints,
    uses: Ints,
    of_use: Ints,
    fees: Floats,
    sales: Floats,
    t: int,
    selective: bool,
    costs: Floats,
    earned: Floats,
    rentals: Floats,
) -> None:
    """Step 3 for fixed sales of products that each use one resource."""
    for z in range(len(fees)):
        for i in range(fees.shape[1]):
            r = uses[i, 0, RESOURCE]
            c = of_use[z, i, 0]
            for state in range(first[r], first[r + 1] if c >= 0 and sales[z, t, i] > 0 else 0):
                net = fees[z, i] - costs[c, state]
                if net >= 0 or (net > -np.inf and not selective):
                    earned[state] += sales[z, t, i] * net
                    rentals[c, state] += sales[z, t, i]


@compiled
def step_back(
    first: Ints,
    amount: Ints,
    rates: Floats,
    costs: Floats,
    earned: Floats,
    rentals: Floats,
    after: Floats,
    before: Floats,
) -> None:
    """Step 4. `after` is spent."""
    for state in range(len(after)):
        for stage in range(len(rates) - 1, -1, -1):
            entering = rates[stage - 1] * after[state, stage - 1] if stage else 0.0
            after[state, stage] = (1 - rates[stage]) * after[state, stage] + entering
    for r in range(len(amount)):
        for state in range(first[r], first[r + 1] - 1):  # the next state is the second world
            loss = earned[state] - earned[state + 1]
            rises = 0.0
            for c in range(amount.shape[1]):
                # A rise accounts for the difference in cost, so the loss must leave it out.
                loss -= rentals[c, state + 1] * (costs[c, state + 1] - costs[c, state])
                rises += rentals[c, state + 1]
            for stage in range(len(rates)):
                before[state, stage] = after[state, stage]
            for c in range(amount.shape[1]):
                chance = rentals[c, state + 1] / max(rises, 1.0)
                risen = state + amount[r, c]
                for stage in range(len(rates) if chance > 0 else 0):
                    before[state, stage] += chance * (after[risen, stage] - after[state, stage])
            before[state, 0] += loss


@compiled
def look_up(
    table: Floats,
    first: Ints,
    uses: Ints,
    of_use: Ints,
    types: Ints,
    periods: Ints,
    units_out: Floats,
    costs: Floats,
) -> None:
    """Add up each product's uses: linear between states, and in a line beyond the last unit."""
    for b in range(len(types)):
        z = types[b]
        t = min(periods[b], len(table) - 1)
        for i in range(len(uses) if z >= 0 else 0):
            for k in range(uses.shape[1]):
                r = index(uses[i, k, RESOURCE])
                c = of_use[z, i, k]
                if c >= 0:
                    units = first[r + 1] - first[r] - 1
                    out = min(max(units_out[b, r], 0.0), units + 1.0)
                    low = min(int(out), max(units - 2, 0))
                    here = np.float64(table[t, c, first[r] + low])
                    costs[b, i] += here + (table[t, c, first[r] + low + 1] - here) * (out - low)
