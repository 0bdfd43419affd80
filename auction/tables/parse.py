"""Check a raw table against its schema, a column at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from auction.errors import Fault, suggest
from auction.limits import MAX_MAGNITUDE
from auction.tables.names import near_miss, tidy_name
from auction.tables.raw import RawTable, ReadOptions, row_faults
from auction.tables.schema import Column, Schema


def parse_table(
    raw: RawTable, schema: Schema, options: ReadOptions
) -> tuple[pd.DataFrame, list[Fault]]:
    """Typed columns, and every fault found. A cell that cannot be read comes back blank."""
    known = {column.name: column for column in schema.columns}
    cells = raw.cells.rename(columns=lambda h: tidy_name(h) if tidy_name(h) in known else str(h))
    extra = [Column(n, schema.extra_kind, "", minimum=None) for n in cells if n not in known]
    faults = [
        Fault("unknown column", f"Did you mean {meant!r}?", raw.file, None, column.name)
        for column in extra
        if (meant := near_miss(column.name, set(known) - set(cells.columns)))
    ]
    parsed = {}
    for column in (*schema.columns, *extra):
        given = cells[column.name] if column.name in cells else pd.Series(np.nan, index=cells.index)
        values = _convert(given, column)
        if column.name in cells:
            faults += _check(raw.file, given, values, column)
        elif column.required:
            faults.append(
                Fault("missing", f"Add it: {column.meaning}.", raw.file, None, column.name)
            )
        if column.default is not None:
            values = values.fillna(column.default)
        parsed[column.name] = values.eq(True) if column.kind == "flag" else values
    return pd.DataFrame(parsed, index=cells.index), faults


def _convert(given: "pd.Series[Any]", column: Column) -> "pd.Series[Any]":
    if column.kind in ("number", "integer"):
        return pd.to_numeric(given, errors="coerce").astype(float)
    if column.kind in ("timestamp", "date"):
        return pd.to_datetime(given, errors="coerce", format="ISO8601")
    text = given.astype("str").str.strip()
    if column.kind == "flag":
        return text.str.casefold().map({"true": True, "yes": True, "false": False, "no": False})
    return text


def _check(
    file: str, given: "pd.Series[Any]", values: "pd.Series[Any]", column: Column
) -> Iterator[Fault]:
    def faults(bad: "pd.Series[bool]", problem: str, remedy: str) -> list[Fault]:
        return row_faults(
            file, given.index[bad], column.name, lambda row: f"{given[row]!r} {problem}", remedy
        )

    yield from faults(values.isna() & given.notna(), f"is not a {column.kind}", "Correct it.")
    if column.required:
        yield from faults(given.isna(), "is blank", "Fill it in.")
    if column.kind in ("number", "integer"):
        yield from faults(values.abs() > MAX_MAGNITUDE, "is too large", "Give a finite number.")
        if column.minimum is not None:
            yield from faults(values < column.minimum, f"is below {column.minimum:g}", "Raise it.")
        if column.maximum is not None:
            yield from faults(values > column.maximum, f"is above {column.maximum:g}", "Lower it.")
    if column.choices:
        unknown = values.notna() & ~values.isin(column.choices)
        yield from faults(unknown, "is unknown", suggest("", column.choices))
    if column.unique:
        yield from faults(values.notna() & values.duplicated(), "is repeated", "Rename one.")
