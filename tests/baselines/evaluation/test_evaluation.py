import csv
import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import baselines
from baselines.evaluation.reporting import box_plot
from baselines.evaluation.reporting.tables import describe_gap
from baselines.experiments.paper import runs
from rental_env import load_instance, save_instance
from rental_env.support.randomness import derive_seed
from tests.support import CASES, EXPECTED, case, shop

TINY = CASES / "tiny-mnl.json"


def test_evaluation_repeats_and_neighbouring_seeds_share_no_episodes():
    instance = case("rental-k0")
    policy = baselines.make("sim-random", instance)
    first, again = (baselines.evaluate(policy, instance, 40).revenues for _ in range(2))
    assert np.array_equal(first, again)
    greedy = baselines.make("greedy", instance)
    runs = [
        baselines.evaluate(greedy, instance, size, seed).revenues
        for size, seed in [(1100, 0), (40, 0), (40, 1)]
    ]
    assert np.array_equal(runs[0][:40], runs[1])
    assert len(set(runs[0]) & set(runs[2])) <= 3  # sums of fees in cents can coincide
    assert len(set(runs[0][:76]) & set(runs[0][1024:])) <= 3


def test_compare_reports_paired_differences(cli, tmp_path):
    code, out, _ = cli(
        "compare",
        TINY,
        "--policy",
        "random",
        "--policy",
        "optimal",
        "--episodes",
        50,
        "--json",
        "--csv",
        "t.csv",
        "--plot",
        "t.png",
    )
    report, instance = json.loads(out), case("tiny-mnl")
    random, optimal = (
        baselines.evaluate(baselines.make(n, instance), instance, 50).revenues
        for n in ("random", "optimal")
    )
    row, interval = report["policies"][0], stats.ttest_rel(random, optimal).confidence_interval()
    assert (code, report["best"], report["bound"]) == (
        0,
        "optimal",
        pytest.approx(EXPECTED["tiny-mnl"]["lp"]),
    )
    assert [row[k] for k in ("mean", "stderr", "ratio")] == pytest.approx(
        [random.mean(), stats.sem(random), random.mean() / report["bound"]]
    )
    assert (
        row["difference"] - row["difference_margin"],
        row["difference"] + row["difference_margin"],
    ) == pytest.approx(tuple(interval))
    assert (
        float(next(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))["mean"])
        == row["mean"]
    )
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("instance", ["retail:horizon=30,capacity=2", CASES / "booking.json"])
def test_compare_runs_what_applies_and_says_what_does_not(cli, instance):
    code, out, _err = cli("compare", instance, "--episodes", 5, "--no-lagrangian")
    assert code == 0
    assert all(word in out for word in ("bid-price", "gamma=0.1", "Skipped", "95% interval"))


def test_what_is_undefined_is_null(cli):
    save_instance(load_instance(shop({"fees": [0, 0]})), "free.toml")
    row = json.loads(cli("compare", "free.toml", "--episodes", 1, "--json")[1])["policies"][0]
    assert (row["mean"], row["stderr"], row["ratio"]) == (0, None, None)
    assert "n/a" in cli("compare", "free.toml", "--episodes", 1)[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["=1+1", "[red]x[/red]", "$x^$"])
def test_names_stay_text(cli, tmp_path, name):
    save_instance(load_instance(shop(name=name)), "shop.json")
    code, out, _ = cli(
        "compare", "shop.json", "--policy", "greedy", "--csv", "t.csv", "--plot", "t.png"
    )
    assert (code, out.splitlines()[0]) == (0, name)
    written = next(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))["instance"]
    assert written == ("'=1+1" if name == "=1+1" else name)
    box_plot({name: np.arange(3.0)}, 3, name).savefig(tmp_path / "box.png")


def test_a_users_own_policy_runs_by_name(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.path", [*sys.path])
    (tmp_path / "shut_shop.py").write_text(
        "import numpy as np\n"
        "class Shut:\n"
        "    def __init__(self, instance): self.n = len(instance.products)\n"
        "    def predict(self, obs, state=None, episode_start=None, deterministic=False):\n"
        "        return np.zeros((len(obs), self.n)), None\n"
    )
    report = json.loads(cli("compare", TINY, "--policy", "shut_shop:Shut", "--json")[1])
    assert [(row["name"], row["mean"]) for row in report["policies"]] == [("shut_shop:Shut", 0)]


def test_a_wide_gap_is_written_without_an_exponent():
    assert describe_gap(1.0) == "proven within 100% of the optimum"
    assert describe_gap(0.00123) == "proven within 0.12% of the optimum"


def test_bound_says_whether_it_is_exact_loose_or_sampled(cli):
    assert cli("bound", "hard-online", "--kind", "optimal")[1] == "optimal bound: 1.0000 (exact)\n"
    assert "proven within" in cli("bound", "rental", "--gap", 0.05)[1]
    assert "sampled" in cli("bound", TINY, "--kind", "offline", "--samples", 5)[1]
    sampled = json.loads(cli("bound", TINY, "--kind", "offline", "--samples", 5, "--json")[1])
    assert sampled["gap"] is None
    assert sampled["stderr"] > 0


def test_list_names_everything(cli):
    out = cli("list")[1]
    assert all(
        word in out for word in ("RentalBooking-v0", "hard-offline", "sim-hybrid-ii", "runs=20")
    )
    assert json.loads(cli("list", "--json")[1])["policies"]["sim-random"]["options"]["gamma"] == 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compare", "missing.json"], "missing.json: no such file"),
        (["compare", "rentl"], "did you mean 'rental'"),
        (["compare", "rental:kapa=1"], "did you mean 'kappa'"),
        (["compare", "rental:kappa"], "key=value"),
        (["compare", "."], "directory"),
        (["compare", TINY, "--policy", "gredy"], "did you mean 'greedy'"),
        (["compare", TINY, "--policy", "sim-random:gamma=lots"], "got 'lots'"),
        (["compare", TINY, "--policy", "sim-optdis"], "does not apply"),
        (["compare", TINY, "--policy", "no_module:f"], "cannot import"),
        (["compare", TINY, "--policy", "gone.zip"], "no such file"),
        (["compare", TINY, "--policy", TINY], "not a saved model"),
        (["compare", TINY, "--plot", "no/box.png"], "does not exist"),
        (["compare", TINY, "--plot", "box.xyz"], ".png"),
        (["bound", TINY, "--gap", -1], "gap: "),
        (["bound", "rental", "--kind", "optimal"], "states"),
        (["train", TINY, "--out", "m.zip", "--algorithm", "ppq"], "did you mean 'ppo'"),
        (["train", TINY, "--out", "m.zip", "--fresh-instances"], "need a scenario"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(cli, arguments, message):
    code, out, err = cli(*arguments)
    said = [line for line in err.splitlines() if not line.startswith("[")]  # apart from progress
    assert (code, out, len(said)) == (2, "", 1)
    assert message in err


@pytest.mark.slow
def test_paper_prints_published_figures_beside_ours(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "QUICK", runs.Size(1, 20, 2, 1))
    code, out, _ = cli("paper", "--quick")
    assert code == 0
    assert all(figure in out for figure in ("(0.850)", "(766.39)", "(57.0%)"))
    assert len(list((tmp_path / "paper-results").glob("*.png"))) == 3
    rows = list(
        csv.DictReader((tmp_path / "paper-results" / "results.csv").read_text().splitlines())
    )
    greedy = [
        float(r["ratio"]) for r in rows if (r["setting"], r["policy"]) == ("retail", "greedy")
    ]
    assert greedy == pytest.approx([0.89, 0.73, 0.66, 0.63], abs=0.06)


def test_a_policy_is_not_run_on_an_instance_that_it_would_misread():
    policy = baselines.make("greedy", shop())
    with pytest.raises(ValueError, match="in its horizon"):
        baselines.evaluate(policy, shop(horizon=5))
    assert baselines.evaluate(policy, shop({"fees": [0, 0]})).mean == 0


@pytest.mark.parametrize(("command", "flag"), [("compare", "--csv"), ("train", "--out")])
def test_a_command_does_not_write_over_its_instance(cli, tmp_path, command, flag):
    text = (CASES / "tiny-mnl.json").read_text()
    (tmp_path / "shop.json").write_text(text)
    code, _, err = cli(command, "shop.json", flag, tmp_path / "shop.json")
    assert (code, "would overwrite" in err, (tmp_path / "shop.json").read_text()) == (2, True, text)


@pytest.mark.parametrize("name", ["general-limit", "booking"])
def test_evaluation_is_what_the_gymnasium_environment_pays(name):
    instance = case(name).with_rules(None, "agent" if name == "booking" else None)
    policy, paid = baselines.make("bid-price", instance), np.zeros(3)
    env_id = "RentalBooking-v0" if instance.has_lead else "RentalAssortment-v0"
    env = gym.make(env_id, instance=instance, observation=policy.observation)
    for k in range(3):
        observation, done = env.reset(seed=derive_seed("evaluate", 0) + k)[0], False
        while not done:
            observation, reward, done, _, _ = env.step(policy.predict(observation)[0])
            paid[k] += reward
    assert baselines.evaluate(policy, instance, 3).revenues.tolist() == paid.tolist()
