"""A fit that starts from a morning's books, and the plan that is made on it."""

import dataclasses
import html
import json
import re

import numpy as np
import pandas as pd
import pytest

from baselines.evaluation.advice.plan import expected_guests, plan_for
from rental_env.fitting import fit, fit_with_sources, refits, under_other_assumptions

FIRST = pd.Timestamp("2024-01-01")
TODAY = FIRST + pd.Timedelta(days=420)
COLUMNS = {"start": "arrive", "end": "leave", "booked": "booked", "fee": "paid", "type": "guest"}
FLAGS = COLUMNS | {"reservations": True, "cancelled_on": "gone"}
AHEAD = FLAGS | {"as_of": str(TODAY.date()), "ahead": 28}


def hotel(seed=0, rise=1.0):
    """Nobody is turned away. Days 56 to 84 of each year are twice as busy."""
    rng = np.random.default_rng(seed)
    days = np.arange(480)
    day = days.repeat(rng.poisson(np.where((days % 364 - 56) // 28 == 0, 12, 6)))
    is_early = rng.random(len(day)) < 0.5
    lead = np.where(is_early, rng.integers(10, 50, len(day)), rng.integers(0, 6, len(day)))
    nights = rng.integers(1, 4, len(day))
    cancels = rng.random(len(day)) < 0.25
    gone = day - rng.integers(lead + 1)
    dates = {"booked": day - lead, "arrive": day, "leave": day + nights, "gone": gone}
    log = pd.DataFrame({key: FIRST + pd.to_timedelta(x, "D") for key, x in dates.items()})
    log["gone"] = log["gone"].where(cancels)
    rate = np.where(is_early, 60, 120) * np.where(day >= 364, rise, 1)
    return log.assign(guest=np.where(is_early, "=early", "late"), paid=rate * nights)


def rooms(rows):
    nights = pd.date_range(TODAY, periods=28)
    return [int(((rows["arrive"] <= x) & (x < rows["leave"])).sum()) for x in nights]


def on_the_books(log, day=TODAY):
    return log[(log["booked"] < day) & ~(log["gone"] < day)]


def test_nothing_after_the_date_has_any_effect():
    log = hotel()
    cut = log[log["booked"] < TODAY]
    cut = cut.assign(gone=cut["gone"].where(cut["gone"] < TODAY))
    whole, then = (fit(x, **AHEAD) for x in (log, cut))
    assert whole.instance == then.instance
    assert whole.books.equals(then.books)
    assert (whole.warnings, whole.assumptions) == (then.warnings, then.assumptions)


def test_the_books_are_counted_and_the_season_is_last_years():
    log = hotel(rise=1.2)
    result = fit(log, **AHEAD, capacity=60)
    year = pd.Timedelta(days=364)
    before = on_the_books(log, TODAY - year)
    assert result.books["booked"].tolist() == rooms(on_the_books(log))
    assert result.books["booked_last_year"].tolist() == rooms(before[["arrive", "leave"]] + year)
    assert "follow last year's 28 days from 2024-02-26" in " ".join(result.assumptions)
    sold = 28 * 12 * 0.75 * 2  # on average. Out of season, it is half that.
    assert expected_guests(result.instance).sum() == pytest.approx(sold, rel=0.1)
    late = [x.name for x in result.instance.types].index("late")
    rate = result.instance.fees[late, 0] * result.instance.stays.rates.mean()
    assert rate == pytest.approx(144, rel=0.04)


def test_refits_draw_the_forecasts_error_in_each_type():
    sources = fit_with_sources(hotel(), AHEAD)
    unsure = sources.fit.instance.replace(forecast_error={"demand": 0.05, "mix": 0.5})
    sources = sources._replace(fit=dataclasses.replace(sources.fit, instance=unsure))
    requests = np.log([x.stays.by_day.sum(axis=0) for x in refits(sources, 16)])
    between_types = (requests[:, 0] - requests[:, -1]).std(ddof=1)
    assert between_types == pytest.approx(0.5 * 2**0.5, rel=0.35)


def test_other_assumptions_refit_the_past_without_todays_overbooking():
    rows = hotel().assign(room=lambda x: np.resize(["a", "b"], len(x)))
    rows = rows[(rows["leave"] - rows["arrive"]).dt.days == 1]
    rows = rows.sort_values("booked", kind="stable").groupby(["arrive", "room"]).head(1)
    demands = []
    for overbook in 0, 1:
        sources = fit_with_sources(rows, AHEAD | {"product": "room", "overbook": overbook})
        others = list(under_other_assumptions(sources).values())[:2]
        demands.append([x.stays.by_day.sum() for x in others])
    assert demands[0] == pytest.approx(demands[1])


def test_without_last_year_it_says_that_it_follows_the_last_weeks():
    log = hotel()
    quiet = str((TODAY - pd.Timedelta(days=100)).date())
    result = fit(
        log[log["arrive"] > "2024-06-01"], **AHEAD | {"as_of": quiet, "ahead": 70}, capacity=60
    )
    assert "lacks the same weeks of last year" in " ".join(result.assumptions)
    assert result.books["booked_last_year"].isna().all()
    lately = log[log["gone"].isna() & (pd.Timestamp(quiet) - log["arrive"]).dt.days.between(1, 56)]
    nightly = (lately["leave"] - lately["arrive"]).dt.days.sum() / 56
    assert expected_guests(result.instance).mean() == pytest.approx(nightly, rel=0.05)
    assert result.instance.errors.demand < 0.12  # the demand is steady, and the log shows that


def test_a_gap_in_last_year_and_an_old_export_are_not_low_demand():
    log = hotel()
    shut = log[~log["arrive"].between("2024-03-04", "2024-03-22")]
    assert "lacks the same weeks" in " ".join(fit(shut, **AHEAD).assumptions)
    old = log[log["booked"] < TODAY - pd.Timedelta(days=20)]
    assert "made 21 days before --as-of" in " ".join(fit(old, **AHEAD).warnings)
    assert not fit(log, **AHEAD, capacity=60).warnings


def test_books_that_do_not_fit_the_capacity_are_pointed_at():
    warnings = " ".join(fit(hotel(), **AHEAD, capacity=1).warnings)
    assert "More guests are in the house" in warnings
    assert "well above the capacity" in warnings


def test_days_that_are_still_being_booked_point_to_ahead():
    window = {"since": "2025-02-24", "until": "2025-03-23"}
    log = hotel()
    assert "--ahead" in fit(log, **FLAGS, **window, as_of="2025-02-24").warnings[0]
    assert "--ahead" in fit(log[log["booked"] < TODAY], **FLAGS, **window).warnings[0]
    assert "--ahead" not in " ".join(fit(log, **FLAGS, **window).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"as_of": None}, "--ahead needs --as-of"),
        ({"booked": None}, "--ahead needs --booked or --lead"),
        ({"as_of": "2024-01-03"}, "needs a week of stays"),
        ({"ahead": 400}, "ahead: .*364"),
    ],
)
def test_what_cannot_be_forecast_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        fit(hotel(), **AHEAD | changes)


def test_a_scarce_night_is_priced_between_the_guests_and_a_spare_one_is_free():
    log = hotel()
    tight, roomy = (plan_for(fit(log, **AHEAD, capacity=x, overbook=0))[14:25] for x in (14, 60))
    assert tight["least_price"].median() > 60 and tight["least_price"].min() < 120
    assert (tight["booking_limit"] >= 14).all()
    assert roomy["least_price"].max() < 1


@pytest.mark.slow
def test_the_command_writes_the_plan_and_its_calendar(cli, tmp_path):
    log = hotel().assign(room="=A1")
    log.to_csv("log.csv", index=False)
    given = AHEAD | {"product": "room", "ahead": 10, "capacity": 18}
    flags = [f"--{k.replace('_', '-')}" + f"={x}" * (x is not True) for k, x in given.items()]
    told = json.loads(
        cli("advise", "log.csv", *flags, "--plan=plan.csv", "--report=a.html", "--json")[1]
    )
    assert told["verdict"] in ("follow", "try", "stay")
    plan = pd.read_csv("plan.csv")
    assert list(plan)[:6] == ["date", "room", "booked", "expected", "booking_limit", "least_price"]
    assert (plan["date"][0], plan["room"][0]) == ("2025-02-24", "'=A1")
    assert plan["booked"].tolist() == rooms(on_the_books(log))[:10]
    titles = re.findall("<h2>(.*)</h2>", html.unescape((tmp_path / "a.html").read_text()))
    assert titles[1:3] == ["Dates that need action", "The calendar"]
    assert "--plan needs" in cli("advise", "log.csv", "--start=arrive", "--plan=plan.csv")[2]
