"""The published JSON Schema agrees with the reader."""

import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator

from rental_env import InstanceError, load_instance
from scripts import instance_schema
from tests.support import CASES, ROOT, fleet_data, inn_data, shared_data, shop

PUBLISHED = json.loads(instance_schema.PATH.read_text())
VALIDATOR = Draft202012Validator(PUBLISHED)


def as_json(data):
    return json.loads(json.dumps(data, default=lambda x: x.tolist()))


def test_the_published_schema_is_valid_and_todays():
    Draft202012Validator.check_schema(PUBLISHED)
    assert instance_schema.schema() == PUBLISHED, "run python -m scripts.instance_schema"


def test_it_accepts_every_format_and_every_kind():
    files = [*(ROOT / "tests" / "promises").glob("format-*.json"), *CASES.glob("tiny-*.json")]
    examples = [json.loads(path.read_text()) for path in files]
    examples += [make(seed) for make in (shared_data, inn_data, fleet_data) for seed in range(8)]
    for data in examples:
        VALIDATOR.validate(as_json(data))
        VALIDATOR.validate(as_json(load_instance(data).to_dict()))


def test_a_file_may_name_its_schema():
    named = shop(**{"$schema": "instance.schema.json"})
    assert (VALIDATOR.is_valid(named), load_instance(named)) == (True, load_instance(shop()))


@pytest.mark.parametrize(
    "data",
    [
        shop(horizn=3),
        shop(horizon=0),
        shop(horizon=10**8),
        shop(format=5),
        shop(products=[{"name": "a", "capacity": -1}, {"name": "b", "capacity": 1}]),
        shop(products=[{"name": "a", "capacity": 1.5}, {"name": "b", "capacity": 1}]),
        shop(forecast_error={"demand": 4}),
        shop({"arrival": 1.2}),
        shop({"fees": ["12", 30]}),
        shop({"choice": {"weights": [1, 1]}}),
        shop({"choice": {"model": "logit", "weights": [1, 1]}}),
        shop({"duration": {"kind": "geometric"}}),
        shop({"duration": {"kind": "geometric", "mean": 0.5}}),
        {key: value for key, value in shop().items() if key != "horizon"},
    ],
)
def test_it_refuses_what_the_reader_refuses(data):
    with pytest.raises(InstanceError):
        load_instance(data)
    assert not VALIDATOR.is_valid(data)


def _type(name, choice, **more):
    return {"name": name, "fees": [1, 2], "choice": choice, **more}


LOGIT = {"model": "mnl", "weights": [1, 1], "outside": 1}
WALK_IN = {"arrival": 0.1, "duration": {"kind": "fixed", "periods": 2}}
PRODUCTS = [{"name": "a", "capacity": 1}, {"name": "b", "capacity": 1}]
SHARED = {
    "resources": [{"name": "r", "capacity": 2}],
    "products": [{"name": "a", "uses": {"r": 1}}, {"name": "b", "uses": {"r": 2}}],
    "exclusive": [["a", "b"]],
}
PART = {"of": "x", "length": {"over": 1, "up_to": 3}, "month": 1, "weekdays": [1]}
CHOICES = [
    {"model": "mixed_mnl", "segments": [{"share": 1, "weights": [1, 1]}]},
    {
        "model": "nested_logit",
        "weights": [1, 1],
        "nests": [{"products": [0, 1], "dissimilarity": 1}],
    },
    {"model": "ranked_lists", "lists": [{"share": 1, "order": [1, 0]}]},
    {"model": "markov_chain", "first": [0.5, 0.5], "transitions": [[0, 0.5], [0.5, 0]]},
]
ARRIVALS = [0, [0, 0.1], {"every": 2, "values": [0.1]}, 0]
DURATIONS = [
    [{"kind": "never"}, {"kind": "geometric", "mean": 2}],
    {"kind": "negative_binomial", "mean": 2, "shape": 1},
    {"kind": "table", "pmf": [0.5, 0.5], "periods": [1, 2]},
    {"kind": "never"},
]
FILES = [
    {"horizon": 2, "products": PRODUCTS, "types": [_type("x", LOGIT, **WALK_IN, part=PART)]},
    SHARED
    | {"horizon": 2, "forecast_error": {"taste": 0.5}, "check_in": "agent"}
    | {"types": [_type("x", LOGIT, **WALK_IN, lead=[0.5, 0.5])]},
    {
        "calendar": {
            "days": 2,
            "periods_per_day": 4,
            "rates": [1, 1],
            "overbook": 0.5,
            "walk_cost": 9,
        },
        "forecast_error": {"demand": 0.5},
        "products": PRODUCTS,
        "types": [_type("x", LOGIT, requests=[1, 1], lead=[1], nights=[1], cancel=[0.5])],
    },
    {
        "horizon": 2,
        "substitution": "cancel",
        "products": PRODUCTS,
        "types": [_type("x", LOGIT, **WALK_IN, returns_to=["b", {"a": 0.5}]) | {"fees": [1, -1]}],
    },
    {
        "horizon": 2,
        "products": PRODUCTS,
        "types": [
            _type(choice["model"], choice, arrival=arrival, duration=duration)
            for choice, arrival, duration in zip(CHOICES, ARRIVALS, DURATIONS, strict=True)
        ],
    },
]
GONE = object()
VALUES = [GONE, None, True, -1, 0, 0.5, 1, 1.0, 2, 4, 1e300, "", "a", "x" * 201, "a\n", " "]
VALUES += ["static", "cancel", "agent", [], [1], [None], [[]], ["a"], {}, {"a": 1}, {"r": 1}]
VALUES += [WALK_IN["duration"], SHARED["resources"], FILES[2]["calendar"], {"length": 0.5}]
KEYS = {
    name: list(part.get("properties", ()))
    for name, part in [("", PUBLISHED), *PUBLISHED["$defs"].items()]
}


def places(data, path=()):
    """Every entry, and every key that the format has beside those of an object."""
    if isinstance(data, dict):
        known = [key for keys in KEYS.values() if data.keys() <= set(keys) for key in keys]
        for key in dict.fromkeys([*data, *known]):
            yield (*path, key)
            yield from places(data.get(key), (*path, key))
    elif isinstance(data, list):
        for k, item in enumerate(data):
            yield (*path, k)
            yield from places(item, (*path, k))


def changed(data, path, value):
    data = parent = as_json(data)
    for key in path[:-1]:
        parent = parent[key]
    if value is not GONE:
        parent[path[-1]] = value
    elif isinstance(parent, list) or path[-1] in parent:
        del parent[path[-1]]
    return data


# What JSON Schema cannot say, since it compares one value with others.
RELATIONS = re.compile(
    r"needs \d+ entries|sums? to|unknown (product|resource)|is used twice|already|a product twice"
    r"|the last product is|leave out product|must be below `up_to`|so that walking|takes several"
)


@st.composite
def edited_files(draw):
    data = draw(st.sampled_from(FILES))
    for _ in range(draw(st.integers(1, 2))):
        path, value = draw(st.sampled_from(list(places(data)))), draw(st.sampled_from(VALUES))
        data = changed(data, path, value)
    return data


def assert_both_agree(data):
    try:
        load_instance(data)
    except InstanceError as error:
        assert RELATIONS.search(str(error)) or not VALIDATOR.is_valid(data), error
    else:
        VALIDATOR.validate(data)


@settings(max_examples=400, derandomize=True, database=None, deadline=None)
@given(edited_files())
def test_it_accepts_the_same_edited_files_as_the_reader(data):
    assert_both_agree(data)


@pytest.mark.slow
@pytest.mark.parametrize("data", FILES)
def test_both_take_a_null_or_a_missing_key_alike_anywhere(data):
    load_instance(data)
    for path in places(data):
        for value in None, GONE:
            assert_both_agree(changed(data, path, value))
