"""The paper's policies against its propositions and theorems."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import baselines
from baselines.common.statistics import Estimate
from baselines.policies.paper import guarantees
from baselines.policies.paper.subassortment import sample_subassortment
from rental_env import load_instance, make_scenario
from tests import reference
from tests.support import one_product, random_data, random_instance, shop


def branches(choice, offer, targets):
    """Uniform numbers that lead down each branch of Procedure 1, with the branch's probability."""
    chances = reference.probabilities(choice, offer)
    ratios = np.divide(targets, chances, out=np.ones(len(offer)), where=chances > 0).clip(0, 1)
    for low, high in itertools.pairwise(np.unique([0, 1, *ratios[offer]])):
        u = (low + high) / 2
        kept = offer & (ratios > u)
        for later, chance in (
            [([], 1)] if (kept == offer).all() else branches(choice, kept, chances)
        ):
            yield [u, *later], (high - low) * chance


@pytest.mark.parametrize("seed", range(10))
def test_subassortment_sampling_hits_its_targets_exactly(seed):
    instance, rng = random_instance(seed, n=5).replace(max_offer=None), np.random.default_rng(seed)
    choice, offer = instance.types[0].choice, np.arange(5) != seed
    targets = reference.probabilities(choice, offer) * rng.choice([0, 0.3, 0.3, 0.6, 0.8, 1], 5)
    achieved = np.zeros(5)
    for uniforms, chance in branches(choice, offer, targets):
        narrowed, padded = offer.copy(), np.array([*uniforms, *[0.5] * 5][:5])
        sample_subassortment(
            instance.demand.packed, 0, narrowed, targets.copy(), padded, np.empty(5)
        )
        assert not (narrowed & ~offer).any()
        achieved += chance * reference.probabilities(choice, narrowed)
    assert achieved == pytest.approx(targets, abs=1e-12)


def test_the_guarantee_of_random_discarding():
    ratios = [guarantees.random_discarding(c)[1] for c in (1, 18, 20, 30, 100)]
    assert ratios == pytest.approx([0.0946, 0.5023, 0.5189, 0.5803, 0.7315], abs=6e-5)
    assert guarantees.random_discarding(20)[0] == pytest.approx(0.405, abs=6e-4)


def by_product(instance, keep):
    """Each product's exact revenue when it sells as planned, times `keep(z, t, i, stock)`."""
    sales, total = baselines.expected_lp(instance).sales, 0.0
    for i, capacity in enumerate(instance.capacity):
        states = {(): 1.0}  # by the open rentals' due periods
        for t in range(instance.horizon):
            following = {}
            for dues, mass in states.items():
                dues, moves = tuple(due for due in dues if due > t), []
                for z in range(len(instance.types) if len(dues) < capacity else 0):
                    sold = sales[z, t, i] * keep(z, t, i, capacity - len(dues))
                    total += mass * sold * instance.fees[z, i]
                    curve = [
                        reference.survival(instance, z, i, k) for k in range(instance.horizon - t)
                    ]
                    moves += [
                        ((t + d,), sold * p) for d, p in enumerate(-np.diff(curve, append=0), 1)
                    ]
                for new, chance in [*moves, ((), 1 - sum(p for _, p in moves))]:
                    key = tuple(sorted(dues + new))
                    following[key] = following.get(key, 0) + mass * chance
            states = following
    return total


def unit_thresholds(instance):
    """The paper's optimistic DP, written out."""
    sales, horizon = baselines.expected_lp(instance).sales, instance.horizon
    values, thresholds = np.zeros((horizon + 1, len(instance.products))), np.zeros(sales.shape)
    for t, i in itertools.product(reversed(range(horizon)), range(len(instance.products))):
        for z in range(len(instance.types)):
            pmf = -np.diff([reference.survival(instance, z, i, k) for k in range(horizon - t + 1)])
            thresholds[z, t, i] = values[t + 1, i] - pmf @ values[t + 1 :, i]
        gain = sales[:, t, i] @ np.maximum(instance.fees[:, i] - thresholds[:, t, i], 0)
        values[t, i] = values[t + 1, i] + gain / instance.capacity[i]
    return thresholds


def agrees(policy, instance, exact):
    result = baselines.evaluate(policy, instance, 30_000)
    assert result.mean == pytest.approx(exact, abs=4 * result.stderr)


@pytest.mark.slow
@pytest.mark.parametrize("substitution", ["dynamic", "static", "cancel"])
@pytest.mark.parametrize("seed", range(5))
def test_random_and_infusion_earn_their_exact_values_and_meet_their_theorems(seed, substitution):
    instance = random_instance(seed, horizon=10).replace(substitution=substitution)
    lp, (gamma, ratio) = (
        baselines.expected_lp(instance).value,
        guarantees.random_discarding(instance.capacity.min()),
    )
    exact = by_product(instance, lambda *_: 1 - gamma)
    agrees(baselines.make("sim-random", instance, gamma="theory"), instance, exact)
    assert exact >= ratio * lp
    accepted = instance.fees[:, None] >= unit_thresholds(instance)
    exact = by_product(instance, lambda z, t, i, _: accepted[z, t, i])
    agrees(baselines.make("sim-infusion", instance), instance, exact)
    assert exact >= lp / 2
    hybrid = baselines.make("sim-hybrid-i", instance, gamma="theory")
    assert baselines.evaluate(hybrid, instance, 5000).mean >= max(0.5, ratio) * lp


@pytest.mark.parametrize("seed", range(6))
def test_optdis_earns_the_value_of_its_dp_and_meets_its_theorem(seed):
    instance = random_instance(seed, m=3, horizon=25, most=3, returns=False)
    lp, exact = baselines.expected_lp(instance), 0.0
    for i, capacity in enumerate(instance.capacity):
        values = np.zeros(capacity + 1)
        for t in reversed(range(instance.horizon)):
            values[1:] += lp.sales[:, t, i] @ np.maximum(instance.fees[:, [i]] - np.diff(values), 0)
        exact += values[-1]
    agrees(baselines.make("sim-optdis", instance), instance, exact)
    assert exact >= (1 - (instance.capacity.min() + 3) ** -0.5) * lp.value


def test_the_bound_of_one_half_is_nearly_met_with_equality():
    instance = make_scenario("hard-online", eps=0.05)
    agrees(baselines.make("sim-infusion", instance), instance, 1)


def test_hybrid_i_picks_the_rule_with_the_best_guarantee():
    def rule(duration, capacity, horizon):
        return baselines.make("sim-hybrid-i", one_product(duration, capacity, horizon)).rules[0]

    # With equal fees the optimistic DP proves 1 - 1/e of the LP without returns.
    assert rule({"kind": "never"}, 2, 40) == "infusion"
    assert rule({"kind": "never"}, 30, 40) == "optdis"
    assert rule({"kind": "fixed", "periods": 10}, 5, 200) == "infusion"
    assert rule({"kind": "fixed", "periods": 200}, 100, 600) == "random"


def test_skipping_post_processing_shifts_demand_to_what_is_left():
    customer = {"arrival": 1, "fees": [12, 12], "choice": {"model": "mnl", "weights": [1, 1]}}
    instance = load_instance(shop(customer, horizon=1))
    # The LP offers both, for 8. One product alone sells for 6, but for 4 once post-processed.
    agrees(baselines.make("sim-random", instance, gamma=0.5), instance, 8 / 4 + 4 / 2)
    agrees(
        baselines.make("sim-random", instance, gamma=0.5, post_process=False),
        instance,
        8 / 4 + 6 / 2,
    )


@pytest.mark.slow
@pytest.mark.parametrize("returns", [True, False])
def test_hybrid_ii_is_no_worse_than_its_parts(returns):
    for seed in range(3):
        instance = random_instance(seed, horizon=8, returns=returns)
        hybrid = baselines.make("sim-hybrid-ii", instance, gamma="theory", runs=100, every=4)
        ours = baselines.evaluate(hybrid, instance, 1000).revenues
        for name, options in {"sim-random": {"gamma": "theory"}, "sim-infusion": {}}.items():
            theirs = baselines.evaluate(
                baselines.make(name, instance, **options), instance, 1000
            ).revenues
            lead = Estimate.of(ours - theirs)
            assert lead.mean > -3 * lead.stderr


def test_hybrid_ii_follows_the_leader_and_keeps_its_choice_in_state():
    instance = one_product({"kind": "fixed", "periods": 1}, horizon=30)
    policy = baselines.make("sim-hybrid-ii", instance, gamma=1.0)  # part 1 then offers nothing
    seen = [reference.ledger(instance, t, 0, []) for t in (7, 10)]
    assert policy.predict(seen[0])[1][0].tolist() == [0]
    stale = (np.array([1]),)
    assert [policy.predict(observation, stale)[0].tolist() for observation in seen] == [[0], [1]]
    assert policy.predict(seen[0], stale, episode_start=np.array([True]))[0].tolist() == [1]


def test_hybrid_ii_cannot_see_hidden_return_times():
    instance = make_scenario("rental", horizon=60, capacity=3)
    envs = gym.make_vec("RentalAssortment-v0", 16, instance=instance, observation="ledger")
    envs.reset(seed=0)
    for _ in range(20):
        envs.step(np.ones((16, 6)))
    decisions = []
    for due in 21, 59:
        envs._simulator.state.rentals["due"][:] = due
        action, (leader,) = baselines.make("sim-hybrid-ii", instance, runs=2).predict(
            envs._simulator.observe()
        )
        decisions.append((action.tolist(), leader.tolist()))
    assert decisions[0] == decisions[1]
    assert len(set(decisions[0][1])) == 2


@pytest.mark.parametrize("check_in", ["automatic", "agent"])
@pytest.mark.parametrize("capacity", [1, 12])
def test_sim_booking_meets_its_theorem(capacity, check_in):
    data = random_data(0, horizon=150, lead=True) | {"check_in": check_in}
    instance = load_instance(
        data | {"products": [{"name": str(i), "capacity": capacity} for i in range(3)]}
    )
    result = baselines.evaluate(
        baselines.make("sim-booking", instance, gamma="theory"), instance, 2000
    )
    gamma, ratio = guarantees.random_discarding(capacity)
    lp = baselines.expected_lp(instance).value
    assert ratio * lp <= result.mean <= (1 - gamma) * lp + 4 * result.stderr
