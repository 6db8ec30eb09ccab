"""A fit behaves like the business: lost demand, rows that are not rentals, and what is known."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env import load_instance, save_instance
from rental_env.fitting import fit
from rental_env.fitting.simulation import offer_all
from tests.rental_env.fitting.test_fitting import COLUMNS, ORIGIN, small_log

PLAIN = {"start": "start", "end": "end", "product": "product"}
WEIGHTS = np.array([[2.0, 1.5, 0.5], [0.4, 1.2, 2.4]])


def business(capacities, arrival, mean, customers=20_000):
    horizon = round(customers / arrival / 8000) * 4000
    waves = np.where(np.arange(horizon // 2000) % 2, 1.3, 0.7)
    return load_instance(
        {
            "horizon": horizon,
            "products": [{"name": f"p{i}", "capacity": c} for i, c in enumerate(capacities)],
            "types": [
                {
                    "name": f"z{z}",
                    "arrival": {"every": 2000, "values": arrival * waves} if z else arrival,
                    "fees": np.array([10, 20, 30]) * (1 + z),
                    "choice": {"model": "mnl", "weights": WEIGHTS[z]},
                    "duration": {
                        "kind": "negative_binomial",
                        "mean": mean * 0.8,
                        "shape": 3,
                        "shift": mean // 5,
                    },
                }
                for z in range(2)
            ],
        }
    )


def log_of(instance, period, grain="s"):
    rentals = offer_all(instance, 1).rentals
    start, end = (
        pd.Series(ORIGIN + x * pd.Timedelta(period)).dt.floor(grain) for x in rentals[3:5]
    )
    names = {"product": [f"p{i}" for i in rentals.product], "type": [f"z{z}" for z in rentals.type]}
    log = pd.DataFrame({"start": start, "end": end.where(rentals.due < instance.horizon), **names})
    return log.assign(fee=instance.fees[rentals.type, rentals.product])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacities", "arrival", "mean", "period", "grain"),
    [
        ((1, 1, 1), 0.4, 8, "1h", "s"),
        ((4, 2, 3), 0.3, 32, "15min", "s"),
        ((12, 3, 5), 0.1, 180, "7s", "s"),
        ((2, 2, 1), 0.03, 150, "1h", "D"),
        ((30, 30, 30), 0.3, 32, "1min", "s"),
    ],
)
def test_demand_that_was_turned_away_is_recovered(capacities, arrival, mean, period, grain):
    truth = business(capacities, arrival, mean)
    log = log_of(truth, period, grain)
    assert capacities[0] == 30 or 0.4 < len(log) / (0.8 * truth.customers) < 0.72
    result = fit(log, **COLUMNS)
    instance = result.instance
    assert baselines.evaluate("offer-all", instance, 20).mean == pytest.approx(
        log.fee.sum(), rel=0.03
    )
    assert instance.arrival.sum(axis=0) == pytest.approx(truth.arrival.sum(axis=0), rel=0.1)
    weights = [np.divide(z.choice.weights, z.choice.outside) for z in instance.types]
    assert np.abs(weights / WEIGHTS - 1).mean() < 4 / len(log) ** 0.5
    assert ["turned away about" in warning for warning in result.warnings] == [True] * (
        capacities[0] < 30
    )
    doubled = fit(log, **COLUMNS, demand=2).instance
    assert doubled.customers == pytest.approx(2 * instance.customers, rel=0.01)


def test_a_house_that_was_always_let_earns_nearly_as_much():
    weeks = pd.date_range("2025-06-01", periods=21, freq="7D")
    log = pd.DataFrame({"start": weeks[:-1], "end": weeks[1:], "product": "cabin", "fee": 700})
    result = fit(log, **PLAIN, fee="fee")
    assert baselines.evaluate("offer-all", result.instance).mean > 0.9 * 14_000
    assert "nearly all the time" in result.warnings[0]


def test_a_rare_overlap_that_hides_stock_outs_is_pointed_out():
    log = log_of(business((2, 2, 1), 0.1, 40, customers=4000), "1h")
    log.loc[log.index[log["product"] == "p2"][5], "end"] += pd.Timedelta(days=2)
    assert "seldom reached it: p2 (2)" in fit(log, **COLUMNS).warnings[0]
    check = fit(log, **COLUMNS, capacity={"p2": 1}).check
    assert check["offer-all"].tolist() == pytest.approx(check["log"].tolist(), rel=0.03)


def test_the_check_names_what_differs_and_why():
    log = log_of(business((30, 30, 30), 0.3, 32, customers=2400), "1min")
    check = fit(log, **COLUMNS).check
    assert check["log"][["rentals", "revenue"]].tolist() == [len(log), log.fee.sum()]
    assert check["offer-all"].tolist() == pytest.approx(check["log"].tolist(), rel=0.02)
    warning = fit(log, **COLUMNS, capacity=2).warnings[-1]
    assert "revenue (-" in warning
    assert warning.endswith("(--capacity).")


def test_a_stay_of_no_length_has_one_length_throughout():
    days = np.repeat(pd.date_range("2025-06-01", periods=5), 4)
    log = pd.DataFrame({"start": days, "end": days, "product": "kayak"})
    result = fit(log, **PLAIN, fee_rule="30 * days", capacity=2)
    assert baselines.bound(result.instance).value <= 2 * 5 * 30 + 1e-6
    assert "20 rentals end as they start (lines 1, 2" in result.warnings[0]
    log.loc[0, "end"] += pd.Timedelta(days=2)
    assert fit(log, **PLAIN, empty_stays="drop").instance.capacity.tolist() == [1]


def test_instalments_and_duplicates_warn_and_merge():
    log = small_log(
        ("A", "1 Jan", "2025-01-01", "2025-03-15", "hut", 900),
        ("A", "1 Feb", "", "", "", 900),
        ("A", "1 Mar", "2025-01-01", "2025-03-15", "hut", -100),
        ("A", "2 Mar", "2025-01-01", "2025-03-15", "hut", 500),
        ("B", "", "2025-04-01", "2025-04-03", "hut", 100),
        ("B", "", "2025-04-03", "2025-04-05", "Hut", 200),
        ("C", "", "2025-05-10", "2025-05-13", "hut", 240),
        ("C", "", "2025-05-10", "2025-05-13", "hut", 240),
        columns=["code", "paid", *PLAIN, "fee"],
    )
    assert "(lines 4, 8)" in " ".join(fit(log, **PLAIN, fee="fee").warnings)
    result = fit(log, **PLAIN, fee="fee", id="code")
    assert result.rentals["fee"].tolist() == [2200, 300, 240]
    assert (result.rentals["length"] / 86_400).tolist() == [73, 4, 3]
    assert result.instance.capacity.tolist() == [1]
    assert "repeats another in every column (line 8)" in result.warnings[0]


def daily(count, hours=6):
    start = pd.Series(pd.date_range("2025-03-03 09:00", periods=count))
    return pd.DataFrame({"start": start, "end": start + pd.Timedelta(hours=hours), "product": "a"})


def test_cancelled_rows_warn_with_a_remedy_that_works():
    log = daily(30)
    log.loc[::3, "end"] = None
    warning = fit(log, **PLAIN).warnings[0]
    assert "10 rentals have no end" in warning
    result = fit(log, **PLAIN, where=warning.split('"')[1])
    assert (len(result.rentals), result.instance.capacity.tolist()) == (20, [1])


def test_a_batch_or_a_check_in_time_does_not_shrink_the_period():
    log = daily(200, hours=70)
    assert fit(pd.concat([log] * 3), **PLAIN, capacity=99).instance.horizon < 5000
    result = fit(pd.concat([log, log.iloc[[50] * 40]]), **PLAIN)
    assert result.instance.horizon < 5000
    assert "41 rentals start at the same moment, 2025-04-22 09:00:00" in result.warnings[0]
    remedy = result.warnings[0].split("'")[1]
    assert len(fit(pd.concat([log, log.iloc[[50] * 40]]), **PLAIN, where=remedy).rentals) == 199


@pytest.mark.parametrize("spread", [0, 90])
def test_bookings_from_before_the_window_keep_their_leads(spread):
    rng = np.random.default_rng(0)
    start = ORIGIN + pd.to_timedelta(rng.integers(90, size=600), "D")
    ahead = 200 + rng.integers(-spread, spread + 1, 600)
    log = pd.DataFrame({"start": start, "nights": 3, "product": "pitch", "ahead": ahead})
    result = fit(log, start="start", length="nights", product="product", lead="ahead", capacity=99)
    assert result.check["offer-all"]["mean lead"] / 86_400 == pytest.approx(200, rel=0.02)
    assert result.check["offer-all"].tolist() == pytest.approx(
        result.check["log"].tolist(), rel=0.1
    )


def test_elapsed_and_finely_written_times():
    log = small_log((30_000, 33_600, "a"), (36_000, 43_200, "a"), (53_000, 54_800, "a"))
    assert "give --time-unit" in fit(log, **PLAIN).warnings[0]
    assert fit(log, **PLAIN, time_unit="s").rentals["length"].tolist() == [3600, 7200, 1800]
    assert fit(log, **PLAIN, time_unit="ms", since=31_000).rentals["length"].sum() == pytest.approx(
        9
    )
    with pytest.raises(ValueError, match="give --time-unit"):
        fit(small_log((0, 60, "a")), **PLAIN)
    for spelling in (
        "2025/03/14 08:10:{}.{}",
        "2025-03-14T08:10:{}.{}Z",
        "14 Mar 2025 8:10:{},{} AM",
    ):
        row = spelling.format("05", "250000000000"), spelling.format("35", "75"), "a"
        assert fit(small_log(row), **PLAIN).rentals["length"].tolist() == [30.5]


def test_a_zip_as_operating_systems_make_it(tmp_path):
    text = daily(3).to_csv(index=False)
    with zipfile.ZipFile(tmp_path / "log.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name in "May/", "May/.DS_Store", "__MACOSX/May/._log.csv", "May/Read me.txt":
            archive.writestr(name, "" if name.endswith("/") else b"\0\5 notes")
        archive.writestr("May/log.csv", text)
    assert len(fit(tmp_path / "log.zip", **PLAIN).rentals) == 3
    with zipfile.ZipFile(tmp_path / "log.zip", "a") as archive:
        archive.writestr("June.csv", daily(5).to_csv(index=False))
    with pytest.raises(ValueError, match="pick one with --sheet"):
        fit(tmp_path / "log.zip", **PLAIN)
    assert len(fit(tmp_path / "log.zip", **PLAIN, sheet="June.csv").rentals) == 5


@pytest.mark.parametrize(
    ("test", "kept"),
    [
        ("age >= 18? = yes", 3),
        ("a=b > 1", 2),
        ("band = <18", 1),
        ("band != a|b", 3),
        ("product = van", 3),
        ("band = unknown", 1),
    ],
)
def test_where_takes_any_header_and_labels_as_they_are_merged(test, kept):
    columns = {"age >= 18?": ["yes", "no", "Yes", "yes"], "a=b": range(4)}
    columns |= {"band": ["<18", "a|b", "a", ""], "product": ["Van", "van.", "\uff56an", "bus"]}
    assert len(fit(daily(4).assign(**columns), **PLAIN, type="band", where=test).rentals) == kept


def stays(year, seed):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(f"{year}-07-01") + pd.to_timedelta(rng.integers(62, size=900), "D")
    nights = rng.choice([1, 2, 7, 14], 900)
    log = pd.DataFrame({"start": start, "end": start + pd.to_timedelta(nights, "D")})
    labels = {
        "product": rng.choice(["twin", "suite"], 900),
        "type": rng.choice(["web", "desk"], 900),
    }
    return log.assign(**labels, fee=nights * np.where(start.month == 7, 100, 150))


def test_known_lengths_and_seasons_explain_the_fees():
    result = fit(stays(2016, 0), **COLUMNS, known_length=True, season="month", capacity=999)
    instance, rentals = result.instance, result.rentals
    assert instance.fees[rentals["type"].cat.codes, rentals["product"].cat.codes] == pytest.approx(
        rentals["fee"]
    )
    z = [customer.name for customer in instance.types].index("web, up to 7 days, August")
    assert instance.fees[z].tolist() == [1050, 1050]
    assert np.flatnonzero(instance.arrival[:, z])[0] * instance.period_seconds == 31 * 86_400
    assert result.check["offer-all"].tolist() == pytest.approx(
        result.check["log"].tolist(), rel=0.03
    )


def test_a_later_log_fitted_like_an_earlier_one_gives_a_backtest(cli, tmp_path):
    earlier = fit(stays(2016, 0), **COLUMNS, known_length=True).instance
    save_instance(earlier, tmp_path / "2016.json")
    log = stays(2017, 1).query("not (type == 'web' and fee < 151)")
    log.loc[log.index[:5], "product"] = "attic"
    log.assign(fee=2 * log.fee).to_csv(tmp_path / "2017.csv", index=False)
    flags = [f"--{name}={name}" for name in COLUMNS]
    code, out, _ = cli("fit", "2017.csv", *flags, "--like=2016.json", "--out=2017.json")
    assert (code, "has no attic" in out) == (0, True)
    later = load_instance(tmp_path / "2017.json")
    assert [z.name for z in later.types] == [z.name for z in earlier.types]
    assert (later.products, later.horizon) == (earlier.products, earlier.horizon)
    report = json.loads(
        cli("compare", "2017.json", "--forecast=2016.json", "--policy=greedy", "--json")[1]
    )
    assert report["policies"][0]["mean"] == pytest.approx(2 * log.fee.sum(), rel=0.1)


def test_a_last_instalment_with_no_end_leaves_the_rental_open():
    rows = [(1, "2024-01-01", "2024-02-01"), (1, "2024-02-01", "2024-03-01"), (1, "2024-03-01", "")]
    log = small_log(*rows, (2, "2024-03-20", "2024-03-25"), columns=["id", "start", "end"])
    rentals = fit(log.assign(product="a", fee=100), **PLAIN, fee="fee", id="id").rentals
    assert (rentals["fee"].tolist(), rentals["open"].tolist()) == ([300, 100], [True, False])


def test_a_month_begins_at_local_midnight_after_a_clock_change():
    log = small_log(
        ("2024-03-05 09:00", "2024-03-06 09:00", "a"), ("2024-04-01 00:30", "2024-04-02 09:00", "a")
    )
    result = fit(log, **PLAIN, season="month", timezone="America/New_York")
    assert result.rentals["type"].tolist() == ["customer, March", "customer, April"]


@pytest.mark.parametrize("label", ["Driver, over 25 years", "Trip, July", "hire, up to 3 days"])
def test_like_takes_a_label_that_only_looks_split(label):
    log, options = daily(20).assign(type=label), PLAIN | {"type": "type", "known_length": True}
    earlier = fit(log, **options).instance
    assert fit(log, **options, like=earlier).instance.fees.tolist() == earlier.fees.tolist()
