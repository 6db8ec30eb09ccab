"""The revenue that a rental displaces, by type, period and the product's units out.

Follow one tagged unit that stays out. In each period its absence costs a `loss`, which depends on
how many other units are out, and that number moves as a birth-and-death chain. A rental displaces
the sum of those losses, weighted by its own survival curve. To keep that sum recursive, survival
curves are written as mixtures of the time spent in a few geometric stages.
"""

import numpy as np

from baselines.bounds.flows import Flows
from baselines.policies.decomposition import Subproblems
from baselines.policies.stock_values import StockValues, expect_returns
from rental_env.arrays import Floats

_STAGES = 10


def _stages(flows: Flows) -> tuple[Floats, Floats]:
    """The rate of leaving each stage, and each type's survival as (types, products, stages)."""
    from scipy.signal import lfilter  # slow to import

    instance, horizon = flows.instance, flows.shape[1]
    lengths = instance.mean_durations[flows.active & flows.returns]
    if not len(lengths):
        return np.zeros(1), np.ones((*flows.active.shape, 1))
    shortest = max(lengths.min() / 12, 1)
    longest = max(shortest, min(lengths.max() / 1.5, horizon / 3))
    rates = np.append(1 / np.geomspace(shortest, longest, _STAGES - 1), 0)
    inside, entering = [], (np.arange(horizon) == 0).astype(float)
    for rate in rates:
        inside.append(lfilter([1], [1, rate - 1], entering))
        entering = np.append(0, rate * inside[-1][:-1])
    # A light penalty on jumps between stages keeps the least-squares weights tame.
    fit = np.linalg.pinv(np.vstack([np.transpose(inside), 0.02 * np.diff(np.eye(_STAGES), axis=0)]))
    weights = [
        fit[:, :horizon] @ duration.survival(horizon + 1)[1:] for duration in instance.durations
    ]
    return rates, np.array(weights)[instance.duration_index]


def displacement(
    flows: Flows, values: StockValues, return_rates: Floats, other_costs: Floats
) -> Floats:
    """(types, horizon, states), with the other products charged `other_costs`.

    A state with no stock has the cost of the last unit.
    """
    problems, (rates, weights) = Subproblems(flows, values), _stages(flows)
    m, horizon, _ = flows.shape
    size, rates = len(values.product), rates[:, None]
    weights = weights[problems.types, problems.products].T
    table = np.zeros((m, horizon, size), dtype=np.float32)
    # The expected loss within each stage, before and after a period's customer.
    before, after = np.zeros((2, len(rates), size))
    for t in reversed(range(horizon)):
        expect_returns(values.first, return_rates[t], before, after, np.empty(size + 1))
        costs = (weights * after.take(problems.states, axis=1)).sum(axis=0)
        table[problems.types, t, problems.states] = costs
        offers, earned = problems.solve(costs, other_costs[:, t])
        sold = flows.instance.demand.probabilities(problems.types, offers)[problems.own]
        # The next row has one more unit out. Value its offer at this row's cost.
        loss = np.append(earned[:-1] - earned[1:] - sold[1:] * np.diff(costs), 0)[: len(costs)]
        aged = after * (1 - rates)
        aged[1:] += (after * rates)[:-1]
        before = aged.copy()
        before[:, :-1] += np.diff(aged) * np.minimum(problems.expect(t, sold)[1:], 1)
        before[0] += problems.expect(t, loss * problems.in_stock)
        before *= values.in_stock
    last = values.first[1:] - 1
    table[:, :, last] = table[:, :, last - 1]
    return table
