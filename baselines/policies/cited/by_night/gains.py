"""What the requests for a night would earn, if one resource cost more or less on that night.

All else is charged at fixed prices. A shift u in that one price lowers the net fee of a product by
u for each unit that it takes. The best offer then earns g(u) more than the best without the
resource, whichever night of the stay it is. So g is found once for each stay, on a grid of shifts.

Products that take different amounts form classes. Class j gets what it adds to those before it, so
that each class can be charged its own cost, and be left out where too few units remain.
"""

import numpy as np

from baselines.bounds import FluidModel
from baselines.policies.cited.shifts import POINTS, shifts
from rental_env.problem import PackedChoice, Responses, respond
from rental_env.support import Floats, Ints, compiled, poll


def gains_by_night(
    fluid: FluidModel, net_fees: Floats, takes: Ints, amounts: Ints, usual_fee: float
) -> Floats:
    """(types, ages, nights, classes, shifts): g for all of a check-in day's requests together.

    An age is the days since check-in. `takes` has the units that each product takes of the
    resource, and `amounts` those of each class. Money is in usual fees.
    """
    stays = fluid.instance.stays
    demand = fluid.instance.demand
    n = fluid.shape[2]
    assert stays
    classes = len(amounts)
    ages = min(stays.longest_stay, stays.days)
    costs = np.full((classes, classes, POINTS + 1), np.inf)  # the last is without the resource
    for j in range(classes):
        costs[j, : j + 1, :-1] = np.outer(amounts[: j + 1], shifts())
    column = np.where(takes > 0, np.searchsorted(amounts, takes), -1)
    wanted = (fluid.active & (takes > 0)).any(axis=1).reshape(stays.nights.shape)
    nets = (net_fees / usual_fee).reshape(*stays.nights.shape, stays.days, n)
    gains = np.zeros((len(stays.nights), ages, stays.days, classes, POINTS))
    scratch = Responses.empty(POINTS + 1, n), np.zeros((classes, POINTS)), np.zeros(POINTS)
    nights = stays.nights * wanted
    _add_up(demand.for_oracles, stays.requests, nights, nets, column, costs, *scratch, gains)
    return gains


@compiled
def _add_up(
    choice: PackedChoice,
    requests: Floats,
    nights: Floats,
    nets: Floats,
    column: Ints,
    costs: Floats,
    responses: Responses,
    longer: Floats,
    before: Floats,
    gains: Floats,
) -> None:
    """From the longest stay down, so that `longer` holds all those that reach each age."""
    types, ages, days, classes, _ = gains.shape
    for z in range(types):
        poll()
        for day in range(days):
            longer[:] = 0.0
            for age in range(nights.shape[1] - 1, -1, -1):
                weight = requests[z, day] * nights[z, age]
                earned = responses.earned
                for j in range(classes if weight > 0 else 0):
                    net = nets[z, age, day]
                    respond(choice, z, net, column, costs[j], 0, POINTS + 1, responses)
                    for k in range(POINTS):
                        longer[j, k] += weight * (earned[k] - (before[k] if j else earned[POINTS]))
                        before[k] = earned[k]
                for j in range(classes if age < ages and day + age < days else 0):
                    for k in range(POINTS):
                        gains[z, age, day + age, j, k] = longer[j, k]
