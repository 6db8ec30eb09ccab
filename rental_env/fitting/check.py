"""Sets a log beside its fitted instance with everything on offer, and says why they differ."""

import itertools

import numpy as np
import pandas as pd

from rental_env.engine import (
    CHOSEN,
    Rentals,
    Simulator,
    busy_periods,
    journal_copies,
    state_entries,
)
from rental_env.fitting.notes import Notes
from rental_env.fitting.rows import Log
from rental_env.fitting.settings import Settings, spell
from rental_env.problem import Instance, Table
from rental_env.support import Bools, derive_seed, money_style

_TOLERANCE = 0.1
_MOST_STEPS = 100_000  # after which the check covers only the start of the log
_RENTALS, _MOST_EPISODES, _ENTRIES = 100_000, 1000, 10**7  # to simulate


def offer_all(
    instance: Instance, episodes: int, most_steps: int | None = None
) -> tuple[Rentals, float, int]:
    """The rentals, the mean lead of the bookings, and the period that all episodes reached."""
    simulator, seed = Simulator(instance, episodes, journal=True), derive_seed("fit")
    simulator.reset(range(seed, seed + episodes))
    everything, leads = np.ones(simulator.action_shape, dtype=bool), np.zeros(episodes, np.int64)

    def decide() -> Bools:
        if simulator.bookings:
            leads[:] = simulator.bookings.lead
        return everything

    ahead = bookings = 0
    for _, _, info in itertools.islice(simulator.run(decide, skip=True), most_steps):
        if simulator.bookings:
            booked = info[CHOSEN] >= 0
            ahead, bookings = ahead + leads @ booked, bookings + booked.sum()
    return simulator.rentals(), float(ahead / max(bookings, 1)), int(simulator.state.period.min())


def check_fit(
    instance: Instance, log: Log, rentals: pd.DataFrame, settings: Settings, notes: Notes
) -> pd.DataFrame:
    """Each measure in the `log` and under `offer-all`. Times are in seconds.

    `rentals` has the `whole` length of each, which for an open one is estimated.
    """
    period = instance.period_seconds or 1
    affordable = min(_RENTALS / busy_periods(instance), _ENTRIES / state_entries(instance))
    episodes = int(np.clip(affordable, 1, min(_MOST_EPISODES, journal_copies(instance))))
    played, lead, reached = offer_all(instance, episodes, _MOST_STEPS)
    end = log.span if reached == instance.horizon else reached * period
    if end < log.span:
        notes.assume(f"The check below covers the first {end / log.span:.0%} of the time.")
    rentals, played = (
        rentals[rentals["start"] < end],
        Rentals(*(x[played.start < reached] for x in played)),
    )
    room = max(instance.capacity.sum() * (end - log.opens), 1e-300)
    ends = np.where(rentals["open"], end, np.minimum(rentals["start"] + rentals["length"], end))
    inherited = (
        log.earlier["end"][log.earlier["product"] >= 0].clip(upper=end) - log.opens
    ).sum() / room
    out = (played.due * period).clip(log.opens, end) - (played.start * period).clip(log.opens, end)
    lengths = np.array([_mean_length(d) for d in instance.durations])[instance.duration_index]
    lengths = lengths[played.type, played.product]
    returning = ~rentals["open"] | (rentals["whole"] > rentals["length"])
    table = pd.DataFrame.from_dict(
        {
            "rentals": (len(rentals), len(played.start) / episodes),
            "revenue": (
                rentals["fee"].sum(),
                instance.fees[played.type, played.product].sum() / episodes,
            ),
            "utilisation": (
                (ends - rentals["start"]).sum() / room + inherited,
                out.sum() / episodes / room,
            ),
            "mean length": (rentals["whole"][returning].mean(), pd.Series(lengths).mean() * period),
            "mean lead": (rentals["lead"].mean(), lead * period),
        },
        orient="index",
        columns=["log", "offer-all"],
    ).drop([] if settings.booking else ["mean lead"])
    gaps = table["offer-all"] / table["log"].where(table["log"] > 0) - 1
    if (
        settings.request
        and (log.rows["product"] >= 0).sum()
        < 0.9 * len(log.products) * log.rows["request"].nunique()
    ):
        notes.assume(
            "The log's offers left products out, so offer-all may well earn more than it did."
        )
        gaps = gaps[(gaps < 0) | gaps.index.str.startswith("mean")]
    if len(wide := gaps[gaps.abs() > max(_TOLERANCE, 0.5 / max(len(rentals), 1))]):
        listed = ", ".join(f"{what} ({gap:+.0%})" for what, gap in wide.items())
        cause = _cause(
            instance,
            rentals,
            wide,
            inherited / max(table["log"]["utilisation"], 1e-300),
            settings,
            notes,
        )
        notes.warnings.append(f"Under offer-all, the fit differs from the log in {listed}. {cause}")
    return table


def _mean_length(duration: object) -> float:
    """Of the rentals that return."""
    if isinstance(duration, Table) and duration.periods:
        return float(np.average(duration.periods, weights=duration.pmf))
    return np.nan


def _cause(
    instance: Instance,
    rentals: pd.DataFrame,
    gaps: pd.Series,
    inherited: float,
    settings: Settings,
    notes: Notes,
) -> str:
    """The first explanation that applies."""

    def warned(words: str) -> bool:
        return any(words in warning for warning in notes.warnings)

    short = (rentals["whole"] < (instance.period_seconds or 1)).mean() > _TOLERANCE
    causes = {
        "That is to be expected with --demand.": settings.demand != 1,
        "The log used more units than the instance has (--capacity).": warned("More units"),
        "A period holds too few customers, so shorten it (--period).": warned("a --period"),
        "Some rows have no end, and so keep their units (--where, --as-of).": warned("have no end"),
        "Many rows share one start, which the model cannot repeat (--where).": warned(
            "same moment"
        ),
        "Many rentals are shorter than a period (--period).": short and "mean length" in gaps,
        "Some dates may be mistyped, as the other warnings say (--since, --until).": warned(
            "Check"
        ),
        "Units were out when the window began, and an episode starts with none. Begin it at a"
        " quieter time, or make it longer (--since).": inherited > _TOLERANCE / 2,
        "A rare overlap may have raised a capacity (--capacity).": warned("seldom reached"),
        "Bookings follow the date of the stay, and the model's leads do not. Try a longer window"
        " (--since, --until), or leave out --booked and --lead.": settings.booking,
        f"{len(rentals):,} rentals are too few to pin the demand down. Fit a longer window"
        f" (--since,"
        " --until), or give the true --capacity.": len(rentals) < 30,
        "Rare pairs of type and product took their product's fee and length"
        " (--min-rows).": settings.min_rows > 1,
    }
    return next(
        (cause for cause, applies in causes.items() if applies),
        "Customers come more evenly, or in tighter groups, than at random. Try another --bin.",
    )


def spelt(check: pd.DataFrame) -> list[str]:
    """The table as lines of a report."""

    def spelling(what: str, value: float) -> str:
        if np.isnan(value) or what.startswith("mean"):
            return "n/a" if np.isnan(value) else spell(value)
        styles = {"rentals": ",.1f", "revenue": money_style(check["log"]["revenue"])}
        return format(value, styles.get(what, ".1%")).removesuffix(".0")

    cells = {what: [spelling(str(what), x) for x in row] for what, row in check.iterrows()}
    return (
        pd.DataFrame.from_dict(cells, orient="index", columns=check.columns)
        .to_string(col_space=14)
        .splitlines()
    )
