"""Spotting a spreadsheet's totals, which would otherwise be counted as one more row or column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import isclose

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault
from auction.tables.headers import Heading

_TOTAL = re.compile(
    r"\W*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totaal|totale)\b.{0,30}", re.I
)
_ROWS_FOR_AN_UNLABELLED_TOTAL = 10
_ROUNDING = 1e-3

Numbers = Mapping[str, npt.NDArray[np.float64]]


def total_faults(
    file: str, cells: pd.DataFrame, headings: Sequence[Heading], numbers: Numbers
) -> Iterator[Fault]:
    """A total is known by its sum as well as its label, since a seller may be called Total."""
    if len(cells) > 1 and _ends_in_total(cells.iloc[-1].tolist(), numbers):
        remedy = "Delete it, or if it is a row like the others, move it up or rename it."
        yield Fault("this row is a total of those above", remedy, file, int(cells.index[-1]))
    extras = {h.typed: numbers[h.typed] for h in headings if not h.known and h.typed in numbers}
    for name in filter(_TOTAL.fullmatch, extras):
        rest = [values for other, values in extras.items() if other != name]
        if len(rest) > 1 and np.allclose(extras[name], np.nansum(rest, axis=0), rtol=_ROUNDING):
            yield Fault("this column is a total of the others", "Delete it.", file, None, name)


def _ends_in_total(last_row: list[object], numbers: Numbers) -> bool:
    filled = [cell for cell in last_row if isinstance(cell, str) and cell.strip()]
    labelled = any(map(_TOTAL.fullmatch, filled))
    if not labelled and any(re.search(r"[^\d\s.,]", cell) for cell in filled):
        return False
    for values in numbers.values():
        above = np.nan_to_num(values[:-1], posinf=0, neginf=0).clip(-1e15, 1e15)
        enough = labelled or np.count_nonzero(above) >= _ROWS_FOR_AN_UNLABELLED_TOTAL
        tolerance = _ROUNDING if labelled else 1e-9
        if (
            enough
            and above.min() >= 0
            and isclose(values[-1], above.sum() or -1, rel_tol=tolerance)
        ):
            return True
    return False
