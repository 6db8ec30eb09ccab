"""Writes the instance file's JSON Schema from the classes that read it.

Run it with python -m scripts.instance_schema.
"""

import inspect
import json
import re
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from rental_env import Instance
from rental_env.problem.instance import FORMAT
from rental_env.support import write_text
from scripts.docs_examples import ROOT

PATH = ROOT / "docs" / "reference" / "instance.schema.json"

# pydantic leaves its own words for a limit that is set outside a validator.
_WORDS = {"ge": "minimum", "le": "maximum", "gt": "exclusiveMinimum"}
_NULL = {"type": "null"}


class _Generator(GenerateJsonSchema):
    def is_instance_schema(self, schema: Any) -> dict[str, Any]:
        return {"not": {}}  # a Python class has no file form

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _tidy(node: Any) -> Any:
    if isinstance(node, list):
        return [_tidy(item) for item in node if item != {"not": {}}]
    if not isinstance(node, dict):
        return node
    node = {key: _tidy(value) for key, value in node.items() if (key, value) != ("default", None)}
    for ours in _WORDS.keys() & node.keys():
        node[_WORDS[ours]] = node.pop(ours)
    if tags := [key for key in ("kind", "model") if key in node.get("properties", ())]:
        node["required"] = sorted({*tags, *node.get("required", ())})
    return dict(sorted(node.items()))


def _given(*keys: str) -> dict[str, Any]:
    """An object with these keys. A null counts as left out."""
    return {"required": list(keys), "properties": {key: {"not": _NULL} for key in keys}}


def _without(*keys: str) -> dict[str, Any]:
    return {"properties": dict.fromkeys(keys, _NULL)}


def _has(key: str, rule: dict[str, Any]) -> dict[str, Any]:
    return {"properties": {key: rule}}


def _each(key: str, *rules: dict[str, Any]) -> dict[str, Any]:
    return _has(key, {"items": {"allOf": list(rules)}})


def _some_type(rule: dict[str, Any]) -> dict[str, Any]:
    return _has("types", {"contains": rule})


def _has_error(kind: str) -> dict[str, Any]:
    above_zero = _given(kind) | _has(kind, {"exclusiveMinimum": 0})
    return {"required": ["forecast_error"]} | _has(
        "forecast_error", above_zero | {"type": "object"}
    )


def _columns_of_a_replay() -> dict[str, Any]:
    of_stays = "check_in", "nights", "notice"

    def columns(given: tuple[str, ...], without: tuple[str, ...]) -> dict[str, Any]:
        return _has("replay", {"allOf": [_given(*given), _without(*without)]})

    of_rentals = {
        "if": _some_type(_given("returns_to")),
        "then": columns(("tie", "end", "destination"), of_stays),
        "else": columns(("tie", "end"), ("destination", *of_stays)),
    }
    dated = columns(of_stays, ("tie", "end", "destination"))
    return {"if": _given("calendar"), "then": dated, "else": of_rentals}


def _rules() -> list[dict[str, Any]]:
    """Which keys go together. `Instance` checks the same in code, to give better messages."""
    with_a_calendar = [
        _without("horizon"),
        _each("types", _given("requests", "lead", "nights"), _without("arrival", "duration")),
        _has("substitution", {"const": "dynamic"}),
        _has("check_in", {"const": "automatic"}),
        {"not": _has_error("length")},
    ]
    with_a_horizon = [
        _given("horizon"),
        _each("types", _given("arrival", "duration"), _without("requests", "nights", "cancel")),
    ]
    books_ahead = _some_type(_given("lead"))
    weighted = _has("choice", _has("model", {"enum": ["mnl", "mixed_mnl", "nested_logit"]}))
    return [
        {
            "if": _given("calendar"),
            "then": {"allOf": with_a_calendar},
            "else": {"allOf": with_a_horizon},
        },
        {
            "if": _given("resources"),
            "then": _each("products", _given("uses"), _without("capacity")),
            "else": _each("products", _given("capacity"), _without("uses")),
        },
        {
            "if": books_ahead,
            "then": _has("substitution", {"not": {"const": "cancel"}}),
            "else": _has("check_in", {"const": "automatic"}),
        },
        {
            "if": _some_type(_given("returns_to")),
            "then": {"not": books_ahead},
            "else": _each("types", _each("fees", {"minimum": 0})),
        },
        {"if": _has_error("taste"), "then": _each("types", weighted)},
        {"if": _given("replay"), "then": _columns_of_a_replay()},
    ]


def schema() -> dict[str, Any]:
    found = _tidy(Instance.model_json_schema(schema_generator=_Generator))
    keys, parts = found["properties"], found["$defs"]
    del keys["horizon"]["default"]
    keys["format"]["maximum"] = FORMAT
    for key in "format", "horizon":
        keys[key]["type"] = [keys[key]["type"], "null"]
    keys["feasible"] = dict(_NULL)  # only Python can give one
    keys["$schema"] = {}
    for name, text in re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", inspect.getdoc(Instance), re.M):
        keys.get(name, {})["description"] = " ".join(text.split())
    parts["Band"]["anyOf"] = [_given("over"), _given("up_to")]
    overbooks = _given("overbook") | _has("overbook", {"exclusiveMinimum": 0})
    parts["Calendar"] |= {"if": overbooks, "then": _given("walk_cost")}
    parts["Product"]["properties"]["uses"]["minProperties"] = 1
    head = {"$schema": GenerateJsonSchema.schema_dialect, "title": "A rental-env instance"}
    about = "One problem of renting out reusable products. load_instance also compares its values."
    return head | found | head | {"description": about, "allOf": _rules()}


if __name__ == "__main__":
    write_text(PATH, json.dumps(schema(), indent=1) + "\n")
