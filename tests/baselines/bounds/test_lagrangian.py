import json
import os

import numpy as np
import pytest

import baselines
from baselines import NotApplicable, bound
from baselines.bounds.lagrangian import by_night, by_station, short_lists
from baselines.bounds.lagrangian.multipliers import relax
from rental_env import load_instance
from tests import reference, reference_trips
from tests.reference_calendar import Hotel
from tests.support import (
    ALWAYS,
    CASES,
    EXPECTED,
    case,
    fleet_data,
    inn_data,
    one_room,
    random_instance,
    shared_data,
    shared_instance,
    shuttle,
)

# More than the suite affords, for a check after a change to an argument.
SEEDS = int(os.environ.get("LAGRANGIAN_SEEDS", "12"))


def small(seed):
    """In turn: no returns, geometric durations, and any."""
    data = shared_data(seed, horizon=5, returns=seed % 3 == 2)
    for z, customer in enumerate(data["types"] if seed % 3 == 1 else []):
        customer["duration"] = {"kind": "geometric", "mean": 1.5 + z}
    return load_instance(data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_it_lies_between_the_optimum_and_the_lp(seed):
    instance = small(seed) if seed < 20 else random_instance(seed, horizon=5)
    optimal, lagrangian, lp = (bound(instance, k).value for k in ("optimal", "lagrangian", "lp"))
    assert optimal == pytest.approx(reference.exact_revenue(instance))
    assert lp == pytest.approx(reference.lp_value(instance))
    # The bound is the least of several, the LP among them. So check its own DPs' values too.
    assert optimal - 1e-9 <= lagrangian <= of_the_parts(instance) + 1e-9 <= lp + 2e-9


def of_the_parts(instance):
    solution = bound(instance, "lagrangian")
    return solution.relaxation.bound(solution.shares)


def at_random_shares(instance, seed):
    relaxation, rng = relax(instance), np.random.default_rng(seed)
    stages = np.arange(len(relaxation.requests.arrival))
    for spread in 0, 1, 10:
        shapes = [(len(stages[x.stages]), len(x.product)) for x in relaxation.parts]
        noise = [rng.normal(0, spread, shape) for shape in shapes]
        yield relaxation.bound(relaxation.adding_up(noise))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_any_multipliers_give_a_bound(seed):
    assert min(at_random_shares(small(seed), seed)) >= reference.exact_revenue(small(seed)) - 1e-9


def tiny_hotel(seed):
    """Bundles, menus and any choice model. Most overbook, and most walks are as cheap as can be."""
    rng = np.random.default_rng([seed, 5])
    data = inn_data(seed, days=2 + seed % 2, leads=2, nights=2 + (seed % 5 == 0), periods_per_day=1)
    for customer in data["types"]:
        customer["requests"] = rng.uniform(0.2, 0.45, data["calendar"]["days"]).tolist()
    for resource in data["resources"]:
        resource["capacity"] = int(rng.integers(1, 3))
    dearest = max(max(z["fees"]) for z in data["types"]) * max(data["calendar"]["rates"])
    data["calendar"]["overbook"] = float(rng.choice([0, 0.5, 1, 3]))
    data["calendar"]["walk_cost"] = dearest * rng.choice([1, 1, 3])
    return load_instance(data)


def tiny_fleet(seed):
    """Drivers, round trips and any durations. Some have a menu, and a product of several units."""
    rng = np.random.default_rng([seed, 6])
    data = fleet_data(seed, horizon=5 + seed % 2)
    if seed % 3 == 0:
        data["resources"] = data["products"]
        last = [{"p0": 1}, {"p0": 2}, {"p0": 1, "p1": 1}][seed // 3 % 3]
        data["products"] = [{"name": x["name"], "uses": {x["name"]: 1}} for x in data["resources"]]
        data["products"][2]["uses"] = last
        data["exclusive"] = [["p0", "p2"]]
        for customer in data["types"]:
            route = customer["returns_to"]
            routes = route if isinstance(route, list) else [route] * 3
            customer["returns_to"] = [*routes[:2], routes[2] if last == {"p0": 1} else {}]
    if seed % 4 == 1:
        data["types"][0]["duration"] = {"kind": "fixed", "periods": int(rng.integers(2, 5))}
    return load_instance(data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_by_night_it_lies_between_the_optimum_and_the_lp(seed, monkeypatch):
    if seed % 3 == 2:
        monkeypatch.setattr(by_night, "_JOINT_STATES", [1])
    instance = tiny_hotel(seed)
    optimal = Hotel(instance).value()
    assert optimal - 1e-9 <= bound(instance, "lagrangian").value <= bound(instance).value
    assert min(of_the_parts(instance), *at_random_shares(instance, seed)) >= optimal - 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_by_station_it_lies_between_the_optimum_and_the_lp(seed, monkeypatch):
    monkeypatch.setattr(by_station, "_LANES", [[2, 2, 1, 2, 0][seed % 5]])
    monkeypatch.setattr(by_station, "_UNITS_A_LANE", 1 + seed % 2)
    instance = tiny_fleet(seed)
    optimal = reference_trips.value(instance)
    assert optimal - 1e-9 <= bound(instance, "lagrangian").value <= bound(instance).value
    assert min(of_the_parts(instance), *at_random_shares(instance, seed)) >= optimal - 1e-9


@pytest.mark.parametrize("cost", [3, 1e3, 1e6, 1e9])
@pytest.mark.parametrize("ends", [{"b": 0.3, "c": 0.3}, {"b": 0.1, "c": 0.7}])
def test_rounding_in_the_search_does_not_pass_for_progress(cost, ends):
    """All copies sell alike here, so every slope is rounding error."""
    once = {"duration": {"kind": "fixed", "periods": 1}}
    rider = {"name": "rider", "arrival": 0.5, "fees": [7, 7, 0], "returns_to": ends}
    rider["choice"] = {"model": "mnl", "weights": [1, 0, 0], "outside": 0.3}
    driver = {"name": "driver", "arrival": 0.2, "fees": [0, -cost, 0], "returns_to": "a"}
    driver["choice"] = ALWAYS | {"weights": [0, 1, 0]}
    products = [{"name": name, "capacity": 2} for name in "abc"]
    data = {"horizon": 1, "products": products, "types": [rider | once, driver | once]}
    assert of_the_parts(load_instance(data)) >= 0.5 * 7 / 1.3 - 1e-12


@pytest.mark.parametrize(("overbook", "best"), [(1, 140), (0, 100)])
def test_a_walk_can_pay_though_nobody_cancels(overbook, best):
    """First a night at 90 is asked for. Then, with chance 1/2, that and the one before at 100.

    A seller who cannot overbook waits for the 200. One who can takes both, and walks the first.
    """
    first = {"requests": [0, 1], "lead": [0, 0, 1], "fees": [90]}
    data = one_room(first, days=2, overbook=overbook, walk_cost=100)
    second = {"name": "long", "requests": [0.5, 0], "lead": [1], "nights": [0, 1], "fees": [100]}
    data["types"].append(second | {"choice": ALWAYS})
    instance = load_instance(data)
    assert Hotel(instance).value() == pytest.approx(best)
    assert bound(instance).value == pytest.approx(145)
    assert bound(instance, "lagrangian").value == pytest.approx(best, rel=1e-3)
    assert bound(instance, "lagrangian").value >= best - 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_with_one_night_and_no_cancelling_it_is_the_optimum(seed):
    instance = load_instance(inn_data(seed, days=1, nights=1, cancel=False, overbook=0))
    assert bound(instance, "lagrangian").value == pytest.approx(Hotel(instance).value())


def test_a_station_counts_the_periods_that_a_unit_is_away():
    """Its trips last four periods, and the ticks can bring it back one period early."""
    rider = {"arrival": 0.5, "returns_to": "hill", "duration": {"kind": "fixed", "periods": 4}}
    instance = load_instance(shuttle(hill=1, horizon=12, rider=rider))
    optimal = reference_trips.value(instance)
    at_once = 12 * 0.5 * 10
    assert optimal <= of_the_parts(instance) < optimal + (at_once - optimal) / 4


@pytest.mark.parametrize("make", [small, tiny_hotel, tiny_fleet])
@pytest.mark.parametrize("seed", range(3))
def test_the_oracle_and_the_short_lists_agree(make, seed, monkeypatch):
    listed = list(at_random_shares(make(seed), seed))
    monkeypatch.setattr(short_lists, "_MOST_LISTED", 0)
    renamed = make(seed).replace(name="with no lists")
    assert list(at_random_shares(renamed, seed)) == pytest.approx(listed)


@pytest.mark.parametrize("make", [small, tiny_hotel, tiny_fleet])
def test_the_sales_are_the_slopes_of_the_value(make):
    relaxation, rng = relax(make(1)), np.random.default_rng(0)
    shares = [rng.uniform(0.2, 3, x.shape) for x in relaxation.copied(relaxation.margins())]
    nudges = [rng.normal(0, 1e-7, x.shape) for x in shares]
    value, sales = relaxation.value_and_sales(shares, 1.0)
    requests = relaxation.requests
    expected = sum(
        (requests.periods_a_stage * requests.arrival[x.stages, x.request] * sold * nudge).sum()
        for x, sold, nudge in zip(relaxation.parts, sales, nudges, strict=True)
    )
    nudged = relaxation.values([a + b for a, b in zip(shares, nudges, strict=True)]).sum()
    assert nudged - value == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["four-prices", "access-control"])
def test_with_one_resource_it_is_the_optimum(name):
    for kind in "lagrangian", "optimal":
        assert bound(case(name), kind).value == pytest.approx(EXPECTED[name]["optimal"], rel=1e-9)


@pytest.mark.slow
def test_it_closes_a_third_of_the_lps_gap_on_parallel_flights():
    optimal, lp = (EXPECTED["parallel-flights"][kind] for kind in ("optimal", "lp"))
    assert optimal < bound(case("parallel-flights"), "lagrangian").value < lp - (lp - optimal) / 3


def test_it_refuses_what_it_cannot_prove():
    with pytest.raises(NotApplicable, match="few enough states"):
        bound(case("rental-k3"), "lagrangian")
    with pytest.raises(NotApplicable, match="advance booking"):
        bound(shared_instance(0, lead=True), "lagrangian")
    for large in "city:stations=60,fleet=300,periods_an_hour=200", "reservations:rooms=90,days=365":
        with pytest.raises(NotApplicable, match="would have more than"):
            bound(large, "lagrangian")


def test_compare_shows_a_share_of_it_where_it_applies(cli):
    command = "compare", CASES / "four-prices.json", "--policy=greedy"
    report = json.loads(cli(*command, "--json")[1])
    (row,) = report["policies"]
    assert row["mean"] / row["lagrangian_ratio"] == pytest.approx(
        EXPECTED["four-prices"]["optimal"]
    )
    assert "Lagrangian" in cli(*command)[1]
    assert "Lagrangian" not in cli(*command, "--no-lagrangian")[1]
    assert "lagrangian" not in baselines.compare(case("rental-k3"), "greedy", 2)
