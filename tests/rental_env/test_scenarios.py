"""Scenarios by name, and the same instances on every x86-64 processor."""

import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from numpy._core._multiarray_umath import __cpu_dispatch__

import baselines
import rental_env
from rental_env.scenarios import SCENARIOS, TASKS
from rental_env.scenarios.stored import FILES, stored
from rental_env.support import portable, split

NAMES = "rental retail large pricing network uncertain-rental uncertain-pricing general-choice"
SPECS = [f"{name}:instance_seed=1" for name in NAMES.split()]
SPECS += [f"varied:instance_seed={seed}" for seed in range(12)]


def test_the_plainest_processor_generates_the_same_instances():
    plainest = {
        "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
        "OPENBLAS_CORETYPE": "Nehalem",
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
    }
    program = f"import rental_env\nfor x in {SPECS}: print(rental_env.load_instance(x).fingerprint)"
    there = subprocess.check_output([sys.executable, "-c", program], env=os.environ | plainest)
    assert there.decode().split() == [rental_env.load_instance(x).fingerprint for x in SPECS]


def test_fixed_instances_need_no_random_numbers(monkeypatch):
    stored.cache_clear()
    monkeypatch.delattr(np.random, "default_rng")
    ours = [spec for spec in gym.registry.values() if "rental_env" in str(spec.entry_point)]
    names = [spec.kwargs["scenario"] for spec in ours] + [f"suite:task={x}" for x in TASKS]
    assert all(rental_env.load_instance(name).customers > 0 for name in names)
    assert rental_env.load_instance("rental:kappa=2.0,instance_seed=0") is stored("rental")


@pytest.mark.parametrize("file", sorted(FILES.keys() - {"hotel", "hotel-v1"}))
def test_a_fixed_instance_is_what_its_name_generates(file):
    name, options = split(stored(file).name)
    fixed, generated = stored(file), SCENARIOS[name](**options)
    for part in "arrival", "fees", "mean_durations", "capacity":
        assert np.allclose(getattr(fixed, part), getattr(generated, part), rtol=1e-13, atol=0)
    assert fixed.demand.packed.rows == pytest.approx(generated.demand.packed.rows, rel=1e-13)


def test_portable_arithmetic_is_numpys_to_the_last_places():
    x = np.random.default_rng(0).uniform(-1, 1, 10_000) * np.geomspace(1e-9, 700, 10_000)
    assert portable.exp(x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    assert portable.log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=1e-15, abs=0)
    assert portable.cos(x / 50) == pytest.approx(np.cos(x / 50), abs=5e-15)
    assert [portable.exp(0), portable.exp(-1e9), portable.log(1)] == [1, 0, 0]


def test_every_call_that_takes_an_instance_takes_a_name(tmp_path):
    from baselines.learning import RentalVecEnv, load_model, train

    class Mine(baselines.Policy):
        def act(self, view):
            return self.available(view)

    name = "retail:horizon=7,capacity=1"
    instance = rental_env.make_scenario("retail", horizon=7, capacity=1)
    rental_env.save_instance(name, tmp_path / "saved.json")
    assert {
        rental_env.load_instance(tmp_path / "saved.json"),
        gym.make("RentalAssortment-v0", instance=name).unwrapped.instance,
        gym.make_vec("RentalAssortment-v0", 2, instance=name).unwrapped.instance,
        RentalVecEnv(num_envs=2, instance=name).get_attr("instance")[0],
        baselines.make("greedy", name).instance,
        Mine(name).instance,
        train(name, tmp_path / "net.zip", "cost-net", steps=1).instance,
        load_model(tmp_path / "net.zip", name).instance,
    } == {instance}
    for call in (
        lambda x: baselines.bound(x).value,
        lambda x: baselines.expected_lp(x).value,
        lambda x: baselines.evaluate("greedy", x, 5).mean,
        lambda x: rental_env.price_menu(x, [10, 20], 0.1),
    ):
        assert call(name) == call(instance)


def test_a_file_comes_before_a_scenario_and_a_slip_is_either_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rental_env.save_instance("hard-online", "rental")
    assert rental_env.load_instance("rental").horizon == 2
    for error in FileNotFoundError, ValueError:
        with pytest.raises(error, match="did you mean 'retail'"):
            rental_env.load_instance("retial")
