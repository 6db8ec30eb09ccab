"""Exports with rows that are not what they seem."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from rental_env.fitting import fit
from tests.rental_env.fitting.businesses import HOTEL, hotel_log

DAYS = pd.date_range("2025-03-01", periods=60, freq="4D")
STAYS = pd.DataFrame({"from": DAYS, "to": DAYS + pd.Timedelta(days=3), "flat": "attic", "paid": 90})
OPTIONS = {"start": "from", "end": "to", "product": "flat", "fee": "paid"}


def text(result):
    return " ".join(result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    ("name", "kept", "gone"),
    [
        ("status", "Confirmed", ["Cancelled"]),
        ("Outcome", "stayed", ["canceled by guest", "No-Show"]),
        ("booking_status", "Not_Canceled", ["Canceled"]),
        ("is_canceled", "0", ["1"]),
        ("Void", "no", ["yes"]),
        ("Cancelled at", "", ["2025-01-05", "2025-02-07"]),
        ("Buchung", "bestätigt", ["storniert"]),
    ],
)
def test_cancelled_rows_are_pointed_at_and_the_remedy_works(tmp_path, name, kept, gone, as_file):
    cancelled = STAYS.head(12).assign(
        **{name: np.resize(gone, 12), "to": DAYS[:12] + pd.Timedelta(days=2)}
    )
    log = pd.concat([STAYS.assign(**{name: kept}), cancelled])
    if as_file:
        log.to_csv(log := tmp_path / "log.csv", index=False)
    first = fit(log, **OPTIONS)
    assert f"Column {name!r} says that 12 rows" in text(first)
    assert "(--capacity): attic 2." in " ".join(first.assumptions)
    flag, test = shlex.split(re.search(r"Give (--where .*?)\.(?: |$)", text(first))[1])
    for options in {"where": test}, {"cancelled": f"{name} != {kept or repr('')}"}:
        second = fit(log, **OPTIONS, **options)
        assert (len(second.rentals), second.instance.capacity[0], flag) == (60, 1, "--where")
        assert name not in text(second)


def test_with_reservations_the_remedy_is_to_mark_them():
    log = hotel_log(0, (1, 2), days=40, cancel=(0.02, 0))
    assert "Give --cancelled 'status = Cancelled'" in text(fit(log, **HOTEL))


def test_an_unknown_status_is_pointed_at_and_other_columns_are_not():
    log = STAYS.assign(Status=np.resize(["C", "O", "X"], 60))
    assert "'Status' looks like a status" in text(fit(log, **OPTIONS))
    others = {"cancellation policy": "Free cancellation", "previous_cancellations": 1}
    others |= {"deposit": "Non Refund", "state": np.resize(["Ohio", "Utah"], 60)}
    assert "Column" not in text(fit(STAYS.assign(**others), **OPTIONS))


def swapped(dates):
    return pd.Series([x.replace(month=x.day, day=x.month) if x.day <= 12 else x for x in dates])


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (STAYS.assign(**{x: swapped(STAYS[x]) for x in ("from", "to")}), "Swapping day and month"),
        (
            STAYS.assign(to=STAYS["to"].where(STAYS.index < 5, DAYS - pd.Timedelta(days=3))),
            "wrong way round",
        ),
        (
            STAYS.assign(
                **{
                    "from": DAYS + pd.Timedelta(hours=20),
                    "to": DAYS + pd.to_timedelta(np.resize([2, 23], 60), "h"),
                }
            ),
            "the end's date may be the start's",
        ),
    ],
)
def test_many_reversed_rows_name_their_cause(log, cause):
    warnings = text(fit(log, **OPTIONS))
    assert (cause in warnings, "understated" in warnings, "--bin" in warnings) == (
        True,
        False,
        False,
    )


def test_payouts_and_totals_are_not_rentals_and_hide_no_demand(tmp_path):
    lines = (
        STAYS.to_csv(index=False) + ",,,-500\n" * 20 + "2025-04-01,,,300\n" * 5 + "Total,,,5400\n"
    )
    (tmp_path / "log.csv").write_text(lines)
    result = fit(tmp_path / "log.csv", **OPTIONS)
    assert [(count, "not a rental" in why) for why, count in result.left_out.items()] == [
        (26, True)
    ]
    assert "faulty" not in text(result)
    assert result.instance == fit(STAYS, **OPTIONS, name="log").instance


def test_a_ticket_number_clears_repeats_unless_another_column_joins_them():
    twice = pd.concat([STAYS, STAYS.head(20)], ignore_index=True)
    assert "give --id." in text(fit(twice, **OPTIONS))
    numbered = twice.assign(receipt=range(80))
    assert "--id" not in text(fit(numbered, **OPTIONS))
    assert "give --id booking." in text(fit(numbered.assign(booking=np.arange(80) % 60), **OPTIONS))


def test_a_monthly_rent_and_one_house_with_no_product():
    log = pd.read_csv(
        io.StringIO("from,to,rent\n2024-01-01,2028-01-01,100\n2028-01-01,2032-01-01,100")
    )
    for fees in {"fee": "rent", "fee_per": "month"}, {"fee_rule": "100 * months"}:
        instance = fit(log, start="from", end="to", **fees).instance
        assert (instance.fees.tolist(), instance.capacity.tolist()) == ([[4800]], [1])


@pytest.mark.slow
@pytest.mark.parametrize("booked", [None, "booked"])
def test_dated_stays_without_the_flag_are_told_of_it(booked):
    log = hotel_log(0, days=40)
    timed = log.assign(arrive=log["arrive"] + " 15:00", depart=log["depart"] + " 11:00")
    for rows in log, timed:
        warnings = text(fit(rows, **HOTEL | {"reservations": False, "booked": booked}))
        assert re.search("--reservations.*turned away.*unreliable", warnings)
    assert "--reservations" not in text(fit(log, **HOTEL))


def test_a_fit_is_named_after_its_log(tmp_path):
    STAYS.to_csv(path := tmp_path / "Flats 2025.1.csv.gz", index=False)
    names = [
        fit(x, **OPTIONS, **more).instance.name
        for x, more in ((path, {}), (path, {"name": "x"}), (STAYS, {}))
    ]
    assert names == ["Flats 2025.1", "x", "fitted"]
