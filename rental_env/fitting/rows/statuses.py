"""Which rows were cancelled, and the columns that suggest it where the user has not said."""

import re
import shlex

import pandas as pd

from rental_env.fitting.notes import Notes, lines, some
from rental_env.fitting.reading import flags, present, texts
from rental_env.fitting.rows.expressions import Filter
from rental_env.fitting.rows.selection import Selection
from rental_env.fitting.settings import Settings

_MOST_VALUES = 20  # that a status has
# Values, and then headers.
_GONE = (
    r"cancell?ed|cancel\b|cancelad|cancellat[ao]\b|^cancellation|^cxl|^canx|no.?show|\bvoid|refunded"
    r"|declined|rejected|denied|expired|deleted|withdrawn|storn|annul|anulad"
    r"|not available|unavailable|^blocked"
)
_NEGATED = r"(?:not|non|un|nicht)[\s_-]*(?:cancel|refund|storn|void)"
_USUAL = r"confirm|check.?(?:ed)?.?(?:in|out)|complet|in.?house|paid|active|return|closed|open|^ok$"
_STATUS = r"status|statut|estado|\bstato\b"
_CANCELS = r"cancel|void|no.?show|storn|annul"
_OTHER_MATTER = r"previous|prior|past|polic|fee|charge|numb|count|total|days|free|rate|able|dead"


def _matches(pattern: str, text: str) -> bool:
    return re.search(pattern, text.replace("_", " "), re.IGNORECASE) is not None


def _is_gone(value: str) -> bool:
    return len(value) < 50 and _matches(_GONE, value) and not _matches(_NEGATED, value)


def looks_like_a_status(name: str, cells: pd.Series) -> bool:
    values = cells.unique()
    if _matches(_OTHER_MATTER, name) and not _matches(_STATUS, name):
        return False
    few = len(values) <= _MOST_VALUES
    return _matches(_CANCELS, name) or (
        few and (_matches(_STATUS, name) or any(map(_is_gone, values)))
    )


def cancelled_readings(text: str) -> list[Filter]:
    """Of --cancelled. A column's name alone means that it says yes."""
    whole = Filter(text, text, "=", "1")
    return [whole, *Filter.readings(text)] if re.search("[=<>]", text) else [whole]


def read_cancelled(selection: Selection, settings: Settings, notes: Notes) -> pd.Series:
    if settings.cancelled:
        rule = selection.reading(cancelled_readings(settings.cancelled))
        if rule.column == settings.cancelled:
            _check_yes_or_no(selection, rule.column)
        cancelled = selection.passes(rule, "--cancelled")
    elif settings.cancelled_on:
        cancelled = ~selection.is_empty(settings.cancelled_on)
        notes.assume(f"A row was cancelled if it has a {settings.cancelled_on!r} (--cancelled).")
    else:
        return selection.kept & False
    if not settings.reservations:
        selection.drop(cancelled, "it was cancelled", asked=True)
    return cancelled


def _check_yes_or_no(selection: Selection, column: str) -> None:
    cells = selection.table.parts(column)[0]
    if (said := flags(cells)).unreadable.any():
        example = _gone(column, texts(cells), named=True)[2]
        example = example or _flag("--cancelled", f"{column} = VALUE")
        remedy = f"name the values that mean cancelled, as in {example}"
        selection.readable(said, column, "a yes or no", remedy)


def warn_of_statuses(
    selection: Selection, held: pd.Series, settings: Settings, notes: Notes
) -> None:
    """`held` marks the rows that count as holding a unit."""
    table = selection.table
    rule = settings.cancelled and selection.reading(cancelled_readings(settings.cancelled))
    named = {k for places in table.positions.values() for k in places}
    for k in table.also:
        name = table.header[k]
        cells = texts(table.frame[k])[held]
        values = cells.value_counts(sort=False).sort_index()
        gone, keep, cancel = _gone(name, cells, k in named)
        if gone.any():
            remedy = _flag("--where", keep)
            if settings.reservations and not rule:
                remedy = cancel
            elif settings.reservations and rule and rule.column == name:
                whole = texts(table.frame[k])[selection.kept]
                words = "|".join(sorted({*whole[~held], *cells[gone]}))
                remedy = _flag("--cancelled", f"{name} = {words}")
            notes.warn(
                f"Column {name!r} says that {gone.sum():,} rows were cancelled or never used"
                f" ({lines(gone.index[gone])}). Each counts as a rental that pays and holds a unit,"
                f" which raises the revenue and the capacities. Give {remedy}.",
                cause=f"Cancelled rows count as rentals, as column {name!r} shows.",
            )
        elif k not in named and 1 < len(values) <= _MOST_VALUES and _matches(_STATUS, name):
            listed = some([f"{value!r} ({count:,})" for value, count in values.items()])
            usual = all(_matches(_USUAL, value) for value in values.index)
            (notes.assumptions if usual else notes.warnings).append(
                f"Column {name!r} looks like a status, and rows count as rentals whatever it says:"
                f" {listed}. Name any that are not with --where or --cancelled."
            )


def _gone(name: str, cells: pd.Series, named: bool) -> tuple[pd.Series, str, str]:
    """The rows that look cancelled, a test that keeps the others, and the flag that marks them."""
    values = cells.unique()
    filled = present(cells)
    if len(values) <= _MOST_VALUES and (words := sorted(filter(_is_gone, values))):
        listed = "|".join(words)
        return cells.isin(words), f"{name} != {listed}", _flag("--cancelled", f"{name} = {listed}")
    if not _matches(_CANCELS, name) or _matches(_NEGATED, name):
        return cells != cells, "", ""
    if not (said := flags(cells)).unreadable.any():
        return said.values == 1, f"{name} != 1", _flag("--cancelled", f"{name} = 1")
    # A date or a reason, which only cancelled rows have.
    only_some = not named and len(filled) < len(cells)
    marked = pd.Series(cells.index.isin(filled.index) & only_some, cells.index)
    empty = "|".join(x or "''" for x in sorted(cells[~marked].unique()[:_MOST_VALUES]))
    return marked, f"{name} = {empty}", _flag("--cancelled", f"{name} != {empty}")


def _flag(option: str, text: str) -> str:
    """In double quotes if that reads better, and is as safe."""
    plain = "'" in text and not re.search(r'["$`\\]|!(?!=)', text)
    return f'{option} "{text}"' if plain else f"{option} {shlex.quote(text)}"
