"""The window of time that a fit covers."""

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, counted
from rental_env.fitting.reading import Clock
from rental_env.fitting.rows.selection import OUTSIDE, Selection
from rental_env.fitting.settings import DAY, YEAR, Settings, spell

_LEAD_KEPT = 0.98  # the least share of the leads' sum that the time before the window holds
_SPARE_TIME = 1.5  # times that time, where this adds few periods
_SHORT_LEADS = 0.1  # a quantile
_WEEK = 7 * DAY  # by which even a whole log may run on after its last booking
_YEARS_KEPT = 2  # of the past, under --ahead
_NOT_YET_BOOKED = 0.02  # a share of the bookings that is worth a warning
_MANY_AHEAD = 12  # more bookings than a whole log has by chance


def asked_window(clock: Clock, settings: Settings) -> tuple[float, float]:
    since = clock.option(settings.since, "--since") if settings.since else -np.inf
    until = clock.option(settings.until, "--until", whole_day=True) if settings.until else np.inf
    if settings.ahead and settings.as_of:
        today = clock.option(settings.as_of, "--as-of") // DAY * DAY
        return max(since, today - _YEARS_KEPT * YEAR * DAY), today + settings.ahead * DAY
    return since, until


def cut_window(
    rows: pd.DataFrame,
    saved: float,
    selection: Selection,
    clock: Clock,
    settings: Settings,
    notes: Notes,
) -> tuple[float, float]:
    since, until = asked_window(clock, settings)
    if settings.reservations and not settings.ahead:
        if not settings.until:
            until = _end_of_complete_days(rows[selection.inside], saved, clock, notes)
        if until == np.inf or settings.until:
            _warn_of_open_days(rows[selection.kept], saved, (since, until), clock, notes)
    selection.drop(
        (rows["start"] < since) | (rows["start"] >= until),
        OUTSIDE,
        asked=True,
    )
    kept = rows[selection.kept]
    if not (kept["chosen"] & ~kept["cancelled"]).any():
        raise _nothing_left(kept, notes)
    first = kept["start"].min()
    last = kept["start"].max()
    hourly = 3 * 3600 if settings.destination else 2 * DAY  # whose types change on the hour
    grain: float = 3600 if last - first > hourly else 60
    if clock.date_only["start"]:
        grain = DAY
    since = since if settings.since and not settings.ahead else first // grain * grain
    until = until if until < np.inf else (last // grain + 1) * grain
    longest = settings.like_span or until - since
    if until - since > longest + 1 or (until - since < longest - 1 and not settings.booking):
        short = until - since < 0.98 * longest
        until = since + longest
        news = f"The window ends at {clock.spell(until)}, to be as long as that of --like."
        if short:
            notes.warnings.append(f"{news} The log has nothing for its last part.")
        else:
            notes.assume(news)
        selection.drop(rows["start"] >= until, OUTSIDE, asked=True)
    return since, until


def _end_of_complete_days(rows: pd.DataFrame, saved: float, clock: Clock, notes: Notes) -> float:
    """Bookings are still coming in for days that lie further ahead than most guests book."""
    end = saved + rows["lead"].quantile(_SHORT_LEADS, interpolation="lower") + DAY
    count = int((rows["start"] >= end).sum())
    ahead = rows["start"].max() - saved
    if not _MANY_AHEAD <= count < len(rows) or ahead <= max(rows["lead"].median(), _WEEK):
        return np.inf
    notes.assume(
        f"The log was saved on {clock.spell(saved)} (--as-of), so the days from {clock.spell(end)}"
        f" on were not yet fully booked. They have {count:,} bookings, and lie outside the window"
        " (--until). To plan for them, give --ahead."
    )
    return end


def _warn_of_open_days(
    rows: pd.DataFrame, saved: float, window: tuple[float, float], clock: Clock, notes: Notes
) -> None:
    """A day lacks the bookings whose lead is shorter than its distance. Past days show how many."""
    starts = rows["start"][rows["start"].between(*window, "left")]
    leads = np.sort(rows["lead"][rows["start"] <= saved])
    lacking = np.searchsorted(leads, starts - saved) / len(leads) if len(leads) else starts > saved
    if starts.max() > saved + _WEEK and lacking.mean() > _NOT_YET_BOOKED:
        notes.warn(
            f"The log was saved on {clock.spell(saved)} (--as-of), so the later days were not yet"
            " fully booked, and their demand is understated. To forecast them from the past, give"
            " --ahead DAYS. Or else end the window sooner (--until).",
            cause="The last days were not yet fully booked (--ahead).",
        )


def _nothing_left(kept: pd.DataFrame, notes: Notes) -> ValueError:
    reasons = [f"{counted(count, 'row')}: {why}" for why, count in (+notes.left_out).items()]
    if cancelled := int(kept["cancelled"].sum()):
        if not set(+notes.left_out) - {OUTSIDE}:
            return ValueError("every row in the window was cancelled; check --cancelled")
        reasons.append(f"{counted(cancelled, 'row')}: it was cancelled")
    return ValueError(f"no rentals are left to fit ({'; '.join(reasons) or 'the log has none'})")


def make_room_for_bookings(
    rows: pd.DataFrame, span: float, date_only: bool, settings: Settings, notes: Notes
) -> float:
    """An episode starts with no bookings, so it starts before the window. Returns by how much."""
    grain = DAY if date_only or span > 2 * DAY else 60
    opens = _lead_in(rows, grain) if settings.booking else 0.0
    if settings.reservations:  # whose days before the window are the calendar's own
        return 0.0
    if settings.like_span:
        needed = opens
        opens = settings.like_span - span
        if abs(opens - needed) > max(0.1 * (opens + span), opens / 2, needed / 2):
            notes.warnings.append(
                f"To fit the horizon of --like, {spell(opens)} come before the window, where its"
                f" bookings need {spell(needed)}. The two are out of step unless their windows are"
                " equally long (--since, --until)."
            )
    rows["start"] += opens
    if opens > 1:
        notes.assume(
            f"An episode begins {spell(opens)} before the window, so that bookings made by then"
            " keep their leads."
        )
    if count := int(((rows["lead"] > rows["start"]) & rows["chosen"]).sum()):
        notes.assume(
            f"{count:,} rentals were booked before the first period, and count as booked in it."
        )
    rows["lead"] = np.minimum(rows["lead"], rows["start"])
    return opens


def _lead_in(rows: pd.DataFrame, grain: float) -> float:
    """How long before the window an episode must begin, for the leads to be kept.

    A few that are far longer than the rest are not worth the periods.
    """
    before = np.sort((rows["lead"] - rows["start"]).clip(lower=0))[::-1]
    cut = np.cumsum(before) - before * np.arange(1, len(before) + 1)  # by beginning at each
    affordable = before[cut <= (1 - _LEAD_KEPT) * rows["lead"].sum()]
    return float(np.ceil(min(before[0], _SPARE_TIME * affordable[-1]) / grain) * grain)
