"""The learner track: its budget, what it hides, its aids, and the learners that ship."""

import copy
import multiprocessing
import pickle
import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO

import baselines
import rental_env
from baselines.common import episode_seeds
from baselines.experiments.suite import Suite
from baselines.experiments.suite.learners import SHIPPED_LEARNERS, read_learner
from rental_env.wrappers import DiscreteOffers, VectorOpportunityCosts
from tests.reference_replay import early_and_late_rows
from tests.support import one_product, shop

SHOP = rental_env.make_scenario("rental", horizon=20, capacity=2)


class Everything:
    def __init__(self, products=6):
        self.products = products

    def predict(self, observations):
        return np.ones((len(observations), self.products)), None


def learned(learn, steps=100, instance=SHOP, seed=0):
    return read_learner(learn, steps).learn([instance], seed)(instance)


def walk(env, steps):
    env.reset()
    for _ in range(steps):
        env.step(np.ones(env.action_space.shape))


def test_every_copy_of_every_environment_draws_on_one_budget():
    def learn(make_env, seed):
        walk(make_env(4), 10)
        walk(env := make_env(), 5)
        walk(copy.deepcopy(env), 7)
        walk(pickle.loads(pickle.dumps(make_env))().unwrapped, 8)
        assert make_env.steps_left == 40
        walk(envs := make_env(10), 4)
        with pytest.raises(ValueError, match="has 100 steps a task, and this one asked for more"):
            envs.step(np.ones((10, 6)))
        kept.append(make_env)
        return Everything()

    kept = []
    assert learned(learn).details["steps"] == 100
    with pytest.raises(ValueError, match="learning is over"):
        walk(kept[0](), 1)


def walk_elsewhere(make_env, steps):
    walk(make_env(10), steps)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_steps_in_other_processes_count_even_if_they_are_seen_late():
    def learn(make_env, seed):
        walk(envs := make_env(10), 1)
        child = multiprocessing.get_context("fork").Process(
            target=walk_elsewhere, args=(make_env, 6)
        )
        child.start()
        child.join()
        assert make_env.steps_left == 30
        walk(envs, 6)
        return Everything()

    with pytest.raises(ValueError, match="asked for more"):
        learned(learn)


def test_a_learner_gets_neither_the_instance_nor_the_scored_episodes():
    def learn(make_env, seed):
        env, envs = make_env(), make_env(2)
        for one, name in (env, "instance"), (env, "example"), (envs, "instances"):
            with pytest.raises(AttributeError, match="not its instance"):
                getattr(one.unwrapped, name)
        assert env.spec is None
        scored, plain = (
            episode_seeds(Suite(2).episode_seed(), 1)[0],
            gym.make("RentalAssortment-v0", instance=SHOP),
        )
        ours, again, theirs = (
            [x.reset(seed=scored)[0].tolist()] + [x.step([1] * 6)[0].tolist() for _ in range(19)]
            for x in (env, env, plain)
        )
        assert ours == again != theirs
        return Everything()

    learned(learn)
    with pytest.raises(ValueError, match="has the task's instance, so it is a planner"):
        learned(lambda make_env, seed: baselines.make("greedy", SHOP))
    for cheat in "lookahead", baselines.Policy, lambda instance: None:
        with pytest.raises(ValueError, match="must return an object with a predict method"):
            learned(lambda make_env, seed, cheat=cheat: cheat)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_curve_has_the_revenue_of_whole_episodes(mode):
    def learn(make_env, seed):
        walk(make_env(4, autoreset_mode=mode, stagger=True), 50)
        return Everything(1)

    three_sales = one_product({"kind": "never"}, 3, horizon=12)
    curve = learned(learn, 200, three_sales).details["curve"]
    assert {revenue for _, revenue in curve} == {3 * three_sales.fees.item()}
    assert (curve[0][0], len(curve) > 10) == (50, True)  # 4 copies take 48 steps to end one


def test_a_policy_plays_with_the_observation_and_the_wrapper_that_it_learnt_with():
    class Free:
        actions = "costs"

        def predict(self, observations):
            assert observations.shape[1] > 13
            return -np.ones((len(observations), 6)), None

    def learn(make_env, seed):
        walk(VectorOpportunityCosts(make_env(2)), 2)
        walk(DiscreteOffers(make_env(observation="forecast")), 2)
        return Free()

    ours, greedy = (baselines.evaluate(x, SHOP, 30).revenues for x in (learned(learn), "greedy"))
    assert ours.tolist() == greedy.tolist()


class Mine(baselines.Policy):
    def act(self, view):
        return self.available(view)


class Asking(Everything):
    """It was built before training, and is only asked when the learner is scored."""

    planner = baselines.make("greedy", SHOP.replace(name="another"))

    def predict(self, observations):
        return self.planner.predict(observations)


@pytest.mark.parametrize(
    ("train", "aids"),
    [
        (lambda make_env: walk(DiscreteOffers(make_env(observation="ledger")), 2), []),
        (lambda make_env: make_env(observation="history").unwrapped.layout, []),
        (lambda make_env: Mine(shop()), []),
        (lambda make_env: walk(make_env(observation="history"), 0), ["forecast"]),
        (
            lambda make_env: walk(
                pickle.loads(pickle.dumps(make_env))(2, observation="forecast"), 1
            ),
            ["forecast"],
        ),
        (lambda make_env: walk(VectorOpportunityCosts(make_env(2)), 1), ["oracle"]),
        (lambda make_env: baselines.make("greedy", shop()), ["planner"]),
        (lambda make_env: baselines.expected_lp(shop()), ["planner"]),
        (lambda make_env: baselines.bound(shop(horizon=2), "optimal"), ["planner"]),
    ],
)
def test_an_aid_in_training_is_recorded_once_it_is_used(train, aids):
    def learn(make_env, seed):
        train(make_env)
        make_env()
        return Everything()

    assert learned(learn).details["aids"] == aids


@pytest.mark.parametrize(
    ("kind", "stated", "aids"),
    [
        (Everything, {"observation": "forecast"}, ["forecast"]),
        (Everything, {"actions": "costs"}, ["oracle"]),
        (Asking, {"details": {"aids": []}}, ["planner"]),
    ],
)
def test_so_is_an_aid_of_the_policy_that_is_scored(kind, stated, aids):
    policy = kind()
    vars(policy).update(stated)
    scored = learned(lambda make_env, seed: policy)
    baselines.evaluate(scored, SHOP, 2)
    assert scored.details["aids"] == aids


def test_the_cpu_time_counts_work_and_not_waiting():
    def learn(make_env, seed):
        time.sleep(0.4)
        end = time.process_time() + 0.3
        while time.process_time() < end:
            pass
        return Everything()

    began = time.process_time()
    seconds = learned(learn).details["cpu_seconds"]
    assert 0.25 < seconds < time.process_time() - began + 0.1


@pytest.mark.filterwarnings("ignore:.*fork")
def test_copies_of_make_env_play_their_own_episodes_and_the_same_ones_again():
    def revenue(env):
        env.reset()
        return np.ravel(sum(env.step(np.ones(env.action_space.shape, int))[1] for _ in range(15)))

    def learn(make_env, seed):
        forked = gym.vector.AsyncVectorEnv([make_env] * 2, context="fork")
        copies = [forked, *(pickle.loads(pickle.dumps(make_env))() for _ in range(2))]
        revenues.append(np.concatenate([revenue(env) for env in copies]).tolist())
        forked.close()
        return Everything()

    revenues = []
    learned(learn), learned(learn)
    assert (len(set(revenues[0])), revenues[0]) == (4, revenues[1])


def test_runs_share_no_episode_though_their_copies_have_the_same_seeds():
    def learn(make_env, seed):
        (envs := make_env(4)).reset(seed=seed)
        revenues.update(sum(envs.step(np.ones((4, 6)))[1] for _ in range(20)).tolist())
        return Everything()

    revenues = set()
    for seed in range(3):
        learned(learn, seed=seed)
    assert len(revenues) == 12


def test_a_model_states_how_it_acts_or_fails_aloud():
    def learner(wrap=lambda env: env, **stated):
        def learn(make_env, seed):
            model = PPO("MlpPolicy", wrap(make_env()), seed=seed, device="cpu")
            vars(model).update(stated)
            return model

        return learn

    def levels(env):
        return gym.wrappers.TransformAction(env, lambda x: x > 0, gym.spaces.Box(-1, 1, (6,)))

    details = learned(learner(levels, actions="threshold", deterministic=False)).details
    assert (details["actions"], details["deterministic"]) == ("threshold", False)
    with pytest.raises(ValueError, match="as attributes of its model") as failure:
        learned(learner(levels))
    assert not isinstance(failure.value, baselines.NotApplicable)
    with pytest.raises(ValueError, match=r"Everything\.predict .* set its `actions`"):
        baselines.evaluate(learned(lambda make_env, seed: Everything(1)), SHOP, 2)


@pytest.mark.slow
def test_one_trained_model_is_one_seed_however_often_it_plays():
    net = Path(baselines.__file__).parent / "policies/ours/cost_net/pretrained.zip"
    entries = {"saved": str(net), "live": Everything(), "class": "offer-all"}
    by_task = {name: {"paper": policy} for name, policy in entries.items()}
    with tempfile.TemporaryDirectory() as cells:
        table = baselines.suite(by_task, True, 3, version=2, cells=cells).set_index("name")
    assert table.seeds[list(entries)].tolist() == [1, 1, 3]


LEARNER = """
import numpy as np
class Everything:
    def predict(self, observations):
        return np.ones((len(observations), self.products)), None
def learn(make_env, seed, steps=3):
    env, policy = make_env(), Everything()
    env.reset()
    policy.products = env.action_space.n
    for _ in range(steps):
        env.step(env.action_space.sample())
    return policy
"""


@pytest.mark.slow
def test_a_file_enters_the_learner_track_and_one_that_overspends_fails(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(LEARNER)
    options = {"version": 2, "quick": True, "steps": 3, "cells": "cells"}
    table = baselines.suite(learners=["mine.py"], **options).set_index("name")
    assert table.score["mine.py"] == pytest.approx(table.score["offer-all"], abs=1e-4)
    assert table.loc["mine.py", ["track", "seeds", "few_seeds"]].tolist() == ["learner", 1, True]
    assert table.few_seeds.sum() == 1
    budgets = {x["name"]: x["budget"] for x in table.attrs["report"]["policies"] if "budget" in x}
    assert budgets == {"mine.py": 3} | dict.fromkeys(Suite(2).learners, 2_000_000)
    assert (table.aids["mine.py"], table.aids["ppo"]) == ([], ["forecast"])
    with pytest.raises(ValueError, match=r"on paper: .*line 11.*has 3 steps a task"):
        baselines.suite(learners={"more": "mine.py:steps=4"}, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--learner=ppo"], "version 1 of the suite has no track for learners"),
        (["v2", "--learner=dqn"], "unknown learner 'dqn'"),
        (["v2", "--learner=gone.py"], "gone.py: no such file"),
        (["v2", "--learner=empty.py"], "has no function or class 'learn'"),
        (["v2", "--learner=short.py"], "must take make_env, seed and then options"),
        (["v2", "--learner=short.py", "--latex=short.py"], "would overwrite short.py"),
        (["v2", "--figures=short.py"], "cannot write"),
    ],
)
def test_a_slip_is_named_before_any_work(cli, tmp_path, arguments, message):
    (tmp_path / "empty.py").touch()
    (tmp_path / "short.py").write_text("def learn(make_env): pass")
    code, _, error = cli("suite", *arguments)
    assert (code, message in " ".join(error.split())) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", Suite(2).learners)
def test_a_shipped_learner_learns_to_wait_for_the_customer_who_pays(name):
    always = {
        "choice": {"model": "mnl", "weights": [1], "outside": 0},
        "duration": {"kind": "never"},
    }
    instance = shop(
        horizon=4,
        products=[{"name": "unit", "capacity": 1}],
        types=[
            always | {"name": "poor", "arrival": [1, 1, 0, 0], "fees": [1]},
            always | {"name": "rich", "arrival": [0, 0, 0.5, 0.5], "fees": [10]},
        ],
    )
    policy = learned(name, 50_000, rental_env.load_instance(instance))
    assert policy.details["steps"] > 40_000
    assert baselines.evaluate(policy, instance, 400).mean == pytest.approx(7.5, abs=0.7)


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED_LEARNERS)
def test_a_shipped_learner_learns_from_replays_of_two_seasons_to_keep_its_rooms(name):
    past = [rental_env.load_instance(early_and_late_rows(price)) for price in (1, 3)]
    later = rental_env.load_instance(early_and_late_rows(2))
    policy = read_learner(name, 40_000).learn(past, 0)(later)
    ours, greedy = (baselines.evaluate(x, later, 100).mean for x in (policy, "greedy"))
    assert greedy < 0.6 * baselines.bound(later).value < 0.75 * baselines.bound(later).value < ours


def test_evolve_says_which_instances_it_is_for():
    with pytest.raises(ValueError, match="replays of a hotel with one kind of room"):
        learned("evolve")
