"""Skipped periods, the coarse clock and threads change the time taken, and little else."""

import json
import threading

import numba
import numpy as np
import pytest
from scipy.signal import fftconvolve

import baselines
from baselines.bounds.lp import blocks, convolution, fluid
from baselines.bounds.lp import solver as lp
from baselines.common import in_threads, listening, no_more_threads, threads
from rental_env import load_instance, make_scenario
from rental_env.support import deadlines
from tests import reference
from tests.baselines.bounds.test_lp import assert_certified
from tests.support import case, random_data, shared_data


def thinned(data, share):
    types = [z | {"arrival": np.array(z["arrival"]) * share} for z in data["types"]]
    return load_instance(data | {"types": types})


class Recording(baselines.Policy):
    """Its offer depends on everything in the ledger, and on where it stands there."""

    observation = "ledger"

    def __init__(self, instance, memoryless):
        super().__init__(instance)
        self.memoryless, self.steps = memoryless, []

    def act(self, view):
        self.steps.append(len(view.period))
        parts = [
            np.reshape(x, (len(view.period), -1)) for x in vars(view).values() if x is not None
        ]
        digest = np.hstack(parts) @ np.arange(1, 1 + sum(x.shape[1] for x in parts))
        return (digest[:, None] + np.arange(len(self.instance.products))) % 3 > 0


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["plain", "shared", "booking", "agent"])
def test_skipping_idle_periods_changes_no_episode(variant):
    make = shared_data if variant == "shared" else random_data
    data = make(1, horizon=1500, lead=variant in ("booking", "agent"))
    data["types"][0]["duration"] = {"kind": "geometric", "mean": 300}
    instance = thinned(data | {"check_in": "agent" if variant == "agent" else "automatic"}, 0.04)
    every, skipping = (Recording(instance, memoryless) for memoryless in (False, True))
    first, second = (baselines.evaluate(p, instance, 40).revenues for p in (every, skipping))
    assert first.tolist() == second.tolist()
    assert len(every.steps) >= 1500 > 5 * len(skipping.steps)


def sparse(stretch, duration="negative_binomial", load=1.0):
    """The same customers and rentals on a clock that is `stretch` times as fine."""
    data = case("rental-tight").to_dict() | {"horizon": 1000 * stretch}
    data["products"] = [product | {"capacity": 1} for product in data["products"]]
    for z, customer in enumerate(data["types"]):
        waves = 1 + np.cos(np.arange(20) + z)
        customer["arrival"] = {"every": 50 * stretch, "values": load * 0.02 * waves / stretch}
        customer["duration"] = {
            "negative_binomial": {"kind": "negative_binomial", "mean": 40 * stretch, "shape": 2},
            "geometric": {"kind": "geometric", "mean": 30 * stretch, "shift": 3 * z * stretch},
            "table": {"kind": "table", "pmf": [0.2, 0.79], "periods": [11, 47 * stretch]},
            "never": {"kind": "never"},
        }[duration]
    return load_instance(data)


@pytest.fixture
def few_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "_FEWEST_BLOCKS", 200)


@pytest.mark.slow
@pytest.mark.usefixtures("few_blocks")
@pytest.mark.parametrize("duration", ["negative_binomial", "geometric", "table", "never"])
def test_a_coarse_solution_is_proven_for_the_instance_as_given(duration):
    instance, gap = sparse(2, duration, load=3), 0.06 if duration == "table" else 0.01
    solution, horizon = lp.solve(instance, gap), instance.horizon
    assert (solution.plan.fluid.stride > 1, solution.gap <= gap) == (True, True)
    used, bound = np.zeros((horizon, 6)), solution.prices.sum(axis=0) @ instance.capacity
    for z, customer in enumerate(instance.types):
        survival = np.array([[reference.survival(instance, z, 0, k)] for k in range(horizon)])
        used += fftconvolve(solution.sales[z], survival, axes=0)[:horizon]
        net = customer.fees - fftconvolve(solution.prices[::-1], survival, axes=0)[:horizon][::-1]
        offers = reference.feasible_offers(instance)
        chances = np.array([reference.probabilities(customer.choice, o) for o in offers])
        bound += instance.arrival[:, z] @ (net @ chances.T).max(axis=1)
    assert 0.99 < used.max() <= 1 + 1e-9
    assert bound == pytest.approx(solution.value)
    assert (solution.sales.sum(axis=1) * instance.fees).sum() == pytest.approx(solution.revenue)


@pytest.mark.parametrize("seed", range(6))
def test_a_clock_that_is_far_too_coarse_still_proves_its_answer(seed, monkeypatch):
    monkeypatch.setattr(fluid, "usual_stride", lambda instance: 4)
    instance = load_instance(random_data(seed, horizon=21 + seed, returns=seed > 0))
    loose, exact = lp.solve(instance, 0.9), lp.solve(instance, None)
    assert loose.plan.fluid.stride == 4
    assert_certified(instance, loose)
    assert exact.value == pytest.approx(reference.lp_value(instance))


def test_the_fft_agrees_with_the_recurrence(monkeypatch):
    instance, rng = sparse(1), np.random.default_rng(0)
    sales, prices, results = rng.random((6, 1000, 6)), rng.random((1000, 6)), []
    for taps in 10, 10**9:
        monkeypatch.setattr(convolution, "_MANY_TAPS", taps)
        model = fluid.FluidModel(instance)
        results.append(np.append(model.occupancy(sales), model.costs(prices)))
    assert results[0] == pytest.approx(results[1])
    assert results[0].tolist() != results[1].tolist()


@pytest.mark.slow
def test_policies_lose_next_to_nothing_on_the_coarse_clock(monkeypatch):
    shares = []
    for fewest in 10**6, 200:
        monkeypatch.setattr(blocks, "_FEWEST_BLOCKS", fewest)
        instance = sparse(2, "geometric").replace(name=f"at least {fewest} blocks")
        assert blocks.usual_stride(instance) == (8 if fewest == 200 else 1)
        names = ["linear-value", "rollout", "decomposition"]
        table = baselines.compare(instance, names, 6000, lagrangian=False)
        shares.append(table.set_index("name").ratio[names].to_numpy())
    assert (shares[1] > shares[0] - 0.002).all()


@pytest.mark.slow
def test_a_year_with_few_customers_takes_few_steps(cli, tmp_path):
    data = sparse(150, load=0.1).to_dict()
    (tmp_path / "year.json").write_text(json.dumps(data))
    command = "compare", "year.json", "--policy=decomposition", "--episodes=1000", "--json"
    report = json.loads(cli(*command)[1])
    (row,) = report["policies"]
    # Under so light a load the bound is nearly reached, but never by more than luck.
    assert 0.85 < row["ratio"] < 1 + 3 * row["ratio_stderr"] < 1.03
    assert baselines.expected_lp(data).plan.support.shape[1] < 5000


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 2)


@pytest.mark.slow
@pytest.mark.usefixtures("two_cores")
@pytest.mark.parametrize("name", ["random", "sim-random", "static", "lookahead:effort=0.1"])
def test_threads_change_no_revenue(name):
    instance = make_scenario("rental", horizon=40, capacity=3)
    together = baselines.evaluate(name, instance, 3000).revenues
    with no_more_threads():
        assert baselines.evaluate(name, instance, 3000).revenues.tolist() == together.tolist()
    assert len({tuple(part) for part in together.reshape(-1, 4).tolist()}) == 750


@pytest.mark.usefixtures("two_cores")
def test_jobs_run_at_once_and_a_fault_stops_the_rest():
    both = threading.Barrier(2, timeout=60)

    def fail():
        both.wait()
        raise KeyError

    def spin():
        both.wait()
        while True:
            deadlines.check()

    with pytest.raises(KeyError):
        in_threads([fail, spin])


@pytest.mark.slow
def test_progress_rises_through_the_building_and_the_running():
    heard = []
    with listening(lambda done, label: heard.append((done, label))):
        baselines.compare("rental:horizon=50,capacity=3", ["decomposition", "greedy"], 100)
    shares = [done for done, _ in heard]
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)
    assert len({done for done, label in heard if label == "building decomposition"}) > 10
