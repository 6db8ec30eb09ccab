"""The bound, the policies and the measures on dated reservations."""

import json
import runpy

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.common import episode_seeds
from baselines.learning import load_model, train
from baselines.policies import POLICIES
from baselines.policies.cited import decomposed_by_night
from rental_env import load_instance, make_scenario, save_instance
from rental_env.problem import DATED
from tests.reference_calendar import Hotel
from tests.support import ALWAYS, EXPECTED, ROOT, case, inn, inn_data, one_product, one_room

PLAYERS = [name for name, policy in POLICIES.items() if DATED in policy.plays]


def make(name, instance):
    options = {"effort": 0.02} if name in ("static", "keep", "lookahead") else {}
    return baselines.make(name, instance, **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_lp_is_that_of_the_network_of_rooms_and_nights(seed):
    data = inn_data(seed, days=4, nights=3, cancel=seed > 1, periods_per_day=8)
    for customer, weights in zip(data["types"], ([3, 1, 2, 1], [1, 0, 1, 4]), strict=True):
        customer["choice"] = {"model": "mnl", "weights": weights}
        customer["requests"] = [4 * x for x in customer["requests"]]
    instance = load_instance(data)
    lp, network = map(baselines.expected_lp, (instance, Hotel(instance).as_network()))
    assert lp.prices.any()
    assert (lp.value, lp.revenue) == pytest.approx((network.value,) * 2, rel=1e-8)


def test_the_lp_prices_each_night_and_plans_each_stay():
    guest = {"requests": [4, 1, 1], "cancel": [0.5]}
    lp = baselines.expected_lp(one_room(guest, periods_per_day=4, rates=[3, 1]))
    assert lp.value == pytest.approx(30 + 5 + 5)
    assert lp.prices.ravel() == pytest.approx([30, 0, 0])
    assert lp.sales[0, 0, :, 0] == pytest.approx([1, 0.5, 0.5])
    assert lp.assortments(0, 0, nights=1) == pytest.approx({(0,): 0.5, (): 0.5})
    with pytest.raises(ValueError, match="nights must be"):
        lp.assortments(0, 0)


@pytest.mark.parametrize("kind", ["optimal", "clairvoyant", "offline"])
def test_other_bounds_refuse(kind):
    with pytest.raises(baselines.NotApplicable, match="dated reservations"):
        baselines.bound(case("tiny-inn"), kind)


@pytest.mark.parametrize("name", sorted(POLICIES.keys() - PLAYERS))
def test_other_policies_refuse(name):
    with pytest.raises(baselines.NotApplicable, match="dated reservations"):
        baselines.make(name, case("one-night"))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PLAYERS if name != "random"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_policy_earns_through_step_what_it_does_in_evaluation(name, seed):
    instance = inn(seed, days=6, nights=3, periods_per_day=5)
    policy = make(name, instance)
    envs = gym.make_vec(
        "DatedReservations-v0", 30, instance=instance, observation=policy.observation
    )
    observations, totals = envs.reset(seed=episode_seeds(0, 30)[0])[0], 0
    for _ in range(instance.horizon):
        observations, rewards, *_ = envs.step(policy.predict(observations)[0])
        totals += rewards
    assert totals == pytest.approx(baselines.evaluate(policy, instance, 30).revenues)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLAYERS)
def test_no_policy_changes_with_the_currency(name):
    data, revenues = inn_data(0, days=5, periods_per_day=3), []
    for rate in 1, 1e-7:
        types = [z | {"fees": np.multiply(z["fees"], rate)} for z in data["types"]]
        calendar = data["calendar"] | {"walk_cost": 50 * rate}
        instance = load_instance(data | {"types": types, "calendar": calendar})
        revenues.append(baselines.evaluate(make(name, instance), instance, 100).revenues / rate)
    assert revenues[0] == pytest.approx(revenues[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PLAYERS if name != "random"])
@pytest.mark.parametrize(
    ("data", "revenue"),
    [
        (one_room({"requests": 0}), 0),
        (one_room({"fees": [0]}), 0),
        (one_room(rates=[0]), 0),
        (one_room(capacity=0), 0),
        (one_room({"cancel": [1]}, overbook=1, walk_cost=10), 0),
        (one_room({"lead": [1], "nights": [0, 0, 0, 1]}, days=1), 40),
        (one_room(capacity=10**6), 30),
    ],
)
def test_edge_cases(name, data, revenue):
    instance = load_instance(data)
    assert baselines.expected_lp(instance).value == pytest.approx(revenue)
    assert baselines.evaluate(make(name, instance), instance, 5).mean == revenue
    if name == "cost-net":  # after its trial, its costs may be 0
        assert baselines.evaluate("cost-net:trial=false", instance, 5).mean == revenue


def test_the_dp_of_one_night_has_the_cost_of_a_walk_by_hand():
    guest = {"requests": 2, "lead": [1], "cancel": [0.5]}
    data = one_room(guest, days=1, periods_per_day=2, overbook=1, walk_cost=30)
    table = (values := decomposed_by_night(load_instance(data))).table
    # In the last period, a firm guest who books second is walked if the first shows.
    assert table.costs[0, 0, :2] * values.fluid.unit == pytest.approx([0, 0.5 * 30])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("tiny-inn", 0.98), ("one-night", 0.995)])
def test_decomposition_is_near_the_optimum(name, share):
    result = baselines.evaluate("decomposition", case(name), 60_000)
    assert share < result.mean / EXPECTED[name]["optimal"] < 1 + 4 * result.stderr / result.mean


@pytest.mark.slow
@pytest.mark.parametrize("name", ["inn", "firm-inn"])
def test_lookahead_beats_a_plain_dp_for_each_night(name):
    policy = baselines.make("lookahead", case(name), effort=0.3)
    lead = baselines.evaluate(policy, case(name), 2000).mean - EXPECTED[name]["by-night"]
    assert lead > 0.007 * EXPECTED[name]["lp"]


def test_the_ids_default_has_room_above_greedy():
    table = baselines.compare("reservations", ["greedy", "cost-net", "decomposition"], 200)
    shares = dict(zip(table.name, table.ratio, strict=True))
    assert shares["greedy"] / 0.95 < 0.95 * shares["decomposition"] < shares["cost-net"]
    assert make_scenario("reservations").horizon < 1000


def test_a_policy_written_for_walk_in_customers_plays_unchanged():
    class Dear(baselines.Policy):
        def act(self, view):
            return self.best_offers(view, self.fees(view) - 25) & self.available(view)

    data = one_room({"nights": [0, 1]}, capacity=5, rates=[1, 1, 2, 0])
    assert baselines.evaluate(Dear, data, 3).mean == 30  # of stays at 20, 30 and 20
    example = runpy.run_path(ROOT / "scripts" / "examples" / "own_policy.py")
    assert baselines.evaluate(example["Reserve"], case("inn"), 20).mean > 0


@pytest.mark.slow
def test_compare_measures_the_hotel(cli):
    data = one_room({"nights": [0, 1]}, overbook=1, walk_cost=35, rates=[1, 2, 3])
    flighty = {"name": "flighty", "requests": 1, "lead": [1], "nights": [1], "cancel": [1]}
    data["products"].append({"name": "attic", "capacity": 2})
    data["types"][0] |= {"fees": [10, 0], "choice": ALWAYS | {"weights": [1, 0]}}
    flighty |= {"fees": [0, 5], "choice": ALWAYS | {"weights": [0, 1]}, "requests": [0, 0, 1]}
    data["types"].append(flighty)
    save_instance(data, "inn.json")
    arguments = "compare", "inn.json", "--policy=offer-all", "--episodes=3"
    (row,) = json.loads(cli(*arguments, "--json")[1])["policies"]
    # The guests of days 0 and 2 pay 30 and 60 for two nights each. That of day 1 is walked.
    expected = {"occupancy": 3 / 9, "nightly_rate": 90 / 4, "cancelled": 1, "walked": 1}
    assert {key: row[key] for key in expected} == pytest.approx(expected, abs=1e-6)
    assert (row["mean"], row["utilisation"], row["sold_out"]) == (70, [1, 0], [1, 0])
    code, out, _ = cli(*arguments, "--report=inn.html", "--check-units")
    assert (code, "nightly rate" in out, "33.3%" in out) == (0, True, True)


def test_compare_counts_the_bookings_that_advance_booking_loses(cli):
    save_instance(one_product({"kind": "never"}, 2, horizon=6, lead=[0, 1]), "ahead.json")
    arguments = "compare", "ahead.json", "--policy=offer-all", "--episodes=3"
    assert json.loads(cli(*arguments, "--json")[1])["policies"][0]["lost"] == 3
    assert "bookings lost" in cli(*arguments)[1]


@pytest.mark.slow
def test_compare_under_forecast_error_bounds_each_truth():
    instance = case("inn").replace(forecast_error={"demand": 0.3, "mix": 0.3, "taste": 0.3})
    table = baselines.compare(instance, ["greedy", "decomposition", "cost-net"], 10)
    assert (table.bound_stderr[0] > 0, table.ratio.between(0.7, 0.95).all()) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "steps"), [("cost-net", 400_000), ("ppo", 30_000)])
def test_learners_train_on_a_calendar_and_their_models_refuse_other_kinds(
    tmp_path, algorithm, steps
):
    rich = {"name": "late", "requests": 3, "lead": [1], "nights": [1], "fees": [100]}
    data = one_room({"requests": 3}, 2, days=2, periods_per_day=6)
    data["types"].append(rich | {"choice": ALWAYS})
    train(data, tmp_path / "model.zip", algorithm, steps)
    learnt, greedy = (
        baselines.evaluate(x, data, 300).mean for x in (tmp_path / "model.zip", "greedy")
    )
    assert learnt > 2 * greedy
    with pytest.raises(ValueError, match=r"dated reservations|does not fit"):
        load_model(tmp_path / "model.zip", make_scenario("rental"))
