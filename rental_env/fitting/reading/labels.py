"""Names of products and types, as numbers."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.support import limits


def label_key(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def untrimmed(labels: Iterable[str]) -> dict[str, str]:
    """For ids that a spreadsheet took for numbers and trimmed, as 41.10 to 41.1, the whole id."""
    numeric = sorted((x for x in labels if re.fullmatch(r"[0-9]+([.,][0-9]+)?", x)), key=len)
    trimmed = {label: _as_a_number(label) for label in numeric}
    longest = {short: label for label, short in trimmed.items()}

    def counts_on(label: str) -> bool:
        """Among 2.1, 2.2 and so on up to 2.9, the id 2.10 is the tenth."""
        is_tenth = re.search("[.,][0-9]0$", label) is not None
        return is_tenth and all(f"{label[:-2]}{k}" in trimmed for k in range(1, 10))

    return {
        label: longest[short]
        for label, short in trimmed.items()
        if label == short != longest[short] and not counts_on(longest[short])
    }


def _as_a_number(label: str) -> str:
    if not label.isdecimal():
        label = label.rstrip("0").rstrip(".,")
    return re.sub("^0+(?=[0-9])", "", label)


def numbered(
    labels: pd.Series, what: str, limit: int, notes: Notes
) -> tuple[np.ndarray, list[str]]:
    """Spellings that differ only in case or a final full stop count as the commonest of them."""
    usual: dict[str, str] = {}
    names = {}
    for label in (
        labels[labels != ""]
        .value_counts()
        .sort_index()
        .sort_values(ascending=False, kind="stable")
        .index
    ):
        composed = unicodedata.normalize("NFC", label)
        names[label] = usual.setdefault(label_key(label), composed)
        limits.check_size(f"the number of {what}, counted so far,", len(usual), limit)
        if names[label] != composed:
            notes.assume(f"Among the {what}, {label!r} is {names[label]!r}.")
    codes, found = pd.factorize(labels.map(names), sort=True)
    return codes, found.tolist()
