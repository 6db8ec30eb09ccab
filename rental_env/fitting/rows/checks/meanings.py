"""Signs that the rows mean something else than the flags say.

Each looks first at the numbers, which are the same in any language, and then at the headers.
"""

import re
import shlex
from collections.abc import Iterator

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, lines, some
from rental_env.fitting.reading import Clock, Table, currency_key, is_currency, present
from rental_env.fitting.settings import DAY, Settings

_BOOKED = r"booked|(book|reserv)\w* (date|time|on|at|made)|date of (book|reserv)|^lead|^created"
_UNITS = (
    r"\b(rooms|units|beds|bikes|cars|vehicles|items|pitches|qty|quantit\w*|anzahl|menge|zimmer"
    r"|camere|chambres|habitaciones|cantidad|quartos|quantidade|kamers|aantal|antal|count)\b"
)
_OTHER_COUNTS = (
    r"guest(?! room)|adult|child|bab(y|ies)|person|people|pax|night|day|hour|week|previous|change"
    r"|request|parking|n[aä]cht|tage|gäste|erwachsen|kinder|nott|nuit|noche|noite"
)
_CURRENCY = r"currenc|\bccy\b|w(ä|ae?)hrung|[vw]aluta|devise|mon?eda|divisa|валюта|通貨|货币"
_LAST = r"last.?(night|day)|final.?night|letzte|derni[eè]r|[uú]ltim[ao]|laatste|inclusive"
_MOST = 0.7
_NEARLY_ALL = 0.9
_STAYS_BY_NIGHT = 0.8  # of the rentals
_FEWEST = 5  # rows that show a pattern
_LARGEST_COUNT = 100
_LOOSELY = 0.25  # how far a fee's growth with a count may be from proportional, as an exponent
_OTHER_SCALE = 3  # times another currency's median amount, which no conversion has come near


def _counts(table: Table, rentals: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The unnamed columns that hold small whole numbers, over the rentals in the sample."""
    for k in table.unnamed:
        cells = present(table.sample[k][table.sample.index.isin(rentals.index)])
        if len(cells) and cells.str.fullmatch(r"[0-9]{1,3}(?:[.,]0+)?").all():
            yield table.header[k], cells.str.extract("([0-9]+)")[0].astype(int)


def _says(pattern: str, header: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header)
    return re.search(pattern, words, re.IGNORECASE) is not None


def warn_of_counts(rentals: pd.DataFrame, table: Table, settings: Settings, notes: Notes) -> None:
    if settings.units or settings.request:
        return
    for name, counts in _counts(table, rentals):
        several = counts.index[counts > 1]
        describes_the_product = counts.groupby(rentals["product"]).nunique().max() == 1
        if not len(several) or describes_the_product or counts.max() > _LARGEST_COUNT:
            continue
        if _is_one_more_than_the_days(counts, rentals):  # it counts nights, up to a last one
            continue
        is_named_so = _says(_UNITS, name) and not _says(_OTHER_COUNTS, name)
        if is_named_so or _fees_grow_with(counts, rentals, settings):
            remedy = f"give --units {shlex.quote(name)}"
            if settings.destination:
                remedy = "write a row for each unit"
            notes.warn(
                f"Column {name!r} looks like the number of units that a row takes, and is above 1"
                f" in {len(several):,} rows ({lines(several)}). Each row counts as one unit, which"
                f" lowers the capacities. If they took several, {remedy}.",
                cause=f"Rows may take several units, as column {name!r} suggests.",
            )


def _is_one_more_than_the_days(counts: pd.Series, rentals: pd.DataFrame) -> bool:
    return bool((counts == _days(rentals)[counts.index] + 1).mean() > _NEARLY_ALL)


def _days(rentals: pd.DataFrame) -> pd.Series:
    """Between the dates, as they are written."""
    return (rentals["length"] / DAY).mask(rentals["empty"], 0)


def _fees_grow_with(counts: pd.Series, rentals: pd.DataFrame, settings: Settings) -> bool:
    """Whether k units pay about k times what one does, for the same product and length."""
    own = rentals.loc[counts.index[counts > 0]].assign(count=counts)
    own = own[own["fee"] > 0]
    if not settings.fee or settings.fee_per:
        return False
    length = own["nights"].clip(lower=1) if (own["nights"] >= 1).mean() > _MOST else own["length"]
    rates = own["fee"] / length.clip(lower=1)
    usual = rates.where(own["count"] == 1).groupby(own["product"]).transform("median")
    exponents = (np.log(rates / usual) / np.log(own["count"].where(own["count"] > 1))).dropna()
    return len(exponents) >= _FEWEST and ((exponents - 1).abs() < _LOOSELY).mean() > 0.5


def warn_of_ends(
    rentals: pd.DataFrame, table: Table, clock: Clock, settings: Settings, notes: Notes
) -> None:
    """Of rows with no length, and of ends that may be the last night."""
    end = settings.end if clock.ends_are_dates and not settings.end_inclusive else None
    closed = rentals[~rentals["open"]]
    if end and (sign := _sign_of_last_nights(closed, table, end, bool(settings.fee_per))):
        notes.warn(
            f"Column {end!r} may hold the last night, and not the day of leaving, since {sign}."
            " Every stay is then a night too short. If so, give --end-inclusive.",
            cause="The ends may be last nights (--end-inclusive).",
        )
    if (empty := rentals["empty"]).any() and not settings.gives("empty_stays"):
        kept = "holds a unit for one period"
        if clock.by_days("end"):
            kept = "lasts a day, in its fee, its hold on a unit and the capacity"
        notes.warnings.append(
            f"{empty.sum():,} rentals end as they start ({lines(empty.index[empty])}). Each {kept}."
            " If they are not rentals, give --empty-stays drop."
        )


def _sign_of_last_nights(
    rentals: pd.DataFrame, table: Table, column: str, fees_are_rates: bool
) -> str | None:
    if column.upper() == "DTEND":  # which the standard of iCal defines as the day of leaving
        return None
    days = _days(rentals)
    for name, counts in _counts(table, rentals):
        is_telling = len(counts) >= _FEWEST and (counts.nunique() > 1 or _says("night", name))
        if is_telling and _is_one_more_than_the_days(counts, rentals):
            return f"column {name!r} is one more than the days between the dates"
    if _says(_LAST, column):
        return "its name says so"
    if max(_FEWEST, (1 - _NEARLY_ALL) * len(rentals)) <= rentals["empty"].sum() < len(rentals):
        return "many rows end on their first day"
    if len(days) >= _FEWEST and (days % 7 == 6).mean() > _MOST:
        return "most stays are one night short of whole weeks"
    if not fees_are_rates and _at_one_rate(rentals, days + 1) > _MOST > _at_one_rate(rentals, days):
        return "the fees are in proportion to one night more than the dates say"
    return None


def _at_one_rate(rentals: pd.DataFrame, nights: pd.Series) -> float:
    """The share of the rentals that pay their product's commonest rate for a night."""
    rates = (rentals["fee"] / rentals["units"] / nights.where(nights > 0)).round(1)
    sizes = rates.groupby([rentals["product"], rates.where(rates > 0)]).size()
    return sizes[sizes >= _FEWEST].groupby(level=0).max().sum() / max(len(rentals), 1)


def looks_like_currencies(name: str, cells: pd.Series) -> bool:
    values = present(cells).drop_duplicates()
    if not 0 < len(values) <= _LARGEST_COUNT:
        return False
    if _says(_CURRENCY, name):
        return bool(values.str.fullmatch(r"\D+|\d{3}").all())  # codes may be numbers, as 978 is
    return all(map(is_currency, values))


def check_currencies(rentals: pd.DataFrame, table: Table, settings: Settings, notes: Notes) -> None:
    """Such a column may also name the guest's own currency, beside amounts that are converted."""
    for k in table.also if settings.fee else ():
        name = table.header[k]
        if not looks_like_currencies(name, table.sample[k]):
            continue
        cells = present(table.frame[k][rentals.index[rentals["fee"] > 0]])
        groups = cells.groupby(cells.map({x: currency_key(x) for x in cells.unique()}))
        if groups.ngroups < 2:
            continue
        sizes = groups.size().sort_values(ascending=False, kind="stable")
        written = groups.first()
        listed = some([f"{written[key]} ({count:,})" for key, count in sizes.items()])
        test = shlex.quote(f"{name} = {written[sizes.index[0]]}")
        news = f"{name!r} has several currencies: {listed}"
        remedy = f"convert {settings.fee!r} to one, or fit one at a time, as with --where {test}"
        medians = groups.apply(lambda own: rentals["fee"][own.index].median())
        # Many codes of three letters are also those of some currency, as STD and TOP are.
        is_sure = _says(_CURRENCY, name) or not sizes.index.str.fullmatch("[A-Z]{3}").all()
        if not is_sure and k not in table.unnamed:
            continue
        if is_sure and medians.max() > _OTHER_SCALE * medians.min():
            raise ValueError(f"column {news}; {remedy}")
        notes.warnings.append(
            f"Column {news}. The amounts are added up as if they were all in one. Unless they are,"
            f" {remedy}."
        )


def suggest_reservations(
    rentals: pd.DataFrame, date_only: bool, table: Table, settings: Settings, notes: Notes
) -> None:
    """Stays by the night look like dates alone, or like days between fixed hours."""
    closed = rentals[~rentals["open"]]
    if settings.reservations or settings.destination or settings.request or not len(closed):
        return
    at_one_hour = (closed["start"] % DAY // 3600).value_counts(normalize=True).iloc[0] > _MOST
    if not (date_only or (at_one_hour and (closed["nights"] >= 1).mean() > _STAYS_BY_NIGHT)):
        return
    columns = [
        name
        for name in table.header[: table.sample.shape[1]]
        if re.search(_BOOKED, name.replace("_", " "), re.IGNORECASE)
    ]
    booked = "--lead" if columns and "lead" in columns[0].lower() else "--booked"
    column = shlex.quote(columns[0]) if columns else "COLUMN"
    remedy = "" if settings.booking else f" {booked} {column}"
    text = (
        f"If these stays were booked ahead for known dates, fit them with --reservations{remedy}."
        " Without it, a unit is free for anybody while it is on hand, so the share that was turned"
        " away and the worth of one more unit are unreliable."
    )
    if settings.booking or columns:
        notes.warn(text, cause="Dated stays need --reservations.")
    else:
        notes.assume(text)
