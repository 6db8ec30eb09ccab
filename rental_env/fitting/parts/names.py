"""A part's name, which is for people. `--like` reads the part itself."""

from rental_env.fitting.settings import DAY, HOUR, MONTHS, Settings, spell
from rental_env.problem import Band, Part

_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
# The most letters of each that a name shows, so that it stays within the limit.
_LABEL_LETTERS = 120
_RIDER_LETTERS = 60
_STATION_LETTERS = 110


def name_of(part: Part, settings: Settings) -> str:
    """Such as "Direct, up to 4 days, July" or "from Pier, 07:00 to 10:00"."""
    words = []
    if part.length:
        words.append(_upper_end(part.length))
    if part.month:
        words.append(MONTHS[part.month - 1])
    if part.lead:
        lead = _days(part.lead) if settings.reservations else _upper_end(part.lead)
        words.append(f"booked {lead} ahead")
    if part.fee:
        words.append(f"paying {_in_whole(part.fee, 0.01)}% of the usual")
    if part.weekdays:
        words.append(f"arriving {'/'.join(_WEEKDAYS[day - 1] for day in part.weekdays)}")
    if part.time:
        words.append(hours_of(part.time))
    if not part.station:
        return ", ".join([part.of[:_LABEL_LETTERS], *words]) if words else part.of
    who = f"{part.of[:_RIDER_LETTERS]} " if settings.type else ""
    return ", ".join([f"{who}from {part.station[:_STATION_LETTERS]}", *words])


def hours_of(band: Band) -> str:
    return f"{(band.over or 0) / HOUR:02.0f}:00 to {(band.up_to or DAY) / HOUR:02.0f}:00"


def _upper_end(band: Band) -> str:
    return f"over {spell(band.over or 0)}" if band.up_to is None else f"up to {spell(band.up_to)}"


def _days(band: Band) -> str:
    return f"{_in_whole(band, DAY)} days".replace(" 1 days", " 1 day")


def _in_whole(band: Band, unit: float) -> str:
    low, high = (None if end is None else round(end / unit) for end in (band.over, band.up_to))
    if low is None:
        return f"up to {high}"
    if high is None:
        return f"over {low}"
    return f"{low + 1} to {high}"
