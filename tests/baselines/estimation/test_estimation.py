"""An instance is found again from random offers."""

from functools import partial

import numpy as np
import pytest

import rental_env
from baselines.estimation import Clock, Market, cells_of, estimated_instance, explore
from rental_env.arguments import keywords_for
from rental_env.vector import RentalVectorEnv
from tests.support import shop


def explored(instance, episodes, observation):
    def make_env(copies, **options):
        envs = RentalVectorEnv(copies, **options, **keywords_for(instance))
        envs.reset(seed=0)
        return envs

    instance = rental_env.load_instance(instance)
    make_env.steps_left = episodes * instance.horizon
    rng = np.random.default_rng(0)
    log = explore(
        make_env, Clock(instance.horizon, instance.horizon, False), episodes, observation, rng
    )
    return log, Market.of(log, rng)


def estimated(instance, episodes=1500, observation="ledger"):
    return estimated_instance(*explored(instance, episodes, observation))


def chances(instance, offer):
    types = np.arange(len(instance.types))
    return instance.demand.probabilities(types, np.tile(np.array(offer, bool), (len(types), 1)))


def test_a_shop_with_shared_stock_and_rules_is_found_again():
    def customer(name, arrival, weights, duration):
        choice = {"model": "mnl", "weights": weights}
        fees = [10, 14, 25, 7]
        return {"name": name, "arrival": arrival, "fees": fees, "choice": choice} | duration

    early = [0.6] * 20 + [0.1] * 20
    slow = {"kind": "negative_binomial", "mean": 6, "shape": 8, "shift": 0}
    quick = {"kind": "geometric", "mean": 3, "shift": 2}
    truth = rental_env.load_instance({
        "horizon": 40,
        "resources": [{"name": "boat", "capacity": 7}, {"name": "paddle", "capacity": 11}],
        "products": [
            {"name": "cheap", "uses": {"boat": 1}},
            {"name": "dear", "uses": {"boat": 1}},
            {"name": "double", "uses": {"boat": 1, "paddle": 2}},
            {"name": "paddle", "uses": {"paddle": 1}},
        ],
        "exclusive": [["cheap", "dear"]],
        "max_offer": 2,
        "types": [
            customer("a", early, [2, 1, 0.5, 0], {"duration": slow}),
            customer("b", 0.3, [1, 1, 3, 1], {"duration": [quick] * 3 + [{"kind": "never"}]}),
        ],
    })  # fmt: skip
    found = estimated(truth)
    assert found.capacity.tolist() == [7, 11]
    assert found.usage.matrix.tolist() == truth.usage.matrix.tolist()
    assert (found.exclusive, found.max_offer) == ((("product 0", "product 1"),), 2)
    assert found.fees.tolist() == [[10, 14, 25, 0], [10, 14, 25, 7]]
    assert found.forecast_error is None
    assert np.abs(found.arrival - truth.arrival).mean() < 0.015
    for offer in [1, 0, 1, 0], [0, 1, 0, 1]:
        assert chances(found, offer) == pytest.approx(chances(truth, offer), abs=0.025)
    first, second = (customer["duration"] for customer in found.to_dict()["types"])
    assert (first[0]["kind"], second[3]["kind"]) == ("negative_binomial", "never")
    assert (second[2]["kind"], second[2]["shift"]) == ("geometric", 2)
    assert found.mean_durations[:, :3] == pytest.approx(truth.mean_durations[:, :3], rel=0.04)


def test_choices_that_no_logit_gives_get_a_mixture():
    lists = [{"share": 0.5, "order": [0]}, {"share": 0.4, "order": [1, 0]}]
    tourist = {"choice": {"model": "ranked_lists", "lists": lists}}
    tourist["duration"] = {"kind": "fixed", "periods": 2}
    found = estimated(shop(tourist))
    by_hand = [[0.9, 0], [0, 0.4], [0.5, 0.4]]
    ours = [chances(found, offer)[0] for offer in ([1, 0], [0, 1], [1, 1])]
    assert np.array(ours) == pytest.approx(np.array(by_hand), abs=0.02)
    assert found.mean_durations == pytest.approx(2)


def test_destinations_and_paid_moves_are_found_again():
    routes = [{"e-bike": 0.7}, {"bike": 0.2}]
    found = estimated(shop({"returns_to": routes, "fees": [5, -2]}))
    there, back = found.to_dict()["types"][0]["returns_to"]
    assert (found.capacity.tolist(), found.fees.tolist()) == ([3, 2], [[5, -2]])
    assert (there["resource 1"], back["resource 0"]) == pytest.approx((0.7, 0.2), abs=0.03)


INN = {
    "calendar": {"days": 5, "periods_per_day": 8, "overbook": 0.5, "walk_cost": 300}
    | {"rates": [1, 1, 1.5, 2, 1]},
    "products": [{"name": "room", "capacity": 4}],
    "types": [
        {
            "name": "guest",
            "requests": [6, 6, 6, 3, 3],
            "lead": [0.2, 0.3, 0.5],
            "nights": [0.6, 0.4],
        }
        | {"cancel": [0.05, 0.1, 0.2], "fees": [70], "choice": {"model": "mnl", "weights": [4]}}
    ],
}


def test_a_calendar_is_found_again():
    found = estimated(INN, observation="forecast")
    calendar, guest = found.to_dict()["calendar"], found.to_dict()["types"][0]
    assert (calendar["days"], calendar["periods_per_day"]) == (5, 8)
    assert (found.capacity.tolist(), found.booking_limit.tolist()) == ([4], [6])
    nightly = np.multiply(calendar["rates"], guest["fees"][0])
    assert nightly == pytest.approx([70, 70, 105, 140, 70, 70], rel=1e-3)
    assert calendar["walk_cost"] == pytest.approx(300, rel=0.15)
    for key, tolerance in {"requests": 0.2, "lead": 0.01, "nights": 0.01, "cancel": 1e-4}.items():
        assert guest[key] == pytest.approx(INN["types"][0][key], abs=tolerance)


def inn(calendar=(), guest=(), **fields):
    own = {"calendar": INN["calendar"] | dict(calendar), "types": [INN["types"][0] | dict(guest)]}
    return INN | own | fields


def test_the_clock_of_weekly_lets_is_found_again():
    guest = {
        "requests": [5, 0, 0, 0, 0, 0, 0] * 2,
        "lead": [0.5, 0, 0, 0.5],
        "nights": [0] * 6 + [1],
    }
    _, market = explored(inn({"days": 14}, guest), 10, "forecast")
    assert market.dates[:4] == (14, 20, 3, 8)


@pytest.mark.parametrize(("overbook", "limits"), [(0, [4, 10]), (0.5, [6, 15])])
def test_a_room_that_never_fills_does_not_set_the_overbooking(overbook, limits):
    guest = {"fees": [70, 70], "choice": {"model": "mnl", "weights": [9, 0.2]}}
    rooms = [{"name": "room", "capacity": 4}, {"name": "suite", "capacity": 10}]
    found = estimated(inn({"overbook": overbook}, guest, products=rooms), 100, "forecast")
    assert (found.capacity.tolist(), found.booking_limit.tolist()) == ([4, 10], limits)


def test_a_large_hotel_is_seen_to_walk_guests_and_an_empty_one_still_fears_it():
    large = partial(inn, {"periods_per_day": 140}, products=[{"name": "room", "capacity": 80}])
    log, market = explored(large({"requests": 130, "nights": [1], "cancel": 0}), 8, "forecast")
    assert market.dates.cost_of_a_walk == pytest.approx(300)
    assert estimated_instance(log, market).capacity.tolist() == [80]
    _, market = explored(large({"requests": 3, "nights": [1]}), 8, "forecast")
    assert market.dates.cost_of_a_walk == pytest.approx(140, rel=1e-3)  # the dearest night
    assert not estimated(large({"requests": 0}), 2, "forecast").fees.any()


@pytest.mark.parametrize("error", ["demand", "mix", "length", "taste"])
def test_each_forecast_error_is_told_from_the_others(error):
    tourist = shop({"arrival": 0.15})["types"][0]
    products = [{"name": name, "capacity": 20} for name in "ab"]
    types = [tourist | {"name": name} for name in "xy"]
    truth = shop(horizon=400, products=products, types=types, forecast_error={error: 0.5})
    found = dict(estimated(truth, 300).forecast_error)
    assert found.pop(error) == pytest.approx(0.5, abs=0.13)
    assert max(found.values()) < 0.2


def test_a_sale_changes_its_own_resource_by_what_is_expected_back():
    instance = shop({"duration": {"kind": "geometric", "mean": 10}}, horizon=300)
    instance["products"] = [{"name": name, "capacity": 9} for name in "ab"]
    cells = cells_of(*explored(instance, 100, "forecast"))
    # The spans are 1, 3 and 10 periods, and a rental ends in each with the chance 0.1.
    by_hand = [-1, *(1 - 0.9**periods for periods in (1, 3, 10))]
    assert cells.change[0, 0, 0] * cells.fade[100] == pytest.approx(by_hand, abs=0.03)
    assert not cells.change[0, 0, 1].any()
    assert cells.fade[-1, 3] < 0.6 * cells.fade[100, 3]
