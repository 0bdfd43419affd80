"""Results as terminal tables. This is the only place where figures are rounded for display."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from auction.market.output import Output, plain

_ROWS_SHOWN = 40
_ROWS_OF_A_LONG_TABLE = 8


def show(output: Output, console: Console) -> None:
    """Print the summary, the main tables and the notes."""
    console.print(Text(output.title, style="bold"))
    summary = Table.grid(padding=(0, 2))
    for key, value in output.summary.items():
        if not isinstance(value, list | tuple | Mapping) and plain(value) is not None:
            summary.add_row(Text(_heading(key), style="dim"), Text(format_value(value)))
    if summary.row_count:
        console.print(summary)
    for name, table in output.highlights().items():
        whole = output.kind == "output" or len(table) <= _ROWS_SHOWN
        console.print(Text(f"\n{_heading(name).capitalize()}", style="bold"))
        console.print(_table(table if whole else table.head(_ROWS_OF_A_LONG_TABLE)))
        if not whole:
            hidden = len(table) - _ROWS_OF_A_LONG_TABLE
            console.print(Text(f"... and {hidden:,} more rows: use --out or --json", style="dim"))
    if output.notes:
        console.print()
    for note in output.notes:
        console.print(Text(f"Note: {note}"))


def format_value(value: Any, decimals: int | None = None) -> str:
    """A cell as a person reads it. An undefined one is blank.

    >>> [format_value(v) for v in (1234.5, 0.000146, 7, True, float("nan"))]
    ['1,234.50', '0.000146', '7', 'yes', '']
    """
    value = plain(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if decimals is not None:
            return f"{value:z,.{decimals}f}"
        return f"{value:.6g}" if 1e-12 < abs(value) < 10 else f"{value:z,.2f}"
    if isinstance(value, dict):
        return ", ".join(f"{key}={format_value(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(format_value, value))
    return "" if value is None else str(value)


def column_decimals(column: "pd.Series[Any]") -> int | None:
    """One number of decimals for a column of figures, or None where they differ too widely."""
    if column.dtype.kind != "f":
        return 2 if len(column) and isinstance(column.iloc[0], Decimal) else None
    name, largest = str(column.name), column.abs().max()
    if name.endswith(("mw", "mwh")):
        return 1 if largest >= 1000 else 3 if (column.round(1) != column.round(3)).any() else 1
    if "price" in name or name in ("adder", "difference") or largest >= 10:
        return 0 if name.endswith("years") else 2
    return 0 if (column.dropna() % 1 == 0).all() else None


def _heading(name: str) -> str:
    words = {"mw": "MW", "mwh": "MWh", "lole": "LOLE", "eens": "EENS", "elcc": "ELCC"}
    return " ".join(words.get(word, word) for word in name.split("_"))


def _table(frame: pd.DataFrame) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    cells = []
    for name, column in frame.items():
        decimals = column_decimals(column)
        texts = [format_value(value, decimals) for value in column]
        numeric = column.dtype.kind in "fiu" or decimals is not None
        heading = _heading(str(name))
        # A figure is never cut or wrapped: only words give way on a narrow screen.
        widest = max(map(len, [*texts, *heading.split()]), default=0)
        table.add_column(
            Text(heading),
            justify="right" if numeric else "left",
            overflow="fold",
            width=widest if numeric or widest <= 16 else None,
            no_wrap=False,
        )
        cells.append(texts)
    for row in zip(*cells, strict=True):
        table.add_row(*map(Text, row))
    return table
