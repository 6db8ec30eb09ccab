"""Bounds, policies and commands on a replay."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import baselines
import rental_env
from baselines.bounds import episode_bounds
from baselines.learning import train
from baselines.learning.imitation import _demonstrate
from baselines.policies import POLICIES
from rental_env import load_instance
from tests import reference_replay as plain
from tests.reference_replay import KINDS, replay_data
from tests.support import ROOT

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
    _, _, error = cli("train", "replay.json", "--algorithm", "values", "--out", "m.zip")
    assert "only if it has a calendar" in error


@pytest.mark.slow
def test_values_trains_on_a_replay_of_a_calendar_and_its_file_remembers_the_requests(tmp_path):
    replay = rental_env.load_instance(plain.early_and_late_rows(1))
    trained = train(replay, tmp_path / "m.zip", "values", steps=30_000)
    ours, saved = (baselines.evaluate(x, replay, 50).mean for x in (trained, tmp_path / "m.zip"))
    assert ours == saved > 1.4 * baselines.evaluate("greedy", replay, 50).mean


def test_a_forecast_with_other_fees_still_shows_a_row_its_own():
    class Fees(baselines.Policy):
        def act(self, view):
            seen.update(self.fees(view)[view.customer >= 0, 0].round(3).tolist())
            return np.ones((len(view.period), 1), bool)

    seen = set()
    later, earlier = (rental_env.load_instance(plain.early_and_late_rows(x)) for x in (2, 1))
    baselines.compare(later, [Fees], 5, forecast=earlier)
    assert seen == {40, 200}


def test_on_a_calendar_lookahead_allows_for_demand_that_differs_from_the_fit():
    """The last room is worth 100 times the chance that a late guest comes."""
    data = plain.early_and_late_rows(1)
    data["products"][0]["capacity"] = 1
    data["types"][0]["requests"] = [1e-6, 0]
    data["types"][1]["requests"] = [1.3, 0]
    factors = np.array([0.25, 0.5, 1, 2, 4])
    weights = np.exp(-0.5 * (np.log(factors) / 0.7) ** 2)
    periods = np.ceil(1.3 * factors)  # the fewest that hold each demand
    worth = 100 * np.average(1 - (1 - 1.3 * factors / periods) ** periods, weights=weights)
    for fee, earned in (worth - 0.5, 0), (worth + 0.5, worth + 0.5):
        rows = {key: column[:1] for key, column in data["replay"].items() if key != "share"}
        one_row = data | {"replay": rows | {"fee": [fee]}}
        assert baselines.evaluate("lookahead", one_row, 2).mean == pytest.approx(earned)


def test_a_warm_start_on_a_replay_is_shown_only_decisions():
    replay = load_instance(ROOT / "tests/promises/format-4-dated.json")
    card = SimpleNamespace(observation="compact", reward_scale=1)
    teacher = baselines.make("greedy", replay)
    observations, *_ = _demonstrate(card, teacher, replay, 500, 0)
    customers = observations[:, 1 : 1 + len(replay.types)]
    assert (customers.max(axis=1) == 1).all()
    assert 400 < len(observations) < 600
