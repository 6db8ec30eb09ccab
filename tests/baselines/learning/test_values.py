"""The `values` learner: its search for an offer, its training, and its file."""

import itertools
import json
import zipfile

import gymnasium as gym
import numpy as np
import pytest

import baselines
import rental_env
from baselines.example_learners import values
from baselines.learning import load_model, train
from tests.baselines.estimation.test_estimation import INN
from tests.support import shop


def test_the_search_finds_the_best_feasible_offer_of_a_logit():
    rng = np.random.default_rng(0)
    offers = np.array(list(itertools.product([False, True], repeat=6)))
    for groups, most in [(np.arange(6), 6), (np.arange(6), 2), (np.arange(6) // 3, 6)] * 30:
        weights, margins = rng.lognormal(size=(1, 6)), rng.normal(1, 1, 6)
        allowed = [x for x in offers if x.sum() <= most and len(set(groups[x])) == x.sum()]
        gains = [(x * margins) @ weights[0] / (1 + x @ weights[0]) for x in allowed]
        offer = np.zeros(6, bool)
        gain = values._improve(np.ones(1), weights, groups, most, margins, offer)
        assert gain == pytest.approx(max(gains))
        assert offer.tolist() == allowed[np.argmax(gains)].tolist()


def two_classes(**fields):
    tourist = shop({"arrival": 0.6, "fees": [3, 4]})["types"][0]
    tourist["duration"] = {"kind": "geometric", "mean": 8}
    rich = tourist | {"name": "rich", "arrival": 0.3, "fees": [20, 30]}
    return rental_env.load_instance(shop(types=[tourist, rich], **fields))


@pytest.mark.slow
@pytest.mark.parametrize(
    "instance", [two_classes(), two_classes(substitution="cancel")], ids=["dynamic", "cancel"]
)
def test_it_closes_most_of_the_gap_to_the_optimum_and_its_file_plays_alike(instance, tmp_path):
    model = train(instance, tmp_path / "v.zip", "values", 60_000)
    players = model, load_model(tmp_path / "v.zip", instance), "greedy"
    ours, loaded, greedy = (baselines.evaluate(x, instance, 2000).revenues for x in players)
    best = baselines.evaluate("optimal", two_classes(), 2000).mean
    assert ours.tolist() == loaded.tolist()
    assert (ours.mean() - greedy.mean()) / (best - greedy.mean()) > 0.9


@pytest.mark.slow
def test_the_command_trains_on_a_calendar_and_compare_plays_the_model(cli, tmp_path):
    (tmp_path / "inn.json").write_text(json.dumps(INN))
    code, out, _ = cli("train", "inn.json", "--algorithm=values", "--steps=40000", "--out=v.zip")
    assert (code, "Saved v.zip and v.curve.png" in out) == (0, True)
    table = baselines.compare("inn.json", ["v.zip", "offer-all", "decomposition"]).set_index("name")
    lead = table["mean"] - table["mean"]["offer-all"]
    assert lead["v.zip"] > 0.7 * lead["decomposition"] > 0
    env = gym.make("DatedReservations-v0", instance=INN, observation="forecast")
    assert env.action_space.contains(load_model("v.zip", INN).predict(env.reset()[0])[0])


@pytest.mark.slow
def test_a_file_repeats_and_refuses_another_stock_or_damage(tmp_path):
    first, again, damaged = (tmp_path / f"{name}.zip" for name in "abc")
    for path in first, again:
        train(shop(), path, "values", 200)
    assert first.read_bytes() == again.read_bytes()
    with pytest.raises(baselines.NotApplicable, match="the horizon is 20 for the model and 30"):
        load_model(first, shop(horizon=30))
    with zipfile.ZipFile(first) as whole, zipfile.ZipFile(damaged, "w") as part:
        for name in whole.namelist()[:-1]:
            part.writestr(name, whole.read(name))
    with pytest.raises(ValueError, match=r"c\.zip has damaged or missing arrays"):
        load_model(damaged, shop())


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (shop({"lead": [0.5, 0.5]}), {}, "this instance has advance booking"),
        (shop(), {"steps": 10**10}, "10,000,000,000 steps would take about"),
        (shop(), {"steps": 50}, "needs three whole episodes"),
        (shop(), {"warm_start": "greedy"}, "takes no fresh instances, warm start or observation"),
    ],
)
def test_what_it_cannot_learn_is_named(instance, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        train(instance, tmp_path / "v.zip", "values", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("fields", [{"arrival": 0}, {"fees": [0, 0]}])
def test_a_shop_that_earns_nothing_is_learnt_all_the_same(fields, tmp_path):
    model = train(shop(fields), tmp_path / "v.zip", "values", 200)
    assert baselines.evaluate(model, shop(fields), 5).mean == 0
