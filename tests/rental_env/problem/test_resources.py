"""Format 2: resources, exclusive groups, price menus and airline files."""

import gzip

import gymnasium as gym
import numpy as np
import pytest

import baselines
from rental_env import InstanceError, load_instance, price_menu, save_instance
from tests import reference
from tests.support import MODELS, random_choice, shop

ID = "RentalAssortment-v0"


def boats(**fields):
    """Everyone takes the double, if they can, and keeps it for three periods."""
    customer = {
        "arrival": 1,
        "fees": [10, 15, 4],
        "choice": {"model": "ranked_lists", "lists": [{"share": 1, "order": [0, 1, 2]}]},
        "duration": {"kind": "fixed", "periods": 3},
    }
    double = {"boat": 1, "paddle": 2}
    data = {
        "resources": [{"name": "boat", "capacity": 3}, {"name": "paddle", "capacity": 3}],
        "products": [
            {"name": "low", "uses": double},
            {"name": "high", "uses": double},
            {"name": "single", "uses": {"boat": 1, "paddle": 1}},
        ],
        "exclusive": [["low", "high"]],
    }
    return shop(customer, **data | fields)


def test_a_bundle_leaves_and_returns_together_and_a_menu_keeps_its_dearest():
    env = gym.make(ID, instance=boats(), render_mode="ansi")
    env.reset(seed=0)
    observation, reward, _, _, info = env.step([1, 1, 1])
    assert (reward, info["infeasible"], (3 * observation[-2:]).round().tolist()) == (15, 1, [2, 1])
    assert env.action_masks()[1::2].tolist() == [False, False, True]
    assert "paddle" in env.render()
    steps = [env.step([1, 0, 1]) for _ in range(4)]
    assert [(step[1], step[4]["unavailable"]) for step in steps] == [
        (4, 1),
        (0, 2),
        (10, 0),
        (4, 1),
    ]


def test_under_static_substitution_a_bundle_that_is_short_is_lost():
    env = gym.make(ID, instance=boats(), substitution="static")
    env.reset(seed=0)
    assert [env.step([1, 0, 1])[4]["lost"] for _ in range(4)] == [0, 1, 1, 0]


def test_own_resources_give_the_episodes_of_format_1():
    plain = shop()
    products = [{"name": p["name"], "uses": {p["name"]: 1}} for p in plain["products"]]
    shared = plain | {"resources": plain["products"][::-1], "products": products}
    first, second = (baselines.evaluate("greedy", x, 50).revenues for x in (plain, shared))
    assert first.tolist() == second.tolist()
    assert [load_instance(x | {"format": 2}).format for x in (plain, shared)] == [1, 2]
    assert load_instance(plain | {"format": 2, "exclusive": []}) == load_instance(plain)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"products": [{"name": "x", "uses": {"bot": 1}}]}, r"'x'.*'bot'; did you mean 'boat'"),
        ({"products": [{"name": "x", "uses": {"boat": 0}}]}, r"uses.boat: .*\(got 0\)"),
        ({"products": [{"name": "x", "uses": {}}]}, "'x' must use at least one"),
        ({"products": [{"name": "x", "capacity": 1}]}, "'x' has `uses` in place"),
        ({"resources": None}, "'low' uses resources, but none"),
        ({"resources": [{"name": "a", "capacity": 1}] * 2}, "'a' is used twice"),
        ({"exclusive": [["low", "hihg"]]}, r"exclusive\[0\].*did you mean 'high'"),
        ({"exclusive": [["low", "high"], ["high", "single"]]}, r"'high' is in exclusive\[0\]"),
    ],
)
def test_a_bad_use_or_group_is_named(fields, message):
    with pytest.raises(InstanceError, match=message):
        load_instance(boats(**fields))


@pytest.mark.parametrize("suffix", ["json", "toml"])
def test_format_2_goes_through_a_file(suffix, tmp_path):
    save_instance(load_instance(boats()), tmp_path / f"boats.{suffix}")
    assert load_instance(tmp_path / f"boats.{suffix}") == load_instance(boats())


def test_a_price_menu_by_hand():
    menu = price_menu(shop(), {"e-bike": [20, 30, 40]}, sensitivity=0.1)
    assert [p.name for p in menu.products] == [
        "bike",
        "e-bike at 20",
        "e-bike at 30",
        "e-bike at 40",
    ]
    assert (menu.groups.tolist(), menu.capacity.tolist()) == ([0, 1, 1, 1], [3, 2])
    assert menu.fees.tolist() == [[12, 20, 30, 40]]
    assert menu.types[0].choice.weights == pytest.approx([1, 2.5 * np.e, 2.5, 2.5 / np.e])
    relative = price_menu(shop(), [1, 2], {"tourist": 1}, relative=True)
    assert relative.fees.tolist() == [[12, 24, 30, 60]]
    assert relative.types[0].choice.weights == pytest.approx([1, 1 / np.e, 2.5, 2.5 / np.e])


@pytest.mark.parametrize("model", MODELS)
def test_a_menu_at_the_usual_price_sells_as_before(model):
    plain = load_instance(shop({"choice": random_choice(np.random.default_rng(1), model, 2)}))
    if model in ("ranked_lists", "markov_chain"):
        with pytest.raises(ValueError, match="'tourist' has none"):
            price_menu(plain, [1, 2], 1)
        return
    menu = price_menu(plain, [0.5, 1], 2, relative=True)
    assert reference.probabilities(menu.types[0].choice, [0, 1, 0, 1])[1::2] == pytest.approx(
        reference.probabilities(plain.types[0].choice, [1, 1])
    )


@pytest.mark.parametrize(
    ("prices", "sensitivity", "message"),
    [
        ({"bikes": [1]}, 1, "did you mean 'bike'"),
        ([5, 5], 1, "a price twice"),
        ([5], {}, "'tourist' has none"),
        ([0], 9, "each unit of money"),
        ([], 1, "prices"),
    ],
)
def test_a_bad_menu_is_explained(prices, sensitivity, message):
    with pytest.raises(ValueError, match=message):
        price_menu(shop(), prices, sensitivity)


AIRLINE = """# periods
2

# flights
2
1 0 1
0 2 1
# itineraries
2
1 2 0 50.0
1 0 1 80.0
0\t[ 1 2 0 ]\t0.5\t[ 1 0 1 ]\t0.0
1\t[ 1 2 0 ]\t0.25\t[ 1 0 1 ]\t0.5
"""


def test_an_airline_file_is_read(tmp_path):
    (tmp_path / "hub.txt.gz").write_bytes(gzip.compress(AIRLINE.replace("\n", "\r\n").encode()))
    instance = load_instance(tmp_path / "hub.txt.gz")
    assert (instance.name, instance.usage.matrix.tolist()) == ("hub", [[1, 1], [1, 0]])
    # The last period is worth 52.5, so the first customer is refused.
    assert baselines.bound(instance, "optimal").value == pytest.approx(52.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("0 2 1", "0 2", "line 7"), ("1 2 0 50", "1 3 0 50", "period 0"), ("2\n\n", "3\n", "ends")],
)
def test_a_bad_airline_file_is_explained(old, new, message, tmp_path):
    (tmp_path / "hub.txt").write_text(AIRLINE.replace(old, new))
    with pytest.raises(InstanceError, match=message):
        load_instance(tmp_path / "hub.txt")
