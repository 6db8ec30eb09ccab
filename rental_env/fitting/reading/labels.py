"""Names of products and types, as numbers."""

import unicodedata

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes
from rental_env.support import limits


def label_key(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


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
