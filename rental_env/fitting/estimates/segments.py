"""Splits each type by what the seller knows at the offer: the length, the month and the lead.

A name such as "Direct, up to 4 days, July" is for people. `--like` finds the same parts again from
each type's `part`.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rental_env.fitting.estimates.lengths import Lengths
from rental_env.fitting.estimates.old_names import parts_from_names
from rental_env.fitting.notes import Notes, some
from rental_env.fitting.reading import label_key
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import MONTHS, Settings, seconds_in, spell
from rental_env.problem import Band, Part
from rental_env.support import Floats, Ints, limits

_LENGTH_BANDS = 5
_MOST_LEAD_BANDS = 6
_LEAD_SPREAD = 0.1  # of the window: the spread of leads in a band, which smears the check-ins
_POINTS = 200  # that values are merged into, to find the bands


class Segment(NamedTuple):
    """A field is -1 where there is no such split."""

    label: str
    length: int = -1
    month: int = -1
    lead: int = -1


@dataclass(frozen=True)
class _Splits:
    lengths: list[float]  # the upper end of each band but the last
    months: bool
    leads: list[float]

    def name(self, segment: Segment) -> str:
        parts = [segment.label]
        parts += [_band(self.lengths, segment.length)] if self.lengths else []
        parts += [MONTHS[segment.month]] if self.months else []
        parts += [f"booked {_band(self.leads, segment.lead)} ahead"] if self.leads else []
        return ", ".join(parts)

    def part(self, segment: Segment) -> dict[str, Any] | None:
        keys = {
            "length": _band_keys(self.lengths, segment.length) if self.lengths else None,
            "month": segment.month + 1 if self.months else None,
            "lead": _band_keys(self.leads, segment.lead) if self.leads else None,
        }
        return {"of": segment.label, **keys} if any(keys.values()) else None


def _band_keys(ends: list[float], k: int) -> dict[str, float | None]:
    return {"over": ends[k - 1] if k else None, "up_to": ends[k] if k < len(ends) else None}


def _band(ends: list[float], k: int) -> str:
    return f"up to {spell(ends[k])}" if k < len(ends) else f"over {spell(ends[-1])}"


def split_types(log: Log, settings: Settings, notes: Notes) -> tuple[Log, list[Segment], list[Any]]:
    """The log in the new types, with the segment of each and its `part` in the instance."""
    rows = log.rows
    if settings.like:
        names = [customer.name for customer in settings.like.types]
        parts = [customer.part for customer in settings.like.types]
        if not any(parts):
            parts = parts_from_names(names, log.types)
        splits, known = _of_parts([p or Part(of=x) for p, x in zip(parts, names, strict=True)])
        if (settings.known_length and not splits.lengths) or (
            settings.season and not splits.months
        ):
            notes.assume("Types are split only as those of --like are, whatever other flags say.")
    else:
        splits = _choose(log, settings, notes)
    columns = [rows["type"].to_numpy(), *np.full((3, len(rows)), -1)]
    if splits.lengths:
        columns[1] = np.searchsorted(splits.lengths, _asked_lengths(rows))
    if splits.months:
        columns[2] = month_of(log, rows["start"].to_numpy())
    if splits.leads:
        columns[3] = np.searchsorted(splits.leads, rows["lead"])
    groups = pd.Series(0, rows.index).groupby(columns)
    segments = [Segment(log.types[z], *map(int, rest)) for z, *rest in groups.size().index]
    types = groups.ngroup().to_numpy()
    if settings.like:
        numbers = np.array([_nearest(segment, known) for segment in segments])
        new = {segment.label for segment, k in zip(segments, numbers, strict=True) if k < 0}
        log = replace(log, rows=rows.assign(type=numbers[types]), types=names)
        products = [product.name for product in settings.like.products]
        return only_known(log, products, sorted(new), notes), known, parts
    limits.check_size("the number of types", len(segments), limits.TYPES)
    log = replace(log, rows=rows.assign(type=types), types=list(map(splits.name, segments)))
    return log, segments, list(map(splits.part, segments))


def month_of(log: Log, seconds: Floats) -> Ints:
    return (log.origin + pd.to_timedelta(seconds.round(), "s")).month.to_numpy() - 1


def _choose(log: Log, settings: Settings, notes: Notes) -> _Splits:
    lengths, leads, rentals = [], [], log.rows["chosen"].to_numpy()
    if settings.known_length:
        # Errors in a fee matter both in money and in proportion. The root lies between.
        asked = _asked_lengths(log.rows)[rentals]
        lengths = _band_ends(asked, np.sqrt(asked), _LENGTH_BANDS, 0)
        notes.assume(
            f"The length is known at the offer, in {len(lengths) + 1} bands (--known-length)."
        )
    if log.opens:
        ahead = log.rows["lead"].to_numpy()[rentals]
        leads = _band_ends(ahead, ahead, _MOST_LEAD_BANDS, _LEAD_SPREAD * (log.span - log.opens))
    if leads:
        notes.assume(
            f"Types are split into {len(leads) + 1} bands of lead time, so that check-ins stay near"
            " the window."
        )
    return _Splits(lengths, settings.season is not None, leads)


def _asked_lengths(rows: pd.DataFrame) -> Floats:
    """For each row, its request's. An open rental is taken to last as long as it is expected to."""
    chosen = rows["chosen"].to_numpy()
    still_open = rows["open"].to_numpy()
    seconds = rows["length"].to_numpy().copy()
    lengths = Lengths.estimate(seconds[chosen], still_open[chosen])
    seconds[still_open] = np.where(
        chosen[still_open], lengths.completed(seconds[still_open]), np.nan
    )
    if chosen.all():
        return seconds
    of_chosen, of_any = (
        pd.Series(x).groupby(rows["request"].to_numpy()).transform("first")
        for x in (np.where(chosen, seconds, np.nan), seconds)
    )
    if (asked := of_chosen.fillna(of_any)).isna().any():
        raise ValueError(
            "--known-length needs the length that each request asked for, and that of line"
            f" {rows.index[asked.isna().argmax()]} has none"
        )
    return asked.to_numpy()


def _band_ends(values: Floats, scores: Floats, most: int, enough: float) -> list[float]:
    """Bands with the least variance of `scores` within them, by dynamic programming.

    They are as few as leave a standard deviation of `enough`, and at most `most`.
    """
    ends = np.unique(
        [
            _rounded_up(x)
            for x in np.unique(np.quantile(values, np.linspace(0, 1, _POINTS), method="higher"))
        ]
    )
    point = np.searchsorted(ends, values)
    count, total, square = (
        np.append(0, np.bincount(point, scores**k, len(ends)).cumsum()) for k in range(3)
    )
    size = count - count[:, None]  # of the band from point i up to point j
    spread = square - square[:, None] - (total - total[:, None]) ** 2 / np.maximum(size, 1)
    spread[size <= 0] = np.inf
    least, cuts = spread[0], [[] for _ in count]  # type: ignore[var-annotated]
    for _ in range(min(most, len(ends)) - 1):
        if least[-1] <= len(values) * enough**2:
            break
        before = (least[:, None] + spread).argmin(axis=0)
        least = (least[:, None] + spread).min(axis=0)
        cuts = [[*cuts[i], i] for i in before]
    return [float(ends[i - 1]) for i in cuts[-1] if i]


def _rounded_up(seconds: float) -> float:
    """To a length that a name spells exactly."""
    spelt = (seconds_in(spell(seconds * (1 + k / 200))) for k in range(4))
    return next((x for x in spelt if x >= seconds), seconds) if 0 < seconds < 8e7 else seconds


def _of_parts(parts: list[Part]) -> tuple[_Splits, list[Segment]]:
    if len({(not part.length, not part.month, not part.lead) for part in parts}) > 1:
        raise ValueError(
            "the types of --like are not split alike; if the `part` of one has a length, a month"
            " or a lead, give every type a `part` that has it"
        )
    lengths, length = _numbered([part.length for part in parts if part.length])
    leads, lead = _numbered([part.lead for part in parts if part.lead])
    segments = [
        Segment(
            part.of, length.get(part.length, -1), (part.month or 0) - 1, lead.get(part.lead, -1)
        )
        for part in parts
    ]
    return _Splits(lengths, parts[0].month is not None, leads), segments


def _numbered(bands: list[Band]) -> tuple[list[float], dict[Band | None, int]]:
    """The ends of the bands, and the place of each band among them."""
    ends = sorted({end for band in bands for end in (band.over, band.up_to) if end is not None})
    return ends, {b: len(ends) if b.up_to is None else ends.index(b.up_to) for b in bands}


def _nearest(segment: Segment, known: list[Segment]) -> int:
    """The known part of the same type that is most like this one, or -1."""

    def distance(k: int) -> tuple[int, ...]:
        other = known[k]
        return (
            other.month != segment.month,
            abs(other.length - segment.length),
            abs(other.lead - segment.lead),
        )

    same = [
        k for k, other in enumerate(known) if label_key(other.label) == label_key(segment.label)
    ]
    return min(same, key=distance, default=-1)


def only_known(log: Log, products: list[str], new_types: list[str], notes: Notes) -> Log:
    """The log in the products of `--like`, without the requests that it has no place for."""
    number_of = {label_key(name): i for i, name in enumerate(products)}
    numbers = np.array([*(number_of.get(label_key(name), -2) for name in log.products), -1])
    rows = log.rows.assign(product=numbers[log.rows["product"]])
    unknown = (rows["type"] < 0) | (rows["product"] == -2)
    if "destination" in rows:
        rows["destination"] = numbers[rows["destination"]]
        unknown |= rows["destination"] == -2
    unknown |= (unknown & rows["chosen"]).groupby(rows["request"]).transform("any")
    if unknown.any():
        new = [name for name, k in zip(log.products, numbers, strict=False) if k < 0] + new_types
        notes.left_out["its product or type is not in --like"] += int(unknown.sum())
        notes.warnings.append(
            f"{unknown.sum():,} rows were left out, since the instance of --like has no"
            f" {some(new)}."
        )
    rows = rows[~unknown].assign(request=lambda kept: pd.factorize(kept["request"])[0])
    if not rows["chosen"].any():
        raise ValueError("no rental has a product and a type of --like")
    outside = log.outside.assign(product=numbers[log.outside["product"]])
    return replace(log, rows=rows, products=products, outside=outside)
