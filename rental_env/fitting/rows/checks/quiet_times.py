"""Times with few rentals that are not times of low demand: the log or a unit was not there yet."""

import shlex

import numpy as np
import pandas as pd

from rental_env.fitting.notes import Notes, some
from rental_env.fitting.reading import Clock
from rental_env.fitting.settings import DAY, Settings, spell

_FEWEST = 20  # rentals, to judge the log by
_LONG_GAP = 0.4  # of the window
_LONG_ABSENCE = 0.25  # of the other products' rentals, and of the window
_BY_CHANCE = 1e-4  # for the absence of any of the products
_THIN = 0.15  # of the rate before it, for a tail
_LONG_TAIL = 0.25  # of the window
_SHORTEST = 14 * DAY  # of an absence or a tail. A briefer one is a night, or a weekend.


def warn_of_quiet_times(
    rentals: pd.DataFrame,
    products: list[str],
    window: tuple[float, float],
    clock: Clock,
    settings: Settings,
    notes: Notes,
) -> None:
    """The starts count from the beginning of the `window`."""
    since, until = window
    starts = rentals["start"].sort_values()
    if len(starts) < _FEWEST:
        return
    span = until - since

    def day(start: float) -> str:
        return clock.spell(since + start).split()[0]

    if tail := _thin_tail(starts.to_numpy(), span):
        last = starts.iloc[-tail - 1]
        remedy = f"end the window earlier, with --until {day(last)}"
        notes.warn(
            f"The log thins out after {day(last)}. The last {1 - last / span:.0%} of the window has"
            f" only {tail:,} of the {len(starts):,} rentals. If those are early bookings for days"
            f" that were still to come, that is not low demand, so {remedy}.",
            cause="The log may trail off into bookings for the future (--until).",
        )
    else:
        _warn_of_a_gap(starts, span, notes)
    absent = _absences(rentals, span)
    for side, edge, option in ("first", max, "since"), ("last", min, "until"):
        own = absent[absent[f"{side} is odd"]]
        if len(own):
            listed = some([f"{products[i]!r} on {day(start)}" for i, start in own[side].items()])
            test = shlex.quote(f"{settings.product} != {products[own.index[0]]}")
            what = "opened late" if side == "first" else "closed early"
            notes.warn(
                f"These may have {what}, to judge by their {side} rental: {listed}. The fit takes"
                " them to be on offer all the time, so it understates their use and their demand."
                f" Fit the time when all were open, with --{option} {day(edge(own[side]))}, or"
                f" leave them out, as with --where {test}.",
                cause=f"Some products {what} (--{option}).",
            )


def _thin_tail(starts: np.ndarray, span: float) -> int:
    """The rentals in it. It begins at the likeliest change between two constant rates."""
    before = np.arange(1, len(starts))
    after = len(starts) - before
    head = starts[:-1] + DAY  # a date stands for its whole day
    tail = (span - head).clip(1)
    k = np.argmax(before * np.log(before / head) + after * np.log(after / tail))
    is_thin = after[k] / tail[k] < _THIN * before[k] / head[k]
    is_long = tail[k] > max(_LONG_TAIL * span, _SHORTEST) and head[k] > _SHORTEST / 2
    return int(after[k]) if is_thin and is_long and after[k] > 1 else 0


def _warn_of_a_gap(starts: pd.Series, span: float, notes: Notes) -> None:
    gaps = np.diff(starts, prepend=0, append=span)
    if gaps.max() > _LONG_GAP * span:
        k = int(gaps.argmax())
        line = starts.index[min(k, len(starts) - 1) if 2 * k > len(starts) or k == 0 else k - 1]
        notes.warn(
            f"No rental starts for {spell(gaps.max())}, {gaps.max() / span:.0%} of the window,"
            f" next to the one on line {line}. Check its date. If the business was closed, fit one"
            " season at a time (--since, --until).",
            cause="Some dates may be mistyped, as the other warnings say (--since, --until).",
        )


def _absences(rentals: pd.DataFrame, span: float) -> pd.DataFrame:
    """By product: its `first` and `last` start, and whether each is oddly far from the edge.

    Say that a share s of the other products' rentals came before its first. Were it on offer
    throughout, all its n rentals would miss that time with a chance of about (1 - s)^n.
    """
    found = rentals.groupby("product")["start"].agg(first="min", last="max", count="size")
    starts = np.sort(rentals["start"])
    others = (len(starts) - found["count"]).clip(lower=1)
    missed = {
        "first": (np.searchsorted(starts, found["first"]), found["first"]),
        "last": (
            len(starts) - np.searchsorted(starts, found["last"], "right"),
            span - found["last"],
        ),
    }
    for side, (count, time) in missed.items():
        is_unlikely = len(found) * (1 - count / others) ** found["count"] < _BY_CHANCE
        is_long = (count / others > _LONG_ABSENCE) & (time > max(_LONG_ABSENCE * span, _SHORTEST))
        found[f"{side} is odd"] = is_unlikely & is_long
    return found
