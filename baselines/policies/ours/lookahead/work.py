"""Rough costs, from which `lookahead` shares out its budget without looking at a clock.

The unit is about one simulated step of one episode at the paper's size.
"""

from rental_env.engine import ring_size, unit_counts
from rental_env.problem import Instance

_LOGIT_ORACLE, _OTHER_ORACLE = 0.03, 0.1  # for each product, and for each pair of products
_LEDGER_UNIT, _LEDGER_BOOKING = 0.004, 0.02  # to write and read one entry
_RULE, _BOOKING_RULE = 0.06, 0.3  # for each product
_DP_PERIOD = 100  # the overhead of one period of the DPs


def oracle_work(instance: Instance) -> float:
    n = _products(instance)
    return _LOGIT_ORACLE * n if instance.demand.is_plain_mnl else _OTHER_ORACLE * n**2


def step_work(instance: Instance) -> float:
    units = unit_counts(instance) @ instance.active.any(axis=0)
    ledger = _LEDGER_UNIT * units + _LEDGER_BOOKING * ring_size(instance)
    rule = (_BOOKING_RULE if instance.has_lead else _RULE) * _products(instance)
    return float(ledger + rule + oracle_work(instance))


def solve_work(instance: Instance) -> float:
    """Of `decomposition`'s DPs, which call the oracle for each period, type and state."""
    rows = (instance.active @ (unit_counts(instance) + 1)).sum()
    return float(instance.horizon * (rows * oracle_work(instance) + _DP_PERIOD))


def _products(instance: Instance) -> int:
    """Those that play no part must not change the budget, or they would change the policy."""
    return max(int(instance.active.any(axis=0).sum()), 1)
