"""A hotel's plan for today: its forecast, what following it earns, and what it costs."""

import copy
import itertools
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import baselines
from baselines.common import Estimate
from baselines.evaluation.advice.plan import expected_guests, plan_for
from baselines.experiments.suite.real.hotels import COLUMNS, CREDIT, FIRST_DAY, HOTELS, bookings
from baselines.experiments.suite.real.windows import SHARES
from benchmarks.lp import dense_simplex
from benchmarks.measure import CASES, Figure, data_file, process
from benchmarks.small_hotel import MOST_BOOKINGS, ROOMS, Accepts, SmallHotel, up_to
from rental_env import load_instance, make_scenario
from rental_env.fitting import fit

DATES = "2016-10-03", "2016-12-05", "2017-02-06", "2017-04-03", "2017-06-05"
_AHEAD = 60  # days
_WEEKS = 8
_WALK = 3  # mean nights
_NIGHTS = COLUMNS["length"]
_FLAGS: dict[str, Any] = {**COLUMNS, "ahead": _AHEAD}
_WHERE = f"{_NIGHTS} > 0", "adr > 0"


def forecast(data: Path, task: str, date: str, product: str | None) -> dict[str, float]:
    """Sums over the nights, against counts that pandas makes from the file."""
    log = pd.read_csv(data)
    log = log[log["hotel"] == HOTELS[task]]
    result = fit(log, **_FLAGS, reservations=True, where=_WHERE, as_of=date, product=product)
    arrive = pd.to_datetime(log[COLUMNS["start"].split("+")].astype(str).agg(" ".join, axis=1))
    first = (arrive - pd.Timestamp(date)).dt.days
    nights = np.arange(_AHEAD)[:, None]
    holds = (first.to_numpy() <= nights) & (nights < (first + log.eval(_NIGHTS)).to_numpy())
    holds &= (log["adr"] > 0).to_numpy()
    stays = (log["is_canceled"] == 0).to_numpy()
    was_held = (first < log["lead_time"]) & (stays | (log["reservation_status_date"] >= date))
    assert result.books is not None
    booked = result.books.groupby("date")["booked"].sum()
    sold = holds[:, stays].sum(axis=1)
    return {
        "miscounted": np.abs(booked - holds[:, was_held].sum(axis=1)).sum(),
        "error": np.abs(expected_guests(result.instance).sum(axis=1) - sold).sum(),
        "sold": sold.sum(),
    }


def _dates(days: Any) -> Any:
    return pd.Timestamp(FIRST_DAY) + pd.to_timedelta(days, "D")


def _by_the_plan(hotel: SmallHotel, walk_cost: float) -> Accepts:
    """From the log that the hotel has this morning, which lacks all whom it refused."""
    rows = hotel.requests[hotel.requests["taken"]]
    gone = rows["gone"].mask(rows["walked"], rows["day"])
    columns = {"start": rows["day"], "end": rows["end"], "booked": rows["booked"]}
    columns["cancelled_on"] = gone.where(gone < hotel.today)
    log = pd.DataFrame({key: _dates(x) for key, x in columns.items()})
    log = log.assign(type=rows["segment"], fee=rows["fee"])
    terms = {"capacity": ROOMS, "overbook": MOST_BOOKINGS / ROOMS - 1, "walk_cost": walk_cost}
    today = hotel.today
    as_of = str(_dates(today).date())
    names = {column: column for column in log}
    plan = plan_for(fit(log, **names, **terms, reservations=True, as_of=as_of, ahead=_AHEAD))
    prices = np.pad(plan["least_price"], (today, 1000))
    limits = np.pad(plan["booking_limit"], (today, 1000), constant_values=ROOMS)

    def accepts(request: Any, booked: Any) -> bool:
        nights = slice(request.day, request.end)
        return bool(request.fee >= prices[nights].sum() and (booked < limits[nights]).all())

    return accepts


def replay(data: Path, task: str, date: str) -> dict[str, float]:
    """Until the date, the hotel takes all that fit, and does not overbook."""
    rows = bookings(data)
    rows = rows[rows["hotel"] == HOTELS[task]]
    first = (pd.Timestamp(date) - pd.Timestamp(FIRST_DAY)).days
    rows = rows.sample(frac=SHARES[task], random_state=first)
    rows = rows.assign(
        booked=rows["day"] - rows["lead"],
        end=rows["day"] + rows["nights"],
        gone=(rows["day"] - rows["notice"]).where(rows["notice"] >= 0),
        fee=rows["cents"] * rows["nights"] / 100,
    )
    end = first + 7 * _WEEKS
    a_year_ago = rows[rows["day"].between(first - 364, end - 364) & rows["gone"].isna()]
    walk_cost = _WALK * a_year_ago["cents"].mean() / 100
    start = SmallHotel(rows.sort_values("booked", kind="stable"), walk_cost)
    start.play(first, up_to(ROOMS))
    hotels = {name: copy.deepcopy(start) for name in ("the plan", "offer-all", "greedy")}
    hotels["offer-all"].play(end, up_to(MOST_BOOKINGS))
    hotels["greedy"].play(end, up_to(ROOMS))
    for week in range(1, _WEEKS + 1):
        hotels["the plan"].play(first + 7 * week, _by_the_plan(hotels["the plan"], walk_cost))
    revenues = {name: hotel.revenue(first, end) for name, hotel in hotels.items()}
    return revenues | {"hindsight": start.hindsight(end)}


def _by_hotel(measure: Any, dates: tuple[str, ...]) -> Iterator[tuple[str, pd.DataFrame]]:
    from loky import ProcessPoolExecutor

    with ProcessPoolExecutor() as pool:
        for task in HOTELS:
            yield task, pd.DataFrame(pool.map(measure, itertools.repeat(task), dates))


def forecasts(data: Path, dates: tuple[str, ...] = DATES) -> Iterator[Figure]:
    for product, how in (None, "as one kind of room"), ("assigned_room_type", "by kind of room"):
        for task, found in _by_hotel(partial(forecast, data, product=product), dates):
            total = found.sum()
            yield Figure(f"{task} {how}, units miscounted", total["miscounted"], at_most=0)
            error = 100 * total["error"] / total["sold"]
            yield Figure(f"{task} {how}, error of the forecast", error, "%", at_most=10)


def replays(data: Path, dates: tuple[str, ...] = DATES) -> Iterator[Figure]:
    for task, found in _by_hotel(partial(replay, data), dates):
        for name in "the plan", "greedy", "offer-all":
            share = found[name].sum() / found["hindsight"].sum()
            yield Figure(f"{task}, {name}, share of hindsight", share)
        for name, target in ("offer-all", 0), ("greedy", None):
            leads = 100 * (found["the plan"] / found[name] - 1).to_numpy()
            lead = Estimate.of(leads)
            what = (
                f"{task}, the plan over {name} (95%: ± {lead.margin:.1f}, least {leads.min():.1f})"
            )
            yield Figure(what, lead.mean, "%", at_least=target)


def pacing() -> Iterator[Figure]:
    for error in {"demand": 0.3}, {"demand": 0.4, "mix": 0.2}:
        instance = make_scenario("reservations").replace(forecast_error=error)
        names = "decomposition", "informed", "adaptive", "lookahead"
        trusting, told, *others = (baselines.evaluate(x, instance, 200).mean for x in names)
        yield Figure(f"{error}: informed over decomposition", 100 * (told / trusting - 1), "%")
        for name, mean in zip(names[2:], others, strict=True):
            won = (mean - trusting) / (told - trusting)
            yield Figure(f"{error}: the share of that which {name} wins", won, at_least=0.7)


def _cost(data: Path) -> Iterator[Figure]:
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in _FLAGS.items()]
    flags += [f"--where={test}" for test in (*_WHERE, f"hotel = {HOTELS['resort']}")]
    flags += ["--reservations", "--product=assigned_room_type", f"--as-of={DATES[-1]}"]
    with tempfile.TemporaryDirectory() as folder:
        command = "-m", "baselines.cli", "advise", data, *flags, f"--plan={folder}/plan.csv"
        taken, memory, _ = min(process(*command) for _ in range(2))  # the first may compile
    dense = dense_simplex(load_instance(CASES / "rental-k3.json"))[1]
    yield Figure("a plan for the whole resort, against dense", taken / dense, "x", at_most=10)
    yield Figure("its memory", memory, " GB", at_most=2)


def run() -> Iterator[Figure]:
    yield from pacing()
    if data := data_file("hotels.csv") or data_file("hotels.csv.gz"):
        print(CREDIT)
        yield from _cost(data)
        yield from forecasts(data)
        yield from replays(data)
