"""The sentences that say what to do, against the numbers that they stand for."""

import html
import json
import re

import pytest

import baselines
from rental_env import load_instance, save_instance
from tests.support import one_product, shuttle, two_prices, vans


def numbers(sentence):
    return [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", sentence)]


def test_the_sentences_have_the_rule_and_the_true_figures():
    instance = vans()
    policy = baselines.make("keep", instance, keep={"household": {"large": 1}})
    table = baselines.compare(instance, ["keep:effort=0.5", "greedy"], 400)
    rule, gain, who, best, unit = table.attrs["advice"]
    assert rule == 'Do not offer the last "large" to "household". Offer everything else.'
    ours, today = (baselines.evaluate(x, instance, 400) for x in (policy, "offer-all"))
    days, money, share, _, low, high, episodes = numbers(gain)
    assert (days, episodes, money) == (50, 400, round(ours.mean - today.mean))
    margin = 196 * (ours.revenues - today.revenues).std() / 20 / today.mean
    assert [low, share, high] == pytest.approx(
        [100 * money / today.mean + x * margin for x in (-1, 0, 1)], abs=0.07
    )
    assert re.fullmatch(r'It turns away more of "household" .* serves more of "trade" .*', who)
    assert best.startswith("No policy that was tried")
    more = instance.replace(
        products=[{"name": "large", "capacity": 3}, {"name": "small", "capacity": 4}]
    )
    worth = (
        baselines.evaluate(baselines.make("keep", more, **policy.details), more, 400).mean
        - ours.mean
    )
    assert ('one more "large"' in unit, numbers(unit)[0]) == (True, round(worth))


def test_with_nothing_to_gain_todays_way_is_fine():
    table = baselines.compare(one_product({"kind": "fixed", "periods": 1}), ["keep", "random"], 50)
    fine, best, unit = table.attrs["advice"]
    assert fine.startswith("Today's way is fine")
    assert (best.startswith("No policy"), unit.startswith("No unit")) == (True, True)


def test_it_says_how_much_more_the_best_policy_would_earn():
    table = baselines.compare(two_prices(25), ["keep", "offer-all", "optimal"], 4000).set_index(
        "name"
    )
    best = table.attrs["advice"][-2]
    assert table.attrs["advice"][0].startswith("Today's way is fine")
    assert best.startswith("The best policy, optimal,")
    assert numbers(best)[0] == pytest.approx(-table.difference["offer-all"], abs=0.006)


def test_drivers_are_told_where_to_take_from_and_today_nobody_moves():
    instance = load_instance(shuttle(hill=1, horizon=12, driver=range(1, 10, 2)))
    rule, gain, *_ = baselines.compare(instance, "keep", 5).attrs["advice"]
    assert rule.startswith('Let "driver" take a unit from "valley".')
    assert "35.00 more" in gain and "making no moves" in gain


def test_the_command_ends_and_the_report_opens_with_the_same_sentences(cli, tmp_path):
    data = two_prices(60).to_dict()
    data["types"][0]["name"] = "<b>poor</b>"
    save_instance(data, "shop.json")
    arguments = "compare", "shop.json", "--policy=greedy", "--policy=random", "--report=shop.html"
    sentences = json.loads(cli(*arguments, "--json")[1])["advice"]
    assert cli(*arguments)[1].splitlines()[-len(sentences) :] == sentences
    page = (tmp_path / "shop.html").read_text()
    assert list(map(html.unescape, re.findall("<p>(.*)</p>", page)))[: len(sentences)] == sentences
    assert "<b>" not in page
    assert "random" not in page.partition("<details>")[0].partition("</style>")[2]


@pytest.mark.parametrize(("policy", "by_time"), [("keep", False), ("optimal", True)])
def test_the_report_draws_time_only_where_it_matters(cli, tmp_path, policy, by_time):
    save_instance(two_prices(25), "shop.json")
    cli("compare", "shop.json", f"--policy={policy}", "--report=shop.html")
    page = (tmp_path / "shop.html").read_text()
    assert ("by how many are left" in page, "depends on the time" in page) == (True, by_time)
