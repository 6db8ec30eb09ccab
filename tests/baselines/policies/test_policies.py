import contextlib

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

import baselines
from baselines import NotApplicable
from baselines.common.statistics import Estimate
from baselines.policies.catalogue import POLICIES, Baseline
from rental_env import load_instance, make_scenario
from tests import reference
from tests.support import EXPECTED, case, one_product, random_instance, shop, with_own_classes

QUICK = {
    "keep": {"effort": 0.02},
    "static": {"effort": 0.01},
    "lookahead": {"effort": 0.01, "exact": False},
    "sim-hybrid-ii": {"runs": 3},
}
DETERMINISTIC = [
    "greedy",
    "inventory-balancing",
    "bid-price",
    "linear-value",
    "rollout",
    "decomposition",
]


def applicable(instance):
    for name in POLICIES:
        with contextlib.suppress(NotApplicable):
            yield name, baselines.make(name, instance, **QUICK.get(name, {}))


def share(name, instance, episodes=2000, **options):
    result = baselines.evaluate(baselines.make(name, instance, **options), instance, episodes)
    return result.mean / baselines.expected_lp(instance).value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "spec"),
    [(name, spec) for name, known in EXPECTED.items() for spec in known.get("policies", [])],
)
def test_means_match_the_reference_answers(name, spec):
    instance, known = case(name), EXPECTED[name]["policies"][spec]
    result = baselines.evaluate(Baseline.read(spec).build(instance, 0), instance, 4096)
    slack = 0.01 * EXPECTED[name]["lp"] * spec.startswith("sim-")
    assert result.mean == pytest.approx(
        known["mean"], abs=4 * np.hypot(result.stderr, known["stderr"]) + slack
    )


def test_decomposition_rollout_and_bid_price_are_strong():
    retail, rental = case("retail-k2"), case("rental-k3")
    for name, floor in ("decomposition", 0.91), ("rollout", 0.91), ("bid-price", 0.9):
        assert share(name, retail) >= 0.985
        assert share(name, rental) >= floor


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_policy_beats_optimal(seed):
    instance = with_own_classes(horizon=5) if seed == 5 else random_instance(seed, horizon=5)
    best, policies = baselines.bound(instance, "optimal").value, dict(applicable(instance))
    assert POLICIES.keys() - policies.keys() == {"sim-optdis", "sim-booking", "backpressure"}
    for name, policy in policies.items():
        result = baselines.evaluate(policy, instance, 3000)
        assert result.mean <= best + 4 * result.stderr
        if name in [*DETERMINISTIC, "lookahead", "optimal"]:
            exact = reference.exact_revenue(instance, policy)
            assert result.mean == pytest.approx(exact, abs=4 * result.stderr)
            assert (
                {"lookahead": 0.98, "optimal": 1}.get(name, 0) * best - 1e-9 <= exact <= best + 1e-9
            )


@pytest.mark.parametrize("name", ["decomposition", "lookahead"])
def test_one_product_without_returns_is_solved_exactly(name):
    instance = random_instance(0, n=1, m=3, horizon=9, most=3, returns=False)
    policy = baselines.make(name, instance, **QUICK.get(name, {}))
    assert reference.exact_revenue(instance, policy) == pytest.approx(
        reference.exact_revenue(instance)
    )


@pytest.mark.slow
@pytest.mark.parametrize("check_in", ["automatic", "agent"])
def test_booking_policies_work_or_say_why_not(check_in):
    instance = case("booking").replace(check_in=check_in)
    results = {
        name: baselines.evaluate(policy, instance, 3000).mean
        for name, policy in applicable(instance)
    }
    assert results.keys() == {
        "offer-all",
        "random",
        "static",
        "keep",
        "greedy",
        "bid-price",
        "sim-booking",
        "lookahead",
    }
    assert (
        results["offer-all"] < results["greedy"] < results["lookahead"] < EXPECTED["booking"]["lp"]
    )
    assert results["greedy"] < results["bid-price"] < EXPECTED["booking"]["lp"]
    with pytest.raises(NotApplicable, match=r"rollout does not apply .* advance booking"):
        baselines.make("rollout", instance)


@pytest.mark.slow
def test_lookahead_beats_decomposition_with_returns():
    instance = case("rental-k3")
    ours, theirs = (
        baselines.evaluate(baselines.make(name, instance, **options), instance, 1000).revenues
        for name, options in [("lookahead", {"effort": 0.15}), ("decomposition", {})]
    )
    lead = Estimate.of((ours - theirs) / EXPECTED["rental-k3"]["lp"])
    assert lead.mean > 0.003


@pytest.mark.slow
def test_lookahead_is_exact_where_that_is_affordable():
    instance = case("tiny-general")
    revenue = reference.exact_revenue(instance, baselines.make("lookahead", instance))
    assert revenue == pytest.approx(EXPECTED["tiny-general"]["optimal"])


EDGES = {
    "no capacity": shop(products=[{"name": "a", "capacity": 0}, {"name": "b", "capacity": 0}]),
    "likes nothing": shop({"choice": {"model": "mnl", "weights": [0, 0], "outside": 0}}),
    "nobody comes": shop({"arrival": 0}),
    "free": shop({"fees": [0, 0]}),
    "some capacity": shop(products=[{"name": "a", "capacity": 0}, {"name": "b", "capacity": 1}]),
    "one period": shop(horizon=1),
    "one product": one_product({"kind": "never"}, 3),
    "ample": shop(products=[{"name": "a", "capacity": 10**6}, {"name": "b", "capacity": 10**6}]),
    "late guests": shop({"lead": [0] * 30 + [1]}),
    "cancel": shop(substitution="cancel"),
}


@pytest.mark.slow
@pytest.mark.parametrize("edge", EDGES)
def test_every_policy_handles_the_edges(edge):
    instance = load_instance(EDGES[edge])
    lp = baselines.expected_lp(instance).value
    assert (lp == 0) == (edge in [*list(EDGES)[:4], "late guests"])
    policies = dict(applicable(instance))
    assert len(policies) >= (6 if instance.has_lead else 13)
    for policy in policies.values():
        result = baselines.evaluate(policy, instance, 200)
        assert (result.mean > 0) == (lp > 0)
        assert result.mean <= lp + 4 * result.stderr + 1e-9


@pytest.mark.slow
def test_predict_takes_one_observation_or_a_batch_and_suits_stable_baselines3():
    instance = random_instance(0, horizon=8, returns=False)
    for name, policy in applicable(instance):
        env = gym.make("RentalAssortment-v0", instance=instance, observation=policy.observation)
        observation, _ = env.reset(seed=0)
        assert policy.predict(observation)[0] in env.action_space, name
        mean, spread = evaluate_policy(policy, Monitor(env), n_eval_episodes=40)
        expected = baselines.evaluate(policy, instance).mean
        assert mean == pytest.approx(expected, abs=4.5 * spread / 40**0.5)


def test_coins_are_seeded_and_tossed_even_when_deterministic():
    instance = make_scenario("rental")
    observations = gym.make_vec("RentalAssortment-v0", 64).reset(seed=0)[0]
    for name in "random", "sim-random":
        first, twin, other = (baselines.make(name, instance, seed=seed) for seed in (1, 1, 2))
        actions = [
            p.predict(observations, deterministic=True)[0].tolist()
            for p in (first, twin, other, first)
        ]
        assert actions[0] == actions[1]
        assert actions[2] != actions[0] != actions[3]


def test_bad_names_options_and_observations_are_explained():
    instance = load_instance(shop())
    with pytest.raises(ValueError, match="did you mean 'greedy'"):
        baselines.make("gredy", instance)
    with pytest.raises(TypeError, match="did you mean 'gamma'"):
        baselines.make("sim-random", instance, gama=0.1)
    with pytest.raises(ValueError, match=r"gamma: .*\(got 2\)"):
        baselines.make("sim-random", instance, gamma=2)
    with pytest.raises(NotApplicable, match="'bike' does"):
        baselines.make("sim-optdis", instance)
    for observation, message in (
        ([0] * 5, "shape"),
        ([0, 1, np.nan, 1], "0 to 1"),
        ([9, 1, 1, 1], "0 to 1"),
    ):
        with pytest.raises(ValueError, match=message):
            baselines.make("sim-infusion", instance).predict(observation)
    hybrid, good = (
        baselines.make("sim-hybrid-ii", instance),
        reference.ledger(instance, 2, 0, [(0, 0, 1)]),
    )
    with pytest.raises(ValueError, match="observation='ledger'"):
        hybrid.predict(good["compact"])
    for key in "rental_start", "rental_type":
        with pytest.raises(ValueError, match=r"0 to 1|future start"):
            hybrid.predict(good | {key: good[key] * 5})
