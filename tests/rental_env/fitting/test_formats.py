"""Files that are no plain tables, dates in other languages, and files that are too large."""

import datetime
import tracemalloc

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from rental_env.fitting import fit
from rental_env.support import limits

FLAGS = {"start": "arrive", "end": "leave"}
ARRIVE = pd.date_range("2025-01-03", periods=20, freq="17D")
LOG = pd.DataFrame({"arrive": ARRIVE, "leave": ARRIVE + pd.Timedelta(days=2), "paid": 120.5})


def rentals(source, **flags):
    """Each one's day from the first, nights and fee."""
    found = fit(source, **FLAGS | flags, replay=True).rentals
    return (found[["start", "length", "fee"]] / [86_400, 86_400, 1]).to_numpy().tolist()


def written(tmp_path, text, name="log.csv"):
    (tmp_path / name).write_text(text, "utf-8", newline="")
    return tmp_path / name


RIGHT = [[17 * k, 2, 120.5] for k in range(20)]


def feed(*events):
    lines = [x for event in events for x in ("BEGIN:VEVENT", *event, "END:VEVENT")]
    return "\r\n".join(["BEGIN:VCALENDAR", "VERSION:2.0", *lines, "END:VCALENDAR", ""])


def test_an_ical_feed_has_a_row_for_each_event(tmp_path):
    text = feed(
        ["DTSTART;VALUE=DATE:20250602", "DTEND;VALUE=DATE:20250605", "SUMMARY:Reser", " ved"],
        ["DTSTART;VALUE=DATE:20250607", "DURATION:P1W", "SUMMARY:Reserved"],
        ["DTSTART;VALUE=DATE:20250620", "SUMMARY:Reserved", "RRULE:FREQ=WEEKLY"],
        ["DTSTART;VALUE=DATE:20250701", "DTEND;VALUE=DATE:20250709", "SUMMARY:Not available"],
    )
    file = written(tmp_path, text, "feed.ics")
    flags = {"start": "DTSTART", "end": "DTEND"}
    assert rentals(file, **flags, where="SUMMARY = Reserved") == [[0, 3, 1], [5, 7, 1], [18, 1, 1]]
    warnings = " ".join(fit(file, **flags).warnings)
    assert "1 repeating event" in warnings
    assert "--where 'SUMMARY != Not available'" in warnings
    padded = written(tmp_path, text.replace("0602\r", "0602 \r"))
    assert len(fit(padded, **flags).rentals) == 4
    assert len(fit(written(tmp_path, text.strip() + text), **flags).rentals) == 8
    with pytest.raises(ValueError, match="iCal feed is cut short"):
        fit(written(tmp_path, text + text[:150]), **flags)


def test_a_feeds_times_keep_their_zone(tmp_path):
    night = ["DTSTART;TZID=Europe/Lisbon:20250329T220000", "DTEND:20250330T070000Z"]
    result = fit(written(tmp_path, feed(night)), start="DTSTART", end="DTEND")
    assert result.rentals["length"].tolist() == [9 * 3600]


@pytest.mark.parametrize(
    ("header", "after"),
    [
        ('"arrive,""leave"",""paid"""', ""),
        ('"Our stays"\narrive,leave,paid', ""),
        ("arrive,leave,paid", ";;"),
    ],
)
def test_lines_that_were_quoted_twice(header, after, tmp_path):
    lines = [f'"{x.arrive.date()},{x.leave.date()},""120,50 €"""{after}' for x in LOG.itertuples()]
    assert rentals(written(tmp_path, "\r\n".join([header, *lines])), fee="paid") == RIGHT


def test_a_web_page_that_is_named_as_a_workbook(tmp_path):
    rows = [f"<td>{x.arrive.date()}</td><td><b>{x.leave.date()}</b></td>" for x in LOG.itertuples()]
    rows[0] = f'<td rowspan="20">1&nbsp;20,5</td>{rows[0]}'
    page = (
        "<meta charset=utf-8><table><tr><td>Menu</td></tr></table>"
        '<table><tr><th colspan="3">Réservations</th></tr><tbody><tr><th>paid<th>arrive<th>leave'
        f"<tr>{'<tr>'.join(rows)}</tbody></table>"
    )
    assert rentals(written(tmp_path, page, "export.xls"), fee="paid") == RIGHT
    in_a_form = "<h1>Stays</h1>" + page.replace("<tbody>", "<form><tbody>")
    packed = f"MIME-Version: 1.0\nContent-Type: text/html\n\n{page}"
    for text in in_a_form, packed:
        assert rentals(written(tmp_path, text), fee="paid") == RIGHT
    with pytest.raises(ValueError, match="are not a number"):
        fit(written(tmp_path, page.replace(",5", "<sup>50</sup>")), **FLAGS, fee="paid")
    for text in "<!DOCTYPE html><p>Please sign in", "<!-- -->":
        with pytest.raises(ValueError, match="a web page with no table"):
            fit(written(tmp_path, text), **FLAGS)


def test_sparks_timestamps_reach_the_year_9999(tmp_path):
    leave = [*(x.to_pydatetime() for x in LOG["leave"][:-1]), datetime.datetime(9999, 12, 31)]
    table = pa.table({"arrive": list(ARRIVE.to_pydatetime()), "leave": leave})
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    pq.write_table(table, tmp_path / "log.parquet", **options)
    result = fit(tmp_path / "log.parquet", **FLAGS)
    assert result.rentals["open"].tolist() == [False] * 19 + [True]


@pytest.mark.parametrize(
    ("months", "form"),
    [
        ("gen feb mar apr mag giu lug ago set ott nov dic", "{d}-{m}-25"),
        ("Jan. Feb. März Apr. Mai Juni Juli Aug. Sept. Okt. Nov. Dez.", "{d}. {m} 2025"),
        ("ene feb mar abr may jun jul ago sep oct nov dic", "mar, {d} de {m} de 2025"),
        ("JANV FEVR MARS AVR MAI JUIN JUIL AOUT SEPT OCT NOV DEC", "{d} {m} 2025 à 0h00"),
        ("sty lut mar kwi maj cze lip sie wrz paź lis gru", "{d} {m} 2025 00:00"),
        ("1 2 3 4 5 6 7 8 9 10 11 12", "2025年{m}月{d}日(金)"),
        ("янв фев мар апр мая июн июл авг сен окт ноя дек", "{d} {m} 2025 \u0433."),
    ],
)
def test_months_in_other_languages(months, form):
    spelt = LOG[["arrive", "leave"]].map(
        lambda x: form.format(d=x.day, m=months.split()[x.month - 1])
    )
    assert rentals(spelt.assign(paid=120.5), fee="paid") == RIGHT


def test_a_month_that_languages_disagree_on_is_refused():
    """It is November in Czech, and October in Croatian."""
    log = pd.DataFrame({"arrive": ["1 listopad 2025"], "leave": ["3 listopad 2025"]})
    with pytest.raises(ValueError, match="differs between languages"):
        fit(log, **FLAGS)


@pytest.mark.parametrize("word", ["today", "now"])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y/%m/%d %H:%M", "%d %b %Y", "%d.%m.%Y"])
def test_no_cell_is_read_from_the_clock(word, form):
    log = LOG[["arrive", "leave"]].map(lambda x: x.strftime(form))
    log.loc[19, "leave"] = word
    assert list(fit(log, **FLAGS).left_out) == [
        f"'leave' is not a date (first at line 20: {word!r})"
    ]


@pytest.mark.parametrize("cell", ["XFD1048576", "XFD1", "XFD7"])
def test_a_stray_cell_costs_no_memory(cell, tmp_path):
    LOG.to_excel(tmp_path / "log.xlsx", index=False)
    assert rentals(tmp_path / "log.xlsx", fee="paid") == RIGHT
    book = openpyxl.load_workbook(tmp_path / "log.xlsx")
    book.active[cell] = "x"
    book.save(tmp_path / "log.xlsx")
    tracemalloc.start()
    found = rentals(tmp_path / "log.xlsx", fee="paid")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (found, peak < 1e8) == (RIGHT, True)


@pytest.mark.parametrize(
    ("name", "limit", "size", "message"),
    [
        ("log.xlsx", "WORKBOOK_BYTES", 9000, "workbook's unzipped size"),
        ("log.xlsx", "LOG_CELLS", 50, "over 50 cells"),
        ("log.parquet", "LOG_CELLS", 50, "number of cells is 80"),
        ("log.parquet", "LOG_BYTES", 90_000, "unpacks to more than the limit"),
    ],
)
def test_a_small_file_that_unpacks_beyond_a_limit_is_refused(
    name, limit, size, message, tmp_path, monkeypatch
):
    log = LOG.assign(note="x" * 5000)
    (log.to_excel if name.endswith("xlsx") else log.to_parquet)(tmp_path / name, index=False)
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(ValueError, match=message):
        fit(tmp_path / name, **FLAGS)
