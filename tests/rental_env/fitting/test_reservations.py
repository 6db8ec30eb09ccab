"""`--reservations`, against hotels whose truth is known."""

import functools
import re

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env import load_instance
from rental_env.fitting import fit
from rental_env.fitting.dated.bookings import Bookings
from rental_env.fitting.dated.cancellations import cancel_chances
from rental_env.fitting.dated.capacities import wall
from rental_env.fitting.dated.closures import History
from rental_env.fitting.plot import _booking_curve
from rental_env.fitting.rows import Supply
from tests.rental_env.fitting.businesses import FIRST_DAY, HOTEL, hotel_log, revenue_of

CANCELLED = {"cancelled": "status = Cancelled"}
DATED = CANCELLED | {"cancelled_on": "cancelled on"}


@functools.cache
def small_log():
    return hotel_log(0, (2, 3), days=56, cancel=(0.01, 0.05))


def earned(instance):
    return baselines.evaluate("offer-all", instance, 100).mean


def requests(instance):
    return sum(np.sum(z.requests) for z in instance.types)


def bookings(*rows):
    """Each row is a day, nights, a lead, and the notice of a cancellation or None."""
    day, nights, lead, notice = zip(*rows, strict=True)
    cancelled, zeros = np.array([x is not None for x in notice]), np.zeros(len(rows), int)
    notice = [-1 if x is None else x for x in notice]
    return Bookings(cancelled, zeros, zeros, *map(np.array, (day, nights, lead, notice)))


@pytest.mark.slow
@pytest.mark.parametrize(("demand", "tolerance"), [((2, 3.25), 0.06), ((5, 7), 0.12)])
def test_a_fit_finds_the_guests_who_were_turned_away(demand, tolerance):
    log = hotel_log(1, demand, days=360)
    result = fit(log, **HOTEL)
    instance, stays = result.instance, result.instance.stays
    assert (instance.capacity.tolist(), instance.calendar.overbook) == ([10, 4], 0)
    assert stays.requests.sum() / 360 == pytest.approx(sum(demand), rel=tolerance)
    assert stays.nights[1] == pytest.approx([0, 0.25, 0.25, 0.25, 0.25], abs=0.05)
    assert stays.lead[1] @ np.arange(45) == pytest.approx(25.5, abs=1.5)
    assert instance.types[1].choice.weights == pytest.approx([0.6, 0.2], abs=0.03)
    assert instance.fees.tolist() == [[130, 190], [90, 140]]
    assert earned(instance) == pytest.approx(revenue_of(log), rel=0.02)
    assert not any("differs" in warning for warning in result.warnings)


def test_requests_follow_the_weekday_even_where_it_is_always_full():
    requests = fit(hotel_log(2, (2, 1), weekly=12), **HOTEL).instance.stays.requests
    by_weekday = requests[1, :175].reshape(-1, 7).mean(axis=0)
    assert by_weekday[4] == pytest.approx(12, rel=0.2)
    assert np.delete(by_weekday, 4).mean() == pytest.approx(1, rel=0.25)


def test_requests_follow_the_season():
    log = hotel_log(3, (1, 2))
    quiet = log[(log["arrive"] < "2025-04-07") | (log.index % 4 == 0)]
    requests = fit(quiet, **HOTEL, capacities={"standard": 10, "suite": 4}).instance.stays.requests
    assert requests[:, 100:].mean() / requests[:, :80].mean() == pytest.approx(0.25, abs=0.08)


def test_the_replay_closes_a_night_from_its_last_booking_until_a_cancellation():
    # Night 3 is booked in the middle of day -2, and is free again from the end of day 0.
    history = History(
        bookings((3, 1, 5, 3)), Supply(["room"], np.ones((1, 1), int)), 5, np.ones(1, int)
    )
    situation, room, share = history.openings(np.ones(1, int), 4, 6, 2)
    open_ = {n: (room[situation, 0] >= n) @ share for n in (1, 2)}
    assert open_[1][3] == pytest.approx([1, 1, 1, 0, 0, 0.5, 1])
    assert open_[2][2] == pytest.approx([1, 1, 0, 0, 0.5, 1, 1])
    assert open_[1][2] == pytest.approx(np.ones(7))


def test_the_chance_of_cancelling_by_hand():
    rows = [(0, 1, 1, 1)] * 2 + [(0, 1, 1, 0)] * 4 + [(0, 1, 1, None)] * 4 + [(0, 1, 0, None)] * 8
    assert cancel_chances(bookings(*rows), 1, 1)[0] == pytest.approx([4 / 16, 2 / 10])


@pytest.mark.slow
@pytest.mark.parametrize("options", [DATED, CANCELLED, {"cancelled_on": "cancelled on"}])
def test_cancellations_are_found_with_or_without_their_dates(options):
    log = hotel_log(4, (3, 5), days=300, cancel=(0.015, 0.06))
    result = fit(log, **HOTEL, **options)
    stays, shares = result.instance.stays, result.check.loc["cancelled"]
    truth = 0.94 * 0.985 ** np.array([0, 5, 15, 40])
    assert stays.show[[0, 0, 1, 1], [0, 5, 15, 40]] == pytest.approx(truth, abs=0.08)
    assert shares["offer-all"] == pytest.approx(shares["log"], abs=0.01)
    assert (result.instance.capacity.tolist(), stays.calendar.overbook) == ([10, 4], 0)
    assert earned(result.instance) == pytest.approx(revenue_of(log), rel=0.025)


@pytest.mark.slow
def test_undated_cancellations_that_do_not_grow_with_the_lead_do_not_inflate_the_demand():
    log = hotel_log(4, (6, 8), cancel=0.3)
    instance = fit(log, **HOTEL, **CANCELLED).instance
    assert requests(instance) == pytest.approx(14 * 180, rel=0.15)
    assert earned(instance) == pytest.approx(revenue_of(log), rel=0.03)


@pytest.mark.slow
def test_a_stray_stay_or_spare_rooms_do_not_hide_the_full_nights():
    log = hotel_log(1, days=120)
    usual = requests(fit(log, **HOTEL).instance)
    extra_bed = (
        log[log["room"] == "standard"]
        .tail(1)
        .assign(arrive="2025-03-05", depart="2025-03-06", booked="2025-03-05", total=90)
    )
    result = fit(pd.concat([log, extra_bed], ignore_index=True), **HOTEL)
    assert result.instance.capacity.tolist() == [10, 4]
    assert "standard (above 10 on 1 night)" in " ".join(result.warnings)
    assert requests(result.instance) == pytest.approx(usual, rel=0.03)
    for rooms in 8, 12:
        instance = fit(log, **HOTEL, capacity={"standard": rooms}).instance
        assert (instance.capacity[0], requests(instance)) == (rooms, pytest.approx(usual))


def test_chance_alone_builds_no_wall():
    rng = np.random.default_rng(0)
    nights = [rng.poisson(mean, 365) for mean in (0.1, 0.5, 1, 3, 10) for _ in range(40)]
    assert not any(map(wall, nights))
    assert [wall(np.minimum(nights[-1], top)) for top in (1, 8, 11)] == [1, 8, 11]


def test_changeover_days_keep_their_own_nights():
    rng, booked, rows = np.random.default_rng(0), np.zeros(400, int), []
    asked = [
        (day - rng.integers(60), day)
        for day in range(364)
        if day % 7 in (0, 5)
        for _ in range(rng.poisson(5))
    ]
    for made, day in sorted(asked):
        nights = 7 if day % 7 == 5 else 2
        if booked[day : day + nights].max() < 8:
            booked[day : day + nights] += 1
            rows.append([FIRST_DAY + pd.Timedelta(days=int(x)) for x in (made, day, day + nights)])
    log = pd.DataFrame(rows, columns=["booked", "arrive", "depart"])
    options = HOTEL | {"product": None, "type": None, "fee": None, "no_purchase": 0}
    instance = fit(log, **options).instance
    short, long = instance.types
    assert (1 in short.part.weekdays, long.part.weekdays, long.nights[-1]) == (True, (6,), 1)
    assert set(np.flatnonzero(long.requests) % 7) == {5}
    assert requests(instance) == pytest.approx(len(asked), rel=0.1)
    assert earned(instance) == pytest.approx(booked.sum(), rel=0.03)
    assert fit(log, **options, like=instance).instance.types == instance.types


def swapped(dates):
    parts = dates.str.split("-", expand=True)
    return dates.mask(parts[2].astype(float) <= 12, parts[0] + "-" + parts[2] + "-" + parts[1])


def with_one(column, value):
    def change(log):
        line = log.index[log["status"] == "Stayed"][100]
        return log[column].mask(log.index == line, value)

    return {column: change}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"booked": lambda x: swapped(x["booked"])}, "booked after they start.*day and month"),
        ({"cancelled on": lambda x: swapped(x["cancelled on"])}, "day and month.*is ignored"),
        (with_one("depart", "2026-03-01"), "Very long rentals.*on line"),
        (with_one("booked", "2015-03-01"), "cuts the lead of"),
        (with_one("total", 39000), "Very high fees"),
        (
            {"status": lambda x: x["status"].mask(x.index % 30 == 0, "No-Show")},
            r"Give --cancelled 'status = Cancelled\|No-Show'",
        ),
    ],
)
def test_a_faulty_export_is_told_the_true_cause(changes, warning):
    assert not re.search(warning, " ".join(fit(small_log(), **HOTEL, **DATED).warnings))
    assert re.search(
        warning, " ".join(fit(small_log().assign(**changes), **HOTEL, **DATED).warnings)
    )


def test_a_room_sold_again_on_the_day_of_its_cancellation_is_no_overbooking():
    log = hotel_log(5, days=90, cancel=(0.02, 0))
    later = (pd.to_datetime(log["cancelled on"]) + pd.Timedelta(days=1)).dt.strftime("%Y-%m-%d")
    result = fit(log.assign(**{"cancelled on": later}), **HOTEL, **DATED)
    assert result.instance.calendar.overbook == 0
    assert any("No night takes more" in line for line in result.assumptions)


def test_overbooking_is_the_limit_at_which_bookings_stop():
    result = fit(hotel_log(6, days=90, cancel=(0.02, 0.1), overbook=0.25), **HOTEL, **DATED)
    assert result.instance.booking_limit.tolist() == [12, 5]
    assert any("--walk-cost" in line for line in result.assumptions)
    assert result.check["offer-all"]["walked"] > 1
    chosen = fit(small_log(), **HOTEL, **DATED, overbook=0.1, walk_cost=500).instance.calendar
    assert (chosen.overbook, chosen.walk_cost) == (0.1, 500)


def test_nightly_rates_and_a_discount_for_booking_early_are_found():
    def price(night, lead, _):
        return (1.5 if night % 7 > 4 else 1) * (0.7 if lead > 20 else 1)

    instance = fit(hotel_log(7, (2, 3), price=price), **HOTEL).instance
    assert [z.name for z in instance.types] == [
        "business",
        "leisure, booked up to 20 days ahead",
        "leisure, booked over 20 days ahead",
    ]
    nightly = instance.fees[:, :1] * instance.stays.rates[:7]
    assert nightly == pytest.approx(np.outer([130, 90, 63], [1] * 5 + [1.5] * 2), rel=0.01)
    assert not instance.stays.lead[2, :21].any()


@pytest.mark.parametrize(("high", "fees"), [(2, [90, 130, 180, 260]), (1.1, [94.5, 136.5])])
def test_a_wide_spread_of_fees_splits_the_type_and_a_narrow_one_does_not(high, fees):
    log = hotel_log(8, (2, 3), price=lambda night, lead, mood: high if mood > 0.5 else 1)
    assert np.sort(fit(log, **HOTEL).instance.fees[:, 0]) == pytest.approx(fees, rel=0.02)


@pytest.mark.slow
def test_like_gives_a_later_log_the_same_shape_and_parts():
    def price(_, lead, mood):
        return (0.7 if lead > 20 else 1) * (1.5 if mood > 0.5 else 1)

    first = fit(hotel_log(9, (2, 3), days=120, price=price), **HOTEL).instance
    log = hotel_log(10, (1.5, 3), days=150, price=price)
    later = fit(log, **HOTEL, like=first).instance
    assert [z.name for z in later.types] == [z.name for z in first.types]
    assert len(later.types) > 4
    assert later.fees[:, 0] == pytest.approx(first.fees[:, 0], rel=0.05)
    table = baselines.compare(later, ["greedy", "bid-price"], 20, forecast=first)
    assert table["mean"].to_numpy() == pytest.approx(earned(later), rel=0.05)


def test_demand_multiplies_the_requests_alone():
    usual, more = (fit(small_log(), **HOTEL, **DATED, demand=x).instance for x in (1, 3))
    assert more.stays.requests == pytest.approx(3 * usual.stays.requests, rel=1e-5)
    assert (more.stays.lead == usual.stays.lead).all()
    gym.make("DatedReservations-v0", instance=more).reset(seed=0)


@pytest.mark.slow
def test_times_of_day_and_other_ways_to_say_the_same_change_nothing():
    log, usual = small_log(), fit(small_log(), **HOTEL, **DATED).instance
    timed = log.assign(arrive=log["arrive"] + " 15:00", depart=log["depart"] + " 11:00")
    assert fit(timed.assign(booked=log["booked"] + " 22:30"), **HOTEL, **DATED).instance == usual
    arrive, depart, booked = (pd.to_datetime(log[x]) for x in ("arrive", "depart", "booked"))
    other = log.assign(nights=(depart - arrive).dt.days, lead=(arrive - booked).dt.days)
    other["rate"], other["gone"] = log["total"] / other["nights"], log["status"] == "Cancelled"
    other["changed"] = log["cancelled on"].fillna("not a date")
    options = {"end": None, "length": "nights", "booked": None, "lead": "lead", "fee": "rate"}
    options |= {"fee_per": "night", "cancelled": "gone", "cancelled_on": "changed"}
    assert fit(other, **HOTEL | options).instance == usual
    refunded = log.assign(total=log["total"].mask(other["gone"], 0))
    assert fit(refunded, **HOTEL, **DATED).instance == usual


def test_days_that_were_still_being_booked_lie_outside_the_window():
    log = hotel_log(11, (2, 3))
    result = fit(log[log["booked"] < "2025-05-06"], **HOTEL)
    assert result.instance.calendar.days == pytest.approx(122, abs=2)
    assert result.instance.stays.requests[:, -14:].sum() / 14 == pytest.approx(5, rel=0.15)
    assert fit(log, **HOTEL).instance.calendar.days == 180


def test_stays_outside_the_window_close_its_dates():
    log = hotel_log(12, days=120)
    inside = fit(log, **HOTEL, since="2025-02-01", until="2025-04-15")
    alone = fit(log[log["arrive"].between("2025-02-01", "2025-04-15")], **HOTEL)
    assert inside.instance.stays.requests.sum() > 1.1 * alone.instance.stays.requests.sum()


@pytest.mark.slow
def test_the_plots_booking_curve_follows_the_log(tmp_path):
    result = fit(hotel_log(13, (2, 4), days=300, cancel=(0.015, 0.05)), **HOTEL, **DATED)
    curve = _booking_curve(result.instance, result.rentals, 20)
    assert curve.runs.mean(axis=1) == pytest.approx(curve.seen, abs=0.4)
    assert curve.seen[0] == pytest.approx(14 * result.check["log"]["utilisation"])
    result.plot(tmp_path / "fit.png", 3)
    assert (tmp_path / "fit.png").stat().st_size > 20_000


@pytest.mark.parametrize("rows", [1, 2, 5])
def test_a_tiny_log_fits(rows):
    log = small_log()[small_log()["status"] == "Stayed"].head(rows)
    assert 0 < earned(fit(log, **HOTEL, **DATED).instance) < 2 * revenue_of(log)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"destination": "room"}, "--reservations or --destination"),
        ({"known_length": True}, "not both"),
        ({"overbook": 0.2, "walk_cost": 10}, "--walk-cost must be at least 190"),
        ({"cancelled": "status != nothing"}, "every row in the window was cancelled"),
        ({"cancelled": "status"}, "not a yes or no.*as in --cancelled 'status = "),
        ({"cancelled": "state = Cancelled"}, "no column 'state'"),
        ({"cancelled_on": "segment"}, "not a date"),
        ({"like": "hotel-v1"}, "has no dated reservations"),
        ({"reservations": False, "overbook": 0}, "--overbook needs --reservations"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        fit(small_log(), **HOTEL | options)


def test_the_command_writes_a_calendar(cli):
    small_log().to_csv("log.csv", index=False)
    flags = [f"--{key}={value}" for key, value in HOTEL.items() if key != "reservations"]
    flags += ["--reservations", "--cancelled=status = Cancelled|No-Show", "--out=hotel.json"]
    code, out, _ = cli("fit", "log.csv", *flags, "--cancelled-on=cancelled on")
    assert (code, "bookings were cancelled" in " ".join(out.split())) == (0, True)
    assert load_instance("hotel.json") == fit(small_log(), **HOTEL, **DATED, name="log").instance
