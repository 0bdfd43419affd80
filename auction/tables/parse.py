"""Check a raw table against its schema, a column at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault
from auction.limits import MAX_MAGNITUDE
from auction.tables.calendars import calendar_faults
from auction.tables.cells import Distinct, as_text, read_flags, read_text, trimmed
from auction.tables.headers import Heading, header_faults, match_headers
from auction.tables.numbers import DecimalMark, read_number, read_numbers
from auction.tables.raw import RawTable, ReadOptions, row_faults
from auction.tables.schema import Column, Key, Schema
from auction.tables.times import read_times
from auction.tables.totals import total_faults

Mask = npt.NDArray[np.bool_]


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
    cells = raw.read(schema, options)
    frame = cells.frame
    headings = match_headers([trimmed(as_text(header)) for header in frame.columns], schema)
    given: dict[str, _Given] = {}
    for heading, (_, series) in zip(headings, frame.items(), strict=True):
        given.setdefault(heading.column.name, _Given(raw.file, heading, series))
    readings = chain.from_iterable(column.readings for column in given.values())
    decimal = DecimalMark(readings, cells.separator, options.decimal)
    values = {name: column.values(decimal, options) for name, column in given.items()}

    faults = header_faults(raw.file, headings, schema)
    faults += calendar_faults(raw.file, frame, headings, schema)
    numbers = {name: values[name] for name in given if given[name].column.is_numeric}
    faults += total_faults(raw.file, frame, headings, numbers)
    for name, column in given.items():
        faults += column.faults(values[name])
    parsed = {
        column.name: _with_default(values[column.name], column)
        if column.name in values
        else _absent(column, len(frame))
        for column in schema.columns
    }
    extras = {name: array for name, array in values.items() if name not in parsed}
    return pd.DataFrame(parsed | extras, index=frame.index, copy=False), faults


def _with_default(values: Any, column: Column) -> Any:
    if column.default is None or column.kind == "flag":
        return values
    if column.is_numeric:
        return np.where(np.isnan(values), float(column.default), values)
    return values.fillna(column.default)


def _absent(column: Column, rows: int) -> Any:
    if column.kind == "flag":
        return np.full(rows, bool(column.default))
    if column.is_numeric:
        value = np.nan if column.default is None else float(column.default)
        return np.full(rows, value) if value else np.zeros(rows)  # Unwritten zeros cost nothing.
    dtype: Any = "str" if column.kind in ("text", "month") else "datetime64[us]"
    blank = pd.array([column.default], dtype=dtype)
    return blank.take(np.zeros(rows, dtype=np.intp))


class _Given:
    """One column of the input, on its way to typed values."""

    def __init__(self, file: str, heading: Heading, series: "pd.Series[Any]") -> None:
        self._file, self._known, self._series = file, heading.known, series
        self.column = column = heading.column
        if series.dtype.kind == "f" and str(series.dtype).endswith(("16", "32")):
            self._series = series.astype("str").astype(float)  # 0.1, not 0.10000000149.
        typed_already = (column.is_numeric and series.dtype.kind in "iuf") or (
            column.kind == "timestamp" and series.dtype.kind == "M"
        )
        self._distinct = None if typed_already else Distinct.of(self._series)
        self.readings = (
            [read_number(cell, column.name) for cell in self._distinct.cells]
            if self._distinct and column.is_numeric
            else []
        )

    def values(self, decimal: DecimalMark, options: ReadOptions) -> Any:
        column, distinct = self.column, self._distinct
        if distinct is None:
            if column.is_numeric:
                return self._series.to_numpy(dtype=float, na_value=np.nan) + 0.0  # Never -0.0.
            stamps = pd.DatetimeIndex(self._series).as_unit("us")
            return (stamps.tz_convert("UTC") if stamps.tz else stamps).array
        if column.is_numeric:
            return read_numbers(distinct, self.readings, column, decimal) + 0.0
        if column.kind == "flag":
            return read_flags(distinct, column)
        read: Callable[[Distinct], Any] = (
            partial(read_text, column=column, known=self._known)
            if column.kind == "text"
            else partial(read_times, column=column, day_first=options.day_first)
        )
        return distinct.categorical(read) if isinstance(column, Key) else read(distinct)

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
        if column.unique:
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
