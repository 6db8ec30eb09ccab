"""Sets a log beside its fitted instance with everything on offer, and says why they differ."""

import numpy as np
import pandas as pd

from rental_env.engine import (
    Rentals,
)
from rental_env.fitting.kinds import BESIDE_A_LOG, NOTICEABLE
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings, spell
from rental_env.fitting.simulation import Played
from rental_env.problem import DATED, Instance
from rental_env.support import money_style

_TOLERANCE = 0.1  # of a gap between the log and the fit, as a share
_SHARE_CANCELLED = 0.03  # the least gap in it that counts
_MANY = 400  # bookings, from which a calendar's revenue should be twice as close


def check_fit(
    instance: Instance, log: Log, rentals: pd.DataFrame, settings: Settings, notes: Notes
) -> pd.DataFrame:
    """Each measure in the `log` and under `offer-all`. Times are in seconds.

    `rentals` has the `whole` length of each, which for an open one is estimated.
    """
    kind = BESIDE_A_LOG.of(instance)
    played = kind.play(instance)
    table, inherited = _measures(instance, log, rentals, played, notes)
    gaps = table["offer-all"] / table["log"].where(table["log"] > 0) - 1
    if "cancelled" in gaps:  # a small share may well be off by a tenth of itself
        gaps["cancelled"] *= np.ptp(table.loc["cancelled"].to_numpy()) > _SHARE_CANCELLED
    offered = (log.rows["product"] >= 0).sum() / log.rows["request"].nunique()
    if settings.request and offered < 0.9 * len(log.products):
        notes.assume(
            "The log's offers left products out, so offer-all may well earn more than it did."
        )
        gaps = gaps[(gaps < 0) | gaps.index.str.startswith("mean")]
    kind.explain(instance, played, notes)
    tolerance = pd.Series(max(_TOLERANCE, 0.5 / max(len(rentals), 1)), gaps.index)
    if kind.has_steady_revenue and len(rentals) >= _MANY and "revenue" in gaps:
        tolerance["revenue"] = _TOLERANCE / 2
    if len(wide := gaps[gaps.abs() > tolerance]):
        listed = ", ".join(f"{what} ({gap:+.0%})" for what, gap in wide.items())
        cause = _cause(instance, rentals, wide, inherited, played, settings, notes)
        notes.warnings.append(f"Under offer-all, the fit differs from the log in {listed}. {cause}")
    return table


def _measures(
    instance: Instance, log: Log, bookings: pd.DataFrame, played: Played, notes: Notes
) -> tuple[pd.DataFrame, float]:
    """The table, and the share of the log's use that is of rentals from before the window."""
    kind = BESIDE_A_LOG.of(instance)
    tick = kind.tick(instance)
    episodes = played.episodes
    whole = played.reached == instance.horizon
    end = log.span if whole else played.reached * tick
    if not whole:
        notes.assume(f"The check below covers the first {end / log.span:.0%} of the time.")
    rentals = bookings[~bookings["cancelled"] & (bookings["start"] < end)]
    ours = Rentals(*(x[played.rentals.start < played.reached] for x in played.rentals))
    room = max(instance.capacity.sum() * (end - log.opens), 1e-300)
    ends = np.where(rentals["open"], end, np.minimum(rentals["start"] + rentals["length"], end))
    sizes = log.supply.sizes
    earlier = log.earlier
    inherited = ((earlier["end"].clip(upper=end) - log.opens) * sizes[earlier["product"]]).sum()
    used = ((ends - rentals["start"]) * sizes[rentals["product"]]).sum() + inherited
    out = (ours.due * tick).clip(log.opens, end) - (ours.start * tick).clip(log.opens, end)
    lengths = kind.lengths(instance, ours)
    revenue = kind.revenue(instance, ours, played)
    returning = ~rentals["open"] | (rentals["whole"] > rentals["length"])
    rows = {
        "rentals": (len(rentals), len(ours.start) / episodes),
        "revenue": (rentals["fee"].sum(), revenue),
        "utilisation": (used / room, (out * sizes[ours.product]).sum() / episodes / room),
        "mean length": (rentals["whole"][returning].mean(), pd.Series(lengths).mean() * tick),
    }
    if kind.has_leads:
        rows["mean lead"] = bookings["lead"][bookings["start"] < end].mean(), played.lead * tick
    if bookings["cancelled"].any():
        rows["cancelled"] = (
            bookings["cancelled"].mean(),
            played.cancelled / max(played.booked, 1e-300),
        )
    if instance.overbook:
        rows["walked"] = np.nan, played.walked
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["log", "offer-all"])
    return table, inherited / max(used, 1e-300)


def _cause(
    instance: Instance,
    rentals: pd.DataFrame,
    gaps: pd.Series,
    inherited: float,
    played: Played,
    settings: Settings,
    notes: Notes,
) -> str:
    """The first explanation that applies."""
    short = (rentals["whole"] < (instance.period_seconds or 1)).mean() > _TOLERANCE
    causes = {
        "That is to be expected with --demand.": settings.demand != 1,
        notes.lost_riders: notes.lost_riders and gaps.get("rentals", 0) < 0,
        **dict.fromkeys(notes.causes, True),
        "Offer-all walks guests, at a cost (--overbook, --walk-cost).": "revenue" in gaps
        and played.walked > NOTICEABLE * played.booked,
        "Many rentals are shorter than a period (--period).": short and "mean length" in gaps,
        "Units were out when the window began, and an episode starts with none. Begin it at a"
        " quieter time, or make it longer (--since).": inherited > _TOLERANCE / 2,
        "Bookings follow the date of the stay, and the model's leads do not. Try a longer window"
        " (--since, --until), or leave out --booked and --lead.": settings.booking,
        "If the export leaves out bookings that were cancelled or walked, nights that were full"
        " look open, and the demand is understated.": instance.kind == DATED
        and gaps.get("revenue", 0) < 0
        and len(rentals) >= _MANY,
        f"{len(rentals):,} rentals are too few to pin the demand down. Fit a longer window"
        " (--since, --until), and check the units (--capacity).": len(rentals) < 30,
        "Rare pairs of type and product took their product's fee and length"
        " (--min-rows).": settings.min_rows > 1,
    }
    return next(
        (cause for cause, applies in causes.items() if applies),
        "The cause is not known. Customers may come more evenly, or in tighter groups, than at"
        " random, in which case another --bin may help.",
    )


def spelt(check: pd.DataFrame) -> pd.DataFrame:
    """The table as text."""

    def spelling(what: str, value: float) -> str:
        if np.isnan(value) or what.startswith("mean"):
            return "n/a" if np.isnan(value) else spell(value)
        styles = {
            "rentals": ",.1f",
            "walked": ",.1f",
            "revenue": money_style(check["log"]["revenue"]),
        }
        return format(value, styles.get(what, ".1%")).removesuffix(".0")

    cells = {what: [spelling(str(what), x) for x in row] for what, row in check.iterrows()}
    return pd.DataFrame.from_dict(cells, orient="index", columns=check.columns)
