"""The two small languages of the options: row filters and fee rules."""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.fitting.reading import Parsed, flags, label_key
from rental_env.fitting.settings import seconds_in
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
_ONE_COMPARISON = "--where takes one comparison, such as 'adr > 0' or 'room = A|B' (got {!r})"
_LENGTHS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
_LENGTHS |= {unit: seconds_in(unit) for unit in ("weeks", "months")}


class Filter(NamedTuple):
    """`column op value`. With = and !=, the value may be several, joined with |."""

    text: str
    column: str
    op: str
    value: str

    @staticmethod
    def readings(text: str) -> list["Filter"]:
        """A header may hold signs itself, so there is one for each sign, the last first."""
        found = []
        for sign in re.finditer("==|!=|<=|>=|=|<|>", text):
            column = text[: sign.start()].strip()
            value = text[sign.end() :].strip()
            for name in dict.fromkeys([column.strip("'\"`"), column]) if column else ():
                found.append(Filter(text, name, sign[0], value))
        if not found:
            raise ValueError(_ONE_COMPARISON.format(text))
        return found[::-1]

    def keeps(
        self, labels: list[pd.Series], as_numbers: Callable[[], Parsed], option: str, notes: Notes
    ) -> Parsed:
        """Whether each row passes, by any of its labels. Numbers are read only if needed."""
        if self.op in _COMPARISONS:
            if (limit := _number(self.value.strip("'\""))) is None:
                self._refuse_more_signs()
                raise ValueError(
                    f"{option} {self.text!r}: {self.op} needs a number; for dates use --since and"
                    " --until"
                )
            values, unreadable = as_numbers()
            return Parsed(_COMPARISONS[self.op](values, limit), unreadable)
        keyed = [pd.factorize(column) for column in labels]
        keyed = [(codes, np.array([label_key(x) for x in distinct])) for codes, distinct in keyed]

        def holding(value: str) -> pd.Series:
            wanted = [label_key(" ".join(x.split())) for x in (value, value.strip(" '\""))]
            hits = [np.isin(keys, wanted)[codes] for codes, keys in keyed]
            return pd.Series(np.any(hits, axis=0), labels[0].index)

        equal = holding(self.value)  # a label may hold a | too
        for value in self.value.split("|") if "|" not in self.value or not equal.any() else ():
            found = holding(value)
            value = value.strip(" '\"")
            if (number := _number(value)) is not None:
                found |= (as_numbers().values == number) | (flags(labels[0]).values == number)
            elif not found.any():
                self._refuse_more_signs()
                notes.warnings.append(f"In {option} {self.text!r}, no row has the value {value!r}.")
            equal |= found
        return Parsed(~equal if self.op == "!=" else equal, equal & False)

    def _refuse_more_signs(self) -> None:
        if re.search(r"\w.*[=<>]", self.value):
            raise ValueError(_ONE_COMPARISON.format(self.text))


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
