"""Tables as CSV files and workbooks. Text stays text and numbers keep every digit."""

import io
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from math import isinf
from typing import Any

import numpy as np
import pandas as pd

from auction.tables.formulas import guard

_SHEET_ROWS = 2**20 - 1
_SHEET_NAME_LENGTH = 31
_NOT_IN_SHEET_NAMES = re.compile(r"[\\/*?:\[\]\x00-\x1f']")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table as UTF-8 CSV, without its index.

    >>> print(csv_bytes(pd.DataFrame({"offer_id": ["=1+1"], "mw": [0.1 + 0.2]})).decode(), end="")
    offer_id,mw
    '=1+1,0.30000000000000004
    """
    columns = {place: _csv_column(column) for place, (_, column) in enumerate(frame.items())}
    header = [guard(str(name)) for name in frame.columns]
    text = pd.DataFrame(columns).to_csv(index=False, header=header, lineterminator="\n")
    # Excel takes a file without a byte-order mark to be in the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _csv_column(column: "pd.Series[Any]") -> "pd.Series[Any]":
    column = column.reset_index(drop=True)
    if column.dtype.kind != "O":
        return column
    return pd.Series([_csv_cell(cell) for cell in column.tolist()], dtype=object)


def _csv_cell(cell: object) -> object:
    if isinstance(cell, str):
        return guard(cell)
    return format(cell, "f") if isinstance(cell, Decimal) and cell.is_finite() else cell


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx workbook with a sheet for each table. One too long for a sheet goes on in more."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    for name, frame in (sheets or {"empty": pd.DataFrame()}).items():
        for start in range(0, max(len(frame), 1), _SHEET_ROWS):
            sheet = book.create_sheet(_sheet_name(name, book.sheetnames))
            sheet.freeze_panes = "A2"
            for place, header in enumerate(frame.columns, start=1):
                sheet.column_dimensions[get_column_letter(place)].width = max(
                    len(str(header)) + 2, 16
                )
            for row in _rows(frame.iloc[start : start + _SHEET_ROWS]):
                sheet.append([_sheet_cell(sheet, cell) for cell in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _rows(frame: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    yield tuple(map(str, frame.columns))
    yield from zip(*(column.tolist() for _, column in frame.items()), strict=True)


def _sheet_name(name: str, taken: list[str]) -> str:
    stem = _NOT_IN_SHEET_NAMES.sub("_", name) or "sheet"
    chosen, count = stem[:_SHEET_NAME_LENGTH], 1
    while chosen.casefold() in map(str.casefold, taken):
        count += 1
        chosen = f"{stem[: _SHEET_NAME_LENGTH - 6]} ({count})"
    return chosen


def _sheet_cell(sheet: Any, cell: object) -> object:
    if isinstance(cell, np.number | np.bool_):
        cell = cell.item()
    if cell is None or cell is pd.NA or cell != cell:
        return None
    if isinstance(cell, Decimal | float) and not isinf(cell):
        digits = format(cell, "f") if isinstance(cell, Decimal) else repr(cell)
        # openpyxl writes sixteen digits of a number, and a float can need seventeen.
        return _typed(sheet, digits, "n")
    if isinstance(cell, datetime) and cell.tzinfo is not None:
        return cell.isoformat()  # A workbook's times cannot carry an offset.
    if isinstance(cell, int | date):
        return cell
    return _typed(sheet, _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(cell)), "s")


def _typed(sheet: Any, text: str, data_type: str) -> object:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type = data_type
    return cell
