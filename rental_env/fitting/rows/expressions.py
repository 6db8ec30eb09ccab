"""The two small languages of the options: row filters and fee rules."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import Parsed, flags, texts
from rental_env.support import Floats

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
}
_FUNCTIONS: dict[str, Any] = {
    "min": np.minimum,
    "max": np.maximum,
    "ceil": np.ceil,
    "floor": np.floor,
}
_LENGTHS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}


class Filter(NamedTuple):
    """`column op value`. With = and !=, the value may be several, joined with |."""

    text: str
    column: str
    op: str
    value: str

    @staticmethod
    def parse(text: str) -> "Filter":
        match = re.fullmatch(r"\s*(.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*", text)
        if not match or re.search("[=<>]", match[3]):
            raise ValueError(
                f"--where takes one comparison, such as 'adr > 0' or 'room = A|B' (got {text!r})"
            )
        value = match[3].strip("'\"")
        if match[2] in _COMPARISONS and _number(value) is None:
            raise ValueError(
                f"--where {text!r}: {match[2]} needs a number; for dates use --since and --until"
            )
        return Filter(text, match[1], match[2], value)

    def keeps(self, cells: pd.Series, as_numbers: Callable[[], Parsed], notes: Notes) -> Parsed:
        """Whether each row passes. The numbers are read only if they are needed."""
        if self.op in _COMPARISONS:
            values, unreadable = as_numbers()
            return Parsed(_COMPARISONS[self.op](values, _number(self.value)), unreadable)
        words = texts(cells).str.casefold()
        equal = pd.Series(False, cells.index)
        for value in (value.strip(" '\"") for value in self.value.split("|")):
            found = words == value.casefold()
            if (number := _number(value)) is not None:
                found |= (as_numbers().values == number) | (flags(cells).values == number)
            elif not found.any():
                notes.warnings.append(f"In --where {self.text!r}, no row has the value {value!r}.")
            equal |= found
        return Parsed(~equal if self.op == "!=" else equal, equal & False)


def _number(text: str) -> float | None:
    return float(text) if re.fullmatch(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", text) else None


def apply_fee_rule(rule: str, seconds: Floats, nights: Floats) -> Floats:
    """Evaluate arithmetic on a rental's length, such as `2 + 0.1 * max(0, minutes - 30)`."""

    lengths = {unit: seconds / size for unit, size in _LENGTHS.items()} | {"nights": nights}

    def value(node: ast.AST) -> Any:
        match node:
            case ast.Constant(value=int() | float() as constant):
                return float(constant)
            case ast.Name(id=unit) if unit in lengths:
                return lengths[unit]
            case ast.UnaryOp(op=ast.USub()):
                return -value(node.operand)
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return _ARITHMETIC[type(node.op)](value(node.left), value(node.right))
            case ast.Call(func=ast.Name(id=name), keywords=[]) if name in _FUNCTIONS:
                if len(node.args) == _FUNCTIONS[name].nin:
                    return _FUNCTIONS[name](*map(value, node.args))
        raise SyntaxError

    try:
        with np.errstate(all="ignore"):
            fees = np.broadcast_to(value(ast.parse(rule.strip(), mode="eval").body), seconds.shape)
    except (SyntaxError, RecursionError, OverflowError):
        raise ValueError(
            f"--fee-rule may use numbers, + - * /, {', '.join(_FUNCTIONS)} and"
            f" {', '.join(lengths)} (got {rule!r})"
        ) from None
    if not (valid := np.isfinite(fees) & (fees >= 0)).all():
        k = valid.argmin()
        raise ValueError(f"--fee-rule gives {fees[k]} for a rental of {seconds[k]:g} seconds")
    return fees
