import itertools

import numpy as np
import pytest

import baselines
from baselines import NotApplicable, bound
from baselines.bounds import offline
from baselines.bounds.exact import dynamic_program
from rental_env import load_instance, make_scenario
from tests import reference
from tests.support import EXPECTED, case, random_data, random_instance, with_own_classes


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tiny-mnl", "tiny-general", "tiny-bundle"])
def test_optimal_and_greedy_match_the_reference_answers(name):
    instance = case(name)
    assert bound(instance, "optimal").value == pytest.approx(EXPECTED[name]["optimal"], rel=1e-10)
    for policy in "optimal", "greedy":
        revenue = reference.exact_revenue(instance, baselines.make(policy, instance))
        assert revenue == pytest.approx(EXPECTED[name][policy], rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_optimal_agrees_with_brute_force_and_the_hierarchy_holds(seed):
    instance = with_own_classes(seed, horizon=5) if seed > 9 else random_instance(seed, horizon=5)
    optimal, clairvoyant, lp = (bound(instance, kind) for kind in ("optimal", "clairvoyant", "lp"))
    assert optimal.value == pytest.approx(reference.exact_revenue(instance))
    assert (clairvoyant.gap, clairvoyant.stderr) == (0, None)
    assert optimal.value <= clairvoyant.value + 1e-9 <= lp.value + 2e-9


def test_clairvoyant_is_the_mean_of_optimal_over_known_sequences(monkeypatch):
    data, total = random_data(1, n=2, horizon=4, most=1), 0.0
    instance = load_instance(data)
    chances = np.column_stack([instance.arrival, 1 - instance.arrival.sum(axis=1)])
    for sequence in itertools.product(range(3), repeat=4):
        types = [z | {"arrival": np.equal(sequence, k) * 1.0} for k, z in enumerate(data["types"])]
        known = load_instance(data | {"types": types})
        total += chances[range(4), sequence].prod() * reference.exact_revenue(known)
    assert bound(instance, "clairvoyant").value == pytest.approx(total)
    monkeypatch.setattr(dynamic_program, "MOST_EXACT_STATES", 0)
    sampled = bound(instance, "clairvoyant", samples=20_000)
    assert sampled.gap is None
    assert sampled.value == pytest.approx(total, abs=4 * sampled.stderr)


@pytest.mark.parametrize("eps", [0.5, 0.01])
def test_the_example_that_is_hard_online(eps):
    instance = make_scenario("hard-online", eps=eps)
    values = [bound(instance, kind).value for kind in ("lp", "optimal", "clairvoyant", "offline")]
    assert values == pytest.approx([2 - eps, 1, 2 - eps, 2 - eps])


@pytest.mark.parametrize("horizon", [1, 2, 7])
def test_the_example_that_is_hard_offline(horizon):
    instance = make_scenario("hard-offline", horizon=horizon)
    assert bound(instance).value == pytest.approx(2 - 2 ** (1 - horizon))
    result = bound(instance, "offline")
    assert (result.value, result.gap) == (pytest.approx((horizon + 1) / 2), 0)


@pytest.mark.slow
def test_a_sampled_offline_bound_agrees_with_the_exact_one(monkeypatch):
    long = bound(make_scenario("hard-offline", horizon=30), "offline", samples=200)
    assert long.value == pytest.approx(15.5, abs=4 * long.stderr)
    instance = random_instance(0, n=2, m=1, horizon=3, most=1)
    exact = bound(instance, "offline")
    assert exact.stderr is None
    assert exact.value >= bound(instance, "clairvoyant").value - 1e-9
    monkeypatch.setattr(offline, "MOST_FUTURES", 0)
    sampled = bound(instance, "offline", samples=600)
    assert sampled.value == pytest.approx(exact.value, abs=4 * sampled.stderr)


@pytest.mark.parametrize("kind", ["optimal", "clairvoyant", "offline"])
def test_what_is_too_large_or_undefined_is_refused(kind):
    for name in "rental-k3", "retail-k2", "large":
        with pytest.raises(NotApplicable, match="states"):
            bound(case(name), kind)
    with pytest.raises(NotApplicable, match="advance booking"):
        bound(case("booking"), kind)


def test_offline_refuses_a_model_with_no_ranking():
    with pytest.raises(NotApplicable, match="no ranking"):
        bound(with_own_classes(), "offline")
