"""Files as people save them give the same instance as a clean CSV, or a clear error."""

import gzip
from datetime import time, timedelta
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from rental_env.fitting import fit

COLUMNS = {name: name for name in ("start", "end", "product", "type", "fee")}
_rng = np.random.default_rng(0)
_start = pd.Timestamp("2024-03-05") + pd.to_timedelta(
    np.sort(_rng.integers(20_000, size=60)), "min"
)
LOG = pd.DataFrame(
    {
        "start": _start,
        "end": pd.Series(_start + pd.to_timedelta(_rng.integers(30, 4000, 60), "min")).mask(
            np.arange(60) == 58
        ),
        "product": _rng.choice(["Vélo", "=1+1", "NA"], 60),
        "type": _rng.choice(["member", "guest; paying"], 60),
        "fee": _rng.integers(500, 300_000, 60) / 100,
    }
)
CLEAN = LOG.to_csv(index=False)


def dated(spelling, frame=LOG, **options):
    return frame.to_csv(index=False, date_format=spelling, **options)


def priced(spell, **options):
    return LOG.assign(fee=LOG["fee"].map(spell)).to_csv(index=False, **options)


def zoned(*zones):
    return LOG.assign(
        **{
            c: LOG[c].dt.tz_localize("UTC").dt.tz_convert(z)
            for c, z in zip(["start", "end"], zones, strict=True)
        }
    )


def european(fee):
    return f"{fee:,.2f}\u00a0€".translate(str.maketrans(",.", ".,"))


SAME = {
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    },
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": LOG.to_csv(index=False, sep="\t"),
    "decimal commas": LOG.to_csv(index=False, sep=";", decimal=","),
    "dollars": priced("${:,.2f}".format),
    "euros": priced(european, sep=";"),
    "title": "Rentals, March\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n", 9),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "total": CLEAN + "Total,,,,99999\n",
    "headers": CLEAN.replace("start,end,product", " START ,End\u00a0,Product", 1),
    "wrapped headers": "Rentals\n" + CLEAN.replace("start,end", '"start\n","\nend"', 1),
    "spellings": CLEAN.replace("member", "Member.", 2).replace("Vélo", "Ve\u0301lo", 3),
    "wide spaces": CLEAN.replace("; paying", ";\u3000\u2003paying", 9),
    "arabic digits": CLEAN.translate({ord("0") + k: 0x660 + k for k in range(10)}).replace(
        "=\u0661+\u0661", "=1+1"
    ),
    "null": CLEAN.replace(",,", ",NULL,"),
    "american": dated("%m/%d/%Y %I:%M %p"),
    "german": dated("%d.%m.%y %H:%M"),
    "named months": dated("%A, %B %d, %Y %H:%M:%S"),
    "short months": dated("%d-%b-%y %H:%M"),
    "slashes": dated("%Y/%m/%d %H:%M:%S.%f"),
    "dotted": dated("%d.%m.%Y %H.%M.%S"),
    "unspaced": dated("%Y%m%d%H%M"),
    "military": dated("%Y%m%d %H%M"),
    "zulu": dated("%Y-%m-%dT%H:%M:%SZ"),
    "offsets": zoned("America/New_York", "Asia/Kolkata").to_csv(index=False),
    "unix": dated(
        None,
        LOG.assign(**{c: (LOG[c] - pd.Timestamp(0)).dt.total_seconds() for c in ("start", "end")}),
    ),
}


def fitted(tmp_path, content, **options):
    (path := tmp_path / "log").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return fit(path, name="fitted", **COLUMNS | options)


@pytest.fixture(scope="module")
def expected():
    instance = fit(LOG, **COLUMNS).instance
    assert [product.name for product in instance.products] == ["=1+1", "NA", "Vélo"]
    assert instance.fees == pytest.approx(LOG.pivot_table("fee", "type", "product").to_numpy())
    return instance


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_text_files(tmp_path, expected, form):
    assert fitted(tmp_path, SAME[form]).instance == expected


def test_workbooks_and_parquet(tmp_path, expected):
    with pd.ExcelWriter(tmp_path / "log.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="cover")
        LOG.to_excel(book, sheet_name="data", index=False, startrow=3, startcol=1)
        for cell in book.sheets["data"]["D"]:
            cell.data_type = "s"  # "=1+1" is a name
    LOG.to_parquet(tmp_path / "log.parquet")
    zoned("Europe/Paris", "UTC").to_parquet(tmp_path / "zoned.parquet")
    for name in "log.xlsx", "log.parquet", "zoned.parquet":
        assert fit(tmp_path / name, **COLUMNS, name="fitted").instance == expected


def test_local_times_across_a_clock_change(tmp_path, expected):
    local = dated("%Y-%m-%d %H:%M", zoned("America/New_York", "America/New_York"))
    assert fitted(tmp_path, local, timezone="America/New_York").instance == expected
    assert fitted(tmp_path, local).instance != expected
    back = "start,end,product,type,fee\n2024-11-03 01:50,2024-11-03 01:10,a,b,1\n"
    assert fitted(tmp_path, back, timezone="America/New_York").rentals["length"].tolist() == [1200]


def test_the_clocks_still_change_after_2037(tmp_path):
    text = rows(
        "2040-03-10 12:00|2040-03-11 12:00|a|b|1", "2040-03-10 17:00Z|2040-03-11 12:00|a|b|1"
    )
    result = fitted(tmp_path, text, timezone="America/New_York")
    assert result.rentals["length"].tolist() == [23 * 3600] * 2


@pytest.mark.parametrize("never", ["9999-12-31 23:59:59", "31.12.9999", "Jan 1, 3000", "29991231"])
def test_an_end_beyond_the_reach_of_nanoseconds_is_open(tmp_path, expected, never):
    assert fitted(tmp_path, CLEAN.replace(",,", f',"{never}",')).instance == expected


def test_zone_abbreviations_are_those_of_the_given_zone(tmp_path, expected):
    text = dated("%Y-%m-%d %I:%M %p %Z", zoned("America/Chicago", "America/Chicago"))
    assert ("CST" in text, "CDT" in text) == (True, True)
    assert fitted(tmp_path, text, timezone="America/Chicago").instance == expected
    for zone in None, "Europe/Paris":
        with pytest.raises(ValueError, match="in CST; give a --timezone"):
            fitted(tmp_path, text, timezone=zone)


@pytest.mark.parametrize(
    ("end", "hours"),
    [
        ("2024-05-31 24:00", 14),
        ("2024-05-31T24:00:00", 14),
        ("31.05.2024 24:00", 14),
        ("31 May 2024 24:00", 14),
        ("2024-05-31 22:24:00", 12.4),
    ],
)
def test_24_00_is_the_end_of_the_day(tmp_path, end, hours):
    result = fitted(tmp_path, rows(f"2024-05-31 10:00|{end}|a|b|1"))
    assert result.rentals["length"].tolist() == pytest.approx([hours * 3600])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("end", "seconds"),
    [
        ("05/31/2024 12:30:05 AM", 1805),
        ("May 31, 2024 at 12:59 p.m.", 46_740),
        ("Fri, 31 May 2024 6:07:08 PM", 65_228),
        ("31.05.2024 00:01:02,5", 62.5),
        ("31.05.2024 00:01:02.062500999", 62.0625),
        ("31.05.2024 01.02.03", 3723),
        ("31MAY2024 01:02:03", 3723),
        ("20240531010203", 3723),
        ("05/31/2024 06:10:05 AM +05:30", 2405),
        ("2024-05-31 01 02:03", 3723),
    ],
)
def test_cells_of_one_hour_keep_their_minutes_and_seconds(end, seconds):
    ends = ["31 May 2024 00:01", end, "31 May 2024 00:59:59", end, "31 May 2024 24:00"]
    log = pd.DataFrame({"start": "2024-05-30 23:00", "end": ends, "product": "a"})
    options = {"start": "start", "end": "end", "product": "product", "timezone": "UTC"}
    for rows, expected in (log, [60, seconds, 3599, seconds, 86_400]), (log[1:2], [seconds]):
        assert (fit(rows, **options).rentals["length"] - 3600).tolist() == expected


def test_a_second_that_was_rounded_up_to_60_is_the_next_minute(tmp_path):
    text = rows(*(f"31.05.2024 10:00:00|31.05.2024 10:01:{s}|a|b|1" for s in (59, 60)))
    assert fitted(tmp_path, text).rentals["length"].tolist() == [119, 120]


def lengths_of(tmp_path, cells, **options):
    text = rows(*(f"2024-05-01 10:00|{cell}|a|b|1" for cell in cells), separator=";")
    return fitted(tmp_path, text, end=None, length="end", **options).rentals["length"].tolist()


def test_lengths_written_as_on_a_clock(tmp_path):
    cells = ["01:30:05", "26:00:00", "1 day, 2:00:00", "2 days 00:01:00", "3 days", "0:00:07,5"]
    seconds = [5405, 93_600, 93_600, 172_860, 259_200, 7.5]
    assert lengths_of(tmp_path, [*cells, "-0:05:00", "1:75:00"]) == seconds
    assert lengths_of(tmp_path, ["1:30", "1:00:10"], length_unit="hour") == [5400, 3610]
    assert lengths_of(tmp_path, ["1:30", "1:00:10"], length_unit="minute") == [90, 3610]
    for cell, unit in ("1:30", None), ("1:30", "second"), ("1:02:30", "day"):
        with pytest.raises(ValueError, match="--length-unit hour or --length-unit minute"):
            lengths_of(tmp_path, [cell], length_unit=unit)


def test_lengths_in_a_spreadsheets_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["day", "length", "van"])
    for length in time(1, 30), timedelta(hours=26):
        book.active.append(["2024-05-01 10:00", length, "a"])
    book.save(tmp_path / "log.xlsx")
    result = fit(tmp_path / "log.xlsx", start="day", length="length", product="van")
    assert result.rentals["length"].tolist() == [5400, 93_600]


@pytest.mark.parametrize(
    ("cells", "options", "fees"),
    [
        ([100, 95.625, "120,50 €"], {}, [100, 95.625, 120.5]),
        ([99.5, "1.250"], {"decimal": ","}, [99.5, 1250]),
        ([Decimal("12.500"), Decimal("1.250")], {}, [12.5, 1.25]),
    ],
)
def test_cells_that_are_numbers_already_keep_their_value(cells, options, fees):
    log = LOG[: len(cells)].assign(fee=cells)
    assert fit(log, **COLUMNS, **options).rentals["fee"].tolist() == fees


def test_a_time_that_lost_its_last_zero_is_not_misread():
    log = pd.DataFrame({"day": ["2024-05-01"], "out": ["9.30"], "in": ["11.15"], "bike": "city"})
    columns = {"start": "day+out", "end": "day+in", "product": "bike"}
    assert fit(log, **columns).rentals["length"].tolist() == [105 * 60]
    with pytest.raises(ValueError, match="write it like 09:30"):
        fit(log.assign(out=9.3), **columns)


def rows(*lines, separator=","):
    return "\n".join(
        separator.join(line) for line in [COLUMNS, *(line.split("|") for line in lines)]
    )


@pytest.mark.parametrize(
    ("text", "message", "option", "days", "fee"),
    [
        (
            rows("01/02/2024|01/03/2024|a|b|5"),
            "--date-order dmy or mdy",
            {"date_order": "dmy"},
            29,
            5,
        ),
        (
            rows("2024-01-01|2024-01-02|a|b|1.234", separator=";"),
            "--decimal",
            {"decimal": ","},
            1,
            1234,
        ),
        (rows('2024-01-01|2024-01-02|a|b|"1,234"'), "--decimal", {"decimal": ","}, 1, 1.234),
        (
            rows("2024-01-01 10:00Z|2024-01-02 11:00|a|b|5"),
            "--timezone",
            {"timezone": "Europe/Paris"},
            1,
            5,
        ),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    tmp_path, text, message, option, days, fee
):
    with pytest.raises(ValueError, match=message):
        fitted(tmp_path, text)
    rental = fitted(tmp_path, text, **option).rentals.iloc[0]
    assert (rental["length"], rental["fee"]) == (days * 86_400, fee)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"fee": "price"}, "no column 'price'; the columns are: 'start', 'end', 'product'"),
        ("Rentals\n" + CLEAN, {"start": "from"}, "the columns are: 'start'"),
        (
            CLEAN.replace("type", "Product ", 1),
            {"type": None, "product": "PRODUCT"},
            "2 columns named",
        ),
        (rows("2024-01-01|2024-01-02|a|b|12,50"), {}, "line 2 has more fields"),
        (rows("13/01/2024|01/14/2024|a|b|1"), {}, "some dates have the month first"),
        (
            rows("2024-01-01|2024-01-02|a|b|$1", "2024-01-01|2024-01-02|a|b|€1"),
            {},
            "mixes currencies",
        ),
        (rows("soon|later|a|b|1"), {}, r"not a date \(line 2: 'soon'\)"),
        (rows('2024-01-01|2024-01-02|"a|b|1'), {}, "broken"),
        (rows(), {}, "no rentals"),
        ("", {}, "empty"),
        (rows("24/05/01|24/05/03|a|b|1", "24/05/10|24/05/13|a|b|1"), {}, "--date-order dmy or ymd"),
        (
            rows(*(f'2024-01-01||a|b|"{fee}"' for fee in ("1,250", "2,400", "1,20"))),
            {},
            "--decimal",
        ),
        (rows("2024-01-01||a|b|1.250 €"), {}, "--decimal"),
        (
            rows(
                *(
                    f"{day}||a|b|1"
                    for day in ("2024-01-05", "2024-02-05", "2024-03-05", "13/05/2024")
                )
            ),
            {},
            "swapped",
        ),
        (
            rows('2024-01-01||"a|b|1', "2024-01-02||a|b|1", '2024-01-03||26" wheel|b|1'),
            {},
            "quote on line 2",
        ),
        (rows("20240231||a|b|1"), {}, "not a date"),
        (rows("2024-01-01|2024-01-02|a|b|1"), {"demand": 1e12}, "demand"),
        (CLEAN, {"until": "9999-12-31"}, "between 1900 and 2099"),
        (CLEAN.replace("Vélo", "Велосипед").encode("cp1251"), {}, "--encoding"),
        (CLEAN.encode() + b"\xe9", {}, "line 62 is neither"),
        (gzip.compress(CLEAN.encode())[:99], {}, "damaged"),
        (CLEAN, {"where": "fee > 1e9"}, "60 rows: not fee > 1e9"),
        (CLEAN, {"where": "fee > 1 and fee < 5"}, "one comparison"),
        (CLEAN, {"fee": None, "fee_rule": "open('x')"}, "--fee-rule may use"),
        (CLEAN, {"end": None, "length": "fee"}, "--length-unit"),
        (CLEAN, {"end": None}, "--end or --length"),
        (CLEAN, {"capacity": {"Velo": 3}}, "unknown product 'Velo'"),
        (CLEAN, {"no_purchse": 0.1}, "did you mean 'no_purchase'"),
    ],
    ids=range(28),
)
def test_bad_logs_and_options_are_explained(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=message):
        fitted(tmp_path, text, **options)


def test_every_row_is_used_or_accounted_for(tmp_path):
    faults = [
        "2024-03-09 10:00,2024-03-08 10:00,NA,member,1",
        "2024-03-09 10:00,,NA,member,-4",
        ",,NA,member,1",
    ]
    result = fitted(tmp_path, CLEAN + "\n".join(faults), where="type != guest; paying")
    reasons = {"no start": 1, "it ends before it starts": 1, "a negative fee": 1}
    assert result.left_out == {
        "not type != guest; paying": (LOG["type"] != "member").sum(),
        **reasons,
    }
    assert len(result.rentals) + sum(result.left_out.values()) == result.rows == 63


def test_a_missing_time_is_not_midnight(tmp_path):
    text = "day,from,to,p\n2024-05-01,09:00,11:00,a\n2024-05-02,09:00,,a\n2024-05-02,,10:00,a\n"
    (tmp_path / "log").write_text(text)
    result = fit(tmp_path / "log", start="day+from", end="day+to", product="p", as_of="2024-05-02")
    assert result.rentals[["length", "open"]].to_numpy().tolist() == [
        [7200, False],
        [15 * 3600, True],
    ]
    assert sum(result.left_out.values()) == 1


def test_a_filter_value_that_never_occurs_is_pointed_out(tmp_path):
    result = fitted(tmp_path, CLEAN, where="product != 'NA'|'Velo'")
    assert len(result.instance.products) == 2
    assert "no row has the value 'Velo'" in result.warnings[0]


def test_times_of_day_alone_are_told_to_join_their_date():
    log = pd.DataFrame({"Date": ["2024-05-01"] * 3, "Out": ["09:13", "10:00", "11:30"], "hours": 1})
    with pytest.raises(ValueError, match=r"'Date\+Out'"):
        fit(log, start="Out", length="hours", length_unit="hours")
