"""Valid numbers at the ends of their ranges."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
from rental_env import load_instance
from rental_env.engine import episode_factors, true_instance
from tests.support import MODELS, ROOT, one_product, random_choice, shop

SIZES = [0, 5e-324, 1e-320, 1e-312, 1e-300, 1e-160, 1, 1e15]


def ask_oracles(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        choice = random_choice(rng, MODELS[seed % 5], 4)
        for part in choice.get("segments", [choice]) if seed % 5 < 3 else ():
            part |= {"weights": rng.choice(SIZES, 4), "outside": rng.choice(SIZES)}
        products = [{"name": name, "capacity": 1} for name in "abcd"]
        rules = {"max_offer": int(rng.integers(2, 5)), "exclusive": [["a", "b"]] * (seed % 2)}
        data = shop({"fees": [1] * 4, "choice": choice}, products=products, **rules)
        net = rng.choice(SIZES, (200, 4)) * rng.uniform(0.5, 1, (200, 4))
        _, values = load_instance(data).demand.best_offers([0] * 200, net)
        assert ((values >= 0) & (values <= net.max(axis=1) * 1.001 + 1e-300)).all(), seed


@pytest.mark.slow
def test_every_oracle_ends_near_underflow():
    """A kernel that spins hears no signal, so it runs in a process that can be killed."""
    ask_oracles(range(3, 5))
    program = f"from {__name__} import ask_oracles; ask_oracles(range(300))"
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True, timeout=200)


@pytest.mark.parametrize("scale", [5e-324, 1e-320, 1e-312])
def test_only_the_ratios_of_logit_weights_count(scale):
    def results(unit):
        data = shop({"choice": {"model": "mnl", "weights": [unit, 2 * unit], "outside": unit}})
        return baselines.evaluate("greedy", data, 50).mean, baselines.bound(data).value

    assert results(scale) == pytest.approx(results(1.0))


LONG = {
    "fixed": ({"kind": "fixed", "periods": 1_000_001}, lambda k: 1.0 * (k >= 1_000_001)),
    "table": (
        {"kind": "table", "pmf": [0.5, 0.5], "periods": [2 * 10**6, 10**10]},
        lambda k: 0.5 * (k >= 2 * 10**6) + 0.5 * (k >= 10**10),
    ),
    "geometric": ({"kind": "geometric", "mean": 1e7}, stats.geom(1e-7).cdf),
}


@pytest.mark.slow
@pytest.mark.parametrize("resampled", [False, True])
@pytest.mark.parametrize(("duration", "cdf"), LONG.values(), ids=LONG)
def test_a_hidden_factor_shortens_a_duration_of_any_length(duration, cdf, resampled):
    horizon, copies = 500, 3000
    instance = one_product(duration, horizon=horizon, forecast_error={"length": 3})
    envs = gym.make_vec("RentalAssortment-v0", copies, instance=instance)
    envs.reset(seed=0)
    envs.step(np.ones((copies, 1)))
    if resampled:
        envs.unwrapped.resample_future(seed=1)
    back = sum(envs.step(np.ones((copies, 1)))[1] for _ in range(horizon - 1)) > 0
    factors = np.exp(3 * stats.norm.ppf((np.arange(10**4) + 0.5) / 10**4) - 4.5)
    chance = cdf((horizon - 0.5) / factors).mean()
    assert back.mean() == pytest.approx(chance, abs=4 * (chance / copies) ** 0.5)
    factor = episode_factors(instance, range(40)).length[:, 0]
    truth = true_instance(instance, int(factor.argmin())).durations[0]
    assert 1 - truth.survival(horizon)[-1] == pytest.approx(
        cdf((horizon - 0.5) / factor.min()), 1e-4
    )


def test_a_taste_may_lift_a_weight_past_the_limit():
    def bound(unit):
        choice = {"model": "mnl", "weights": [unit, 2 * unit], "outside": unit}
        return baselines.bound(shop({"choice": choice}, forecast_error={"taste": 1}), samples=10)

    assert bound(5e14).value == pytest.approx(bound(1).value)
