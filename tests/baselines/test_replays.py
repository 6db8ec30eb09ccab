"""Bounds, policies and commands on a replay."""

import json

import numpy as np
import pandas as pd
import pytest

import baselines
import rental_env
from baselines.bounds import episode_bounds
from baselines.bounds.hindsight import solvers
from baselines.policies import POLICIES
from tests import reference_replay as plain
from tests.reference_replay import KINDS, replay_data

each_kind = pytest.mark.parametrize("kind", KINDS)


def with_one_choice(data):
    """Each type takes only its own product, so that no row has a substitute."""
    for z, customer in enumerate(data["types"]):
        customer["choice"]["weights"] = np.eye(2)[z].tolist()
    data["replay"]["product"] = data["replay"]["type"]
    return data


@each_kind
def test_with_one_product_a_row_the_bound_is_the_best_of_all_decisions(kind):
    binding = 0
    for seed in range(15):
        data = with_one_choice(replay_data(kind, seed, rows=8))
        own = np.eye(2, dtype=bool)[data["replay"]["product"]]
        takes = (np.arange(2**8)[:, None] >> np.arange(8) & 1).astype(bool)
        best = max(plain.revenue(data, own & taken[:, None]) for taken in takes)
        assert baselines.bound(data).value == pytest.approx(best)
        binding += best > plain.revenue(data, own)
    assert binding >= 3


@each_kind
def test_with_substitutes_the_bound_is_never_below_that_and_mostly_equal(kind):
    gaps = []
    for seed in range(12):
        data = replay_data(kind, seed, rows=6)
        gaps.append(baselines.bound(data).value / plain.best_revenue(data) - 1)
    assert min(gaps) > -1e-9 and np.median(gaps) < 1e-9 and max(gaps) < 0.1


@each_kind
def test_each_thinned_episode_has_the_bound_of_its_own_rows(kind):
    instance = rental_env.load_instance(replay_data(kind, 0, rows=16, share=0.5))
    bounds = episode_bounds(instance, 60, seed=3).values
    revenues = baselines.evaluate("greedy", instance, 60, seed=3).revenues
    assert (revenues <= bounds + 1e-9).all()
    data = with_one_choice(replay_data(kind, 0, rows=16, share=0.5))
    data["products"] = [product | {"capacity": 16} for product in data["products"]]
    ample = rental_env.load_instance(data)
    everything = baselines.evaluate("offer-all", ample, 60, seed=3).revenues
    assert episode_bounds(ample, 60, seed=3).values == pytest.approx(everything)


def test_the_models_own_bounds_are_refused():
    data = replay_data("walk-in", 0)
    with pytest.raises(baselines.NotApplicable, match="does not bound the rows"):
        baselines.expected_lp(data)
    with pytest.raises(baselines.NotApplicable, match="only bound is the mean hindsight lp"):
        baselines.bound(data, "optimal")


class Nosy(baselines.Policy):
    def act(self, view):
        assert self.instance.replay is None
        return self.available(view)


def nosy_factory(instance):
    assert instance.replay is None
    return Nosy(instance)


def test_a_users_policy_is_told_only_the_model():
    data = replay_data("walk-in", 0)
    table = baselines.compare(data, [nosy_factory, Nosy(data)], 3, forecast=data)
    assert table["mean"].tolist() == pytest.approx([plain.revenue(data, np.ones((7, 2), bool))] * 2)
    assert baselines.evaluate(nosy_factory, data, 3).mean == table["mean"].iloc[0]


@pytest.mark.slow
@each_kind
def test_every_baseline_is_told_only_the_model_and_stays_under_the_bound(kind):
    instance = rental_env.load_instance(replay_data(kind, 1, rows=16, share=0.7))
    bounds = episode_bounds(instance, 20, seed=0).values
    played = []
    for name in POLICIES:
        try:
            policy = baselines.make(name, instance)
        except baselines.NotApplicable:
            continue
        assert policy.instance is instance.without_rows
        assert (baselines.evaluate(policy, instance, 20).revenues <= bounds + 1e-9).all(), name
        played.append(name)
    assert {"decomposition", "lookahead", "cost-net", "keep"} <= set(played)


@pytest.mark.parametrize("name", ["decomposition", "bid-price", "linear-value", "lookahead"])
def test_a_planner_keeps_its_last_unit_from_a_row_that_pays_little(name):
    customer = {"name": "guest", "arrival": 0.9, "fees": [10], "duration": {"kind": "never"}}
    customer["choice"] = {"model": "mnl", "weights": [1], "outside": 0}
    rows = {"period": [0, 1], "tie": [0, 1], "type": [0, 0], "product": [0, 0], "end": [9, 9]}
    data = {"horizon": 6, "products": [{"name": "van", "capacity": 1}], "types": [customer]}
    assert baselines.evaluate(name, data | {"replay": rows | {"fee": [2, 30]}}, 2).mean == 30


def test_compare_reports_the_hindsight_bound_and_real_rates_but_no_advice(cli, tmp_path):
    data = with_one_choice(replay_data("dated", 5))
    data["products"] = [product | {"capacity": 7} for product in data["products"]]
    rental_env.save_instance(data, tmp_path / "replay.json")
    policies = "--policy", "offer-all", "--episodes", 9
    code, out, _ = cli("compare", "replay.json", *policies, "--json", "--report", "page.html")
    report = json.loads(out)
    stays = [row for row in plain.rows_of(data) if row["notice"] < 0]
    paid, nights = (sum(row[key] for row in stays) for key in ("fee", "nights"))
    assert code == 0 and report["bound_kind"] == "mean hindsight lp"
    assert report["bound"] == pytest.approx(paid) == report["policies"][0]["mean"]
    assert report["policies"][0]["nightly_rate"] == pytest.approx(paid / nights)
    assert "gives no advice" in report["advice"][0]
    assert "in hindsight" in (tmp_path / "page.html").read_text()
    assert "in hindsight of every row" in cli("bound", "replay.json")[1]
    assert "cannot be judged on a replay" in cli("compare", "replay.json", "--check-units")[2]


def test_a_sweep_takes_a_replay(cli, tmp_path):
    data = replay_data("walk-in", 0)
    rental_env.save_instance(data, tmp_path / "replay.json")
    sweep = 'instances = ["replay.json"]\npolicies = ["offer-all"]\nepisodes = 3\n'
    (tmp_path / "sweep.toml").write_text(sweep)
    assert cli("sweep", "sweep.toml", "--out", "out.csv", "--workers", 1)[0] == 0
    row = pd.read_csv(tmp_path / "out.csv").iloc[0]
    assert row["mean"] == pytest.approx(plain.revenue(data, np.ones((7, 2), bool)))
    assert row["bound"] == pytest.approx(baselines.bound(data).value)


def test_a_score_on_the_model_alone_comes_with_a_warning(caplog):
    replay = rental_env.load_instance(replay_data("walk-in", 0))
    baselines.evaluate("greedy", replay, 2)
    assert "no real row" not in caplog.text
    baselines.evaluate("greedy", replay.without_rows, 2)
    assert "no real row is played" in caplog.text


def with_rich_rows(share):
    """The model's customers all pay alike. In truth every other one pays five times as much."""
    data = replay_data("walk-in", 0, products=1, share=share)
    data["types"] = [z | {"fees": [10]} for z in data["types"]]
    data["products"][0]["capacity"] = 1
    periods = list(range(8))
    rows = {"period": periods, "tie": periods, "type": [0] * 8, "product": [0] * 8}
    data["replay"] |= rows | {"fee": [2, 10] * 4, "end": [t + 2 for t in periods]}
    return rental_env.load_instance(data)


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 30_000), ("cost-net", 60_000)])
def test_train_learns_from_the_rows_what_the_model_does_not_know(algorithm, steps, cli, tmp_path):
    replay = with_rich_rows(0.95)
    rental_env.save_instance(replay, tmp_path / "replay.json")
    options = "--algorithm", algorithm, "--steps", steps, "--out", "agent.zip"
    assert cli("train", "replay.json", *options)[0] == 0
    ratios = baselines.compare(replay, ["greedy", "agent.zip"], 200).set_index("name")["ratio"]
    assert ratios["greedy"] < 0.5 and ratios["agent.zip"] > 0.9


def test_what_cannot_play_a_replay_says_so(cli, tmp_path):
    rental_env.save_instance(with_rich_rows(1), tmp_path / "replay.json")
    assert "own fees" in cli("compare", "replay.json", "--policy", "optimal")[2]
    assert (
        "in a replay" in cli("train", "replay.json", "--algorithm", "values", "--out", "m.zip")[2]
    )


@pytest.mark.parametrize("kind", ["walk-in", "dated"])
def test_a_large_lp_is_iterated_to_a_gap_that_holds_the_exact_value(kind, monkeypatch):
    data = replay_data(kind, 0, rows=32, products=3)
    exact = baselines.bound(data)
    monkeypatch.setattr(solvers, "_EXACT_UP_TO", 0)
    monkeypatch.setattr(solvers, "_PASSES_PER_ROUND", 10)
    for gap in 0.2, 0.02:
        rough = baselines.bound(data, gap=gap)
        assert rough.value * (1 - rough.gap) < exact.value < rough.value
        assert rough.gap <= gap and exact.gap < 1e-9
