import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy import stats

import baselines
from baselines import NotApplicable
from baselines.learning import evolution, load_model, train
from rental_env import make_scenario
from tests.support import case, fleet

SMALL = make_scenario("rental", kappa=3, horizon=60, capacity=2)
STEPS = 256 * 60  # of one generation


def earned(policy, instance=SMALL, episodes=2000):
    return baselines.evaluate(policy, instance, episodes).mean


@pytest.mark.slow
def test_it_learns_from_scratch_and_its_file_needs_neither_pickle_nor_torch(cli, tmp_path):
    arguments = "--algorithm=cost-net", f"--steps={60 * STEPS}", "--out=net.zip"
    assert cli("train", "rental:kappa=3,horizon=60,capacity=2", *arguments)[0] == 0
    assert earned("net.zip") > 0.98 * earned("decomposition") > 1.1 * earned("greedy")
    assert zipfile.ZipFile(tmp_path / "net.zip").namelist() == ["rental_env.json"]
    assert earned(load_model("net.zip", case("tiny-bundle")), case("tiny-bundle")) > 0
    program = "import sys; sys.modules['torch'] = None; from baselines.cli import main; main()"
    command = [
        sys.executable,
        "-c",
        program,
        "compare",
        "hard-offline",
        "--policy=net.zip",
        "--json",
    ]
    result = subprocess.run([*command, "--no-lagrangian"], capture_output=True, check=True)
    assert json.loads(result.stdout)["policies"][0]["details"]["algorithm"] == "cost-net"


@pytest.mark.slow
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path):
    def interrupt(done, _):
        if done > 0.5:
            raise KeyboardInterrupt

    train(SMALL, tmp_path / "whole.zip", "cost-net", 6 * STEPS)
    with pytest.raises(KeyboardInterrupt):
        train(SMALL, tmp_path / "broken.zip", "cost-net", 6 * STEPS, report=interrupt)
    for algorithm in "cost-net", "ppo":
        with pytest.raises(ValueError, match="other settings"):
            train(SMALL, tmp_path / "broken.zip", algorithm, 6 * STEPS, seed=1)
    train(SMALL, tmp_path / "broken.zip", "cost-net", 6 * STEPS)
    assert (tmp_path / "broken.zip").read_bytes() == (tmp_path / "whole.zip").read_bytes()


def test_a_warm_start_that_training_spoils_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(evolution, "_FIRST_RATE", -3.0)
    net = train(SMALL, tmp_path / "net.zip", "cost-net", 4 * STEPS, warm_start="decomposition")
    assert net.card.curve[-1][1] < 0.95 * net.card.curve[0][1]
    assert earned(tmp_path / "net.zip") == pytest.approx(earned("decomposition"))
    with pytest.raises(NotApplicable, match="not sim-random"):
        train(SMALL, tmp_path / "net.zip", "cost-net", warm_start="sim-random")


@pytest.mark.slow
def test_the_corrected_revenue_has_the_mean_of_the_real_one():
    instance = make_scenario("pricing", horizon=40, capacity=2).replace(forecast_error={"taste": 1})
    net = baselines.make("cost-net", instance, trial=False)
    idle = net.holding(net.card.model_copy(update={"weights": (0.0,) * len(net.card.weights)}))
    trials = np.repeat([net.card.weights, idle.card.weights], 1000, axis=0)
    corrected = evolution._differences(net, instance, trials, 0)
    real = np.subtract(*(baselines.evaluate(p, instance, 1000).revenues for p in (net, idle)))
    assert corrected.mean() == pytest.approx(
        real.mean(), abs=4 * np.hypot(corrected.std(), real.std()) / 1000**0.5
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hotel", "network", "general-choice"])
def test_the_pretrained_model_beats_inventory_balancing_on_what_it_never_saw(name):
    instance = make_scenario(name)
    assert earned("cost-net", instance, 20) > 1.03 * earned("inventory-balancing", instance, 20)


@pytest.mark.parametrize(
    "instance",
    [
        case("tiny-inn"),
        "varied-reservations:instance_seed=1,extremes=1",
        "city:fleet=300,periods_an_hour=10",
    ],
    ids=["tiny", "plentiful rooms", "plentiful cars"],
)
def test_the_shipped_networks_keep_up_with_greedy_without_a_trial(instance):
    ours, greedy = (
        baselines.evaluate(name, instance, 300).mean for name in ("cost-net:trial=false", "greedy")
    )
    assert ours > 0.998 * greedy


@pytest.mark.slow
@pytest.mark.parametrize(
    "instance",
    [fleet(1, horizon=10), "rental:capacity=60", "varied:instance_seed=8"],
    ids=["tiny", "plentiful", "varied"],
)
def test_a_short_trial_lowers_costs_that_would_lose_to_greedy(instance):
    tried, untried, greedy = (
        baselines.evaluate(name, instance, 1000).revenues
        for name in ("cost-net", "cost-net:trial=false", "greedy")
    )
    assert (untried - greedy).mean() < -3 * stats.sem(untried - greedy)
    assert (tried - greedy).mean() >= 0
