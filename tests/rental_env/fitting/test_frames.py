"""Frames of any backend and with any index, and their Parquet files, fit as plain frames do."""

import io
from datetime import date, datetime, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rental_env.fitting import fit

HOUR, DAY = 3600, 86_400
COLUMNS = {name: name for name in ("start", "end", "product", "fee")} | {"name": "vans"}
LOG = pd.DataFrame(
    {
        "start": pd.to_datetime(["2024-05-01 09:00", "2024-05-01 15:30", "2024-05-02 08:00"]),
        "end": pd.to_datetime(["2024-05-01 11:00", None, "2024-05-02 09:30"]),
        "product": ["van", "car", "van"],
        "fee": [10.25, 40, None],
    }
)
# The second is still out when the third returns, and the third pays what the other van did.
LENGTHS, FEES = [2 * HOUR, 18 * HOUR, 1.5 * HOUR], [10.25, 40, 10.25]


def arrow(cells, kind=None):
    cells = pa.array(cells, from_pandas=True)
    return pd.arrays.ArrowExtensionArray(cells.cast(kind) if kind else cells)


def dictionary(cells):
    return arrow(pa.array(cells).dictionary_encode())


def times(convert):
    return LOG.assign(start=convert(LOG["start"]), end=convert(LOG["end"]))


def parquet(frame, **options):
    pq.write_table(pa.Table.from_pandas(frame), file := io.BytesIO(), **options)
    return file.getvalue()


def outcome(result):
    return result.instance.fingerprint, result.report()


@pytest.fixture
def fit_both(tmp_path):
    """Fits a frame and its Parquet file, which must agree, and checks that the frame is intact."""

    def run(frame, **options):
        before = frame.copy()
        result = fit(frame, **COLUMNS | options)
        assert (frame.equals(before), frame.index.names) == (True, before.index.names)
        frame.to_parquet(tmp_path / "log")
        assert outcome(fit(tmp_path / "log", **COLUMNS | options)) == outcome(result)
        return result

    return run


@pytest.fixture(scope="module")
def expected():
    result = fit(LOG, **COLUMNS)
    assert result.rentals["length"].tolist() == LENGTHS
    assert result.rentals["fee"].tolist() == FEES
    return outcome(result)


SAME = {
    "arrow": LOG.convert_dtypes(dtype_backend="pyarrow"),
    "nullable": LOG.convert_dtypes(),
    "objects": LOG.astype(object),
    "categories": LOG.astype("category"),
    "categories in arrow": LOG.convert_dtypes(dtype_backend="pyarrow").astype("category"),
    "dictionaries": LOG.apply(dictionary),
    "seconds": times(lambda x: arrow(x, pa.timestamp("s"))),
    "milliseconds": times(lambda x: arrow(x, pa.timestamp("ms"))),
    "nanoseconds": times(lambda x: arrow(x, pa.timestamp("ns"))),
    "periods": times(lambda x: x.dt.to_period("min")),
    "large strings": LOG.assign(product=arrow(LOG["product"], pa.large_string())),
    "bytes": LOG.assign(product=arrow(LOG["product"], pa.binary())),
    "decimals": LOG.assign(fee=arrow([Decimal("10.250"), Decimal(40), None])),
    "short floats": LOG.assign(fee=arrow(LOG["fee"], pa.float32())),
    "lists beside": LOG.assign(tags=[["a", "b"], [], None]),
    "index": LOG.set_index("product"),
    "index of times": LOG.set_index("start"),
    "index in arrow": LOG.convert_dtypes(dtype_backend="pyarrow").set_index(["start", "fee"]),
    "levels": LOG.set_index(["end", "product"]),
    "a level with no name": LOG.set_axis([7, 2, 5]).set_index("start", append=True),
    "index and column": LOG.set_index("start", drop=False),
    "index hidden by a column": LOG.rename_axis("fee"),
    "unsorted index": LOG.set_axis([7, 2, 5]),
    "repeated index": LOG.set_axis(["a", "a", "b"]),
    "blank row": LOG.reindex(range(4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAME)
def test_frames_and_their_parquet_files(fit_both, expected, form):
    assert outcome(fit_both(SAME[form])) == expected


def test_parquet_that_pandas_did_not_write(tmp_path, expected):
    table = pa.Table.from_pandas(LOG).replace_schema_metadata()
    pq.write_table(table, tmp_path / "log", store_schema=False, row_group_size=2)
    assert outcome(fit(tmp_path / "log", **COLUMNS)) == expected


def test_an_index_with_no_name_is_called_index(fit_both):
    log = LOG.set_index("start").rename_axis(None)
    assert fit_both(log, start="index").rentals["length"].tolist() == LENGTHS


def test_a_named_range_is_a_column(fit_both):
    result = fit_both(LOG.rename_axis("row"), where="row != 1")
    assert result.rentals["length"].tolist() == [2 * HOUR, 1.5 * HOUR]


@pytest.mark.slow
@pytest.mark.parametrize("zone", ["UTC", "Pacific/Auckland", "+05:30"])
@pytest.mark.parametrize("convert", [arrow, dictionary])
def test_times_keep_their_zone(fit_both, zone, convert):
    plain = times(lambda x: x.dt.tz_localize(zone))
    plain["end"] += pd.Timedelta(hours=27)  # one night, though two in UTC from Auckland
    log = plain.assign(start=convert(plain["start"]), end=convert(plain["end"]))
    result = fit_both(log, fee_per="night")
    assert outcome(result) == outcome(fit(plain, **COLUMNS, fee_per="night"))
    assert result.rentals.loc[0, ["length", "fee"]].tolist() == [29 * HOUR, 10.25]


def test_zoned_times_far_ahead(fit_both):
    kind = pa.timestamp("us", "Europe/Paris")  # the cells are in UTC
    ends = [datetime(2040, 7, 2, 22, 30), datetime.max, None]  # 00:30 in summer time
    log = LOG.assign(start=arrow([datetime(2040, 7, 1, 10)] * 3, kind), end=arrow(ends, kind))
    rentals = fit_both(log, fee_per="night").rentals
    assert (rentals["open"].tolist(), rentals["fee"][0]) == ([False, True, True], 2 * 10.25)


@pytest.mark.parametrize("kind", [pa.date32(), pa.date64(), pa.timestamp("us")], ids=str)
def test_arrow_dates_and_their_placeholders(fit_both, kind):
    days = [date(2024, 5, day) for day in (1, 2, 4)]
    plain = LOG.assign(start=days, end=[date(2024, 5, 3), date(9999, 12, 31), date(2024, 5, 5)])
    result = fit_both(plain.assign(**{c: arrow(plain[c], kind) for c in ("start", "end")}))
    assert outcome(result) == outcome(fit(plain, **COLUMNS))
    assert result.rentals["length"].tolist() == [2 * DAY, 3 * DAY, DAY]


@pytest.mark.parametrize("kind", [pa.time32("s"), pa.time64("ns")], ids=str)
def test_a_date_and_a_time_of_day(fit_both, expected, kind):
    clock = arrow([time(9), time(15, 30), time(8)], kind)
    log = LOG.assign(start=arrow(LOG["start"].dt.date), clock=clock)
    assert outcome(fit_both(log, start="start+clock")) == expected


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (arrow([7200, None, 5400], pa.duration("s")), None),
        (pd.Categorical(LOG["end"] - LOG["start"]), None),
        (arrow([120, None, 90], pa.uint8()), "minute"),
        (pd.array([120, None, 90], "Int16"), "minute"),
    ],
    ids=range(4),
)
def test_lengths_with_a_gap(fit_both, cells, unit):
    result = fit_both(LOG.assign(end=cells), end=None, length="end", length_unit=unit)
    assert result.rentals["length"].tolist() == LENGTHS


@pytest.mark.parametrize("convert", [arrow, pd.array, pd.Categorical, np.array])
def test_flags_with_a_gap(fit_both, convert):
    log = LOG.assign(paid=convert([True, None, False]))
    assert fit_both(log, where=["paid = true", "paid > 0"]).rentals["fee"].tolist() == [10.25]


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (arrow([2**60, 2**60 + 1, None]), [str(2**60), str(2**60 + 1)]),
        (pd.Categorical.from_codes([0, 1, -1], [2**60, 2**60 + 1]), [str(2**60), str(2**60 + 1)]),
        (arrow([Decimal("101.00"), Decimal("2.50"), None]), ["101", "2.5"]),
        (arrow([1.1, 19.99, None], pa.float32()), ["1.1", "19.99"]),
        (arrow([[1], [2], None]), ["[1]", "[2]"]),
        (arrow([date(2024, 5, 1), date(2024, 5, 2), None]), ["2024-05-01", "2024-05-02"]),
        (pd.PeriodIndex(["2024-05", "2024-06", None], freq="M"), ["2024-05", "2024-06"]),
    ],
    ids=range(7),
)
def test_labels_that_are_not_text(fit_both, cells, names):
    result = fit_both(LOG.assign(product=cells))
    assert [product.name for product in result.instance.products] == names
    assert result.left_out == {"no product": 1}


@pytest.mark.parametrize("kind", [pa.null(), pa.int64(), pa.timestamp("s", "UTC")], ids=str)
def test_a_column_with_nothing_in_it(fit_both, kind):
    result = fit_both(LOG.assign(end=arrow(pa.nulls(3, kind))), type="end")
    assert outcome(result) == outcome(fit(LOG.assign(end=""), **COLUMNS, type="end"))
    assert result.rentals["length"].tolist() == [23 * HOUR, 16.5 * HOUR, 0]


@pytest.mark.parametrize("form", ["arrow", "nullable", "objects", "categories", "lists beside"])
def test_instalments_share_cells_and_the_index_tells_them_apart(fit_both, form):
    log = SAME[form].iloc[[0, 0, 0, 0]].assign(id=1).set_axis(pd.Index([1, 2, 2, 3], name="part"))
    log.loc[3, ["start", "product"]] = None
    assert fit_both(log, id="id").rentals["fee"].tolist() == [3 * 10.25]


WHOLE = parquet(LOG, compression=None, write_page_checksum=True)
DAMAGED = {
    "cut short": WHOLE[:-20],
    "only the mark": b"PAR1",
    "no start": WHOLE[50:],
    "a hole": WHOLE[:4] + bytes(100) + WHOLE[104:],
    "a changed cell": WHOLE.replace(b"car", b"cat", 1),
    "bad text": parquet(LOG, compression=None).replace(b"car", b"c\xffr"),
    "bad notes": parquet(LOG)
    .replace(b"ARROW:schema", b"arrow:schema")
    .replace(b'"index_columns"', b'"index_columns '),
}


@pytest.mark.parametrize("form", DAMAGED)
def test_a_damaged_parquet_file_gives_one_message(cli, tmp_path, form):
    (tmp_path / "log").write_bytes(DAMAGED[form])
    code, _, err = cli("fit", "log", *(f"--{name}={name}" for name in COLUMNS), "--out=fit.json")
    message = "error: log: the Parquet file is damaged or incomplete; save or copy it again\n"
    assert (code, err) == (2, message)
