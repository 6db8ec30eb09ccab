"""Hidden factors, the history observation, and the policies and bound that go with them."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
from baselines import NotApplicable
from baselines.common import episode_seeds
from baselines.policies.ours.uncertain.beliefs import Beliefs
from rental_env import InstanceError, load_instance, make_scenario, save_instance
from rental_env.engine import Reader, Simulator, episode_factors, true_instance
from tests import reference
from tests.support import one_product, random_choice, random_data, shared_data, shop

ID, ERRORS = "RentalAssortment-v0", {"demand": 0.4, "mix": 0.6, "length": 0.5, "taste": 0.8}


def uncertain(seed, make=random_data, **options):
    data, rng = make(seed, **options), np.random.default_rng(seed)
    for z, customer in enumerate(data["types"]):
        model = ["mnl", "mixed_mnl", "nested_logit"][(seed + z) % 3]
        customer["choice"] = random_choice(rng, model, len(data["products"]))
    return load_instance(data | {"forecast_error": ERRORS})


def test_factors_are_log_normal_with_a_mean_of_one():
    rate, length, taste = episode_factors(uncertain(0), range(20_000))
    for factors, spread in (rate, np.hypot(0.4, 0.6)), (length, 0.5), (taste, 0.8):
        scores = np.log(factors.reshape(20_000, -1)[:, -1]) / spread + spread / 2
        assert stats.kstest(scores, "norm").pvalue > 0.001
    logs = np.log([rate[:, 0], rate[:, 1], length[:, 0], taste[:, 0, 0]])
    assert np.cov(logs)[0, 1:] == pytest.approx([0.16, 0, 0], abs=0.015)


@pytest.mark.parametrize("seed", range(6))
def test_an_episode_is_that_of_its_true_instance(seed):
    instance = uncertain(seed, shared_data if seed % 2 else random_data, horizon=40, lead=seed > 3)
    env_id = "RentalBooking-v0" if instance.has_lead else ID
    envs = gym.make_vec(env_id, 8, instance=instance)
    twins = [gym.make(env_id, instance=true_instance(instance, k)) for k in range(8)]
    envs.reset(seed=0), envs.action_space.seed(0)
    for k, twin in enumerate(twins):
        twin.reset(seed=k)
    for _ in range(39):
        actions = envs.action_space.sample()
        observations, rewards, *_ = envs.step(actions)
        steps = [twin.step(action) for twin, action in zip(twins, actions, strict=True)]
        assert rewards.tolist() == [step[1] for step in steps]
        assert observations.tolist() == [step[0].tolist() for step in steps]


def test_a_true_instance_by_hand():
    error = {"demand": 1, "length": 1}
    instance = one_product({"kind": "fixed", "periods": 20}, arrival=0.5, forecast_error=error)
    rate, length, _ = episode_factors(instance, range(30))
    for seed in range(30):
        truth, periods = true_instance(instance, seed), max(round(20 * length[seed, 0]), 1)
        assert truth.arrival[0, 0] == pytest.approx(min(0.5 * rate[seed, 0], 1))
        assert truth.mean_durations[0, 0] == min(periods, 12)


def test_no_error_is_format_1_and_a_bad_one_is_named():
    assert (
        load_instance(shop(forecast_error={"mix": 0})).to_dict() == load_instance(shop()).to_dict()
    )
    assert load_instance(shop(forecast_error={"mix": 0.1})).format == 2
    ranked = {"choice": {"model": "ranked_lists", "lists": [{"share": 1, "order": [0]}]}}
    for data, message in [
        (shop(forecast_error={"demnd": 1}), "did you mean 'demand'"),
        (shop(forecast_error={"length": -1}), r"forecast_error.length: .*got -1"),
        (shop(ranked, forecast_error={"taste": 1}), "'tourist' has none"),
    ]:
        with pytest.raises(InstanceError, match=message):
            load_instance(data)


@pytest.mark.parametrize("kind", ["forecast", "history", "ledger"])
def test_the_first_observation_shows_only_the_customer(kind):
    envs = gym.make_vec(ID, 500, instance=uncertain(0), observation=kind)
    observations, _ = envs.reset(seed=0)
    rows = np.hstack(list(observations.values())) if kind == "ledger" else observations
    assert len(np.unique(rows, axis=0)) == 3


def test_a_fresh_future_has_fresh_factors():
    error = {"length": 1}
    env = gym.make(
        ID, instance=one_product({"kind": "fixed", "periods": 9}, horizon=99, forecast_error=error)
    )
    env.reset(seed=1)

    def rentals(seed):
        twin = copy.deepcopy(env)
        if seed is not None:
            twin.unwrapped.resample_future(seed)
        return sum(twin.step([1])[1] for _ in range(99))

    assert rentals(None) == rentals(None)
    assert len({rentals(seed) for seed in range(30)}) > 10


@pytest.mark.parametrize("seed", range(3))
def test_the_history_has_the_counts_of_the_episode(seed):
    instance = uncertain(seed, horizon=60).replace(max_offer=None)
    simulator, read = Simulator(instance, 1, "history", journal=True), Reader(instance, "history")
    simulator.reset([seed])
    offers, sales, expected, arrivals = *np.zeros((3, 2, 3)), np.zeros(2)
    for action in np.random.default_rng(seed).random((50, 1, 3)) < 0.7:
        z, shown = simulator.state.customer[0], action[0] & (simulator.state.stock[0] > 0)
        chosen = simulator.step(action, (1, 3))[2][0, 0]
        if z >= 0:
            arrivals[z] += 1
            offers[z] += shown
            sales[z] += np.arange(3) == chosen
            expected[z] += reference.probabilities(instance.types[z].choice, shown)
    rentals = simulator.rentals()
    returns = np.bincount(rentals.type, rentals.due <= 50, 2)
    time_out = np.bincount(rentals.type, np.minimum(rentals.due, 50) - rentals.start, 2)
    counts = arrivals, instance.arrival[:50].sum(axis=0), returns, time_out, offers, sales, expected
    for seen, counted in zip(read(simulator.observe()).history, counts, strict=True):
        assert seen[0] == pytest.approx(counted, rel=1e-4)


def test_beliefs_start_at_the_forecast_and_come_near_the_truth():
    customer = {"arrival": 0.1, "duration": {"kind": "negative_binomial", "mean": 30, "shape": 3}}
    instance = load_instance(shop(customer, horizon=20_000, forecast_error=ERRORS))
    simulator, read = Simulator(instance, 40, "history"), Reader(instance, "history")
    simulator.reset(range(40))
    beliefs, rng = Beliefs(instance, instance.forecast_error), np.random.default_rng(0)

    def estimates():
        view = read(simulator.observe())
        return beliefs.estimate(view.history, view.period)[0]

    assert np.concatenate([x.ravel() for x in estimates()]) == pytest.approx(1, rel=0.005)
    simulator.play(lambda view: rng.random((40, 2)) < 0.6)
    for estimate, truth in zip(estimates(), episode_factors(instance, range(40)), strict=True):
        assert np.log(estimate / truth).std() < 0.25 * np.log(truth).std()


def test_the_bound_is_the_mean_lp_of_the_episodes_and_others_refuse():
    instance = uncertain(1, horizon=5)
    values = [reference.lp_value(true_instance(instance, seed)) for seed in episode_seeds(3, 12)]
    bound = baselines.bound(instance, samples=12, seed=3)
    assert (bound.value, bound.stderr) == pytest.approx((np.mean(values), stats.sem(values)))
    row = baselines.compare(instance, "greedy", 12, seed=3).iloc[0]
    residuals = baselines.evaluate("greedy", instance, 12, 3).revenues - row.ratio * np.array(
        values
    )
    assert (row.bound, row.ratio_stderr) == pytest.approx(
        (bound.value, stats.sem(residuals) / bound.value)
    )
    for kind in "lagrangian", "optimal", "clairvoyant", "offline":
        with pytest.raises(NotApplicable, match="forecast error"):
            baselines.bound(instance, kind)
    with pytest.raises(NotApplicable, match="no bound"):
        baselines.expected_lp(instance)


def test_informed_is_decomposition_on_each_truth_and_is_marked(cli, tmp_path):
    instance = uncertain(0, horizon=30)
    informed = baselines.evaluate("informed", instance, 10).revenues
    for revenue, seed in zip(informed, episode_seeds(0, 10), strict=True):
        truth = true_instance(instance, seed)
        simulator = Simulator(truth, 1)
        simulator.reset([seed])
        assert simulator.play(baselines.make("decomposition", truth).action) == pytest.approx(
            [revenue]
        )
    save_instance(instance, tmp_path / "x.json")
    command = "compare", "x.json", "--policy=informed", "--policy=random", "--episodes=10"
    assert all(text in cli(*command)[1] for text in ("informed (yardstick)", "true instances"))
    report = json.loads(cli(*command, "--json")[1])
    assert (report["best"], [row["yardstick"] for row in report["policies"]]) == (
        "random",
        [True, False],
    )
    with pytest.raises(NotApplicable, match="no observation holds"):
        baselines.make("informed", instance).predict(gym.make(ID, instance=instance).reset()[0])


@pytest.mark.slow
def test_adaptive_wins_back_much_of_the_gap_and_loses_nothing_without_error():
    instance = make_scenario("uncertain-pricing")
    plain, adaptive, informed = (
        baselines.evaluate(p, instance, 24).mean for p in ("decomposition", "adaptive", "informed")
    )
    assert adaptive - plain > 0.4 * (informed - plain) > 0.02 * plain
    sure = instance.replace(forecast_error=None)
    assert (
        baselines.evaluate("adaptive", sure, 50).mean
        == baselines.evaluate("decomposition", sure, 50).mean
    )


def test_adaptive_plays_episode_after_episode_through_predict():
    instance = uncertain(0, horizon=30)
    policy, state, revenues = baselines.make("adaptive", instance), None, []
    env = gym.make(ID, instance=instance, observation=policy.observation)
    for seed in episode_seeds(0, 3):
        (observation, _), done = env.reset(seed=seed), False
        revenues.append(0)
        while not done:
            action, state = policy.predict(observation, state)
            observation, reward, done, _, _ = env.step(action)
            revenues[-1] += reward
    assert revenues == pytest.approx(baselines.evaluate(policy, instance, 3).revenues)


def test_a_policy_built_on_a_forecast_sees_only_the_forecast():
    class Peeking(baselines.Policy):
        observation = "forecast"

        def predict(self, observation, **_):
            seen.update(observation[observation[:, 1] > 0, 4].tolist())
            return np.ones((len(observation), 2)), None

        act = None

    seen, truth, forecast = set(), shop({"fees": [30, 30]}), shop({"fees": [15, 30]}, name="2016")
    table = baselines.compare(truth, [Peeking, "offer-all"], 20, forecast=forecast)
    assert (seen, table.forecast[0]) == ({0.5}, "2016")
    assert table["mean"][0] == baselines.evaluate("offer-all", truth, 20).mean
    with pytest.raises(ValueError, match=r"differs .* in its horizon"):
        baselines.compare(truth, "greedy", forecast=shop(horizon=9))


@pytest.mark.slow
def test_lookahead_adapts_where_there_is_enough_to_learn():
    cars = make_scenario("pricing", capacity=2, horizon=40)
    unsure = cars.replace(forecast_error={"mix": 0.5, "taste": 0.8})
    ours, adaptive, fixed = (
        baselines.evaluate(name, unsure, 8).revenues.tolist()
        for name in ("lookahead", "adaptive", "lookahead:adapt=false,effort=0.01")
    )
    assert ours == adaptive != fixed
    nearly_sure = cars.replace(forecast_error={"mix": 0.1})
    assert baselines.make("lookahead", nearly_sure, effort=0.01).details["costs"] != "adaptive"


def test_without_the_history_lookahead_plans_on_the_forecast_and_says_so(caplog):
    instance = make_scenario("pricing", capacity=2, horizon=30).replace(forecast_error={"mix": 1})
    adapting, planning = (
        baselines.make("lookahead", instance, effort=0, exact=False, adapt=x) for x in (True, False)
    )
    assert adapting.observation == "history"
    envs = gym.make_vec("UncertainPricing-v0", 20, instance=instance, observation="ledger")
    observations, _ = envs.reset(seed=0)
    for _ in range(instance.horizon):
        actions, _ = adapting.predict(observations)
        assert (actions == planning.predict(observations)[0]).all()
        observations, *_ = envs.step(actions)
    assert caplog.text.count("plans on the forecast alone") == 1
