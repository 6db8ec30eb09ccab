"""Steps and evaluations, with random actions and with checks, infos and resets included."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import gymnasium as gym

import baselines
import rental_env
from baselines.common import no_more_threads
from benchmarks.measure import Figure, seconds, time_ratio

_RENTAL, _STEPS = "RentalAssortment-v0", 903  # three episodes


def single(env_id: str) -> Callable[[], None]:
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(5 * _STEPS)]

    def run() -> None:
        for action in actions:
            if env.step(action)[2]:
                env.reset()

    return run


def vector(env_id: str, copies: int, steps: int = _STEPS, **options: Any) -> Callable[[], None]:
    envs = gym.make_vec(env_id, copies, vectorization_mode="vector_entry_point", **options)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(steps)]

    def run() -> None:
        for action in actions:
            envs.step(action)

    return run


def run() -> Iterator[Figure]:
    yield Figure(
        "single, against CartPole",
        time_ratio(single("CartPole-v1"), single(_RENTAL)),
        "x",
        at_least=1,
    )
    for copies, target in (64, 5), (1024, 2):
        ratio = time_ratio(vector("CartPole-v1", copies), vector(_RENTAL, copies))
        yield Figure(f"{copies} copies, against vector CartPole", ratio, "x", at_least=target)
    plain = vector(_RENTAL, 1024)
    best = min(seconds(plain) for _ in range(5))
    yield Figure("1024 copies, million steps a second", 1024 * _STEPS / best / 1e6)
    ratio = time_ratio(vector("RentalBooking-v0", 1024), plain)
    yield Figure("booking, time against plain", ratio, "x", at_most=2)
    for env_id in "RentalPricing-v0", "NetworkAssortment-v0":
        shared = gym.make(env_id).unwrapped.instance
        products = [
            {"name": product.name, "capacity": units}
            for product, units in zip(shared.products, shared.most_out, strict=True)
        ]
        apart = shared.replace(resources=None, exclusive=None, products=products)
        ratio = time_ratio(*(vector(_RENTAL, 1024, instance=x) for x in (shared, apart)), 11)
        yield Figure(f"{env_id}, time against products of their own", ratio, "x", at_most=1.5)
    uncertain = rental_env.make_scenario("uncertain-pricing")
    pair = (
        vector(_RENTAL, 1024, instance=x)
        for x in (uncertain, uncertain.replace(forecast_error=None))
    )
    yield Figure("forecast error, time against none", time_ratio(*pair, 11), "x", at_most=1.5)
    short, long = (vector(_RENTAL, 256, 3001, scenario="large", horizon=t) for t in (3000, 30_000))
    yield Figure("a step at ten times the horizon", time_ratio(long, short, 11), "x", at_most=1.25)

    names = ["offer-all", "random", "greedy", "inventory-balancing", "sim-random", "sim-infusion"]
    for scenario, name in [
        *(("rental", n) for n in [*names, "sim-hybrid-i"]),
        ("retail", "sim-optdis"),
        ("retail", "sim-hybrid-i"),
    ]:
        instance = rental_env.make_scenario(scenario)
        evaluation = partial(baselines.evaluate, baselines.make(name, instance), instance, 1024)
        with no_more_threads():
            ratio = time_ratio(evaluation, vector(_RENTAL, 1024, 301, instance=instance), 15)
        yield Figure(f"evaluating {name} on {scenario}, against stepping", ratio, "x", at_most=5)
    for scenario in "rental", "retail":
        instance = rental_env.make_scenario(scenario)
        result = baselines.evaluate(baselines.make("sim-hybrid-ii", instance), instance, 50)
        yield Figure(
            f"50 episodes of sim-hybrid-ii on {scenario}", result.seconds, " s", at_most=30
        )


def steps_against_plain(env_id: str, most: float) -> Iterator[Figure]:
    plain = "RentalAssortment-v0"
    yield Figure(
        "a step, against plain", time_ratio(single(env_id), single(plain)), "x", at_most=most
    )
    for copies in 64, 1024:
        ratio = time_ratio(vector(env_id, copies), vector(plain, copies), 15)
        yield Figure(f"the same with {copies} copies", ratio, "x", at_most=most)
