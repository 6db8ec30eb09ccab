"""A hotel's plan for today: a row for each date and room."""

from typing import TYPE_CHECKING

import numpy as np

from baselines.common import part
from baselines.evaluation.advice.gains import SEED, episodes_for
from baselines.policies import todays_prices
from rental_env.engine import Simulator
from rental_env.problem import Instance
from rental_env.support import Floats

if TYPE_CHECKING:
    import pandas as pd

    from rental_env.fitting import Fit

CLOSE, RAISE, BEHIND = "close", "raise the least price", "behind last year"

_STEPS = 1_000_000  # simulated for the forecast
_MOST_EPISODES = 400
_CHEAPEST = 0.1  # the share of a room's requests that a least price must refuse, to need action
_BEHIND = 0.1  # of a room's capacity
_FEWEST_BEHIND = 3  # units


def plan_for(fit: "Fit") -> "pd.DataFrame":
    instance = fit.instance
    assert fit.books is not None and instance.stays
    with part(0.8, "pricing each night"):
        least, limit = todays_prices(instance)
    with part(0.2, "forecasting each night"):
        expected = expected_guests(instance)
    plan = fit.books[["date", "room", "booked"]].assign(
        expected=expected.ravel().round(1),
        booking_limit=limit.ravel(),
        least_price=[float(f"{x:.5g}") for x in least.ravel().round(2)],
        capacity=np.tile(instance.capacity, instance.stays.days),
        booked_last_year=fit.books["booked_last_year"],
    )
    lag = (plan["booked_last_year"] - plan["booked"]).fillna(0).to_numpy(float)
    is_behind = lag >= np.maximum(_BEHIND * plan["capacity"], _FEWEST_BEHIND)
    is_open = plan["booked"] < plan["booking_limit"]
    # A room that is merely sold out needs nothing done.
    must_close = ~is_open & (plan["booked"] != np.tile(instance.booking_limit, len(least)))
    bites = is_open & (least > _cheap_fees(instance)).ravel()
    actions = np.select([must_close, bites, is_open & is_behind], [CLOSE, RAISE, BEHIND], "")
    return plan.assign(action=actions)


def expected_guests(instance: Instance) -> Floats:
    """(days, resources): the units that are sold in the end, if everything is offered."""
    assert instance.stays
    simulator = Simulator(instance, min(episodes_for(instance, _STEPS), _MOST_EPISODES))
    simulator.reset(range(SEED, SEED + simulator.copies))
    everything = np.ones(simulator.action_shape, bool)
    for _ in simulator.run(lambda: everything, skip=True):
        pass
    assert simulator.reservations
    return simulator.reservations.in_house[:, : instance.stays.days].mean(axis=0)


def _cheap_fees(instance: Instance) -> Floats:
    """(days, resources): what the cheapest of the requests to come pay for a unit."""
    stays = instance.stays
    assert stays
    matrix = instance.usage.matrix
    requests = stays.by_day.sum(axis=0)[:, None] * instance.demand.attraction + 1e-300
    per_unit = instance.fees_a_unit
    fees = [
        np.quantile(
            per_unit[:, users], _CHEAPEST, weights=requests[:, users], method="inverted_cdf"
        )
        for users in matrix.T > 0
    ]
    return np.outer(stays.rates[: stays.days], fees)
