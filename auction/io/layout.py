"""Finding a table on a page: its header below any titles, its rows among blank ones."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault, InputError, refuse
from auction.tables.calendars import counts_time
from auction.tables.cells import as_text, trimmed
from auction.tables.headers import match_headers
from auction.tables.names import letters
from auction.tables.raw import ReadOptions, row_faults
from auction.tables.schema import Schema, timestamp_of, value_column
from auction.tables.time_cells import TimeColumn, content_of

TOP_ROWS = 100
"""The header must be within this many rows of the top."""

Rows = Sequence[Sequence[Any]]
_FIGURE = re.compile(r"[-+$£€(]*\d[\d.,:/ TZ+%)-]*|\d\d?[- ][A-Za-z]{3}[- ]\d[\d: ]*")
_ROW_COUNTER = re.compile(r"|Unnamed: 0")


def header_texts(row: Sequence[Any]) -> list[str]:
    return [trimmed(as_text(cell)) for cell in row]


@lru_cache(maxsize=64)
def _known_letters(schema: Schema) -> frozenset[str]:
    return frozenset(letters(name) for column in schema.columns for name in column.spellings)


def header_score(row: Sequence[Any], schema: Schema) -> tuple[int, int]:
    """How many of the schema's columns a row names, then how many cells it fills."""
    known = _known_letters(schema)
    texts = [text for text in header_texts(row) if text]
    named = known.intersection(letters(text[:80]) for text in texts if not text[0].isdigit())
    if named == {"utc"} and _figures(texts):  # It is a row's time zone.
        return 0, len(texts)
    return len(named), len(texts)


def find_header(top: Rows, schema: Schema, file: str) -> tuple[Sequence[Any], int]:
    """The header among a page's first rows, and the place of the first row below it.

    A series of times and values may have no header. Its columns are then numbered.
    """
    scores = [header_score(row, schema) for row in top]
    widths = Counter(filled for _, filled in scores if filled)
    if not widths:
        names = ", ".join(column.name for column in schema.columns[:4])
        raise InputError(Fault("it is empty", f"Give it a header ({names}) and rows.", file))
    place = scores.index(max(scores))
    usual = max(widths, key=lambda width: (widths[width], width))
    named, filled = scores[place]
    if not named or (named == 1 and filled < usual - 1):
        full = [at for at, (_, filled) in enumerate(scores) if filled >= usual]
        place = _below_dated_titles(top, full) if value_column(schema) else full[0]
        place += _are_group_names(top[place : place + 3])
        texts = header_texts(top[place])
        if value_column(schema) and any(map(_is_a_time, texts)):
            return _bare_header(top, place, schema, file)
        # Beside `Year` or `Hour`, a bare number is the name of a series.
        if not (timestamp_of(schema) and any(map(counts_time, texts[:1]))):
            _refuse_if_data(top[place], schema, file, place + 1)
    if place:
        _refuse_data_above(top, place, schema, file)
    return top[place], place + 1


def _below_dated_titles(top: Rows, places: list[int]) -> int:
    """The first of these rows that is not a title such as `Created, 2025-02-01 10:00`."""
    for place, below in pairwise(places):
        texts, next_texts = header_texts(top[place]), header_texts(top[below])
        if not any(map(_is_a_time, texts)) or any(map(_is_a_time, next_texts)):
            return place
    return places[-1]


def _is_a_time(text: str) -> bool:
    return content_of(text) == "moments"


def _bare_header(top: Rows, place: int, schema: Schema, file: str) -> tuple[Sequence[Any], int]:
    """The header of a series whose row at `place` is data: the row above it, or else numbers."""
    width = len(top[place])
    above = header_texts(top[place - 1]) if place else []
    # pandas leaves the header over its index blank, so that row is one cell short.
    if len(above) == width and not above[0] and all(above[1:]):
        return top[place - 1], place
    if _figures(above):
        _refuse_if_data(top[place - 1], schema, file, place)
    texts = header_texts(top[place])
    return [f"column {at + 1}" if text else "" for at, text in enumerate(texts)], place


def _figures(row: Sequence[Any]) -> list[str]:
    return [text for text in header_texts(row) if _FIGURE.fullmatch(text)]


def _are_group_names(rows: Rows) -> bool:
    """Whether the first row stands over a row of distinct names, with figures below that."""
    if [bool(_figures(row)) for row in rows] != [False, False, True]:
        return False
    names = [text for text in header_texts(rows[1]) if text]
    return len(set(names)) == len(names) > 1


def _refuse_if_data(row: Sequence[Any], schema: Schema, file: str, number: int) -> None:
    if figures := _figures(row):
        names = ", ".join([c.name for c in schema.columns if c.required or c.kind == "timestamp"])
        remedy = f"Add one that names the columns{': ' if names else ''}{names}."
        if schema.extra_kind == "number":
            remedy = "Add one that names the columns, and not by bare numbers."
        problem = f"there is no header row: the table starts with the value {figures[0]!r}"
        raise InputError(Fault(problem, remedy, file, number))


def _refuse_data_above(top: Rows, place: int, schema: Schema, file: str) -> None:
    """A sort can carry the header into the middle of its table."""
    headings = match_headers(header_texts(top[place]), schema)
    numeric = [at for at, h in enumerate(headings) if h.typed and h.column.is_numeric]
    needed = [at for at, h in enumerate(headings) if h.column.required]
    for number, row in enumerate(top[:place], start=1):
        texts = header_texts([*row, *[""] * len(headings)])
        values = [texts[at] for at in numeric if texts[at]]
        full = len(_figures(values)) == len(values) >= min(len(numeric), 2) > 0
        if full and all(texts[at] for at in needed) and not any(t.endswith(":") for t in texts):
            problem = f"this looks like data, but the header is below it, in row {place + 1}"
            raise InputError(
                Fault(problem, "Move it below the header, or delete it.", file, number)
            )


def under_header(
    header: Sequence[Any], body: pd.DataFrame, file: str, schema: Schema
) -> pd.DataFrame:
    """The rows that hold anything, under their headers. `body` has NaN in its empty cells."""
    headers = header_texts([*header, *[""] * body.shape[1]][: body.shape[1]])
    if (blank := _blank_rows(body)).any():
        body = body.loc[~blank]
    faults = []
    for place, name in enumerate(headers):
        if not _ROW_COUNTER.fullmatch(name):
            continue
        # pandas writes the times of its index in a first column without a header.
        if place == 0 and timestamp_of(schema) and _holds_times(file, body.iloc[:, 0]):
            headers[0] = "index"
            continue
        column = (
            body.iloc[:, place].dropna().astype(object).map(lambda cell: trimmed(as_text(cell)))
        )
        values = column[column != ""]
        # pandas and R write their row numbers in a first column without a header.
        if place == 0 and len(values) == len(body) and all(map(str.isdigit, values)):
            continue
        remedy = "Name the column or clear the cell. Put quotes round a value that holds a comma."
        faults += row_faults(file, values.index, None, _unheaded(values, place + 1), remedy)
    refuse(faults)
    named = [place for place, name in enumerate(headers) if not _ROW_COUNTER.fullmatch(name)]
    if len(named) < len(headers):
        body = body.iloc[:, named]
    names = pd.Index([headers[place] for place in named], dtype=object)
    return body.set_axis(names, axis="columns")


def _holds_times(file: str, cells: "pd.Series[Any]") -> bool:
    return TimeColumn(file, "", cells, ReadOptions()).content == "moments"


def _unheaded(values: "pd.Series[str]", number: int) -> Callable[[int], str]:
    return lambda row: f"{values[row][:40]!r} is in column {number}, which has no header"


def _blank_rows(body: pd.DataFrame) -> npt.NDArray[np.bool_]:
    """Columns of numbers go first: they rule out nearly every row at little cost."""
    blank = np.ones(len(body), dtype=bool)
    for _, column in sorted(body.items(), key=lambda item: item[1].dtype.kind != "f"):
        if not blank.any():
            break
        if column.dtype.kind == "f":
            blank &= np.isnan(column.to_numpy())
            continue
        cells = np.asarray(column.array[blank])
        empty = pd.isna(cells)
        if cells.dtype == object:
            empty |= np.array([isinstance(c, str) and not trimmed(c) for c in cells], dtype=bool)
        blank[blank] = empty
    return blank
