"""Cuts each type by what the seller knows at the offer: the length, the month and the lead."""

import numpy as np
import pandas as pd

from rental_env.fitting.estimates.lengths import Lengths
from rental_env.fitting.notes import Notes
from rental_env.fitting.parts import Traits, crossed, parts_from_names, parts_of, split_types
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings, seconds_in, spell
from rental_env.problem import Instance, Part
from rental_env.support import Floats, Ints

_LENGTH_BANDS = 5
_MOST_LEAD_BANDS = 6
_LEAD_SPREAD = 0.1  # of the window: the spread of leads in a band, which smears the check-ins
_POINTS = 200  # that values are merged into, to find the bands


def split_rentals(log: Log, settings: Settings, notes: Notes) -> tuple[Log, list[Part]]:
    """The log in the new types, and the part of each."""
    if settings.like:
        parts = _parts_like(settings.like, log)
        first = parts[0]
        if (settings.known_length and not first.length) or (settings.season and not first.month):
            notes.assume("Types are split only as those of --like are, whatever other flags say.")
        traits = _traits(log, by_length=bool(first.length), by_month=bool(first.month))
    else:
        traits = _traits(log, by_length=settings.known_length, by_month=bool(settings.season))
        parts = crossed(log, traits, _choose_ends(log, traits, notes))
    return split_types(log, parts, traits, settings, notes), parts


def month_of(log: Log, seconds: Floats) -> Ints:
    """From 1 to 12."""
    return (log.origin + pd.to_timedelta(seconds.round(), "s")).month.to_numpy()


def _parts_like(like: Instance, log: Log) -> list[Part]:
    parts = parts_of(like)
    if not any(customer.part for customer in like.types):
        named = parts_from_names([customer.name for customer in like.types], log.types)
        parts = [by_name or whole for by_name, whole in zip(named, parts, strict=True)]
    if len({(not part.length, not part.month, not part.lead) for part in parts}) > 1:
        raise ValueError(
            "the types of --like are not split alike; if the `part` of one has a length, a month"
            " or a lead, give every type a `part` that has it"
        )
    return parts


def _traits(log: Log, by_length: bool, by_month: bool) -> Traits:
    traits = {}
    if by_length:
        traits["length"] = _asked_lengths(log.rows)
    if by_month:
        traits["month"] = month_of(log, log.rows["start"].to_numpy())
    traits["lead"] = log.rows["lead"].to_numpy()
    return traits


def _choose_ends(log: Log, traits: Traits, notes: Notes) -> dict[str, list[float]]:
    rentals = log.rows["chosen"].to_numpy()
    ends: dict[str, list[float]] = {"lead": []}
    if "length" in traits:
        # Errors in a fee matter both in money and in proportion. The root lies between.
        asked = traits["length"][rentals]
        ends["length"] = _even_bands(asked, np.sqrt(asked), _LENGTH_BANDS, 0)
        bands = len(ends["length"]) + 1
        notes.assume(f"The length is known at the offer, in {bands} bands (--known-length).")
    if log.opens:
        ahead = traits["lead"][rentals]
        enough = _LEAD_SPREAD * (log.span - log.opens)
        ends["lead"] = _even_bands(ahead, ahead, _MOST_LEAD_BANDS, enough)
    if ends["lead"]:
        notes.assume(
            f"Types are split into {len(ends['lead']) + 1} bands of lead time, so that check-ins"
            " stay near the window."
        )
    return ends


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


def _even_bands(values: Floats, scores: Floats, most: int, enough: float) -> list[float]:
    """The ends of the bands with the least variance of `scores` within, by dynamic programming.

    They are as few as leave a standard deviation of `enough`, and at most `most`.
    """
    quantiles = np.quantile(values, np.linspace(0, 1, _POINTS), method="higher")
    ends = np.unique([_rounded_up(x) for x in np.unique(quantiles)])
    point = np.searchsorted(ends, values)
    count, total, square = (
        np.append(0, np.bincount(point, scores**k, len(ends)).cumsum()) for k in range(3)
    )
    size = count - count[:, None]  # of the band from point i up to point j
    spread = square - square[:, None] - (total - total[:, None]) ** 2 / np.maximum(size, 1)
    spread[size <= 0] = np.inf
    least = spread[0]
    cuts: list[list[int]] = [[] for _ in count]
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
