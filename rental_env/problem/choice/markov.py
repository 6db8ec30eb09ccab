"""Kernels for the Markov chain model, all by taking states out of the chain one at a time.

Row `i < n` is where a customer goes from product `i`, and row `n` is the first wish. Column `n`
is leaving.
"""

import numpy as np

from rental_env.problem.choice.packed import expected_fee
from rental_env.support import Array, Floats, compiled, compiled_allocating, compiled_inline, poll

_QUICK_STATES = 100  # a chain this small is solved in a millisecond


@compiled_inline
def _bypass(chain: Floats, state: int, live: Array) -> None:
    """Send whoever would reach `state` straight to where they go next."""
    n = len(live)
    if n > _QUICK_STATES:
        poll()
    live[state] = False
    chain[state, state] = 0.0
    onward = 0.0
    for j in range(n + 1):
        onward += chain[state, j]
    if onward == 0:  # circling for ever is taking nothing
        chain[state, n] = onward = 1.0
    for j in range(n + 1):
        chain[state, j] /= onward
    for i in range(n + 1):
        if (i == n or live[i]) and chain[i, state] > 0:
            through, chain[i, state] = chain[i, state], 0.0
            for j in range(n + 1):
                chain[i, j] += through * chain[state, j]


@compiled
def _bypass_others(chain: Floats, kept: Array, live: Array) -> None:
    for i in range(len(kept)):
        if not kept[i]:
            _bypass(chain, i, live)


@compiled_allocating
def add_probabilities(rows: Floats, offer: Array, chances: Floats) -> None:
    n = len(offer)
    chain = rows.copy()
    _bypass_others(chain, offer, np.ones(n, np.bool_))
    for i in range(n):
        chances[i] += chain[n, i]


def chances_alone(rows: Floats) -> Floats:
    """The chance of each product if it is the only one offered.

    One product at a time would take n ** 4 steps. Bypassing each half of the products once for
    the whole of the other half takes n ** 3.
    """
    n = len(rows) - 1
    if n == 1:
        return rows[1, :1]
    halves = []
    for kept in np.arange(n) < n // 2, np.arange(n) >= n // 2:
        chain, states = rows.copy(), np.append(np.flatnonzero(kept), n)
        _bypass_others(chain, kept, np.ones(n, np.bool_))
        halves.append(chances_alone(chain[np.ix_(states, states)]))
    return np.concatenate(halves)


@compiled_allocating
def best_offer(rows: Floats, net: Floats, offer: Array) -> float:
    """The best offer of any size: withdraw a product while moving on pays more than it does."""
    n = len(offer)
    chain = rows.copy()
    for i in range(n):
        offer[i] = True
    for i in range(n):
        if net[i] <= 0:
            _bypass(chain, i, offer)
    changed = True
    while changed:
        changed = False
        for i in range(n):
            if offer[i] and expected_fee(chain[i], net) > net[i] * (1 + 1e-13):
                _bypass(chain, i, offer)
                changed = True
    return expected_fee(chain[n], net)


@compiled_allocating
def walk(rows: Floats, uniforms: Floats, visited: Array) -> None:
    """Mark the products that one customer would try, were none offered."""
    n = len(visited)
    chain, live = rows.copy(), np.ones(n, np.bool_)
    for step in range(n):
        state, reached = 0, chain[n, 0]
        while state < n and reached <= uniforms[step]:
            state += 1
            reached += chain[n, state]
        if state == n:
            return
        visited[state] = True
        _bypass(chain, state, live)
        for j in range(n + 1):
            chain[n, j] = chain[state, j]
