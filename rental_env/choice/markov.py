"""Kernels for the Markov chain model, all by taking states out of the chain one at a time.

Row `i < n` is where a customer goes from product `i`, and row `n` is the first wish. Column `n`
is leaving.
"""

from typing import Any

import numpy as np

from rental_env.arrays import Array, Floats
from rental_env.choice.tables import expected_fee
from rental_env.compiled import compiled_allocating, compiled_inline


@compiled_inline
def _bypass(chain: Floats, state: Any, live: Array) -> None:
    """Send whoever would reach `state` straight to where they go next."""
    n = len(live)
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


@compiled_allocating
def add_probabilities(rows: Floats, offer: Array, chances: Floats) -> None:
    n = len(offer)
    chain, live = rows.copy(), np.ones(n, np.bool_)
    for i in range(n):
        if not offer[i]:
            _bypass(chain, i, live)
    for i in range(n):
        chances[i] += chain[n, i]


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
