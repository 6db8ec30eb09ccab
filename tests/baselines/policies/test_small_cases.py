"""On small cases `decomposition` is near the optimum, and near greedy or ahead of it."""

import pytest

import baselines
from rental_env import load_instance, with_drivers
from tests import reference, reference_calendar, reference_trips
from tests.support import fleet, inn, one_room, random_instance, shared_instance

EPISODES = 3000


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


@pytest.mark.parametrize("name", CASES)
def test_decomposition_is_near_the_optimum_and_greedy(name):
    instance, optimum = CASES[name]
    ours, greedy = (baselines.evaluate(x, instance, EPISODES) for x in ("decomposition", "greedy"))
    assert ours.mean > 0.97 * greedy.mean
    if optimum:
        assert ours.mean / optimum(instance) + 2 * ours.stderr / ours.mean > 0.96


@pytest.mark.parametrize("name", ["bid-price", "lookahead:effort=0", "cost-net:trial=false"])
def test_no_planner_sells_a_product_that_needs_more_units_than_there_are(name):
    table = baselines.compare(too_large_a_family(), [name], 200)
    assert table.served[0][1] == 0 < table.served[0][0]
    assert table["mean"][0] > 0
