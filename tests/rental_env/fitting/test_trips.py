"""`--destination`, against fleets whose truth is known."""

import functools

import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env import load_instance, with_drivers
from rental_env.fitting import fit
from tests.rental_env.fitting.businesses import FLEET, fleet_log


@functools.cache
def one_day():
    return fleet_log(0, stock=(40, 60, 60), days=1, rate=8)


def net_flows(instance, hours):
    """Each station's expected arrivals less departures, of the riders who come in these hours."""
    first, end = (round(x * 3600 / instance.period_seconds) for x in hours)
    riders, origins = (
        instance.arrival[first:end].sum(axis=0),
        instance.demand.attraction.argmax(axis=1),
    )
    return riders @ instance.routes.flows(np.arange(len(riders)), origins)


def test_net_flows_follow_the_log_in_the_morning_and_the_evening():
    log = one_day()
    instance = fit(log, **FLEET, since="2025-01-06", until="2025-01-06").instance
    for hours in (0, 12), (12, 24):
        own = log[log["out"].dt.hour.between(*hours, "left")]
        seen = (own["to"].value_counts() - own["from"].value_counts())[
            list(instance.resource_names)
        ]
        assert net_flows(instance, hours) == pytest.approx(seen.to_numpy(), abs=1e-2)
    assert (np.count_nonzero(instance.demand.attraction, axis=1) == 1).all()


def test_a_closed_fleet_gives_its_stock_and_the_riders_who_found_none():
    log = fleet_log(1, days=60)
    result = fit(log, **FLEET)
    assert result.instance.capacity.tolist() == [2, 6, 4]
    assert len(log) < 0.8 * 60 * 72
    assert result.instance.arrival.sum() == pytest.approx(60 * 72, rel=0.08)
    revenue = result.check.loc["revenue"]
    assert revenue["offer-all"] == pytest.approx(revenue["log"], rel=0.05)


def test_the_report_says_what_the_missing_moves_explain():
    result = fit(fleet_log(2, stock=(12, 8, 16), days=30, nightly_moves=True), **FLEET)
    assert result.instance.capacity.sum() <= 36
    report = " ".join(result.report().split())
    assert "the operator made at least" in report
    assert "Stations run empty, since the operator made at least" in report
    assert "does not walk to another" in report


def test_the_stock_by_hand_with_a_station_that_is_only_reached():
    rows = [
        (0, 1, "a", "B"),
        (2, 9, "a", "c"),
        (3, 4, "b", "a"),
        (5, 6, "a", "b"),
        (7, None, "b", ""),
    ]
    log = pd.DataFrame(rows, columns=["out", "in", "from", "to"])
    result = fit(log, **FLEET | {"fee": None}, time_unit="hour")
    assert dict(zip(result.instance.resource_names, result.instance.capacity, strict=True)) == {
        "a": 2,
        "b": 0,
        "c": 0,
    }
    assert "(--capacity): a 2, b 0, c 0." in " ".join(result.assumptions)
    assert (
        fit(log, **FLEET | {"fee": None}, time_unit="hour", capacity=5).instance.capacity.sum()
        == 15
    )


def test_a_fleet_that_is_moved_at_night_has_the_cars_that_are_out_for_days():
    # Each day two cars leave a for three days, and are brought back from b.
    rows = [(24 * day + h, 24 * (day + 3), "a", "b") for day in range(30) for h in (9, 10)]
    log = pd.DataFrame(rows, columns=["out", "in", "from", "to"])
    result = fit(log.assign(**{"in": log["in"] - 1}), **FLEET | {"fee": None}, time_unit="hour")
    assert result.instance.capacity.tolist() == [6, 0]
    assert result.check["log"]["utilisation"] < 1
    assert "100% of the trips end where none begins: b." in " ".join(result.warnings)


def test_a_known_stock_shows_when_a_station_was_empty():
    # Ten bikes leave in the first five hours, and the station stays empty for five more.
    rows = [(k / 2, k / 2 + 0.1, "a", "b") for k in range(10)]
    rows += [(k / 2, k / 2 + 0.1, "b", "b") for k in range(20)]
    log = pd.DataFrame(rows, columns=["out", "in", "from", "to"])
    options = FLEET | {"fee": None, "time_unit": "hour", "bin": "10h"}
    guessed, known = (fit(log, **options, capacity=x).instance for x in (None, {"a": 10}))
    assert guessed.arrival.sum() == pytest.approx(30)
    assert known.arrival.sum() > 31


@pytest.mark.slow
def test_drivers_may_be_added_by_flag_or_afterwards(cli):
    fleet_log(3, days=2).to_csv("log.csv", index=False)
    flags = [f"--{key}={value}" for key, value in FLEET.items()]
    assert cli("fit", "log.csv", *flags, "--out=plain.json")[0] == 0
    flags += ["--drivers=4", "--move-cost=0.5", "--move-time=20min", "--plot=fit.png"]
    assert cli("fit", "log.csv", *flags, "--out=fleet.json")[0] == 0
    plain, instance = load_instance("plain.json"), load_instance("fleet.json")
    hourly = instance.arrival[0, instance.drivers].sum() * 3600 / instance.period_seconds
    assert (hourly, instance.fees.min()) == (pytest.approx(4), -0.5)
    for fleet in instance, with_drivers(plain, 0.1, 0.5, 5):
        table = baselines.compare(fleet, ["greedy", "decomposition"], 50).set_index("name")
        assert table["mean"]["decomposition"] > 1.03 * table["mean"]["greedy"]


@pytest.mark.slow
def test_like_and_demand_work_on_trips():
    window = {"since": "2025-01-06", "until": "2025-01-06"}
    first = fit(one_day(), **FLEET, **window).instance
    log = fleet_log(4, stock=(40, 60, 60), days=1, rate=5)
    later = fit(log, **FLEET, **window, like=first).instance
    assert later.arrival.sum() == pytest.approx(len(log), rel=1e-3)
    assert (
        baselines.compare(later, ["bid-price"], 5, forecast=first)["mean"][0]
        > 0.8 * log["paid"].sum()
    )
    assert fit(log, **FLEET, demand=2).instance.arrival.sum() == pytest.approx(
        2 * len(log), rel=1e-3
    )


def test_trips_with_dates_alone_have_no_bands():
    log = fleet_log(5, days=30, rate=0.2)
    log = log.assign(
        **{"out": log["out"].dt.date, "in": (log["in"] + pd.Timedelta(days=2)).dt.date}
    )
    result = fit(log, **FLEET)
    assert [z.name for z in result.instance.types] == ["from centre", "from north", "from south"]
    assert result.check["offer-all"]["mean length"] == 2 * 86_400


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drivers": 2}, "--drivers needs --move-cost"),
        ({"product": None}, "--destination needs --product"),
        ({"booked": "out"}, "not both"),
        ({"drivers": 500, "move_cost": 1, "period": "30s"}, "has room for"),
        ({"like": "city"}, "`part` with a `station`"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        fit(one_day(), **FLEET | options)


PLACES = {"start": "out", "end": "in", "product": "from", "destination": "to"}


def rides(stations, count, seed=0):
    """One day, in which every rider found a unit."""
    rng = np.random.default_rng(seed)
    out = pd.Timestamp("2025-06-02 06:00") + pd.to_timedelta(rng.integers(50_000, size=count), "s")
    ends = {"from": rng.choice(stations, count), "to": rng.choice(stations, count)}
    return pd.DataFrame({"out": out, "in": out + pd.Timedelta(minutes=12)} | ends)


def test_many_small_stations_serve_as_many_as_their_log_did():
    log = rides([f"s{k}" for k in range(100)], 300)
    result = fit(log, **PLACES)
    assert baselines.evaluate("offer-all", result.instance, 100).mean == pytest.approx(
        300, rel=0.07
    )
    assert "units that stood idle" in " ".join(result.assumptions)
    assert not result.warnings
    doubled = fit(log, **PLACES, demand=2).instance
    assert doubled.capacity.tolist() == result.instance.capacity.tolist()
    given = fit(log, **PLACES, capacity=1)
    assert set(given.instance.capacity) == {1}
    assert "Stations run empty" in given.warnings[-1]


def test_ids_that_a_spreadsheet_trimmed_are_one_station():
    whole = rides(["41.10", "007", "42.05"], 90)
    trimmed = whole.assign(to=whole["to"].mask(whole.index % 2 == 0, whole["to"].str.strip("0")))
    result = fit(trimmed, **PLACES)
    assert result.instance == fit(whole, **PLACES).instance
    assert "'7' is '007', '41.1' is '41.10'" in " ".join(result.assumptions)
    later = fit(whole.replace("007", "7"), **PLACES, like=result.instance)
    assert not later.left_out
    counted = rides([f"2.{k}" for k in range(1, 11)], 90)
    assert len(fit(counted, **PLACES).instance.capacity) == 10


def test_one_long_ride_is_the_cause_and_a_start_in_1970_is_left_out():
    log = rides(list("AB"), 60)
    plain = fit(log[1:], **PLACES)
    log.loc[0, "out"] -= pd.Timedelta(days=20)
    assert fit(log, **PLACES).warnings[-1].endswith("lasts 20 days, so a date may be mistyped.")
    log.loc[0, "out"] = pd.Timestamp("1970-01-01")
    result = fit(log, **PLACES)
    assert result.instance == plain.instance
    assert "(line 1), the first on 1970-01-01" in result.warnings[0]


def test_coordinates_need_zones_unless_they_are_those_of_docks():
    points = [f"POINT ({8 + k / 7919:.5f} {50 + k / 997:.5f})" for k in range(3000)]
    warnings = " ".join(fit(rides(points, 40), **PLACES).warnings)
    assert ("Group the points into zones" in warnings, "spell" in warnings) == (True, False)
    with pytest.raises(ValueError, match="hold coordinates"):
        fit(rides(points, 900), **PLACES)
    assert "coordinates" not in " ".join(fit(rides(points[:4], 40), **PLACES).warnings)
