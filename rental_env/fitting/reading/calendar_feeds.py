"""An iCal feed as a table, with a row for each event and a column for each property."""

import re
from datetime import date
from typing import Any

import pandas as pd

from rental_env.fitting.notes import Notes, counted
from rental_env.support import limits


def is_ical(text: str) -> bool:
    return text[:200].lstrip().upper().startswith("BEGIN:VCALENDAR")


def read_ical(text: str, notes: Notes) -> pd.DataFrame:
    """Feeds may follow each other in one file. `X-WR-CALNAME` is the name of an event's feed."""
    import icalendar  # slow to import

    limits.check_size("the iCal feed's size", len(text), limits.FEED_CHARACTERS)
    text = re.sub(r"(?i)(END:VCALENDAR)[\s\ufeff]*", r"\1\n", text)  # where files were joined
    text = re.sub(r"(?<![ \t])[ \t]++(?=\r?\n(?![ \t]))", "", text)  # unless the line is folded
    begun, ended = (len(re.findall(f"(?im)^{word}:VCALENDAR", text)) for word in ("BEGIN", "END"))
    if begun != ended:
        raise ValueError("the iCal feed is cut short; download it again")
    try:
        feeds = icalendar.Calendar.from_ical(text, multiple=True)
    except (ValueError, LookupError, TypeError, AttributeError, OSError) as error:
        raise ValueError(f"the iCal feed is damaged: {error}") from None
    rows = [_row(event, feed) for feed in feeds for event in feed.walk("VEVENT")]
    if not rows:
        raise ValueError("the iCal feed has no events")
    if repeating := sum("RRULE" in row or "RDATE" in row for row in rows):
        notes.warnings.append(
            f"The feed has {counted(repeating, 'repeating event')} (RRULE), and each counts once."
        )
    return pd.DataFrame(rows, dtype=object)


def _row(event: Any, feed: Any) -> dict[str, str]:
    row = {name: _text(value) for name, value in event.items()}
    if "X-WR-CALNAME" in feed:
        row["X-WR-CALNAME"] = str(feed["X-WR-CALNAME"])
    if "DTEND" not in row:  # it follows from the DURATION, or else is the standard's default
        try:
            row["DTEND"] = event.end.isoformat()
        except (ValueError, OverflowError):
            row["DTEND"] = ""
    return row


def _text(value: Any) -> str:
    try:
        moment = getattr(value, "dt", None)
    except ValueError:  # a date that is none costs its row, as in any other file
        return str(value)
    if isinstance(moment, date):
        return moment.isoformat()
    if isinstance(value, str | list):
        return str(value)
    written = value.to_ical()
    return written.decode() if isinstance(written, bytes) else str(written)
