"""The least price worth taking for a night, as a table that needs no software to follow.

The DPs' cost of a night depends on the time to go, as well as on the rooms left. The table takes
its mean over the times at which requests meet so many rooms left, in a simulation. It is then made
to fall as more are left, by isotonic regression.
"""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from baselines.common import one_thread
from baselines.policies.core import priced_run
from baselines.policies.ours.lookahead.night_rule import NightRule
from baselines.policies.ours.lookahead.policy import night_rule
from rental_env.engine import Simulator, View
from rental_env.problem import Instance
from rental_env.support import Bools, Floats, derive_seed

_BUDGET, _EPISODES = 1e9, (32, 512)  # nanoseconds, roughly
_PRIOR = 0.01  # requests' worth of the cost at the usual times, for a stock that hardly comes up


def least_prices(instance: Instance) -> list[dict[str, Any]]:
    """A row for each resource, night and number of units left, which overbooking takes below 1."""
    with one_thread():
        rule = night_rule(instance)
        visits, sums, by_stage = _visits(rule)
    table, unit, rows = rule.values.table, rule.values.fluid.unit, []
    usual = np.einsum("s,nsx->nx", by_stage / max(by_stage.sum(), 1), table.costs)
    weights = visits + _PRIOR
    means = (sums + _PRIOR * usual) / weights * unit
    for r, name in enumerate(instance.resource_names):
        booked = np.arange(instance.booking_limit[r])
        states = np.minimum(table.first[r] + booked, table.first[r + 1] - 1)
        for night in range(len(means) if len(booked) else 0):
            prices = isotonic_regression(means[night, states], weights=weights[night, states]).x
            rows += [
                {"room": name, "night": night, "left": left, "price": float(f"{max(price, 0):.5g}")}
                for left, price in zip(
                    (instance.capacity[r] - booked).tolist(), prices.round(9), strict=True
                )
            ]
    return rows


def _visits(rule: NightRule) -> tuple[Floats, Floats, Floats]:
    """By check-in night and state: the requests, and their costs. Then the requests by stage."""
    instance, table = rule.instance, rule.values.table
    nights, stages, states = table.costs.shape
    visits, sums, by_stage = (
        np.zeros((nights, states)),
        np.zeros((nights, states)),
        np.zeros(stages),
    )

    def act(view: View) -> Bools:
        assert view.check_in is not None and view.calendar is not None
        rows = np.flatnonzero(view.customer >= 0)
        night = view.check_in[rows, None]
        left = (
            (night + table.longest_lead + 1) * table.periods_per_day - 1 - view.period[rows, None]
        )
        stage = table.stage_of[left]
        state = np.minimum(table.first[:-1] + view.calendar[rows, night[:, 0]], table.first[1:] - 1)
        np.add.at(visits, (night, state), 1)
        np.add.at(sums, (night, state), table.costs[night, stage, state])
        np.add.at(by_stage, stage, 1)
        return rule.act(view)

    episodes, seed = (
        int(np.clip(priced_run(instance).episodes(_BUDGET), *_EPISODES)),
        derive_seed("prices"),
    )
    simulator = Simulator(instance, episodes, rule.observation)
    simulator.reset(range(seed, seed + episodes))
    simulator.play(act, rule.observation)
    return visits, sums, by_stage
