"""Solves the LP of `sales`, exactly where that is quick. Either way the prices prove the bound."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from baselines.bounds.hindsight.sales import Sales
from rental_env.problem import Instance
from rental_env.support import Array, Floats, deadlines

_EXACT_UP_TO = 5000  # sales, where rows have several. The simplex method is quadratic in those.
_GAP = 0.005
_PASSES_PER_ROUND = 100
_MOST_ROUNDS = 30
_PRICE_STEP = 0.3  # in usual fees for one checkpoint


class Hindsight(NamedTuple):
    value: float  # the bound
    revenue: float  # of a feasible plan
    unit_worth: Floats  # (resources,)


def solve_hindsight(instance: Instance, rows: Array, gap: float | None = None) -> Hindsight:
    """`rows` are those of one episode, as they came."""
    sales = Sales(instance, rows)
    worth = np.zeros(len(instance.capacity))
    if not (sales.fees > 0).any():
        return Hindsight(0.0, 0.0, worth)
    is_a_flow = len(sales.row) == sales.row[-1] + 1
    if is_a_flow or instance.routes or len(sales.row) <= _EXACT_UP_TO or gap == 0:
        revenue, prices = _by_simplex(sales)
    else:
        revenue, prices = _by_iteration(sales, gap or _GAP)
    np.add.at(worth, sales.resource, prices)
    return Hindsight(sales.bound(prices), revenue, worth)


def _by_simplex(sales: Sales) -> tuple[float, Floats]:
    """With a variable s = capacity - K x for each checkpoint's stock, which keeps the LP sparse."""
    checkpoints, count = sales.changes.shape
    carried = sparse.diags_array(1.0 - sales.is_first[1:], offsets=-1, shape=(checkpoints,) * 2)
    balance = sparse.hstack([sales.changes, sparse.eye_array(checkpoints) - carried])
    size = sales.row[-1] + 1, count + checkpoints
    one_each = sparse.csr_array((np.ones(count), (sales.row, np.arange(count))), shape=size)
    scale = sales.fees.max()
    costs = np.pad(-sales.fees / scale, (0, checkpoints))
    result = linprog(costs, one_each, np.ones(size[0]), balance, sales.capacity * sales.is_first)
    if not result.success:
        raise ValueError(f"the hindsight LP could not be solved: {result.message}")
    values = -result.eqlin.marginals * scale
    later = np.append(values[1:] * ~sales.is_first[1:], 0)
    return -result.fun * scale, (values - later).clip(0)


def _by_iteration(sales: Sales, gap: float) -> tuple[float, Floats]:
    """Chambolle and Pock's primal-dual method, with a step size for each variable.

    Each row has a price u of its own. With the extrapolated shares z = 2 x - x_old, a pass is

        x <- max(0, x + step (f - K'p - u))
        p <- max(0, p + step (K z - capacity))
        u <- max(0, u + step (the sum of the row's z - 1))
    """
    shares, prices = np.zeros(len(sales.fees)), np.zeros(len(sales.capacity))
    row_prices = np.zeros(sales.row[-1] + 1)
    lengths = sales.costs(np.ones(len(prices)))
    money = _PRICE_STEP * sales.fees.sum() / lengths.sum()
    share_steps = 1 / (2 * money * lengths)
    price_steps = money / sales.load(np.ones(len(shares)))
    row_steps = money / np.bincount(sales.row, 1 / lengths)
    revenue, best_prices = 0.0, prices
    for _ in range(_MOST_ROUNDS):
        for _ in range(_PASSES_PER_ROUND):
            gains = sales.fees - sales.costs(prices) - row_prices[sales.row]
            moved = (shares + share_steps * gains).clip(0)
            ahead = 2 * moved - shares
            shares = moved
            prices = (prices + price_steps * (sales.load(ahead) - sales.capacity)).clip(0)
            row_prices = (row_prices + row_steps * (np.bincount(sales.row, ahead) - 1)).clip(0)
            deadlines.check()
        revenue = max(revenue, sales.feasible_revenue(shares))
        best_prices = min(best_prices, prices, key=sales.bound)
        if revenue >= (1 - gap) * sales.bound(best_prices):
            break
    return revenue, best_prices
