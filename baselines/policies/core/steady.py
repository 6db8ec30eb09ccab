"""Revenues with less luck in them, by a control variate, for a search by simulation.

A sale is worth its net fee: the fee less the revenue that it displaces. So what a customer happened
to choose adds this luck to an episode:

    luck = the net fee of the choice - the expected net fee of the offer.

Its mean is 0 whatever the costs are. Taking it off leaves the mean revenue as it is, and removes
the more noise the better the costs are.
"""

from collections.abc import Callable

import numpy as np

from baselines.common import reporter
from rental_env.engine import CHOSEN, Simulator, plain_action
from rental_env.support import Bools, Floats, deadlines

_BETWEEN_REPORTS = 32  # steps


def steady_revenues(simulator: Simulator, decide: Callable[[], tuple[Floats, Bools]]) -> Floats:
    """Each copy's revenue less its luck. `decide` gives the net fees, and the offers at those."""
    instance = simulator.instances[0]
    rows = np.arange(simulator.copies)
    totals = np.zeros(simulator.copies)
    net_fees = np.zeros(0)
    report = reporter()

    def act() -> Bools:
        nonlocal net_fees
        net_fees, offers = decide()
        if simulator.bookings:  # a guest at the desk has chosen already
            net_fees = np.where(simulator.askers()[:, None] < 0, 0.0, net_fees)
        totals[:] += np.einsum("bi,bi->b", simulator.true_chances(offers), net_fees)
        return plain_action(instance, offers)

    for step, (rewards, _, info) in enumerate(simulator.run(act)):
        chosen = info[CHOSEN]
        totals += rewards - np.where(chosen < 0, 0.0, net_fees[rows, chosen])
        if step % _BETWEEN_REPORTS == 0:
            deadlines.check()
            report(float(simulator.state.period.mean()) / instance.horizon)
    return totals


def mirrored_leads(
    simulator: Simulator, seed: int, decide: Callable[[], tuple[Floats, Bools]]
) -> Floats:
    """Each copy of the first half less its twin in the second, which meets the same customers."""
    pairs = simulator.copies // 2
    simulator.reset([*range(seed, seed + pairs)] * 2)
    revenues = steady_revenues(simulator, decide)
    return revenues[:pairs] - revenues[pairs:]
