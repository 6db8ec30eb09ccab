"""The LP of one-way trips on a coarse clock, as a city needs it."""

import numpy as np
import pytest

import baselines
from baselines.bounds import FluidModel
from baselines.bounds.lp import solve
from rental_env import load_instance, price_menu, with_drivers
from tests import reference_trips as reference
from tests.reference import probabilities, survival, uses
from tests.support import ALWAYS, fleet, shuttle

TOWN = "city:stations=3,fleet=8,periods_an_hour=30"


def test_a_coarse_clock_still_brackets_the_lp():
    rough, exact = (baselines.expected_lp(TOWN, gap) for gap in (0.02, 0))
    assert rough.plan.fluid.stride > 1
    assert rough.revenue <= exact.value * (1 + 1e-9) <= rough.value * (1 + 1e-8)
    assert 1e-6 < rough.gap <= 0.02


def stock_after(instance, sales):
    """(periods, resources), from the definition."""
    takes, horizon = uses(instance), instance.horizon
    stock = np.tile(1.0 * instance.capacity, (horizon, 1))
    for z, t, i in np.argwhere(sales):
        back = sum(units * p for units, p in reference.endings(instance, z, i))
        over = 1 - np.array([survival(instance, z, i, age) for age in range(horizon - t)])
        stock[t:] -= sales[z, t, i] * (takes[i] - over[:, None] * back)
    return stock


@pytest.mark.parametrize("seed", range(6))
def test_both_sides_of_its_proof_hold_by_the_definition(seed):
    instance = fleet(seed, horizon=30)
    lp = solve(instance, 0.9, stride=4)
    assert lp.plan.fluid.stride == 4
    assert lp.value == pytest.approx(reference.dual_value(instance, lp.prices), rel=1e-9)

    sales = np.zeros(lp.sales.shape)
    for z, t in np.ndindex(sales.shape[:2]):
        for offer, chance in lp.assortments(t, z).items():
            shown = np.isin(np.arange(sales.shape[2]), offer)
            taken = probabilities(instance.types[z].choice, shown)
            sales[z, t] += instance.arrival[t, z] * chance * taken
    assert sales == pytest.approx(lp.sales, abs=1e-12)
    assert lp.revenue == pytest.approx((sales.sum(axis=1) * instance.fees).sum())
    assert stock_after(instance, sales).min() > -1e-9


@pytest.mark.parametrize("with_menu", [False, True])
def test_passing_over_products_loses_no_best_offer(with_menu):
    """Over many spans, and against the oracle on the costs of every product."""
    instance = load_instance("city:stations=9,fleet=20,periods_an_hour=30")
    if with_menu:
        instance = price_menu(instance, [0.7, 1, 1.6], sensitivity=0.1)
    fluid = FluidModel(instance)
    rng = np.random.default_rng(0)
    prices = rng.exponential(0.5, (instance.horizon, 9)) * (
        rng.random((instance.horizon, 9)) < 0.05
    )
    singly = instance.demand.sells_singly(fluid.active)
    assert singly.all()
    worth = fluid.relocation.worth(prices)
    _, values = fluid.relocation.best_singles(worth, instance.fees, instance.demand.attraction)
    net = instance.fees[:, None] - fluid.costs(prices)
    for z in range(len(net)):
        _, best = instance.demand.best_offers([z] * instance.horizon, net[z])
        assert values[z] == pytest.approx(best, abs=1e-9)
    assert (values[instance.drivers] > 0).mean() > 0.2


@pytest.mark.slow
def test_a_city_whose_tables_by_period_would_not_fit_is_planned():
    city = load_instance("city:stations=110,fleet=400,periods_an_hour=130")
    lp = baselines.expected_lp(city)
    assert lp.gap <= 0.005
    with pytest.raises(ValueError, match="horizon times types times products"):
        lp.sales  # noqa: B018
    assert sum(lp.assortments(1000, 0).values()) == pytest.approx(1)
    planned, greedy = (baselines.evaluate(x, city, 4).mean for x in ("decomposition", "greedy"))
    assert 1.04 * greedy < planned < lp.value


def test_a_fleet_beyond_the_limits_is_told_what_to_merge():
    data = shuttle(rider={"arrival": 0.5}) | {"horizon": 10_000_000}
    data["types"] += [data["types"][0] | {"name": f"rider {k}", "arrival": 0.1} for k in range(3)]
    with pytest.raises(ValueError, match=r"60,000,000, above .* Merge neighbouring stations"):
        baselines.bound(data)
    data = shuttle(rider={"arrival": 1e-4})
    data["types"] = [data["types"][0] | {"name": f"rider {k}"} for k in range(999)]
    with pytest.raises(ValueError, match="more than 1,000 types; merge neighbouring stations"):
        with_drivers(data, arrival=0.1, cost=1, periods=1)


def test_a_held_rental_ends_where_its_type_goes_though_no_new_one_takes_that_product():
    rider = {"fees": [0, 10], "choice": ALWAYS | {"weights": [0, 1]}}
    rider["duration"] = {"kind": "fixed", "periods": 2}
    start = [{"type": "rider", "product": "hill", "age": 1}]
    data = shuttle(hill=1, horizon=3, rider=rider, start=start)
    assert baselines.bound(data).value == pytest.approx(10)
    assert baselines.evaluate("offer-all", data, 2).mean == 10


@pytest.mark.parametrize("fees", [[-0.5, 0], [1, 9]])
def test_the_prices_of_a_fleet_of_no_units_prove_that_it_earns_nothing(fees):
    instance = load_instance(
        shuttle(hill=0, rider={"fees": fees, "choice": ALWAYS | {"weights": [1, 1]}})
    )
    assert reference.dual_value(instance, baselines.expected_lp(instance).prices) == 0
