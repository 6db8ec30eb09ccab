"""What cannot matter does not: the currency, and products and types that can play no part."""

import copy

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import baselines
from baselines.common.statistics import Estimate
from baselines.policies.catalogue import POLICIES
from rental_env import load_instance, make_scenario
from tests import reference
from tests.support import ALWAYS, random_data, random_duration, shared_data

QUICK = {
    "static": {"effort": 0.01},
    "keep": {"effort": 0.02},
    "lookahead": {"effort": 0.005, "exact": False},
    "sim-hybrid-ii": {"runs": 2},
    "sim-random": {"gamma": "theory"},
}
NEVER = {"kind": "never"}


ONE_UNIT_EACH = "sim-infusion sim-hybrid-i sim-hybrid-ii sim-random sim-optdis linear-value rollout"
BOOKING = "offer-all random greedy bid-price static keep lookahead sim-booking"


def players(instance):
    """Written out, so that a policy that begins to refuse fails these tests."""
    if instance.has_lead:
        return BOOKING.split()
    others = {"backpressure", "sim-booking"}
    if instance.resources:
        others |= set(ONE_UNIT_EACH.split())
    if any(duration.kind != "never" for duration in instance.durations):
        others.add("sim-optdis")
    if instance.horizon > 7:
        others.add("optimal")
    return [name for name in POLICIES if name not in others]


def revenues(data, episodes=200, names=None):
    instance, found = load_instance(data), {}
    for name in names or players(instance):
        policy = baselines.make(name, instance, **QUICK.get(name, {}))
        found[name] = baselines.evaluate(policy, instance, episodes).revenues
    return found


def bounds(data):
    instance, kinds = load_instance(data), ["lp"]
    if not instance.has_lead:
        kinds += ["lagrangian", "offline"]
        if instance.horizon <= 7:
            kinds += ["optimal", "clairvoyant"]
    return {kind: baselines.bound(instance, kind, samples=10).value for kind in kinds}


def example(seed):
    if seed > 6:
        return shared_data(seed, horizon=7, returns=seed % 2 > 0)
    if seed % 4 == 3:
        return make_scenario("rental", horizon=24, capacity=2, instance_seed=seed).to_dict()
    return random_data(seed, horizon=7, returns=seed % 4 > 0, lead=seed % 8 == 6)


def in_currency(data, rate):
    return data | {"types": [z | {"fees": np.array(z["fees"]) * rate} for z in data["types"]]}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "rate"), [*enumerate([1e-12, 3e11, 7e-7, 1 / 3, 1e-3, 17e5, 1.1e-9, 0.7, 3e4])]
)
def test_the_currency_changes_no_bound_and_no_episode(seed, rate):
    data = example(seed)
    other = in_currency(data, rate)
    assert {k: v / rate for k, v in bounds(other).items()} == pytest.approx(bounds(data), rel=1e-9)
    ours, theirs = revenues(data), revenues(other)
    for name in ours:
        assert theirs[name] / rate == pytest.approx(ours[name], rel=1e-9), name


def with_idle_product(data, rng, capacity, weight, fee):
    """With a logit model that the new product leaves alone as long as it is not offered."""
    data = copy.deepcopy(data)
    data["products"].append({"name": "idle", "capacity": capacity})
    for customer in data["types"]:
        customer["fees"] = [*customer["fees"], fee]
        customer["choice"]["weights"] = [*customer["choice"]["weights"], weight]
        own, n = customer["duration"], len(data["products"]) - 1
        customer["duration"] = [
            *(own if isinstance(own, list) else [own] * n),
            random_duration(rng),
        ]
    return data


def with_idle_type(data, arrival, weight):
    n, long = len(data["products"]), {"kind": "geometric", "mean": 500}
    choice = {"model": "mnl", "weights": [weight] * n}
    idle = {"name": "idle", "arrival": arrival, "fees": [1e12] * n, "choice": choice}
    return data | {"types": [*data["types"], idle | {"duration": long}]}


def logit_example(seed):
    data, rng = random_data(seed, horizon=7, returns=seed % 3 > 0), np.random.default_rng(seed)
    for customer in data["types"]:
        customer["choice"] = {"model": "mnl", "weights": rng.uniform(0.2, 3, 3).tolist()}
        customer["arrival"] = (0.9 * np.array(customer["arrival"])).tolist()
    return data


IDLE = {
    "no units": lambda data, rng: with_idle_product(data, rng, 0, 1.0, 1e12),
    "not wanted": lambda data, rng: with_idle_product(data, rng, 1, 0.0, 1e12),
    "free": lambda data, rng: with_idle_product(data, rng, 1, 1.0, 0.0),
    "never comes": lambda data, rng: with_idle_type(data, 0.0, 1.0),
    "wants nothing": lambda data, rng: with_idle_type(data, 0.05, 0.0),
}


@pytest.mark.slow
@pytest.mark.parametrize("idle", IDLE)
@pytest.mark.parametrize("seed", range(2))
def test_what_can_play_no_part_changes_nothing(seed, idle):
    data = logit_example(seed + 2 * list(IDLE).index(idle))
    padded = IDLE[idle](data, np.random.default_rng(seed))
    for kind in "lp", "optimal", "clairvoyant":
        value = baselines.bound(data, kind).value
        assert baselines.bound(padded, kind).value == pytest.approx(value, rel=1e-9)
    ours = revenues(data, 1000)
    theirs = revenues(padded, 1000, list(ours))
    # These two offer whatever there is, by definition. The paper's policies toss a coin a product.
    for name in ours.keys() - {"offer-all", "random"}:
        difference = Estimate.of(theirs[name] - ours[name])
        tolerance = 4 * difference.stderr if name.startswith("sim-") else 0
        assert abs(difference.mean) <= tolerance + 1e-9, name


def spread_out(seed):
    """Fees over twelve orders of magnitude, and rare customers to go with the highest."""
    data, rng = random_data(seed, horizon=4, returns=seed % 3 > 0), np.random.default_rng(seed)
    for customer in data["types"]:
        rarity = 10.0 ** rng.choice([0, 3, 8])
        customer["arrival"] = np.array(customer["arrival"]) / rarity
        customer["fees"] = customer["fees"] * 10.0 ** rng.choice([-4, 0, 0], 3) * rarity
    return load_instance(data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_hierarchy_and_the_guarantee_hold_across_scales(seed):
    instance = spread_out(seed)
    optimal, clairvoyant, lp = (
        baselines.bound(instance, k) for k in ("optimal", "clairvoyant", "lp")
    )
    assert optimal.value == pytest.approx(reference.exact_revenue(instance), rel=1e-9)
    assert optimal.value <= clairvoyant.value * (1 + 1e-12) <= lp.value * (1 + 2e-12)
    assert lp.gap < 1e-8
    assert baselines.make("sim-infusion", instance).assured_revenue.sum() >= lp.value / 2


def market(horizon, capacities, *types):
    """Each type is its arrival, fees, weights and duration, and takes what it is offered."""
    return {
        "horizon": horizon,
        "products": [{"name": f"p{i}", "capacity": c} for i, c in enumerate(capacities)],
        "types": [
            {"name": f"z{z}", "arrival": arrival, "fees": fees, "duration": duration}
            | {"choice": ALWAYS | {"weights": weights}}
            for z, (arrival, fees, weights, duration) in enumerate(types)
        ],
    }


@pytest.mark.parametrize("capacity", [0, 1])
def test_a_dear_product_does_not_blunt_the_thresholds_of_a_cheap_one(capacity):
    early, late = ([1, 0], [1e-6, 1e9], [1, 0], NEVER), ([0, 0.1], [1e-3, 1e9], [1, 0], NEVER)
    instance = load_instance(market(2, [1, capacity], early, late))
    first_customer = reference.ledger(instance, 0, 0, [])
    for name in "sim-infusion", "sim-hybrid-i":
        policy = baselines.make(name, instance)
        assert not any(policy.predict(first_customer)[0].any() for _ in range(20))


def test_offline_counts_small_fees_beside_a_huge_one():
    brief = {"kind": "fixed", "periods": 3}
    big, small = (np.arange(30) == 0) * 1.0, (np.arange(30) > 0) * 1.0
    data = market(30, [1, 1], (big, [1e11, 0], [1, 0], NEVER), (small, [0, 9], [0, 1], brief))
    assert baselines.bound(data, "offline").value == 1e11 + 90


def test_offline_admits_what_rounding_hides():
    data = market(2, [1, 1], (1.0, [1, 1e15], [1, 1e-15], NEVER))
    data["types"][0]["choice"]["outside"] = 1
    offline = baselines.bound(data, "offline")
    assert offline.value >= baselines.bound(data, "optimal").value
    assert offline.gap > 0.1


@pytest.mark.parametrize("kind", ["clairvoyant", "offline"])
def test_a_sampled_bound_finds_the_rare_rich_customer(kind):
    data = market(30, [1], (0.5, [1], [1], NEVER), (1e-6, [1e9], [1], NEVER))
    exact = 1 + (1e9 - 1) * (1 - (1 - 1e-6) ** 30)
    result = baselines.bound(data, kind, samples=200)
    assert result.value == pytest.approx(exact, abs=3 * result.stderr)
    assert result.stderr < 0.1 * exact


def test_a_sampled_bound_allows_for_what_it_never_met():
    data = market(30, [1, 1], (0.5, [1, 1e9], [1, 1e-6], NEVER))
    data["types"][0]["choice"]["outside"] = 1
    result = baselines.bound(data, "offline", samples=50)
    assert result.value < 2
    assert result.value + 2 * result.stderr > baselines.bound(data, "optimal").value > 10_000


def test_the_number_of_threads_changes_no_digit():
    class Summing(baselines.Policy):
        def act(self, view):
            terms = np.random.default_rng(0).random(10**6)
            sums.add(terms @ terms)  # BLAS splits so long a sum among its threads
            return view.stock > 0

    sums = set()
    for threads in 1, 2:
        with threadpool_limits(threads):
            baselines.evaluate(Summing, market(1, [1], (1, [1], [1], NEVER)), 1)
    assert len(sums) == 1
