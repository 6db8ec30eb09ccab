"""The tables of a web page. Many booking systems export one, and name it .xls."""

import email
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from rental_env.fitting.reading.sheets import Row, chosen, from_rows, header_among
from rental_env.fitting.reading.tables import HEADER_WITHIN, Table, Wanted, only_one
from rental_env.support import decode, guess_encoding, limits

_WIDEST_CELL = 1000  # columns, as in a browser
_PACKED = re.compile(r"\s*(?:MIME-Version:|From: <Saved by)", re.IGNORECASE)
_MARKUP = re.compile(
    r"\s*<(?:!doctype|!--|\?xml|html|head|meta|style|body|div|table|.*?<table\b)",
    re.IGNORECASE | re.DOTALL,
)


def is_web_page(text: str) -> bool:
    return bool(_MARKUP.match(text) or _PACKED.match(text))


def from_web_page(text: str, wanted: Wanted, sheet: str | None) -> Table:
    """Its tables are numbered from 1."""
    import lxml.html  # slow to import

    limits.check_size("the web page's size (save it as CSV)", len(text), limits.MARKUP_CHARACTERS)
    if "urn:schemas-microsoft-com:office:spreadsheet" in text and "<Workbook" in text:
        raise ValueError("this is an XML spreadsheet of Excel 2003; save it as .xlsx or CSV")
    parser = lxml.html.HTMLParser(encoding="utf-8", huge_tree=True)
    page = lxml.html.document_fromstring(f"{_pages_in(text)}<br>".encode(), parser)  # never empty
    _mark_breaks(page)
    tables = {
        str(number): partial(_from_table, table, wanted)
        for number, table in enumerate(page.iter("table"), 1)
    }
    if not tables:
        raise ValueError("this is a web page with no table in it; export the log again as CSV")
    return only_one("tables", chosen(tables, sheet))


def _pages_in(text: str) -> str:
    """A "single file web page" is packed as an email is."""
    if not _PACKED.match(text):
        return text
    message = email.message_from_bytes(text.lstrip().encode())
    pages = []
    for part in message.walk():
        data = part.get_payload(decode=True)
        if part.get_content_type() == "text/html" and isinstance(data, bytes):
            pages.append(decode(data, guess_encoding(data)))
    return "".join(pages)


def _mark_breaks(page: Any) -> None:
    """Raised digits may be cents or a footnote, so they must not join the number before them."""
    for element in page.iter("br", "p", "div", "li", "td"):
        element.text = f" {element.text or ''}"
        element.tail = f" {element.tail or ''}"
    for element in page.iter("sup"):
        if re.search(r"\d", element.text_content()):
            element.text = f"^{element.text or ''}"


def _from_table(table: Any, wanted: Wanted) -> Table:
    rows = list(_rows(table))
    line, header, positions = header_among(rows[:HEADER_WITHIN], wanted)
    return from_rows(header, positions, line, rows[line + 1 :], wanted)


def _rows(table: Any) -> Iterator[Row]:
    """A cell that spans rows is in each of them. One that spans columns is in the first."""
    from_above: dict[int, tuple[int, str | None]] = {}  # by column: its last row, and its text
    own = (line for line in table.iter("tr") if next(line.iterancestors("table")) is table)
    for number, line in enumerate(own):
        row = {k: text for k, (last, text) in from_above.items() if last >= number}
        column = 0
        for cell in line.iterchildren("td", "th"):
            while column in row:
                column += 1
            row[column] = " ".join(cell.text_content().split()) or None
            if (height := _span(cell, "rowspan")) > 1:
                from_above[column] = number + height - 1, row[column]
            column += min(_span(cell, "colspan"), _WIDEST_CELL)
        yield [row.get(k) for k in range(max(row, default=-1) + 1)]


def _span(cell: Any, name: str) -> int:
    written = cell.get(name, "")
    return max(int(written), 1) if written.isdecimal() else 1
