"""CSV files and their kin, whatever parts the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress, islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from auction.errors import Fault, InputError, refuse
from auction.io.encoding import to_utf8
from auction.io.layout import TOP_ROWS, find_header, header_score, header_texts, under_header
from auction.io.pieces import count_mark, parse_rows
from auction.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from auction.tables.formulas import unguard
from auction.tables.headers import Heading, match_headers
from auction.tables.raw import Cells, ReadOptions, row_faults, within_limit
from auction.tables.schema import Column, Schema, timestamp_of, value_column
from auction.tables.times import read_moment

_SEPARATORS = ",;\t|"
_NO_SEPARATOR = "\x1f"
_TOP_BYTES = 2**20
_DECLARED = re.compile(rb'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
_FORCED_TEXT = re.compile(r'="(.*)"')
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_NOT_PLAIN = re.compile(rb"""["'\x80-\xff]|[\n,;\t|] """)
"""A quote, an apostrophe, a character beyond ASCII, or a space that opens a cell."""
_THOUSANDS = re.compile(r"[$£€]?[1-9]\d{0,2},\d{3}(\.\d+)?")


def read_delimited(content: bytes, file: str, schema: Schema, options: ReadOptions) -> Cells:
    """The cells of a text file. Rows are numbered as a spreadsheet would show them."""
    content = _without_padding(to_utf8(content, file, options.encoding), file)
    lines = count_mark(content, "\n") + (not content.endswith(b"\n"))
    within_limit(lines - 1, MAX_ROWS, "rows", file)
    if declared := _DECLARED.match(content):
        content = content[declared.end() - 1 :]
    separator = declared[1].decode() if declared else _separator(content, schema)
    top = _top(content, separator)
    if not any(top) and content.strip():
        raise InputError(Fault("its first cell has no end", "Save it again as CSV.", file))
    width = max(map(len, top), default=0)
    within_limit(width, MAX_COLUMNS, "columns", file)
    within_limit(width * lines, MAX_CELLS, "cells", file)
    header, first = find_header(top, schema, file)

    page = _Page(content, file, separator, first, lines)
    headings = match_headers(header_texts(header), schema)
    points = separator in (",", _NO_SEPARATOR) and options.decimal != ","
    dtypes = {at: _dtype(h.column, schema, points) for at, h in enumerate(headings) if h.typed}
    if timestamp_of(schema):
        dtypes |= _by_sight(headings, top[first:], schema, points)
    body = page.body(top, dtypes)
    if separator == "," and body.shape[1] > len(headings):
        page.check_thousands([h.column.is_numeric for h in headings])
    frame = under_header([_restored(cell) for cell in header], body, file, schema)
    return Cells(frame, None if separator == _NO_SEPARATOR else separator)


def _by_sight(
    headings: list[Heading], rows: list[list[str]], schema: Schema, decimal_points: bool
) -> dict[int, str]:
    """Dtypes for the other columns of a series, any of which may hold its times or its values."""
    if value_column(schema) is None and schema.extra_kind != "number":
        return {}
    dtypes = {}
    for place, heading in enumerate(headings):
        cells = [row[place] for row in rows if place < len(row) and row[place]]
        if heading.typed and not heading.known:
            plain = decimal_points and all(map(_PLAIN_NUMBER.fullmatch, cells))
            dtypes[place] = "float" if plain else "object"
    return dtypes


def _dtype(column: Column, schema: Schema, decimal_points: bool) -> str:
    """The quickest way for pandas to read the column.

    Categories build no text for each row, but are slow where few cells repeat. They suit a table
    of readings, which has a row for each time and name.
    """
    if column.is_numeric:
        return "float" if decimal_points else "object"
    timed = any(other.kind == "timestamp" for other in schema.columns)
    named = any(other.kind == "text" and other.required for other in schema.columns)
    return "category" if timed and named else "object"


def _without_padding(content: bytes, file: str) -> bytes:
    """Fixed-width exports pad cells with NULs. Anywhere else, a NUL shows that it is not text."""
    if b"\0" in content:
        content = re.sub(rb'(?<!\0)\0++(?=[,;\t|"\n]|\Z)', b"", content)
        if (at := content.find(b"\0")) >= 0:
            remedy = "Save the table again as CSV, or as an .xlsx workbook."
            row = content.count(b"\n", 0, at) + 1
            raise InputError(Fault("it holds binary data, not text", remedy, file, row))
    return content


def _records(content: bytes, separator: str) -> Iterator[list[str]]:
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", errors="ignore", newline="")
    return csv.reader(text, delimiter=separator, skipinitialspace=True)


def _top(content: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # An endless cell is reported when the body is read.
        rows.extend(islice(_records(content[:_TOP_BYTES], separator), TOP_ROWS))
    return rows


def _separator(content: bytes, schema: Schema) -> str:
    """The one that yields the best header; failing that, the most rows of one width."""
    present = [mark for mark in _SEPARATORS if mark.encode() in content[:_TOP_BYTES]]
    if not present:
        return _NO_SEPARATOR

    def merit(separator: str) -> tuple[int, bool, int]:
        top = [row for row in _top(content, separator) if row] or [[""]]
        if max(map(len, top)) > MAX_COLUMNS:
            return len(schema.columns), True, 0
        scores = [header_score(row, schema) for row in top]
        named, _ = max(scores)
        width, rows = Counter(map(len, top)).most_common(1)[0]
        if named:
            return named, len(top[scores.index(max(scores))]) > 1, rows
        # Decimal commas also part every row alike, but leave the header whole.
        headed = any(len(row) == width and re.search(r"[^\W\d]", "".join(row)) for row in top)
        stamped = any(
            any(read_moment(cell)) for cell in top[-1] if not _PLAIN_NUMBER.fullmatch(cell)
        )
        return 0, width > 1 and (headed or stamped), rows

    merits = {separator: merit(separator) for separator in present}
    best = max(present, key=merits.__getitem__)
    return best if merits[best][1] else _NO_SEPARATOR


def _restored(cell: Any) -> Any:
    """Undo the two ways of making a spreadsheet keep a cell as text."""
    if not isinstance(cell, str):
        return cell
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[1] if forced else unguard(cell)


class _Page:
    """The rows of a file below its header."""

    def __init__(self, content: bytes, file: str, separator: str, skip: int, lines: int) -> None:
        self._content, self._file, self._separator = content, file, separator
        self._skip, self._lines = skip, lines
        self._quoted = b'"' in content

    def body(self, top: list[list[str]], dtypes: dict[int, str]) -> pd.DataFrame:
        """The cells, in these dtypes by place if every cell allows it, and otherwise as text."""
        if len(self._content) > MAX_CELLS:
            within_limit(count_mark(self._content, self._separator), MAX_CELLS, "cells", self._file)
        width = max(map(len, top))
        if (short := self._from_top(top, width, dtypes)) is not None:
            return short
        try:
            body = self._typed(width, dtypes)
        except pd.errors.ParserError:
            body = self._parse_ragged()
        body.index = pd.RangeIndex(self._skip + 1, self._skip + 1 + len(body))
        if self._quoted:
            self._check_quotes(body)
        if b"'" in self._content or (self._quoted and b"=" in self._content):
            for place in body.columns[body.dtypes != "float64"]:
                body[place] = body[place].map(_restored)
        return body

    def check_thousands(self, numeric: list[bool]) -> None:
        """An unquoted `1,200` pushes its row along, unseen where the last cell was blank."""
        widths, suspects = set(), {}
        with suppress(csv.Error):
            for row, cells in enumerate(_records(self._content, ","), start=1):
                if row > self._skip and any(cells):
                    widths.add(len(cells))
                    if len(cells) > len(numeric) and cells[len(numeric) - 1].strip():
                        pairs = compress(map(",".join, pairwise(cells)), numeric)
                        suspects[row] = next(filter(_THOUSANDS.fullmatch, pairs), None)
        if len(widths) > 1:
            refuse(
                row_faults(
                    self._file,
                    (row for row, pair in suspects.items() if pair),
                    None,
                    lambda row: f"it has a cell too many, and {suspects[row]} may be one number",
                    "Put quotes round the number, or remove the comma that ends the row.",
                )
            )

    def _from_top(
        self, top: list[list[str]], width: int, dtypes: dict[int, str]
    ) -> pd.DataFrame | None:
        """The body of a short, plain file, which was read whole in the search for its header.

        Starting pandas' parser would be most of the cost of reading it. None for any other file.
        """
        content, rows = self._content, top[self._skip :]
        whole = len(top) == self._lines and len(content) <= _TOP_BYTES
        if not whole or _NOT_PLAIN.search(content) or set(map(len, rows)) != {width}:
            return None
        columns: dict[int, Any] = {}
        for place, cells in enumerate(zip(*rows, strict=True)):
            dtype = dtypes.get(place, "object")
            numbers = dtype == "float" and all(map(_PLAIN_NUMBER.fullmatch, filter(None, cells)))
            if dtype != "object" and not numbers:
                return None
            columns[place] = np.array([cell or np.nan for cell in cells], dtype=dtype)
        return pd.DataFrame(columns, pd.RangeIndex(self._skip + 1, self._lines + 1), copy=False)

    def _typed(self, width: int, dtypes: dict[int, str]) -> pd.DataFrame:
        try:
            return self._parse(width, dtypes)
        except pd.errors.ParserError:
            raise
        except ValueError:
            return self._parse(width, {at: kind for at, kind in dtypes.items() if kind != "float"})

    def _parse(self, width: int, dtypes: dict[int, str]) -> pd.DataFrame:
        kinds = [dtypes.get(place, "object") for place in range(width)]
        return parse_rows(self._content, self._start(), self._separator, kinds, self._quoted)

    def _start(self) -> int:
        """Where the first row below the header begins."""
        records: Any = _records(self._content[:_TOP_BYTES], self._separator)
        for _ in islice(records, self._skip):
            pass
        start = 0
        for _ in range(records.line_num):
            start = self._content.find(b"\n", start) + 1 or len(self._content)
        return start

    def _parse_ragged(self) -> pd.DataFrame:
        """Some row is wider than the first ones, or a quote is never closed."""
        width = row = 0
        try:
            for cells in _records(self._content, self._separator):
                width, row = max(width, len(cells)), row + 1
            within_limit(width, MAX_COLUMNS, "columns", self._file)
            within_limit(width * self._lines, MAX_CELLS, "cells", self._file)
            return self._parse(width, {})
        except csv.Error:
            raise self._open_quote(row + 1) from None
        except pd.errors.ParserError:
            raise self._open_quote(row) from None

    def _check_quotes(self, body: pd.DataFrame) -> None:
        width = body.shape[1]
        if width == 1 and (at := self._content.find(b'\n""\n', self._start() - 1)) >= 0:
            # This is how a program writes a missing value, and skipping it would shift a series.
            row = self._content.count(b"\n", 0, at) + 2
            raise InputError(Fault("the value is blank", "Fill it in.", self._file, row))
        if self._skip + len(body) >= self._lines:
            return
        mark = self._separator
        number = re.compile(rf"[{mark}][\d.]+[\n{mark}]")
        for place in body.columns[body.dtypes != "float64"]:
            for label, cell in body[place].dropna().items():
                if "\n" in cell and cell.count(mark) >= width - 1 and number.search(cell):
                    raise self._open_quote(int(str(label)))

    def _open_quote(self, row: int) -> InputError:
        problem = "a quote opens here and runs on over the rows below"
        return InputError(Fault(problem, 'Close or remove the " mark.', self._file, row))
