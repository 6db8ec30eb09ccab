"""No planner is silly on a small case, beside the exact optimum and `greedy`."""

import contextlib

import pytest

import baselines
from baselines.common import Estimate
from baselines.policies import POLICIES
from rental_env import load_instance, with_drivers
from tests import reference, reference_booking, reference_calendar, reference_trips
from tests.support import fleet, inn, one_room, random_instance, shared_data, shared_instance

MOST_EPISODES = 3000
MOST_STEPS = 100_000  # a long episode has less luck in it
# The least share of greedy's revenue, and of the optimum. Bid prices ignore the stock, and the
# fixed rules the time too, so those cannot follow every case.
FLOORS = {
    "optimal": (1, 1),
    "lookahead:exact=false,effort=0.03": (0.99, 0.98),
    "lookahead:exact=false,effort=0": (0.97, 0.96),
    "decomposition": (0.97, 0.96),
    "adaptive": (0.97, 0.96),
    "informed": (0.97, 0.96),
    "cost-net": (0.97, 0.9),
    "keep:effort=0.02": (0.95, 0.85),
    "bid-price": (0.9, 0.75),
    "static:effort=0.02": (0.65, 0.65),
}


def logit(*weights):
    return {"model": "mnl", "weights": list(weights)}


def one_flat(flats=1, days=60):
    """Every stay has three nights and the same price, and the LP has room for all."""
    guest = {"requests": 0.39 * flats, "lead": [0, 0.4, 0.3, 0.3], "nights": [0, 0, 1]}
    guest |= {"fees": [100], "choice": logit(4)}
    return load_instance(one_room(guest, flats, days=days, periods_per_day=flats))


def too_large_a_family():
    def guests(name, requests, fees):
        choice = logit(*(9 * bool(fee) for fee in fees))
        terms = {"requests": requests, "lead": [0.5, 0.5], "nights": [1]}
        return {"name": name, "fees": fees, "choice": choice, **terms}

    return load_instance(
        {
            "calendar": {"days": 2, "periods_per_day": 3, "overbook": 1, "walk_cost": 500},
            "resources": [{"name": "room", "capacity": 1}],
            "products": [
                {"name": "one", "uses": {"room": 1}},
                {"name": "two", "uses": {"room": 2}},
            ],
            "types": [guests("single", 0.5, [100, 0]), guests("family", 1, [0, 240])],
        }
    )


def two_units_of_one():
    data = shared_data(0, horizon=4)
    data["resources"] = [{"name": name, "capacity": 1} for name in "ab"]
    data["products"][0]["uses"] = {"a": 2}
    return load_instance(data)


def round_trips(units, move, home="implied", periods=20):
    routes = {"pier": 0.05} | ({"park": 0.95} if home == "named" else {})
    tourist = {"name": "tourist", "arrival": 0.4, "fees": [3, 0], "choice": logit(9, 0)}
    tourist |= {"duration": {"kind": "fixed", "periods": periods}, "returns_to": routes}
    stations = [{"name": "park", "capacity": units}, {"name": "pier", "capacity": 0}]
    riders = load_instance({"horizon": 5 * periods, "products": stations, "types": [tourist]})
    return with_drivers(riders, arrival=0.3, cost=move, periods=2)


def calendar_optimum(instance):
    return reference_calendar.Hotel(instance).value()


CASES = {
    **{f"walk-in {k}": (random_instance(k, horizon=4), reference.exact_revenue) for k in range(3)},
    **{f"bundles {k}": (shared_instance(k, horizon=4), reference.exact_revenue) for k in range(2)},
    **{f"calendar {k}": (inn(k, days=2, leads=1), calendar_optimum) for k in range(3)},
    **{f"trips {k}": (fleet(k, horizon=4), reference_trips.value) for k in range(3)},
    **{
        f"booking {k}": (random_instance(k, n=2, horizon=4, lead=True), reference_booking.value)
        for k in range(3)
    },
    "more than there is": (two_units_of_one(), reference.exact_revenue),
    "one unit": (random_instance(3, n=1, most=1, horizon=8), reference.exact_revenue),
    "one flat": (one_flat(), None),
    "two flats": (one_flat(2), None),
    "five flats": (one_flat(5), None),
    "too large a family": (too_large_a_family(), calendar_optimum),
    "round trips, cheap moves": (round_trips(4, 0.5), None),
    "round trips, dear moves": (round_trips(4, 50), None),
    "round trips to a named home": (round_trips(4, 0.5, "named"), None),
    "round trips of one unit": (round_trips(1, 0.5, periods=3), reference_trips.value),
}


def test_every_planner_of_ours_has_floors():
    ours = {name for name, policy in POLICIES.items() if ".ours." in policy.__module__}
    assert ours - {spec.partition(":")[0] for spec in FLOORS} == {"offer-all", "random"}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_each_planner_is_near_the_optimum_and_greedy(name):
    instance, optimum = CASES[name]
    episodes = min(MOST_EPISODES, MOST_STEPS // instance.horizon)
    best = optimum and optimum(instance)
    greedy = baselines.evaluate("greedy", instance, episodes).revenues
    results = {}
    for spec in FLOORS:
        with contextlib.suppress(baselines.NotApplicable):
            results[spec] = baselines.evaluate(spec, instance, episodes)
    assert len(results) >= (5 if instance.has_lead else 8)
    for spec, result in results.items():
        of_greedy, of_the_optimum = FLOORS[spec]
        lead = Estimate.of(result.revenues - of_greedy * greedy)
        assert lead.mean + lead.stderr >= -1e-9, spec
        if best:
            luck = 3 * result.stderr
            assert of_the_optimum * best - luck <= result.mean <= best + luck, spec


@pytest.mark.parametrize("name", ["bid-price", "lookahead:effort=0", "cost-net:trial=false"])
def test_no_planner_sells_a_product_that_needs_more_units_than_there_are(name):
    table = baselines.compare(too_large_a_family(), [name], 200)
    assert table.served[0][1] == 0 < table.served[0][0]
    assert table["mean"][0] > 0
