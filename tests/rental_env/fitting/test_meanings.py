"""Exports whose rows mean something else than they seem to."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import baselines
from rental_env.fitting import fit

FIRST = pd.Timestamp("2025-06-02")
WALK_IN = {"start": "arrive", "end": "leave", "fee": "paid"}
DATED = WALK_IN | {"reservations": True, "booked": "booked"}
each_kind = pytest.mark.parametrize("flags", [WALK_IN, DATED], ids=["walk-in", "dated"])


def days(numbers):
    return pd.to_timedelta(numbers, "D")


def stays(count=120, span=60, seed=0):
    rng = np.random.default_rng(seed)
    arrive = FIRST + days(np.sort(rng.integers(span, size=count)))
    nights = rng.integers(1, 5, count)
    booked = arrive - days(rng.integers(8, size=count))
    columns = {"booked": booked, "arrive": arrive, "leave": arrive + days(nights)}
    return pd.DataFrame(columns | {"paid": 100.0 * nights})


def peak(log, units=1):
    nights = pd.date_range(FIRST, periods=300)
    return max((units * ((log["arrive"] <= x) & (x < log["leave"]))).sum() for x in nights)


def said(result):
    return " ".join(result.assumptions + result.warnings)


def flag_in(text, name):
    """The value that a message gives to a flag."""
    return shlex.split(re.search(f"{name} ('.*?'|[^ ,.]+)", text)[1])[0]


def with_groups(column, flat=False):
    log = stays()
    units = np.random.default_rng(1).choice([1, 1, 1, 2, 3], len(log))
    return log.assign(**{column: units}, paid=log["paid"] * (1 if flat else units)), units


@each_kind
@pytest.mark.parametrize("replay", [False, True])
def test_a_row_of_several_units_holds_them_all(flags, replay):
    log, units = with_groups("n")
    result = fit(log, **flags, units="n", replay=replay)
    instance = result.instance
    assert instance.capacity.tolist() == [peak(log, units)]
    assert instance.usage.matrix.ravel().tolist() == [1, 2, 3]
    assert (instance.demand.attraction > 0).sum(axis=1).max() == 1  # nobody takes fewer than asked
    assert result.check["offer-all"]["revenue"] == pytest.approx(
        log["paid"].sum(), rel=1e-9 if replay else 0.06
    )


@each_kind
def test_a_group_is_refused_whole_and_a_rate_is_for_each_unit(flags):
    log = stays(2).assign(arrive=FIRST, booked=FIRST, leave=FIRST + days(2), n=[2, 3], paid=50)
    options = {"units": "n", "fee_per": "night", "replay": True}
    for rooms, revenue in (5, 500), (4, 200):
        instance = fit(log, **flags, **options, capacity=rooms).instance
        assert baselines.evaluate("offer-all", instance, 1).mean == pytest.approx(revenue)


@each_kind
def test_groups_that_were_turned_away_count_where_single_rooms_were_still_free(flags):
    """Groups of three ask as often as single guests do, but find room among four less often."""
    log = stays(1500, 1200, seed=2).assign(n=np.resize([1, 3], 1500), paid=1.0)
    log["booked"] = log["arrive"]
    if flags is WALK_IN:
        hours = pd.to_timedelta(np.random.default_rng(0).integers(1440, size=1500), "min")
        log = log.assign(arrive=log["arrive"] + hours, leave=log["leave"] + hours)
    log = log.sort_values("arrive", kind="stable")
    served = []
    for row in log.itertuples():
        if row.n + sum(x.n for x in served[-9:] if x.leave > row.arrive) <= 4:
            served.append(row)
    served = pd.DataFrame(served).drop(columns="Index")
    instance = fit(served, **flags, units="n", no_purchase=0, capacity=4).instance
    asked = instance.arrival.sum(axis=0) @ (instance.demand.attraction > 0)
    assert (served["n"] == 3).sum() < 400
    assert asked.tolist() == pytest.approx([750, 750], rel=0.15)


@pytest.mark.parametrize(("column", "flat"), [("pokoje", False), ("No. of Rooms", True)])
def test_a_count_is_noticed_by_the_fees_in_any_language_or_else_by_its_name(column, flat):
    warnings = fit(with_groups(column, flat)[0], **DATED).warnings
    assert flag_in(warnings[0], "--units") == column


@pytest.mark.parametrize("column", ["adults", "number of guests", "floor"])
def test_other_small_numbers_are_no_counts(column):
    assert "--units" not in said(fit(with_groups(column, flat=True)[0], **DATED))


def a_house_and_its_flats():
    rows = [
        (FIRST + days(7 * week), name, paid)
        for week in range(16)
        for name, paid in ([("Maison", 1200)] if week % 2 else [("Haut", 700), ("Bas", 700)])
    ]
    log = pd.DataFrame(rows, columns=["arrive", "unit", "paid"])
    return log.assign(leave=log["arrive"] + days(7), booked=log["arrive"] - days(3))


@each_kind
def test_a_house_shares_its_units_with_its_flats(flags, tmp_path):
    log = a_house_and_its_flats()
    rule = flag_in(said(fit(log, **flags, product="unit")), "give --uses")
    result = fit(log, **flags, product="unit", uses=rule)
    instance = result.instance
    assert (instance.resource_names, instance.capacity.tolist()) == (("Bas", "Haut"), [1, 1])
    assert instance.usage.matrix.tolist() == [[1, 0], [0, 1], [1, 1]]
    assert result.check["log"]["utilisation"] == pytest.approx(1)
    later = fit(log[:12], **flags, product="unit", like=instance).instance
    assert later.usage.matrix.tolist() == instance.usage.matrix.tolist()
    result.plot(tmp_path / "fit.png", episodes=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"uses": "Maison"}, "should be like 'house = flat A"),
        ({"uses": "Masion = Haut + Bas"}, "--uses: unknown product 'Masion'"),
        ({"uses": ["Maison = Haut + Bas", "Haut = 2 * lit"]}, "'Haut' is not one"),
        ({"uses": "Maison = Haut + Bas", "capacity": {"Maison": 1}}, "unknown resource 'Maison'"),
        ({"units": "paid", "destination": "unit"}, "give --units or --destination, not both"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused(options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        fit(a_house_and_its_flats(), **WALK_IN, product="unit", **options)


def with_cancellations(amount):
    log = stays(240).assign(paid=200.0, gone=np.resize([0, 0, 0, 1], 240))
    return log.assign(paid=log["paid"].mask(log["gone"] == 1, amount))


def test_what_a_cancelled_row_paid_changes_nothing_but_the_report():
    results = [fit(with_cancellations(x), **DATED, cancelled="gone") for x in (0, 35, 5000)]
    assert results[0].instance == results[1].instance == results[2].instance
    assert results[0].check["offer-all"]["revenue"] == pytest.approx(180 * 200, rel=0.04)
    for flags in DATED, WALK_IN:
        result = fit(with_cancellations(35), **flags, cancelled="gone")
        assert "Cancelled rows have 2,100.00 in 'paid'. That is left out" in said(result)


def test_in_a_replay_the_fee_does_not_tell_who_will_cancel():
    log = stays(240).assign(gone=np.resize([0, 0, 0, 1], 240))
    log.loc[log["gone"] == 1, "paid"] = 35
    replay = fit(log, **DATED, cancelled="gone", replay=True).instance.replay
    assert np.divide(replay.fee, replay.nights) == pytest.approx(100)


@each_kind
@pytest.mark.parametrize("sign", ["count", "name", "one night", "weeks"])
def test_an_end_may_be_the_last_night(flags, sign):
    log = stays()
    nights = {"one night": (log["leave"] - log["arrive"]).dt.days, "weeks": 7}.get(
        sign, 3 + log.index % 2
    )
    log["leave"] = log["arrive"] + days(nights)
    column = "letzte Nacht" if sign == "name" else "do"
    export = log.assign(**{column: log["leave"] - days(1)}, noce=nights if sign == "count" else "")
    assert "give --end-inclusive" in said(fit(export, **flags | {"end": column}))
    mended = fit(export, **flags | {"end": column}, end_inclusive=True)
    plain = fit(log, **flags)
    assert mended.instance == plain.instance
    assert "--end-inclusive" not in said(mended) + said(plain)


@pytest.mark.parametrize(("rows", "option"), [(slice(90, None), "since"), (slice(30), "until")])
def test_a_unit_that_was_not_always_there_is_pointed_at(rows, option):
    log = pd.concat([stays(span=200).assign(flat="old"), stays(span=200)[rows].assign(flat="new")])
    result = fit(log, **WALK_IN, product="flat")
    new = log["arrive"][log["flat"] == "new"]
    day = str((new.min() if option == "since" else new.max()).date())
    assert f"'new' on {day}" in said(result)
    assert flag_in(said(result), f"with --{option}") == day
    assert "may have" not in said(fit(log, **WALK_IN, product="flat", **{option: day}))


def test_steady_logs_raise_none_of_these_doubts():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        log = stays(60, 150, seed).assign(flat=rng.choice(list("ABCDEF"), 60))
        text = said(fit(log, **WALK_IN, product="flat", replay=True))
        assert not re.search("may have|thins out|--uses|--units|--end-inclusive", text)


def test_a_thin_tail_of_future_bookings_is_not_low_demand():
    log = stays()
    future = log[::15].assign(arrive=FIRST + days(np.arange(80, 200, 15)))
    future["leave"] = future["arrive"] + days(2)
    both = pd.concat([log, future])
    day = flag_in(said(fit(both, **WALK_IN)), "with --until")
    assert fit(both, **WALK_IN, until=day).instance == fit(log, **WALK_IN).instance


@pytest.mark.parametrize("other", ["JPY", "¥", "Japanese Yen"])
def test_amounts_in_several_currencies_are_not_added_up(other):
    log = stays(3200).assign(Währung="EUR")
    log.loc[3100:, ["paid", "Währung"]] = 40_000, other
    with pytest.raises(ValueError, match=f"'Währung' has several currencies: EUR .3,100., {other}"):
        fit(log, **WALK_IN)
    assert len(fit(log, **WALK_IN, where="Währung = EUR", replay=True).rentals) == 3100


def test_currencies_of_like_worth_may_have_been_converted_and_so_only_warn():
    log = stays()
    assert "several currencies" in said(
        fit(log.assign(c=np.resize(["EUR", "CHF"], 120)), **WALK_IN)
    )
    assert "currencies" not in said(fit(log.assign(c=np.resize(["EUR", "€"], 120)), **WALK_IN))


def test_day_use_holds_no_night_and_is_no_duplicate():
    nights = FIRST + days(np.arange(30)) + pd.Timedelta(hours=18)
    arrive = nights.append(nights[5:15] - pd.Timedelta(hours=8))
    hours = pd.to_timedelta([15] * 30 + [6] * 10, "h")
    log = pd.DataFrame({"arrive": arrive, "leave": arrive + hours, "paid": [100] * 30 + [40] * 10})
    log["booked"] = arrive.normalize()
    result = fit(log, **DATED)
    assert (result.instance.capacity.tolist(), result.left_out) == ([1], {"it is day use": 10})
    assert "400.00 in 'paid'" in said(result)
    assert "duplicates" not in said(result)
    kept = fit(log, **DATED, empty_stays="keep")
    assert kept.instance.capacity.tolist() == [2]
    assert not re.search("duplicates|--end-inclusive", said(kept))
    assert not fit(log[30:], **DATED).left_out  # a van by the day needs its day


def test_a_log_with_no_booking_dates_says_what_lead_it_got():
    assert "every lead is taken to be 0" in said(fit(stays(), **WALK_IN))
    result = fit(stays(), **WALK_IN, reservations=True)
    assert "every lead is taken to be 0" in result.warnings[0]
    assert (result.instance.stays.longest_lead, len(result.rentals)) == (0, 120)
    assert "lead is taken" not in said(fit(stays(), **DATED))


@each_kind
def test_faults_outside_the_window_are_not_counted(flags):
    log = stays()
    faulty = stays(60).assign(arrive=FIRST - days(9), booked=FIRST - days(20))
    faulty["leave"] = np.resize(["soon", str(FIRST - days(30)), str(FIRST - days(8))], 60)
    faulty["paid"] = np.resize([1, 1, -5], 60)
    both = pd.concat([faulty, log.assign(leave=log["leave"].astype(str))])
    result = fit(both, **flags, since="2025-06-02")
    assert result.left_out == {"it starts outside the window": 60}
    assert result.warnings == fit(log, **flags, since="2025-06-02").warnings


def test_a_rental_that_ends_after_the_log_was_saved_is_not_said_to_have_no_end():
    log = stays()
    log.loc[0, "leave"] = FIRST + days(80)
    text = said(fit(log, **WALK_IN, as_of="2025-08-10"))
    assert "1 rental ends after --as-of" in text
    assert "no end" not in text
    log.loc[0, "leave"] = None
    assert "1 rental has no end" in said(fit(log, **WALK_IN, as_of="2025-08-10"))


@pytest.mark.parametrize(
    "more",
    [
        {"as_of": "2025-07-10", "cancelled": "status = Cancelled", "cancelled_on": "on"},
        {"empty_stays": "keep", "cancelled": "status = Cancelled"},
        {"replay": True, "capacity": 3, "cancelled": "status = Cancelled"},
    ],
)
def test_no_message_asks_for_a_flag_that_was_given(more):
    log = stays().assign(status=np.resize(["Stayed", "Stayed", "Cancelled"], 120))
    log["on"] = log["arrive"].where(log["status"] == "Cancelled")
    log.loc[:2, "leave"] = log["arrive"]
    asked = re.findall(r"(?:[Gg]ive|with) --([a-z-]+)", said(fit(log, **DATED, **more)))
    assert not {flag.replace("-", "_") for flag in asked} & {*DATED, *more}


@pytest.mark.parametrize(
    ("paid", "message"), [(-5.0, "90 rows: a negative fee"), (1e300, "120 rows: a fee above 1e")]
)
def test_a_refusal_names_the_rows_that_caused_it(paid, message):
    log = stays().assign(paid=paid, gone=np.resize([0, 0, 0, 1], 120))
    with pytest.raises(ValueError, match=message):
        fit(log, **DATED, cancelled="gone")


def test_a_cancelled_line_is_not_merged_with_the_live_one_of_its_id():
    log = stays().assign(id=range(120), gone=0)
    changed = log[:10].assign(gone=1, leave=log["leave"] + days(5), paid="refunded")
    result = fit(pd.concat([changed, log]), **DATED, id="id", cancelled="gone", replay=True)
    stayed = result.rentals[~result.rentals["cancelled"]]
    assert (len(result.rentals), stayed["fee"].sum()) == (130, log["paid"].sum())
    assert stayed["length"].sum() / 86_400 == log["paid"].sum() / 100


@pytest.mark.parametrize(
    ("header", "names"),
    [("c", ["EUR", "JPY"]), ("Währung", ["Franken", "Yen"]), ("CurrencyCode", ["978", "392"])],
)
def test_currencies_show_in_their_cells_or_their_header(header, names):
    log = stays().assign(**{header: np.resize(names, 120)})
    log.loc[1::2, "paid"] *= 160
    log.loc[4, header] = "N/A"
    with pytest.raises(ValueError, match="several currencies"):
        fit(log, **WALK_IN)


def test_room_codes_are_no_currencies():
    log = stays().assign(room=np.resize(["STD", "TOP"], 120))
    log.loc[1::2, "paid"] *= 5
    assert "currencies" not in said(fit(log, **WALK_IN, product="room"))


def test_another_currency_matters_only_in_the_rows_that_are_kept():
    log = stays()
    is_later = log["arrive"] > "2025-07-01"
    signed = log.assign(paid=log["paid"].astype(str) + np.where(is_later, " $", " €"))
    with pytest.raises(ValueError, match="mixes currencies"):
        fit(signed, **WALK_IN)
    result = fit(signed, **WALK_IN, until="2025-07-01")
    assert result.rentals["fee"].sum() == log["paid"][~is_later].sum()


def test_a_count_may_usually_be_two_but_is_no_trait_of_the_product():
    log = stays().assign(n=np.resize([2, 2, 1, 3, 2], 120))
    log["paid"] *= log["n"]
    assert flag_in(said(fit(log, **WALK_IN)), "give --units") == "n"
    flats = log.assign(flat="size " + log["n"].astype(str)).rename(columns={"n": "rooms"})
    assert "--units" not in said(fit(flats, **WALK_IN, product="flat"))


def test_last_nights_may_show_only_in_the_fees():
    log = stays()
    assert "one night more than the dates" in said(
        fit(log.assign(paid=log["paid"] + 100), **WALK_IN)
    )


@pytest.mark.parametrize(
    ("flags", "column", "day"),
    [
        (WALK_IN, "arrive", "1970-01-01"),
        (WALK_IN | {"since": "2025-06-02"}, "arrive", "1970-01-01"),
        (DATED | {"since": "2025-06-02"}, "arrive", "1970-01-01"),
        (DATED, "leave", "2098-01-01"),
    ],
)
def test_a_stray_date_costs_only_its_row(flags, column, day):
    log = stays()
    strays = log[60:64].assign(**{column: pd.Timestamp(day)})
    result = fit(pd.concat([log, strays]), **flags)
    assert result.instance == fit(log, **flags).instance
    assert re.search("4 rows (start|end) years .* .lines 121, 122", said(result))


def test_a_stray_booking_date_counts_as_not_given():
    log = stays()
    flags = WALK_IN | {"booked": "booked"}
    blank, stray = (
        log.assign(booked=log["booked"].mask(log.index == 9, x)) for x in (None, pd.Timestamp(0))
    )
    assert fit(stray, **flags).instance == fit(blank, **flags).instance


def test_a_count_of_nights_is_no_count_of_units():
    log = stays()
    nights = np.resize([1, 2, 2], len(log))
    export = log.assign(leave=log["arrive"] + days(nights - 1), noce=nights, paid=100 * nights)
    text = said(fit(export, **DATED))
    assert ("give --end-inclusive" in text, "--units" in text) == (True, False)
