"""JSON and TOML. A text that would take far more memory than its size is refused unparsed."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from rental_env.support import limits
from rental_env.support.storage import PathLike

_TOO_DEEP = f"values are nested more than {limits.NESTING} deep"
# Strings and comments. One that is never closed matches too, so that no text is scanned twice.
_PROSE = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"\.(?:[\w \t-]++\.){{{limits.NESTING}}}")
# From the first dot of a key, or of a table's header. A header of a list of tables comes whole.
_DOTTED = re.compile(r"^[ \t]*+\[\[?[\w \t.-]++\]|\.(?:[\w \t-]++\.?){1,16}+=", re.M)
_TABLE_COST = 5  # in lists: for each table that a key names, the parser keeps sets of flags


def parse_document(text: str, path: PathLike) -> Any:
    """The data in the text of a JSON or TOML file."""
    suffix = Path(path).suffix.lower()
    toml = suffix == ".toml" or (suffix != ".json" and not text.lstrip().startswith("{"))
    try:
        return _parse_toml(text) if toml else parse_json(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ValueError(f"not valid {'TOML' if toml else 'JSON'}: {error}") from None


def parse_json(text: str) -> Any:
    """Raises `JSONDecodeError` for what is not JSON, and `ValueError` beyond a limit."""
    _check_containers(text)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None


def _parse_toml(text: str) -> Any:
    bare = _PROSE.sub("_", text)
    if _DEEP_KEY.search(bare):  # the parser would keep every prefix of it
        raise ValueError(_TOO_DEEP)
    lists, tables = set[str](), 0
    for key in (match[0] for match in _DOTTED.finditer(bare)):
        tables += 0 if key in lists else key.count(".") + ("[" in key)
        if "[[" in key and _TABLE_COST * tables <= limits.CONTAINERS:
            lists.add(key)  # its later entries share the flags
    _check_containers(bare, _TABLE_COST * tables - bare.count("[["))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None


def _check_containers(text: str, more: int = 0) -> None:
    if text.count("[") + text.count("{") + more > limits.CONTAINERS:
        raise ValueError(f"it holds too many lists and tables; the limit is {limits.CONTAINERS:,}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ValueError(f"the key {key!r} appears twice in one object")
        data[key] = value
    return data
