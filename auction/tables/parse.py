"""Check a raw table against its schema, a column at a time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from itertools import chain
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault, InputError
from auction.limits import MAX_MAGNITUDE
from auction.tables.calendars import calendar_faults
from auction.tables.cells import Distinct, as_text, is_missing, read_flags, read_text, trimmed
from auction.tables.frames import plain_column, texts_at
from auction.tables.headers import Heading, header_faults, match_headers
from auction.tables.names import letters
from auction.tables.numbers import DecimalMark, read_number, read_numbers
from auction.tables.raw import Cells, RawTable, ReadOptions, row_faults
from auction.tables.schema import (
    Column,
    Gappy,
    Key,
    Schema,
    may_be_undated,
    timestamp_of,
    value_column,
)
from auction.tables.series_values import pick_values
from auction.tables.stamps import Stamps
from auction.tables.time_finder import find_stamps, is_daily
from auction.tables.time_headers import time_header
from auction.tables.times import read_times
from auction.tables.totals import total_faults
from auction.tables.wide import day_columns

Mask = npt.NDArray[np.bool_]


class Layout(NamedTuple):
    """Where a table's times and values were found."""

    stamps: Stamps | None = None
    value_header: str | None = None
    """The header of a series' values, where that is not the schema's name for them."""


def parse_table(
    raw: RawTable, schema: Schema, options: ReadOptions
) -> tuple[pd.DataFrame, list[Fault]]:
    """Typed columns, and every fault found. A cell that cannot be read comes back blank.

    A file that cannot be read as a table at all raises `InputError`.

    >>> schema = Schema("offers", "", (Column("mw", "number", "Firm MW"),))
    >>> raw = RawTable.from_frame("offers", pd.DataFrame({"MW": ["1,200.5", "ten"]}))
    >>> table, faults = parse_table(raw, schema, ReadOptions())
    >>> table["mw"].tolist(), faults[0].row, faults[0].problem
    ([1200.5, nan], 2, "'ten' is not a number")
    """
    return parse_whole(raw, schema, options)[:2]


def names_in(raw: RawTable, schema: Schema, options: ReadOptions) -> list[str]:
    """The names in the schema's first column, or none if the table cannot be read."""
    try:
        return parse_table(raw, schema, options)[0].iloc[:, 0].dropna().tolist()
    except InputError:
        return []


def parse_whole(
    raw: RawTable, schema: Schema, options: ReadOptions
) -> tuple[pd.DataFrame, list[Fault], Layout]:
    """The work of `parse_table`, with what it found out on the way."""
    cells = raw.read(schema, options)
    headers = [trimmed(as_text(header)) for header in cells.frame.columns.tolist()]
    wide = isinstance(schema, Gappy) and _parse_days(raw.file, cells, headers, schema, options)
    return wide or _parse_rows(raw.file, cells, headers, schema, options)


def _parse_days(
    file: str, cells: Cells, headers: list[str], schema: Schema, options: ReadOptions
) -> tuple[pd.DataFrame, list[Fault], Layout] | None:
    """A series with a row for each day, as a row for each step. None for any other table."""
    value, day = value_column(schema), day_columns(headers)
    if value is None or day is None or letters(value.name) in map(letters, headers):
        return None
    # Beside a day's hours, `Min` is their least, and no count of minutes.
    others = [
        place
        for place, header in enumerate(headers)
        if place not in day.places and time_header(header).part != "minute"
    ]
    beside, names = cells.frame.iloc[:, others], [headers[place] for place in others]
    if not is_daily(file, beside, names, options):
        return None
    hours = [headers[place] for place in day.places]
    columns = [c for c in schema.columns if c.name not in (value.name, "timestamp")]
    columns += [replace(value, name=hour, aliases=()) for hour in hours]
    days, faults, _ = _parse_rows(
        file, cells, headers, replace(schema, columns=tuple(columns)), options
    )
    if faults:
        raise InputError(*faults)
    values = days[hours].to_numpy(dtype=float)
    rows, steps = np.nonzero(day.steps(values))
    long = beside.iloc[rows].set_axis(range(len(others)), axis="columns")
    long[len(others)] = np.array(day.labels, dtype=object)[steps]
    found = find_stamps(file, long, [*names, day.header], schema, options)
    if found is None and options.column:
        return None
    if found is None:
        problem = f"the columns {hours[0]!r} to {hours[-1]!r} seem to divide a day, with no date"
        raise InputError(Fault(problem, "Add a column with each row's date.", file))
    dates = [name for place, name in enumerate(names) if place in found.places]
    table = days.drop(columns=[*hours, *dates], errors="ignore").iloc[rows]
    table = table.assign(timestamp=found.stamps.column(), **{value.name: values[rows, steps]})
    note = f"each row is a day, with its values in the columns {hours[0]!r} to {hours[-1]!r}"
    return table, found.faults, Layout(replace(found.stamps, notes=(note, *found.stamps.notes)))


def _parse_rows(
    file: str, cells: Cells, headers: list[str], schema: Schema, options: ReadOptions
) -> tuple[pd.DataFrame, list[Fault], Layout]:
    frame, rest = cells.frame, schema
    timestamp = timestamp_of(schema)
    found = find_stamps(file, frame, headers, schema, options) if timestamp else None
    if found:
        places = [place for place in range(len(headers)) if place not in found.places]
        frame, headers = frame.iloc[:, places], [headers[place] for place in places]
    if found or (may_be_undated(schema) and "timestamp" not in map(letters, headers)):
        rest = replace(schema, columns=tuple(c for c in schema.columns if c is not timestamp))
    by_place = pick_values(file, frame, match_headers(headers, rest), schema, options)
    columns = [
        (by_place[at], column) for at, (_, column) in enumerate(frame.items()) if at in by_place
    ]
    headings = [heading for heading, _ in columns]
    given: dict[str, _Given] = {}
    own: dict[str, Any] = {}
    for heading, series in columns:
        if cells.typed and _keeps_its_type(heading, series):
            own.setdefault(heading.typed, series.array)
            continue
        gappy = isinstance(schema, Gappy) and heading.column.is_numeric
        given.setdefault(heading.column.name, _Given(file, heading, series, gappy))
    readings = chain.from_iterable(column.readings for column in given.values())
    decimal = DecimalMark(readings, cells.separator, options.decimal)
    values = {name: column.values(decimal, options) for name, column in given.items()}

    faults = header_faults(file, headings, rest)
    faults += calendar_faults(file, columns, schema, dated=found is not None)
    numbers = {name: values[name] for name in given if given[name].column.is_numeric}
    faults += total_faults(file, cells.frame, headings, numbers)
    if found:
        faults += found.faults
        values["timestamp"] = found.stamps.column(categorical=isinstance(timestamp, Key))
    for name, column in given.items():
        faults += column.faults(values[name])
    parsed = {
        column.name: _with_default(values[column.name], column)
        if column.name in values
        else _absent(column, len(frame))
        for column in schema.columns
    }
    values |= own
    extras = {h.column.name: values[h.column.name] for h in headings if not h.known}
    table = pd.DataFrame(parsed | extras, index=frame.index, copy=False)
    picked = [h.typed for h in headings if h.column is value_column(schema)]
    renamed = next((typed for typed in picked if letters(typed) not in map(letters, parsed)), None)
    return table, faults, Layout(found.stamps if found else None, renamed)


def _keeps_its_type(heading: Heading, given: "pd.Series[Any]") -> bool:
    """Whether it is a column of the caller's own, and holds more than plain text."""
    if heading.known or heading.column.kind != "text":
        return False
    return given.dtype != object or pd.api.types.infer_dtype(given) not in ("string", "empty")


def _with_default(values: Any, column: Column) -> Any:
    if column.default is None or column.kind == "flag":
        return values
    if column.is_numeric:
        return np.where(np.isnan(values), float(column.default), values)
    return (
        np.where(pd.isna(values), column.default, values)
        if isinstance(values, np.ndarray)
        else values.fillna(column.default)
    )


def _absent(column: Column, rows: int) -> Any:
    if column.kind == "flag":
        return np.full(rows, bool(column.default))
    if column.is_numeric:
        value = np.nan if column.default is None else float(column.default)
        return np.full(rows, value) if value else np.zeros(rows)  # Unwritten zeros cost nothing.
    if column.kind in ("text", "month"):
        return texts_at([column.default], np.zeros(rows, dtype=np.intp))
    return np.full(rows, column.default or "NaT", dtype="datetime64[us]")


class _Given:
    """One column of the input, on its way to typed values."""

    def __init__(self, file: str, heading: Heading, series: "pd.Series[Any]", gappy: bool) -> None:
        """In a `gappy` column a blank is no fault, and a word such as N/A is a blank."""
        self._file, self._known, self._typed = file, heading.known, heading.typed
        self._series = series = plain_column(series)
        self.column = column = replace(heading.column, required=False) if gappy else heading.column
        typed_already = column.is_numeric and series.dtype.kind in "iuf"
        self._distinct = None if typed_already else Distinct.of(series)
        if (gappy or column.marked_blanks) and self._distinct:
            self._distinct = self._distinct.without(is_missing)
        self.readings = (
            [read_number(cell, column.name) for cell in self._distinct.cells]
            if self._distinct and column.is_numeric
            else []
        )

    def values(self, decimal: DecimalMark, options: ReadOptions) -> Any:
        column, distinct = self.column, self._distinct
        if distinct is None:
            return self._series.to_numpy(dtype=float, na_value=np.nan) + 0.0  # Never -0.0.
        if column.is_numeric:
            return read_numbers(distinct, self.readings, column, decimal) + 0.0
        if column.kind == "flag":
            return read_flags(distinct, column)
        read: Callable[[Distinct], Any] = (
            partial(read_text, column=column, known=self._known)
            if column.kind == "text"
            else partial(
                read_times, column=column, day_first=options.day_first, zone=self._zone(options)
            )
        )
        return distinct.categorical(read) if isinstance(column, Key) else read(distinct)

    def _zone(self, options: ReadOptions) -> tzinfo | None:
        """The zone that the header names, or else `read.timezone`."""
        setting = ZoneInfo(options.timezone) if options.timezone else None
        return (*time_header(self._typed).zones, setting)[0]

    def faults(self, values: Any) -> Iterator[Fault]:
        column, distinct = self.column, self._distinct
        if distinct and distinct.complaints:
            yield from self._unreadable(distinct)
        if column.required:
            blank = distinct.codes < 0 if distinct else pd.isna(values)
            rows = self._series.index[blank] if blank.any() else ()
            yield from row_faults(self._file, rows, column.name, "it is blank", "Fill it in.")
        if column.is_numeric:
            yield from self._out_of_range(values)
        if column.unique and len(pd.unique(values)) < len(values):
            yield from self._repeated(pd.Series(values, index=self._series.index))

    def _shown(self, row: int) -> str:
        cell = self._series[row]
        text = trimmed(as_text(cell))
        text = text if len(text) <= 60 else f"{text[:57]}..."
        return repr(text) if isinstance(cell, str) and not self._is_number(text) else text

    def _is_number(self, text: str) -> bool:
        return self.column.is_numeric and text.lstrip("-").isdecimal()

    def _where(self, bad: Mask, problem: str, remedy: str) -> list[Fault]:
        rows = self._series.index[bad] if bad.any() else ()
        name = self.column.name
        return row_faults(self._file, rows, name, lambda r: f"{self._shown(r)} {problem}", remedy)

    def _unreadable(self, distinct: Distinct) -> list[Fault]:
        codes = pd.Series(distinct.codes, index=self._series.index)
        bad = codes[codes.isin(list(distinct.complaints))]
        return row_faults(
            self._file,
            bad.index,
            self.column.name,
            lambda row: f"{self._shown(row)} {distinct.complaints[bad[row]].problem}",
            lambda row: distinct.complaints[bad[row]].remedy + self._hint(row, len(bad)),
        )

    def _hint(self, row: int, count: int) -> str:
        if not self._known and count == self._series.count():
            return " Each column of this table is a series: delete one that is not."
        alone_on_top = count == 1 and len(self._series) > 1 and row == self._series.index[0]
        wordy = self.column.is_numeric and not any(map(str.isdigit, self._shown(row)))
        return " If this row only holds units, delete it." if alone_on_top and wordy else ""

    def _out_of_range(self, values: npt.NDArray[np.float64]) -> Iterator[Fault]:
        column = self.column
        huge = (values > MAX_MAGNITUDE) | (values < -MAX_MAGNITUDE)
        yield from self._where(huge, "is too large", f"Give a number below {MAX_MAGNITUDE:g}.")
        if (least := column.minimum) is not None:
            problem = "is negative" if least == 0 else f"is below {least:g}"
            yield from self._where((values < least) & ~huge, problem, f"Give {least:g} or more.")
        if (most := column.maximum) is not None:
            remedy = "Give a fraction: 0.05, or 5%." if most == 1 else f"Give {most:g} or less."
            yield from self._where((values > most) & ~huge, f"is above {most:g}", remedy)
        if column.kind == "integer":
            yield from self._where(values > np.floor(values), "is not whole", "Round it.")

    def _repeated(self, values: "pd.Series[Any]") -> list[Fault]:
        again = values.duplicated() & values.notna()
        if not again.any():
            return []
        remedy = "Rename or remove one."
        if self.column.kind == "timestamp":
            remedy = "Remove one, or where the clocks go back, give each time its UTC offset."
        return row_faults(
            self._file,
            values.index[again],
            self.column.name,
            lambda row: (
                f"{self._shown(row)} is repeated from row {values.eq(values[row]).idxmax()}"
            ),
            remedy,
        )
