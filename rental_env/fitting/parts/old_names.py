"""A migration for `--like`: fits of release 0.2.0 say how they were split only in their names.

These patterns describe files that exist, so they must not follow a change in how types are named.
"""

import re

from rental_env.fitting.reading import label_key
from rental_env.fitting.settings import MONTHS, seconds_in
from rental_env.problem import Band, Part

_BAND = r"(?:up to|over) [\d.e+]+ (?:second|minute|hour|day)s?"
_NAME = rf"(.+?)(?:, ({_BAND}))?(?:, ({'|'.join(MONTHS)}))?(?:, booked ({_BAND}) ahead)?"


def parts_from_names(names: list[str], labels: list[str]) -> list[Part | None]:
    """If the log has such `labels` itself, the names only look like parts."""
    found = [match.groups() for name in names if (match := re.fullmatch(_NAME, name, re.DOTALL))]
    of, lengths, months, leads = zip(*found, strict=True)
    split = all(lengths) or all(months) or all(leads)
    if not split or set(map(label_key, names)) & set(map(label_key, labels)):
        return [None] * len(names)
    numbers = [MONTHS.index(month) + 1 if all(months) else None for month in months]
    return [
        Part(of=label, length=length, month=month, lead=lead)
        for label, length, month, lead in zip(
            of, _bands(lengths), numbers, _bands(leads), strict=True
        )
    ]


def _bands(spelt: tuple[str, ...]) -> list[Band | None]:
    """A name has one end of its band. The other is the next lower end among all the names."""
    if not all(spelt):
        return [None] * len(spelt)
    ends = [seconds_in(re.sub("up to|over", "", words)) for words in spelt]
    return [
        Band(over=end)
        if words.startswith("over")
        else Band(over=max((x for x in set(ends) if x < end), default=None), up_to=end)
        for words, end in zip(spelt, ends, strict=True)
    ]
