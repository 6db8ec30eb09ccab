"""`keep`, against enumeration and against businesses that are simulated apart from the package."""

import csv
import functools
import itertools
from pathlib import Path

import numpy as np
import pytest

import baselines
from baselines.policies.ours.fixed.keep import _changes, _overbook_less
from baselines.policies.ours.fixed.search import Search, never
from rental_env import load_instance, price_menu, save_instance
from rental_env.engine import Simulator
from rental_env.fitting import fit
from tests import reference
from tests.rental_env.fitting.businesses import GUESTS, HOTEL, ROOMS, hotel_log, revenue_of
from tests.support import (
    ALWAYS,
    case,
    fleet,
    inn,
    one_product,
    one_room,
    random_instance,
    shop,
    two_prices,
    vans,
)


def exceptions(policy):
    return {(z, i): x for z, row in policy.details["keep"].items() for i, x in row.items() if x}


@functools.cache
def full_hotel():
    return fit(hotel_log(0, days=120), **HOTEL).instance


def gain_in_the_hotel(offers):
    """To about 0.005."""
    runs = [[revenue_of(hotel_log(seed, offers=x)) for x in (offers, None)] for seed in range(1, 6)]
    return np.divide(*np.sum(runs, axis=0)) - 1


@pytest.mark.slow
@pytest.mark.parametrize("rich", [25, 60])
def test_it_finds_the_best_level(rich):
    instance = two_prices(rich)
    exact = [
        reference.exact_revenue(
            instance, baselines.make("keep", instance, keep={"poor": {"van": x}})
        )
        for x in range(4)
    ]
    assert np.argmax(exact) > 0
    assert reference.exact_revenue(instance, baselines.make("keep", instance)) == max(exact)


@pytest.mark.slow
def test_it_keeps_the_last_large_van_and_lookahead_is_not_behind():
    rule, planner = baselines.make("keep", vans()), baselines.make("lookahead", vans(), effort=0.3)
    assert exceptions(rule) == {("household", "large"): 1}
    ours, theirs = (baselines.evaluate(x, vans(), 2000).revenues for x in (planner, rule))
    assert (ours - theirs).mean() >= -2 * (ours - theirs).std() / 2000**0.5


def test_among_rules_that_tie_it_has_no_exception():
    instance = vans().replace(products=[{"name": x, "capacity": 14} for x in ("large", "small")])
    alike = instance.replace(types=[dict(z) | {"fees": [100, 100]} for z in instance.types])
    assert exceptions(baselines.make("keep", alike, effort=0.2)) == {}


def test_a_rule_of_your_own_is_followed_to_the_letter():
    instance = two_prices(50)
    policy = baselines.make("keep", instance, keep={"poor": {"van": 2}})
    simulator, seen = Simulator(instance, 200), set()
    simulator.reset(range(200))

    def act(view):
        offers = policy.act(view)
        seen.update(zip(view.customer, view.stock[:, 0], offers[:, 0], strict=True))
        return offers

    simulator.play(act)
    assert {x[1:] for x in seen if x[0] == 0} == {(x, x > 2) for x in range(4)}
    assert all(offered for z, left, offered in seen if z == 1 and left)
    with pytest.raises(ValueError, match="unknown type 'por'"):
        baselines.make("keep", instance, keep={"por": {}})


def test_with_a_calendar_it_counts_the_fullest_night_and_any_overbooking():
    data = one_room({"nights": [0, 1]}, capacity=2, overbook=1, walk_cost=10)
    for level, overbook, stays in (0, 0, 3), (1, 0, 2), (1, 0.5, 3), (2, 0, 0):
        policy = baselines.make("keep", data, keep={"guest": {"room": level}}, overbook=overbook)
        assert baselines.evaluate(policy, data, 2).mean == 20 * stays


def test_with_a_menu_it_offers_the_lowest_price_that_is_open():
    data = two_prices(50).to_dict()
    for customer in data["types"]:
        customer["choice"] = ALWAYS | {"outside": 1}
    instance = price_menu(data, [10, 20, 30], 0.1)
    cheap, middle, _ = (x.name for x in instance.products)
    policy = baselines.make("keep", instance, keep={"poor": {cheap: 2, middle: 1}})
    simulator = Simulator(instance, 3)
    simulator.reset(range(3))
    view = simulator.view()
    view.customer[:], view.stock[:, 0] = 0, [3, 2, 1]
    assert (policy.act(view) == np.eye(3)).all()


def test_an_allowance_that_the_levels_cancel_out_is_dropped():
    search = Search(load_instance(one_room({}, capacity=4, overbook=0.5, walk_cost=99)), "test", 64)
    search.levels, search.overbook = np.array([[3]]), 0.5
    _overbook_less(search)
    assert (search.levels.tolist(), search.overbook) == ([[1]], 0)


def test_of_two_units_a_change_can_open_the_first_alone():
    instance = one_product({"kind": "never"}, capacity=2)
    assert {int(row[0]) for _, row in _changes(instance, never(instance)[None])} == {0, 1}


def test_the_table_of_prices_steers_guests_to_a_dearer_room(cli):
    guest = {"name": "guest", "requests": 2, "lead": [1], "nights": [1], "fees": [10, 90]}
    rooms = [{"name": name, "capacity": 9} for name in ("room", "suite")]
    guest["choice"] = {"model": "mnl", "weights": [1, 1], "outside": 0}
    inn = {"calendar": {"days": 3, "periods_per_day": 2}, "products": rooms, "types": [guest]}
    save_instance(inn, "inn.json")
    out = cli("compare", "inn.json", "--policy=offer-all", "--costs=costs.csv")[1]
    assert f"the least prices (--costs) earn {6 * 90}" in out


def test_a_sold_out_product_does_not_hide_one_that_it_excludes():
    choice = {"model": "mnl", "weights": [1, 1], "outside": 0}
    customer = {"arrival": 1, "choice": choice, "duration": {"kind": "never"}}
    instance = shop(customer, exclusive=[["bike", "e-bike"]])
    policy = baselines.make("keep", instance, keep={})
    assert baselines.evaluate(policy, instance, 2).mean == 3 * 12 + 2 * 30


@pytest.mark.slow
@pytest.mark.parametrize(
    "instance",
    [
        random_instance(1, horizon=30, lead=True),
        random_instance(2, horizon=30).with_rules("cancel", None),
        case("commute"),
        fleet(2, horizon=30),
        inn(1, days=6, periods_per_day=4),
    ],
    ids=["booking", "cancel", "commute", "fleet", "calendar"],
)
def test_it_generalises_static_on_every_kind_and_its_details_replay_it(instance):
    rule, fixed = (baselines.make(name, instance, effort=0.2) for name in ("keep", "static"))
    again = baselines.make("keep", instance, **rule.details)
    ours, same, theirs = (baselines.evaluate(x, instance, 1000) for x in (rule, again, fixed))
    assert (ours.revenues == same.revenues).all()
    assert ours.mean > 0.99 * theirs.mean


@pytest.mark.slow
def test_the_rule_of_a_fitted_hotel_gains_in_the_real_one():
    keep = baselines.make("keep", full_hotel(), effort=0.5).details["keep"]

    def offers(guest, day, left):
        return left.min(axis=1) > [keep[guest][room] for room in ROOMS]

    assert gain_in_the_hotel(offers) > 0.015


@pytest.mark.slow
def test_the_table_of_prices_falls_with_the_rooms_left_and_gains_in_the_real_hotel(cli):
    save_instance(full_hotel(), "hotel.json")
    assert (
        cli("compare", "hotel.json", "--policy=greedy", "--episodes=2", "--costs=costs.csv")[0] == 0
    )
    with Path("costs.csv").open() as file:
        table = {
            (x["room"], int(x["night"]), int(x["left"])): float(x["price"])
            for x in csv.DictReader(file)
        }
    assert len(table) == 120 * 14
    for (room, night, left), price in table.items():
        assert price >= table.get((room, night, left + 1), 0)

    def offers(guest, day, left):
        nights = [min(day + k, 60) for k in range(left.shape[1])]
        least = [
            sum(table.get((room, *x), 0) for x in zip(nights, own, strict=True))
            for room, own in zip(ROOMS, left, strict=True)
        ]
        return np.multiply(GUESTS[guest]["fees"], len(nights)) >= least

    assert gain_in_the_hotel(offers) > 0.015


def test_the_table_of_prices_goes_below_one_room_left_only_by_overbooking(cli):
    save_instance(one_room({"cancel": [0.5]}, overbook=1, walk_cost=30), "inn.json")
    cli("compare", "inn.json", "--policy=greedy", "--costs=costs.csv")
    with Path("costs.csv").open() as file:
        rows = [(int(x["night"]), int(x["left"])) for x in csv.DictReader(file)]
    assert rows == list(itertools.product(range(3), (1, 0)))
    code, _, err = cli("compare", "rental", "--costs=costs.csv")
    assert (code, "needs an instance with a calendar" in err) == (2, True)
