"""Cells as text, numbers and flags. What could be read in two ways stops the fit."""

import functools
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from babel import Locale

# The `str` of pandas 3. Held in Arrow, text is small and fast.
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # pandas 2.2 has another name for it
    TEXT = pd.StringDtype("pyarrow_numpy")

_MISSING = ["", "na", "n/a", "#n/a", "null", "none", "nan", "nat", "-", "\u2013", "\u2014", "\\n"]
_SIGNS = "".join(x for x in map(chr, range(0x20D0)) if unicodedata.category(x) == "Sc")
_CURRENCY = rf"[A-Z]{{0,2}}[{_SIGNS}]|[A-Z]{{3}}|kr\.?|zł|Kč|Ft|Fr\.|lei|[円元원]"
# Listed, since what \s and \d match beyond ASCII depends on the version of pandas.
_SPACES = "[\\x00\t-\r\x1c- \x85\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]"
_NUMBER = {
    ".": r"[-+]?(?:[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}|\d+|)(?:\.\d*)?(?:[eE][-+]?\d+)?",
    ",": r"[-+]?(?:[1-9]\d{0,2}(?:\.\d{3})+|\d+|)(?:,\d*)?(?:[eE][-+]?\d+)?",
}
_FLAGS = dict.fromkeys(["1", "true", "t", "yes", "y", "x"], 1.0)
_FLAGS |= dict.fromkeys(["0", "false", "f", "no", "n"], 0.0)


class Parsed(NamedTuple):
    """`values` is missing both where the cell is empty and where it is `unreadable`."""

    values: pd.Series
    unreadable: pd.Series


def texts(column: pd.Series) -> pd.Series:
    """Trimmed text, with "" for an empty cell. 101.0 from a spreadsheet is "101"."""
    if not isinstance(column.dtype, pd.StringDtype):
        codes, cells = pd.factorize(column)
        spelt = np.array([*map(_spell, cells), ""], dtype=object)
        column = pd.Series(spelt[codes], column.index, dtype=TEXT, name=column.name)
    column = column.astype(TEXT).fillna("")
    # Few cells need the slow replacement.
    odd = column.str.contains("[^ -~]|  ")
    if odd.any():
        column[odd] = column[odd].str.replace(f"{_SPACES}+", " ", regex=True)
    return column.str.strip()


def _spell(cell: Any) -> str:
    if isinstance(cell, bytes):  # as some databases write text to Parquet
        return cell.decode(errors="backslashreplace")
    if isinstance(cell, Decimal) and cell.is_finite():
        cell = int(cell) if cell == cell.to_integral_value() else float(cell)
    return str(int(cell) if isinstance(cell, float | np.floating) and cell.is_integer() else cell)


def present(column: pd.Series) -> pd.Series:
    """The text of the cells that hold something."""
    text = texts(column)
    if (foreign := text.str.contains("[^ -~]")).any():
        text = text.str.replace(
            "[\u200e\u200f]", "", regex=True
        )  # marks of the writing's direction
        if text.str.contains("[\uff01-\uff5e]").any():  # full-width digits
            text = text.str.normalize("NFKC")
        text = _in_ascii_digits(text, set("".join(text[foreign].unique())))
    return text[~text.str.lower().isin(_MISSING)]


def _in_ascii_digits(text: pd.Series, characters: set[str]) -> pd.Series:
    for digit in filter(str.isdecimal, characters - set("0123456789")):
        text = text.str.replace(digit, str(unicodedata.decimal(digit)))
    return text


def example(cells: pd.Series) -> str:
    return f"line {cells.index[0]}: {str(cells.iloc[0])[:60]!r}"


def parsed(column: pd.Series, text: pd.Series, values: pd.Series) -> Parsed:
    """Spread the `values` read from `text` over the whole column."""
    values = values.reindex(column.index)
    return Parsed(values, values.isna() & column.index.isin(text.index))


def added(parts: Iterable[Parsed]) -> Parsed:
    values, bad = zip(*parts, strict=True)
    return Parsed(
        pd.concat(values, axis=1).sum(axis=1, min_count=1), pd.concat(bad, axis=1).any(axis=1)
    )


def numbers(column: pd.Series, decimal: str | None, comma_separated: bool = False) -> Parsed:
    if pd.api.types.is_numeric_dtype(column):
        values = column.astype(float)
        return Parsed(values.where(np.isfinite(values)), np.isinf(values))
    if column.dtype == object and (typed := column.map(_is_number).astype(bool)).any():
        # A spreadsheet's own numbers have one reading, whatever its text cells look like.
        own = numbers(column[typed].astype(float).reindex(column.index), decimal)
        return added([own, numbers(texts(column).mask(typed, ""), decimal)])
    text = bare = present(column)
    if not text.str.fullmatch(r"[-+\d.,]+").all():
        bare = text.str.replace(f"{_CURRENCY}|[ '\u2019]", "", regex=True).str.replace(
            "\u2212", "-"
        )
        bare = bare.str.replace(r"^\((.*)\)$", r"-\1", regex=True).str.replace(
            r"[.,]-$", "", regex=True
        )
    readings = {mark: _read(bare, mark) for mark in ([decimal] if decimal else ".,")}
    if decimal is None:
        point, comma = readings.values()
        only_point = point.notna() & comma.isna()
        only_comma = comma.notna() & point.isna()
        differ = point.notna() & comma.notna() & (point != comma)
        if only_point.any() and only_comma.any():
            raise ValueError(
                f"column {column.name!r} has decimal points ({example(text[only_point])}) and"
                f" decimal commas ({example(text[only_comma])}); correct it, or give --decimal"
            )
        decimal = "," if only_comma.any() else "."
        # One mistyped value must not turn a column of thousands into decimals.
        doubtful = (differ & bare.str.contains(decimal, regex=False)).sum()
        settled = (only_point | only_comma).sum() >= max(doubtful, 1)
        # Whoever separates fields with commas writes plain decimals with points.
        plain = comma_separated and bare.equals(text) and not bare.str.contains(",").any()
        if differ.any() and not settled and not plain:
            raise ValueError(
                f"column {column.name!r} ({example(text[differ])}) could hold decimals or"
                " thousands; give --decimal . or --decimal ,"
            )
    return parsed(column, text, readings[decimal])


def _is_number(cell: Any) -> bool:
    return isinstance(cell, Number) and not isinstance(cell, bool | complex | np.timedelta64)


def _read(bare: pd.Series, mark: str) -> pd.Series:
    valid = bare[bare.str.fullmatch(_NUMBER[mark]) & bare.str.contains(r"^[-+.,]*\d")]
    plain = valid.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    values = plain.astype(float)
    return values[np.isfinite(values)].reindex(bare.index)


def is_currency(text: str) -> bool:
    """Whether it is a currency's code, name or sign."""
    is_a_sign = re.fullmatch(_CURRENCY, text) and not re.fullmatch("[A-Z]{3}", text)
    return bool(is_a_sign) or text.casefold() in _currencies()


def currency_key(text: str) -> str:
    """The same for "EUR", "Euro" and "€"."""
    return _currencies().get(text.casefold(), text.replace("US$", "$"))


@functools.cache
def _currencies() -> dict[str, str]:
    """The usual sign of each, by its code and by its name in English."""
    english = Locale("en")
    signs = {str(code): english.currency_symbols.get(code, code) for code in english.currencies}
    by_name = {str(english.currencies[code]).casefold(): sign for code, sign in signs.items()}
    return by_name | {code.casefold(): sign for code, sign in signs.items()}


def check_one_currency(column: pd.Series) -> None:
    if pd.api.types.is_numeric_dtype(column):
        return
    text = present(column.drop_duplicates())
    amounts = text[text.str.contains(r"\d")]
    signs = amounts.str.replace(r"[-+\d.,() ]", "", regex=True).drop_duplicates()
    signs = signs[[re.fullmatch(_CURRENCY, sign) is not None for sign in signs]]
    same = signs.map(currency_key).drop_duplicates()
    if len(same) > 1:
        first, second = (example(text.loc[[line]]) for line in same.index[:2])
        raise ValueError(
            f"column {text.name!r} mixes currencies ({first}; {second}); convert to one"
        )


def flags(column: pd.Series) -> Parsed:
    """1 for yes and 0 for no."""
    text = present(column)
    words = text.str.lower().str.replace(r"[.,]0+$", "", regex=True)
    return parsed(column, text, words.map(_FLAGS).astype(float))


def joined(parts: list[pd.Series]) -> pd.Series:
    """One column from a date that spans several. A row that lacks a later part is unreadable."""
    if len(parts) == 1:
        return parts[0]
    first, *later = (texts(part) for part in parts)
    later = [part.replace("", "?") for part in later if (part != "").any()]
    whole = first.str.removesuffix(" 00:00:00").str.cat(later, sep=" ") if later else first
    return whole.where(whole.index.isin(present(first).index), "")
