"""Estimates, against logs simulated from known parameters and against hand calculations."""

import json

import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env import load_instance, make_scenario
from rental_env.fitting import fit, plot

COLUMNS = {name: name for name in ("start", "end", "product", "type", "fee")}
ORIGIN, MINUTE = pd.Timestamp("2024-01-01"), pd.Timedelta(minutes=1)
WEIGHTS = np.array([[2.0, 1.5, 0.5], [0.4, 1.2, 2.4]])  # both refuse a full offer one time in five
FEES, MEANS = np.array([[10.0, 20, 30], [15, 25, 50]]), np.array([[5.0, 10, 20], [30, 8, 15]])


def rates(periods):
    late = np.arange(periods) >= periods // 2
    return np.column_stack([np.where(late, 0.1, 0.4), np.full(periods, 0.3)])


def simulate(periods, offers, seed=0):
    """One period a minute, with ample stock. Rentals that outlast the log have no end."""
    rng = np.random.default_rng(seed)
    kind = (rng.random((periods, 1)) > rates(periods).cumsum(axis=1)).sum(axis=1)
    (t,) = np.nonzero(kind < 2)
    z = kind[t]
    shown = rng.random((len(t), 3)) < (0.6 if offers else 1)
    shown[~shown.any(axis=1)] = True
    utility = np.where(shown, np.log(WEIGHTS[z]), -np.inf) + rng.gumbel(size=shown.shape)
    taken = (utility == utility.max(axis=1, keepdims=True)) & (
        utility > rng.gumbel(size=(len(t), 1))
    )
    k, i = np.nonzero(shown if offers else taken)
    end = t[k] + rng.geometric(1 / MEANS[z[k], i])
    log = pd.DataFrame(
        {"id": k, "took": taken[k, i], "product": i, "type": z[k], "start": ORIGIN + t[k] * MINUTE}
    )
    log["end"] = pd.Series(ORIGIN + end * MINUTE).where(taken[k, i] & (end < periods))
    return log.assign(fee=FEES[z[k], i] * rng.uniform(0.8, 1.2, len(k)))


def errors(instance, periods):
    weights = np.array([np.divide(c.choice.weights, c.choice.outside) for c in instance.types])
    arrival = instance.arrival[:periods] - rates(periods)[: instance.horizon]
    relative = (weights / WEIGHTS, instance.fees / FEES, instance.mean_durations / MEANS)
    return np.array([np.abs(arrival).mean(), *(np.abs(ratio - 1).mean() for ratio in relative)])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["offers", "offers taken", "plain"])
def test_parameters_are_recovered_and_more_closely_from_a_longer_log(kind):
    found = []
    for periods in 2880, 172_800:
        log, options = simulate(periods, kind != "plain"), {"period": "1min"}
        if kind != "plain":
            options |= {"request": "id", "chosen": "took"}
        if kind != "offers":
            log, options["no_purchase"] = log[log.groupby("id")["took"].transform("any")], 0.2
        result = fit(log, **COLUMNS, **options)
        found.append(errors(result.instance, periods))
    assert (found[1] < [0.006, 0.025, 0.003, 0.02]).all()
    assert (found[1] < found[0] / 2).all()
    assert not result.warnings


def small_log(*rows, columns=("start", "end", "product")):
    return pd.DataFrame(rows, columns=columns)


def test_open_rentals_are_censored_as_kaplan_and_meier_would():
    log = small_log(
        ("2024-01-01", "2024-01-02", "car"), ("2024-01-01", "2024-01-04", "car"),
        ("2024-01-03", "", "car"), ("2024-01-01", "2024-01-05", "car"),
    )  # fmt: skip
    result = fit(log, start="start", end="end", product="product", fee_rule="10 * days")
    duration, per_day = result.instance.durations[0], 86_400 / result.instance.period_seconds
    assert np.divide(duration.periods, per_day).tolist() == [1, 3, 4]
    assert duration.pmf == pytest.approx([1 / 4, 3 / 8, 3 / 8])
    assert result.instance.fees[0, 0] == pytest.approx((10 + 30 + 35 + 40) / 4)
    assert (result.instance.capacity.tolist(), result.left_out) == ([3], {})
    assert "1 rental had not ended by 2024-01-05" in result.report()


@pytest.mark.slow
def test_the_period_keeps_arrivals_apart_and_demand_scales_them():
    log = simulate(20_000, offers=False)
    base, busy = (fit(log, **COLUMNS, demand=factor).instance for factor in (1, 7))
    assert busy.arrival.sum() == pytest.approx(7 * base.arrival.sum(), rel=1e-4)
    assert base.arrival.sum() * 0.8 == pytest.approx(len(log), rel=1e-4)
    assert 0.5 < busy.arrival.sum(axis=1).max() <= 1
    with pytest.raises(ValueError, match="--period"):
        fit(log, **COLUMNS, period="hour")


def test_lead_times_are_recovered_though_the_log_cuts_long_ones_short():
    rng = np.random.default_rng(0)
    booked, lead = rng.integers(20, size=40_000), rng.choice([0, 3, 10], 40_000, p=[0.2, 0.3, 0.5])
    day = lambda number: ORIGIN + pd.to_timedelta(number, "D")  # noqa: E731
    log = pd.DataFrame(
        {"booked": day(booked), "start": day(booked + lead), "nights": 2, "product": "room"}
    )
    options = {
        "start": "start",
        "length": "nights",
        "product": "product",
        "booked": "booked",
        "no_purchase": 0,
    }
    instance = fit(log[booked + lead < 20], **options).instance
    per_day = round(86_400 / instance.period_seconds)
    assert np.array(instance.types[0].lead)[[0, 3 * per_day, 10 * per_day]] == pytest.approx(
        [0.2, 0.3, 0.5], abs=0.01
    )
    assert instance.arrival.sum() == pytest.approx(40_000, rel=0.02)

    narrow = fit(log[:1500], **options, since="2024-01-13", until="2024-01-18", capacity=999)
    assert "before the window" in narrow.report()
    assert baselines.expected_lp(narrow.instance).value == pytest.approx(
        len(narrow.rentals), rel=0.01
    )


def test_stock_outs_in_a_plain_log_give_a_warning():
    starts = ORIGIN + np.arange(1, 50) * 60 * MINUTE
    log = pd.DataFrame({"start": starts, "end": starts + 110 * MINUTE, "product": "van"})
    options = {"start": "start", "end": "end", "product": "product"}
    assert "stock-outs" in fit(log, **options).warnings[0]
    assert "More units were in use" in fit(log, **options, capacity={"van": 1}).warnings[0]
    assert "more evenly" in fit(log, **options, capacity=3).warnings[0]


def test_peak_use_counts_the_rentals_that_were_out_when_the_window_began():
    rentals = [(1, 9, "Van."), (2, 3, "van"), (4, 2, "van"), (3, 9, "bus"), (5, 3, "van")]
    rentals += [(7, 2, "van"), (1, None, "van")]
    log = pd.DataFrame(rentals, columns=["day", "days", "product"])
    log["day"] = [f"2024-05-0{day}" for day in log["day"]]
    result = fit(log, start="day", length="days", product="product", since="2024-05-05")
    # On the 5th: those of the 1st, 4th and 5th. That of the 2nd is back, and the open one is lost.
    assert [(p.name, p.capacity) for p in result.instance.products] == [("van", 3)]


def test_the_simulated_and_observed_series_agree():
    result = fit(simulate(7200, offers=False), **COLUMNS, period="1min", capacity=99)
    edges = np.array([0, 3600, 7200]) * 60.0
    seen = plot.observed(result.rentals, edges)
    assert plot.simulated(result.instance, edges, 10).mean(axis=2) == pytest.approx(seen, rel=0.06)


def test_the_command_goes_from_a_hotel_style_log_to_a_comparison(cli, tmp_path):
    (tmp_path / "log.csv").write_text(
        "Year,Month,Day,weekend,week,room,rate,cancelled\n"
        "2016,July,1,2,1,A,100,0\n2016,July,2,0,2,A,80,0\n2016,July,3,1,0,B,50,0\n"
        "2016,July,3,1,0,B,50,1\n2016,July,2,1,0,,50,0\n2016,August,9,1,0,B,50,0\n"
    )
    arguments = "fit log.csv --start year+month+day --length weekend+week --product room --fee rate"
    arguments += (
        " --fee-per night --where cancelled=0 --until 2016-07-03 --capacity 9 --capacity B=4"
    )
    code, out, _ = cli(*arguments.split(), "--out", "hotel.toml", "--plot", "fit.png")
    assert code == 0
    assert all(
        text in out for text in ("Used 3 of 6 rows", "revenue of 510.00", "1 row: no product")
    )
    instance = load_instance(tmp_path / "hotel.toml")
    assert (instance.fees.tolist(), instance.capacity.tolist()) == ([[230, 50]], [9, 4])
    assert instance.horizon * instance.period_seconds == 3 * 86_400
    assert (tmp_path / "fit.png").stat().st_size > 10_000
    row = json.loads(cli("compare", "hotel.toml", "--policy", "offer-all", "--json")[1])[
        "policies"
    ][0]
    assert row["mean"] == pytest.approx(510, abs=4 * row["stderr"])
    code, _, err = cli(*arguments.split(), "--out", "log.csv")
    assert (code, "overwrite" in err) == (2, True)


@pytest.mark.slow
def test_the_hotel_scenario_is_the_published_summer_with_binding_capacity():
    hotel = make_scenario("hotel")
    sales = hotel.arrival.sum(axis=0)[:, None] * hotel.demand.probabilities(
        range(6), np.ones((6, 9))
    )
    nights = (sales * hotel.mean_durations).sum() / sales.sum() * hotel.period_seconds / 86_400
    totals = [sales.sum() / 1.5, nights, (sales * hotel.fees).sum() / 1.5]
    assert totals == pytest.approx([2060, 5.33, 1_782_774.65], rel=0.01)
    assert baselines.expected_lp(hotel).value < 0.95 * (sales * hotel.fees).sum()
    assert "CC BY 4.0" in hotel.description


def test_an_offer_survives_the_ways_that_people_write_it():
    log, options = simulate(4000, offers=True), COLUMNS | {"request": "id", "chosen": "took"}
    expected = fit(log, **options).instance
    sparse = log.assign(
        fee=log["fee"].where(log["took"]), start=log["start"].mask(log["id"].duplicated())
    )
    refusals = log[~log.groupby("id")["took"].transform("any")].drop_duplicates("id")
    for name in "", "None":
        spelt_out = pd.concat([sparse, refusals.assign(product=name, took=True)])
        assert fit(spelt_out, **options, where="fee > 0").instance == expected
    with pytest.raises(ValueError, match="would bias the weights"):
        fit(sparse.fillna({"fee": 0}), **options, where="fee > 0")


@pytest.mark.parametrize(
    ("start", "end", "unit", "paid"),
    [
        ("2024-05-01 15:00", "2024-05-03 11:00", "night", 200),
        ("2024-05-01 23:00", "2024-05-03 07:00", "night", 200),
        ("2024-05-01 09:00", "2024-05-01 10:30", "hour", 150),
        ("2024-05-01", "2024-05-01", "day", 100),
        ("2024-05-01 09:00", "2024-05-01", "day", 100),
        ("2024-05-01", "2024-05-03 11:00", "night", 200),
        ("2024-05-01", "2024-05-03 11:00", "day", 200),
    ],
)
def test_a_rate_is_charged_as_people_mean_it(start, end, unit, paid):
    log = small_log((start, end, "a", "b", 100), columns=list(COLUMNS))
    assert fit(log, **COLUMNS, fee_per=unit).instance.fees[0, 0] == paid


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-07-01 18:00", "2024-07-03 10:00"),
        ("2024-07-02 01:00Z", "2024-07-03 17:00Z"),
        ("2024-07-02 01:00Z", "2024-07-03"),
        ("2024-07-01 00:00Z", "2024-07-03 00:00Z"),  # dates, as databases store them
        ("2024-03-09 15:00", "2024-03-11 00:30"),  # an hour shorter than it looks
        ("2024-11-02 15:00", "2024-11-04 23:30"),
    ],
)
def test_nights_are_counted_in_the_given_zone(start, end):
    log = small_log((start, end, "a", "b", 100), columns=list(COLUMNS))
    result = fit(log, **COLUMNS, fee_per="night", timezone="America/Los_Angeles")
    assert result.instance.fees[0, 0] == 200


def test_a_booking_in_utc_counts_on_its_local_day():
    log = small_log(("2024-05-01", "2024-05-03", "room")).assign(booked="2024-05-02 01:00Z")
    columns = {name: name for name in log}
    assert fit(log, **columns, timezone="America/Los_Angeles").rentals["lead"].tolist() == [0]


def test_a_filter_that_hides_the_end_of_the_log_gives_a_warning():
    log = small_log(
        ("2024-05-01", "2024-05-05", "large"), ("2024-05-04", "", "large"),
        ("2024-05-28", "2024-05-30", "small"),
    )  # fmt: skip
    options = {name: name for name in log} | {"capacity": 9}
    assert "until 2024-05-30" in fit(log, **options, where="product = large").warnings[0]
    assert not fit(log, **options, where="product = large", as_of="2024-05-30").warnings
    assert not fit(log, **options, where="product = small").warnings


def test_mistyped_and_placeholder_dates_do_not_pass_silently():
    days = pd.date_range("2024-05-01", periods=60).strftime("%Y-%m-%d").tolist()
    rows = [[start, end, "van"] for start, end in zip(days, [*days[2:], "", ""], strict=True)]

    def changed(row, column, value):
        log = small_log(*rows)
        log.iloc[row, column] = value
        return fit(log, start="start", end="end", product="product", capacity=9)

    clean = changed(59, 1, "")
    assert not clean.warnings
    assert changed(59, 1, "9999-12-31").instance == clean.instance
    late = changed(5, 1, "2025-05-08")
    assert "on line 6, lasts 367 days" in late.warnings[0]
    assert late.rentals["length"][58] == clean.rentals["length"][58]
    assert "on line 4. Check its date" in changed(3, 0, "2023-12-04").warnings[1]
    stray = changed(3, 0, "2014-05-04")
    assert "years away from all the others (line 4)" in stray.warnings[0]
    assert stray.summary[1] == clean.summary[1]
