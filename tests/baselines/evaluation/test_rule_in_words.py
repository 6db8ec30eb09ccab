"""A policy that is read back from a rule's words earns what the rule does."""

import re

import numpy as np
import pytest

import baselines
from baselines.evaluation.advice import RuleInWords
from rental_env import load_instance, make_scenario, price_menu
from tests.support import ALWAYS, random_data, shared_data, vans

NEVER = 10**6


def quoted(text):
    return re.findall('"(.*?)"', text)


def count_in(text, otherwise):
    found = re.search(r"\d+", re.sub('".*?"', "", text))
    return int(found[0]) if found else otherwise


def read_back(instance, words):
    """As a person would follow them, who knows nothing but the names."""
    products = [x.name for x in instance.products]
    keep = {
        x.name: dict.fromkeys(products, NEVER if x.name.startswith("driver") else 0)
        for x in instance.types
    }
    text = str(words)
    for what, whom in re.findall(r'Do not offer (.*?") to (.*?")\.', text):
        for name in quoted(whom):
            keep[name][quoted(what)[0]] = count_in(what, 1 if "the last" in what else NEVER)
    for who, where in re.findall(r'Let (.*?) take a unit from (".*?"[^.]*)\.', text):
        for name in quoted(who):
            keep[name][quoted(where)[0]] = count_in(where, 0)
    for whom, ladder in re.findall(r'To (.*?"), offer (.*?(?:"|left))\.', text):
        menu = next(x for x in instance.exclusive if quoted(ladder)[0] in x)
        steps = [] if ladder.startswith("none") else ladder.split(", then ")
        for name in quoted(whom):
            keep[name] |= dict.fromkeys(menu, NEVER)
            keep[name] |= {quoted(step)[0]: count_in(step, 0) for step in steps}
    for name, product, terms in words.exceptions() if "table" in text else ():
        keep[name][product] = count_in(terms, NEVER)
    overbook = re.search(r"Overbook by up to ([\d.]+)%", text)
    return {"keep": keep, "overbook": float(overbook[1]) / 100 if overbook else 0}


def inn(rooms=3):
    guest = {"requests": 6, "lead": [0, 1], "nights": [1], "choice": ALWAYS}
    return {
        "calendar": {"days": 7, "periods_per_day": 20, "overbook": 2 / 3, "walk_cost": 100},
        "products": [{"name": "room", "capacity": rooms}],
        "types": [
            guest | {"name": "paying", "fees": [100], "cancel": [0.5]},
            guest | {"name": "points", "fees": [0]},
        ],
    }


INSTANCES = {
    "shop": vans,
    "booking": lambda: random_data(1, horizon=30, most=3, lead=True),
    "bundles": lambda: shared_data(2, horizon=30),
    "other bundles": lambda: shared_data(5, horizon=30),
    "prices": lambda: price_menu(vans(), [60, 100, 150], 0.01),
    "inn": inn,
    "larger inn": lambda: inn(7),
    "city": lambda: make_scenario("city", stations=3, fleet=9, periods_an_hour=2),
}


@pytest.mark.parametrize("name", INSTANCES)
def test_the_round_trip(name):
    instance = load_instance(INSTANCES[name]())
    rng = np.random.default_rng(0)
    earned = set()
    for unusual in 0.15, 0.3, 0.5, 0.9:
        levels = rng.choice([1, 2, NEVER], instance.fees.shape)
        levels *= rng.random(levels.shape) < unusual
        levels[instance.demand.attraction == 0] = NEVER  # as in every rule that a search finds
        names = [x.name for x in instance.products]
        keep = {
            x.name: dict(zip(names, own.tolist(), strict=True))
            for x, own in zip(instance.types, levels, strict=True)
        }
        overbook = rng.choice([1 / 3, 1 / 7, 2 / 3])
        rule = baselines.make("keep", instance, keep=keep, overbook=overbook)
        told = read_back(instance, RuleInWords(instance, rule.details))
        ours, theirs = (
            baselines.evaluate(x, instance, 12).revenues
            for x in (rule, baselines.make("keep", instance, **told))
        )
        assert ours.tolist() == theirs.tolist()
        earned.add(ours.sum())
    assert len(earned) > 1


def test_a_refusal_of_those_who_pay_nothing_is_named():
    rule = {"keep": {"points": {"room": NEVER}}, "overbook": 1 / 3}
    assert str(RuleInWords(load_instance(inn()), rule)) == (
        'Do not offer "room" to "points". Offer everything else. Overbook by up to 34%, and count'
        " those units as left."
    )
