"""Dates with words of another language, put into English with the names that Babel knows."""

import functools
import itertools
import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import babel
import pandas as pd
from babel import localedata

from rental_env.fitting.reading.cells import example
from rental_env.fitting.settings import MONTHS

_SAMPLED = 2000  # cells, to tell the language by
_WORD = re.compile(r"[^\d\s!-/:-@\[-`{-~\u060c]+")  # letters, with their marks
_AFTER_THE_TIME = re.compile(r"[AaPp][Mm]?|[Mm]|T|Z|UTC|[A-Z]{2,3}T")  # which is read later
_COUNTERS = r"(\d) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]"  # as in Chinese, Japanese and Korean
_WEEKDAY_AFTER = r" ?(?:\(.\)|.曜日|星期.|.요일)? ?"
_REGIONS = "de_AT", "ar_SY", "sr_Latn"  # whose months are not those of their language
# Words around a day or a time that Babel's patterns lack.
_BETWEEN = "st nd rd th of at er a p m am pm t z h uhr kl"
_ENOUGH = 0.5  # of the sampled cells that have words, for a language to be theirs


class _Language(NamedTuple):
    months: dict[str, int]  # from 1
    others: set[str]  # the weekdays, and the words between the parts of a date

    def month_of(self, words: tuple[str, ...]) -> int | None:
        """A weekday comes first, and may be spelt as a month is."""
        if any(word not in self.months and word not in self.others for word in words):
            return None
        return next((self.months[word] for word in reversed(words) if word in self.months), None)


def in_english(text: pd.Series) -> pd.Series:
    """A column is taken to have one language. A cell that is not of it stays as it is."""
    sample = text.iloc[:: len(text) // _SAMPLED + 1]
    if sample.str.contains("[年년]").any():
        return text.str.replace(_COUNTERS + _WEEKDAY_AFTER, r"\1-\2-\3 ", regex=True).str.strip()
    seen = Counter(filter(None, map(_words, sample)))
    english = _language("en")
    known = english.months.keys() | english.others
    if all(map(str.isascii, sample)) and known.issuperset(itertools.chain(*seen)):
        return text
    codes, cells = pd.factorize(text)
    words = [_words(cell) for cell in cells]
    months = _months_of(Counter(filter(None, words)), text)
    spelt = [_with_month(cell, months.get(own)) for cell, own in zip(cells, words, strict=True)]
    return pd.Series(pd.array(spelt, text.dtype)[codes], text.index, name=text.name)


def _key(word: str) -> str:
    """Exports often drop the accents."""
    letters = unicodedata.normalize("NFKD", word.casefold())
    return "".join(x for x in letters if not unicodedata.combining(x)).replace("\u0131", "i")


def _words(cell: str) -> tuple[str, ...]:
    """A cell without both a day and a year is no date in any language, and counts as wordless."""
    if not re.search(r"\d\D+\d", cell):
        return ()
    day, time = re.split(r"(?=\d\d?:\d\d)|$", cell, maxsplit=1)
    later = (word for word in _WORD.findall(time) if not _AFTER_THE_TIME.fullmatch(word))
    return _keys(" ".join([day.removesuffix("T"), *later]))


def _keys(text: str) -> tuple[str, ...]:
    return tuple(map(_key, _WORD.findall(text)))


@functools.cache
def _language(code: str) -> _Language:
    locale = babel.Locale.parse(code)
    names = set()
    others = set(_BETWEEN.split())
    for context in "format", "stand-alone":
        for width in "wide", "abbreviated":
            for number, name in locale.months[context][width].items():
                *before, last = _keys(name) or ("",)
                names.add((last, number))
                others.update(before)
            for name in locale.days[context][width].values():
                others.update(_keys(name))
    # Spreadsheets and databases cut names short. A word that fits two months stands for neither.
    names |= {(name[:letters], number) for name, number in names for letters in (3, 4)}
    uses = Counter(name for name, _ in names)
    months = {name: number for name, number in names if uses[name] == 1}
    for form in (*locale.date_formats.values(), *locale.datetime_formats.values()):
        for quoted, foreign in re.findall("'(.*?)'|([^ -~]+)", str(form)):
            others.update(_keys(quoted or foreign))
    return _Language(months, others)


def _months_of(seen: Counter[tuple[str, ...]], text: pd.Series) -> dict[tuple[str, ...], int]:
    """By a cell's words, in English or else in the languages that read most. Those must agree."""
    codes = sorted(code for code in localedata.locale_identifiers() if len(code) == 2)
    usual = [words for words, _ in seen.most_common(_SAMPLED)]
    readings = [
        {words: month for words in usual if (month := _language(code).month_of(words))}
        for code in ["en", *codes, *_REGIONS]
    ]
    counts = [sum(seen[words] for words in reading) for reading in readings]
    if max(counts) < _ENOUGH * seen.total():
        return {}
    first, *others = (x for x, count in zip(readings, counts, strict=True) if count == max(counts))
    if counts[0] < max(counts) and any(other != first for other in others):
        raise ValueError(
            f"the month in column {text.name!r} ({example(text)}) differs between languages;"
            " write the months as numbers"
        )
    return first


def _with_month(cell: str, month: int | None) -> str:
    """The cell's numbers, with the month's English name after the first of them."""
    if month is None:
        return cell
    found = re.match(r"\D*(\d+)\D+(\d+)\D*(.*)", re.sub(r"(?<=\d) ?h ?(?=\d\d)", ":", cell))
    assert found
    time = _WORD.sub(lambda word: word[0] if _AFTER_THE_TIME.fullmatch(word[0]) else "", found[3])
    return f"{found[1]} {MONTHS[month - 1][:3]} {found[2]} {time}".strip()
