import signal
import subprocess
import sys

import numpy as np
import pytest

import baselines
from baselines.bounds.lp import solver as lp
from rental_env import load_instance, make_scenario
from tests import reference
from tests.support import CASES, EXPECTED, case, random_data, random_instance, with_own_classes


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in EXPECTED if "lp" in EXPECTED[name]])
def test_values_match_the_reference_answers(name):
    solution = baselines.expected_lp(case(name))
    assert solution.value == pytest.approx(EXPECTED[name]["lp"], rel=1e-8)
    assert solution.gap <= 1e-9


def assert_certified(instance, solution):
    """Check the plan and the prices against the definitions alone."""
    horizon, n = instance.horizon, len(instance.products)
    used, revenue, bound = (
        np.zeros((horizon, n)),
        0.0,
        solution.prices.sum(axis=0) @ instance.capacity,
    )
    for z, customer in enumerate(instance.types):
        survival = np.array(
            [[reference.survival(instance, z, i, k) for i in range(n)] for k in range(horizon)]
        )
        offers = {
            tuple(np.flatnonzero(o)): reference.probabilities(customer.choice, o)
            for o in reference.feasible_offers(instance)
        }
        for t, mass in enumerate(instance.arrival[:, z]):
            plan = solution.assortments(t, z)
            assert sum(plan.values()) == pytest.approx(1)
            sales = mass * sum(weight * offers[offer] for offer, weight in plan.items())
            used[t:] += sales * survival[: horizon - t]
            revenue += sales @ customer.fees
            net = customer.fees - (solution.prices[t:] * survival[: horizon - t]).sum(axis=0)
            bound += mass * max(chances @ net for chances in offers.values())
    assert (used <= instance.capacity + 1e-9).all()
    assert (solution.prices >= 0).all()
    assert (revenue, bound) == pytest.approx((solution.revenue, solution.value))
    assert 1 - revenue / bound == pytest.approx(solution.gap, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [0, 60], ids=["simplex alone", "as shipped"])
@pytest.mark.parametrize("seed", range(15))
def test_it_agrees_with_enumeration(seed, rounds, monkeypatch):
    monkeypatch.setattr(lp, "_ROUNDS_BEFORE_SIMPLEX", rounds)
    monkeypatch.setattr(lp, "_MOST_ROUNDS", rounds)
    data = random_data(seed, n=4, horizon=14, returns=seed % 4 > 0)
    data["products"][0]["capacity"] *= seed != 5
    instance = with_own_classes(seed, horizon=14) if seed > 12 else load_instance(data)
    solution = lp.solve(instance, 0)
    assert solution.value == pytest.approx(reference.lp_value(instance), rel=1e-7)
    assert solution.gap < 1e-8
    assert_certified(instance, solution)


@pytest.mark.parametrize("seed", range(5))
def test_the_booking_lp_agrees_with_the_papers_formulation(seed):
    instance = random_instance(seed, horizon=8, most=1, lead=True)
    assert baselines.expected_lp(instance).value == pytest.approx(
        reference.lp_value(instance), rel=1e-7
    )


def test_zero_leads_give_the_plain_lp():
    data = case("general").to_dict()
    data["types"] = [customer | {"lead": [1.0]} for customer in data["types"]]
    assert baselines.expected_lp(data).value == pytest.approx(EXPECTED["general"]["lp"])


@pytest.mark.parametrize("options", [{"gap": 0.05}, {"gap": 0.002}, {"time_limit": 0}])
def test_a_loose_solve_brackets_the_optimum(options):
    instance = case("general")
    solution = baselines.expected_lp(instance.replace(name="unsolved"), **options)
    assert 1e-6 < solution.gap <= options.get("gap", 1)
    assert solution.revenue < EXPECTED["general"]["lp"] < solution.value
    assert_certified(instance, solution)


@pytest.mark.slow
def test_the_large_case_carries_its_own_certificate():
    instance = case("large")
    solution, horizon = baselines.expected_lp(instance), instance.horizon
    used, net = np.zeros((horizon, 20)), np.zeros((10, horizon, 20))
    for z, customer in enumerate(instance.types):
        for i, d in enumerate(customer.duration):
            survival = (1 - 1 / d.mean) ** np.maximum(np.arange(horizon) - d.shift, 0)
            used[:, i] += np.convolve(solution.sales[z, :, i], survival)[:horizon]
            net[z, :, i] = (
                customer.fees[i] - np.convolve(solution.prices[::-1, i], survival)[:horizon][::-1]
            )
    # Under MNL, the best offer is some number of the products with the highest net fees.
    order = np.argsort(-net)
    weights = np.take_along_axis(
        np.array([c.choice.weights for c in instance.types])[:, None], order, 2
    )
    best = (
        ((weights * np.take_along_axis(net, order, 2)).cumsum(2) / (1 + weights.cumsum(2)))
        .max(2)
        .clip(0)
    )
    bound = (best * instance.arrival.T).sum() + solution.prices.sum(axis=0) @ instance.capacity
    assert (used <= instance.capacity + 1e-8).all()
    assert bound == pytest.approx(solution.value)
    assert (solution.sales.sum(axis=1) * instance.fees).sum() >= 0.995 * bound


def test_fifty_products_with_a_limit_on_the_offer():
    data = random_data(0, n=50, m=1, horizon=150, most=1) | {"max_offer": 10}
    solution = baselines.expected_lp(data, gap=0)
    assert solution.gap < 1e-8
    assert solution.plan.pool.offers.sum(axis=1).max() <= 10


def test_policies_share_one_solve():
    instance = make_scenario("rental", horizon=40, capacity=2)
    first, second = (baselines.make(name, instance) for name in ("sim-random", "sim-infusion"))
    assert first.lp is second.lp is baselines.expected_lp(instance.to_dict())


@pytest.mark.slow
def test_ctrl_c_stops_a_solve():
    program = (
        "import baselines, sys; baselines.expected_lp(sys.argv[1], 0.5); print(flush=True);"
        "baselines.expected_lp(sys.argv[1], 0)"
    )
    command = [sys.executable, "-c", program, CASES / "large.json"]
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=restore
    ) as child:
        child.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            child.wait(1)
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]


def mixed_durations(horizon):
    """Three types whose rentals are brief, endless and middling."""
    durations = (
        {"kind": "geometric", "mean": 3},
        {"kind": "never"},
        {"kind": "geometric", "mean": 50},
    )
    terms = zip([[1, 2], [2, 1], [1, 1]], [[10, 12], [4, 9], [7, 3]], durations, strict=True)
    types = [
        {
            "name": str(z),
            "arrival": 1 / 3,
            "fees": fees,
            "choice": {"model": "mnl", "weights": weights},
            "duration": duration,
        }
        for z, (weights, fees, duration) in enumerate(terms)
    ]
    products = [{"name": "a", "capacity": 5}, {"name": "b", "capacity": 3}]
    return load_instance({"horizon": horizon, "products": products, "types": types})


@pytest.mark.slow
def test_very_different_durations_converge_and_are_priced_apart():
    assert baselines.expected_lp(mixed_durations(5000)).gap <= 0.001
    instance = mixed_durations(300)
    for name in "decomposition", "rollout":
        revenue = baselines.evaluate(baselines.make(name, instance), instance).mean
        assert revenue > 0.85 * baselines.expected_lp(instance).value


def test_a_missed_target_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(lp, "_MOST_ROUNDS", 1)
    assert lp.solve(case("general"), 1e-3).gap > 1e-3
    assert "above its target" in caplog.text
