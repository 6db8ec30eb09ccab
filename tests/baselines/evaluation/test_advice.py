"""The sentences that say what to do, against the numbers that they stand for."""

import html
import json
import re

import pytest

import baselines
from baselines.evaluation.advice.rule import RuleInWords
from rental_env import load_instance, price_menu, save_instance
from tests.support import ALWAYS, one_product, one_room, shuttle, two_prices, vans


def numbers(sentence):
    return [float(x.replace(",", "")) for x in re.findall(r"\d[\d,]*(?:\.\d+)?", sentence)]


@pytest.mark.slow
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
    rules = ({"household": {"large": level}} for level in range(4))
    best = max(
        baselines.evaluate(baselines.make("keep", more, keep=x), more, 400).mean for x in rules
    )
    assert 'one more "large"' in unit
    assert numbers(unit)[0] == round(best - ours.mean)


def test_one_more_unit_may_change_the_rule():
    """The one poor customer keeps a van for good. So only a second van can go to them."""
    poor = {"name": "poor", "arrival": [1] + [0] * 9, "fees": [3], "duration": {"kind": "never"}}
    rich = {
        "name": "rich",
        "arrival": [0] + [1] * 9,
        "fees": [5],
        "duration": {"kind": "fixed", "periods": 1},
    }
    types = [z | {"choice": ALWAYS} for z in (poor, rich)]
    shop = {"horizon": 10, "products": [{"name": "van", "capacity": 1}], "types": types}
    rule, *_, unit = baselines.compare(shop, "keep", 5).attrs["advice"]
    assert (rule.startswith('Do not offer "van" to "poor".'), numbers(unit)[0]) == (True, 3)


@pytest.mark.slow
def test_a_menu_is_told_as_prices_and_against_the_best_fixed_ones():
    data = two_prices(50).to_dict()
    for customer in data["types"]:
        customer["choice"] = ALWAYS | {"outside": 1}
    instance = price_menu(data, [10, 20, 90], 0.1)
    levels = {"poor": {"van at 10": 2, "van at 20": 1}, "rich": {"van at 10": 9}}
    assert str(RuleInWords(instance, baselines.make("keep", instance, keep=levels).details)) == (
        'To "poor", offer "van at 10" while more than 2 are left, then "van at 20" while more than'
        ' 1 is left, then "van at 90". To "rich", offer "van at 20".'
    )
    gain = baselines.compare(instance, "keep:effort=0.1", 200).attrs["advice"][1]
    assert "everything at its highest price" in gain and "best fixed prices" in gain


def test_overbooking_is_named_and_measured_against_none():
    inn = one_room({"cancel": [0.5], "requests": 2}, overbook=1, walk_cost=10, periods_per_day=2)
    fine = baselines.compare(inn, "keep:effort=0.1", 500).attrs["advice"][0]
    assert "if it is offering everything and overbooking by up to 100%" in fine
    bold, careful = (
        baselines.evaluate(x, inn, 500).mean
        for x in ("offer-all", baselines.make("keep", inn, keep={}))
    )
    assert numbers(fine)[1] == pytest.approx(bold - careful, abs=0.006)


def test_too_few_episodes_give_no_all_clear():
    (told,) = baselines.compare(vans(), "keep:effort=0.1", 1).attrs["advice"]
    assert "too few" in told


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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize(("policy", "by_time"), [("keep", False), ("optimal", True)])
def test_the_report_draws_time_only_where_it_matters(cli, tmp_path, policy, by_time):
    save_instance(two_prices(25), "shop.json")
    cli("compare", "shop.json", f"--policy={policy}", "--report=shop.html")
    page = (tmp_path / "shop.html").read_text()
    assert ("by how many are left" in page, "depends on the time" in page) == (True, by_time)
