"""The bounds, the policies and the measures on one-way trips."""

import json
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.common import episode_seeds
from baselines.learning import train
from baselines.policies import POLICIES, play
from baselines.policies.cited import decomposed_by_station
from rental_env import load_instance, price_menu, save_instance, with_drivers
from rental_env.engine import Simulator
from rental_env.problem import ONE_WAY
from tests import reference_trips as reference
from tests.support import EXPECTED, case, fleet, fleet_data, shared_data, shop, shuttle

PLAYERS = [name for name, policy in POLICIES.items() if ONE_WAY in policy.plays]


def make(name, instance):
    options = dict.fromkeys(["static", "keep"], {"effort": 0.02})  # noqa: RUF024
    options["lookahead"] = {"effort": 0.05, "exact": False}
    return baselines.make(name, instance, **options.get(name, {}))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_lp_is_that_of_the_definition(seed):
    instance = fleet(seed, horizon=12)
    lp = baselines.expected_lp(instance)
    assert (lp.value, lp.revenue) == pytest.approx((reference.lp_value(instance),) * 2, rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_trips_may_share_their_resources_with_bundles_that_come_home(seed):
    data = shared_data(seed, horizon=4)
    names = [resource["name"] for resource in data["resources"]]
    data["products"][0]["uses"] = {names[0]: 1}
    data["types"][0]["returns_to"] = [names[1], {}, {}, {}]
    instance = load_instance(data)
    best = baselines.bound(instance, "optimal").value
    assert best == pytest.approx(reference.value(instance), rel=1e-9)
    assert best <= baselines.bound(instance).value <= reference.lp_value(instance) * (1 + 1e-7)
    result = baselines.evaluate("decomposition", instance, 20_000)
    assert 0.97 * best <= result.mean <= best + 4 * result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_the_definition(seed):
    instance = fleet(seed, horizon=4)
    found = baselines.bound(instance, "optimal").value
    assert found == pytest.approx(reference.value(instance), rel=1e-9)


def test_a_free_trip_and_an_empty_station_have_value():
    data = shuttle(hill=0, valley=1, horizon=3, driver=[0])
    data["types"][1]["fees"] = [0, 0]
    for kind in "lp", "optimal":
        assert baselines.bound(data, kind).value == pytest.approx(10)


@pytest.mark.parametrize("kind", ["clairvoyant", "offline"])
def test_other_bounds_refuse(kind):
    with pytest.raises(baselines.NotApplicable, match="one-way trips"):
        baselines.bound(case("tiny-trips"), kind)


@pytest.mark.parametrize("name", sorted(POLICIES.keys() - PLAYERS))
def test_other_policies_refuse(name):
    with pytest.raises(baselines.NotApplicable, match="one-way trips"):
        baselines.make(name, case("tiny-trips"))


def test_backpressure_by_hand_and_with_no_forecast():
    data = shuttle(hill=7, valley=1)
    policy, simulator = baselines.make("backpressure", data), Simulator(load_instance(data), 1)
    simulator.reset([0])
    # An even split is 4, so the shares are (7 + 2) / 6 and (1 + 2) / 6.
    cost = 1.2 * 10 * (1.5**-0.5 - 0.5**-0.5)
    assert policy.net_fees(simulator.view())[0, 0] == pytest.approx(10 - cost)
    other = baselines.make("backpressure", shuttle(hill=7, valley=1, rider={"arrival": 0}))
    assert (other.net_fees(simulator.view()) == policy.net_fees(simulator.view())).all()
    with pytest.raises(baselines.NotApplicable, match="walk-in customers"):
        baselines.make("backpressure", shop())


def test_a_stations_dp_by_hand():
    instance = load_instance(shuttle(hill=1, horizon=3, rider={"arrival": 0.2}))
    simulator = Simulator(instance, 200, "forecast")
    simulator.reset(range(200))
    view = simulator.view("forecast")
    # The last unit would be taken by one of two more riders. In the valley it is worth nothing.
    costs = decomposed_by_station(instance).cost(view)[view.customer == 0, 0]
    assert costs == pytest.approx(10 * (1 - 0.8**2), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PLAYERS if name != "random"])
def test_a_policy_earns_through_step_what_it_does_in_evaluation(name):
    instance = fleet(1, horizon=6 if name == "optimal" else 30)
    policy = make(name, instance)
    envs = gym.make_vec("OneWayRental-v0", 30, instance=instance, observation=policy.observation)
    observations, totals = envs.reset(seed=episode_seeds(0, 30)[0])[0], 0
    for _ in range(instance.horizon):
        observations, rewards, *_ = envs.step(policy.predict(observations)[0])
        totals += rewards
    assert totals == pytest.approx(baselines.evaluate(policy, instance, 30).revenues)


@pytest.mark.slow
@pytest.mark.parametrize("name", PLAYERS)
def test_no_policy_changes_with_the_currency(name):
    data, revenues = fleet_data(0, horizon=6 if name == "optimal" else 20), []
    for rate in 1, 1e-7:
        types = [z | {"fees": np.multiply(z["fees"], rate)} for z in data["types"]]
        instance = load_instance(data | {"types": types})
        revenues.append(baselines.evaluate(make(name, instance), instance, 100).revenues / rate)
    assert revenues[0] == pytest.approx(revenues[1])


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in PLAYERS if name != "random"])
@pytest.mark.parametrize(
    ("data", "revenue"),
    [
        (shuttle(rider={"arrival": 0}), 0),
        (shuttle(rider={"fees": [0, 0]}), 0),
        (shuttle(hill=0, driver=[1]), 0),
        (shuttle(rider={"duration": {"kind": "never"}}), 20),
        (shuttle(rider={"returns_to": "hill"}), 60),
        (shuttle(horizon=1), 10),
        (shuttle(hill=200), 60),
    ],
)
def test_edge_cases(name, data, revenue):
    instance = load_instance(data)
    assert baselines.expected_lp(instance).value == pytest.approx(revenue)
    assert baselines.evaluate(make(name, instance), instance, 5).mean == revenue
    if name == "cost-net":  # after its trial, its costs may be 0
        assert baselines.evaluate("cost-net:trial=false", instance, 5).mean == revenue


@pytest.mark.parametrize("name", ["decomposition", "lookahead", "optimal"])
def test_a_planner_pays_for_a_move_only_if_a_rider_will_need_it(name):
    instance = load_instance(shuttle(hill=0, valley=3, horizon=6, driver=[0, 4, 5]))
    assert baselines.evaluate(make(name, instance), instance, 2).mean == 10 - 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "share"),
    [("backpressure", 0.76), ("bid-price", 0.78), ("cost-net", 0.83), ("decomposition", 0.85)],
)
def test_shares_of_the_lp_on_the_commute(name, share):
    assert baselines.evaluate(name, case("commute"), 4000).mean > share * EXPECTED["commute"]["lp"]


@pytest.mark.slow
def test_lookahead_improves_on_decomposition():
    instance = case("commute")
    policy = baselines.make("lookahead", instance, effort=0.5)
    ours, theirs = (baselines.evaluate(x, instance, 3000) for x in (policy, "decomposition"))
    lead = ours.revenues - theirs.revenues
    assert lead.mean() > 2 * lead.std() / len(lead) ** 0.5


@pytest.mark.slow
def test_menus_and_forecast_error_keep_the_order_of_the_policies():
    plain = load_instance("city:stations=3,fleet=9,periods_an_hour=8")
    error = {"demand": 0.2, "mix": 0.2, "taste": 0.2, "length": 0.2}
    names = ["greedy", "decomposition", "cost-net"]
    menus = price_menu(plain, [0.7, 1, 1.5], 2, relative=True)
    for instance, episodes in (menus, 300), (plain.replace(forecast_error=error), 12):
        table = baselines.compare(instance, names, episodes).set_index("name")
        assert table.ratio["greedy"] < table.ratio["decomposition"] < 1
        assert table.ratio["cost-net"] > table.ratio["greedy"]


def test_compare_measures_the_fleet(cli):
    save_instance(shuttle(hill=2, driver=[3]), "shuttle.json")
    arguments = "compare", "shuttle.json", "--policy=offer-all", "--episodes=3"
    (row,) = json.loads(cli(*arguments, "--json")[1])["policies"]
    # After each period the hill has 1, 0, 0, 0, 0, 0 units, and the valley 0, 1, 2, 1, 1, 2.
    assert (row["mean"], row["moves"], row["move_cost"]) == (27, 1, 3)
    assert (row["served"], row["utilisation"]) == ([0.6, None], [0.25, 0])
    assert row["sold_out"] == pytest.approx([5 / 6, 1 / 6], abs=1e-6)
    code, out, _ = cli(*arguments, "--report=shuttle.html", "--check-units")
    assert (code, "move cost" in out) == (0, True)


@pytest.mark.parametrize("seed", range(3))
def test_the_measures_of_stock_are_those_of_the_episodes(seed):
    instance, stocks = fleet(seed, horizon=20), []
    simulator = Simulator(instance, 50)
    simulator.reset(episode_seeds(0, 50))
    for _ in range(instance.horizon):
        before = simulator.view().stock
        chosen = simulator.step(np.ones((50, 3)), (50, 3))[2][0]
        stocks.append(before - (chosen[:, None] == np.arange(3)))
    found = play(baselines.make("offer-all", instance), instance, 50, 0, measure="stock").operations
    assert found.stock == pytest.approx(np.mean(stocks, axis=1).T / 3)
    assert found.sold_out == pytest.approx(np.mean(np.equal(stocks, 0), axis=(0, 1)))


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "steps"), [("cost-net", 300_000), ("ppo", 20_000)])
def test_learners_learn_to_pay_for_moves_and_their_models_refuse_other_kinds(
    tmp_path, algorithm, steps
):
    data = shuttle(hill=1, horizon=12, driver=range(1, 12, 2))
    train(data, tmp_path / "model.zip", algorithm, steps)
    assert baselines.evaluate("greedy", data, 3).mean == 10
    assert baselines.evaluate(tmp_path / "model.zip", data, 20).mean > 35
    home = [z | {"returns_to": None, "fees": [1, 1]} for z in data["types"]]
    with pytest.raises((baselines.NotApplicable, ValueError), match="one-way trips"):
        baselines.evaluate(tmp_path / "model.zip", data | {"types": home}, 2)


@pytest.mark.slow
@pytest.mark.parametrize("substitution", ["static", "cancel"])
def test_every_policy_plays_under_the_other_rules_of_substitution(substitution):
    instance = fleet(1, horizon=30).with_rules(substitution, None)
    bound = baselines.bound(instance).value
    for name in sorted(set(PLAYERS) - {"optimal"}):
        assert baselines.evaluate(make(name, instance), instance, 200).mean < bound


@pytest.mark.parametrize("cost", [0, 2])
def test_drivers_stay_drivers_beside_a_price_menu_in_either_order(cost):
    data = shuttle(
        horizon=12, rider={"arrival": 0.5, "choice": {"model": "mnl", "weights": [4, 0]}}
    )
    drivers = partial(with_drivers, arrival=0.4, cost=cost, periods=[[0, 1], [1, 0]])
    menu = partial(price_menu, prices=[5, 10], sensitivity=0.1)
    first, second = (
        baselines.compare(x, ["offer-all"], 50).iloc[0]
        for x in (drivers(menu(data)), menu(drivers(data)))
    )
    assert first.moves == second.moves > 1
    assert (first.move_cost, first.bound) == pytest.approx((cost * first.moves, second.bound))
