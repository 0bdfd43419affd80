"""Spotting a series' times under a header of the user's own, where they would be misread."""

import re
from collections.abc import Iterator, Sequence
from datetime import date

import pandas as pd

from auction.errors import Fault
from auction.tables.headers import Heading
from auction.tables.names import letters
from auction.tables.schema import Schema
from auction.tables.times import read_moment

_COUNTER = re.compile(
    r"(year|month|week(day)?|day|hour|halfhour|minute|(settlement)?period|interval|(time)?step)s?"
    r"(of(the)?(day|week|year)|ending|beginning|index|number|no|id)?|index|row|he|hr|[th]"
)


def calendar_faults(
    file: str, cells: pd.DataFrame, headings: Sequence[Heading], schema: Schema
) -> Iterator[Fault]:
    """An `hour` column would be billed as a consumer, and unseen quarter-hours taken for hours."""
    dated = any(heading.column.kind in ("timestamp", "date") for heading in headings)
    takes_times = any(c.name == "timestamp" and not c.required for c in schema.columns)
    for place, heading in enumerate(headings):
        if heading.known:
            continue
        if takes_times and not dated and len(cells) and _is_a_time(cells.iloc[0, place]):
            problem = "it holds times, and without a timestamp column they would be ignored"
            remedy = "Name it timestamp, with each row's start, or delete it."
            yield Fault(problem, remedy, file, None, heading.typed)
        elif schema.extra_kind == "number" and _COUNTER.fullmatch(letters(heading.typed)):
            problem = "it seems to count time or rows, and would be read as a series like the rest"
            remedy = "Delete it, or rename it if it is one. Times go in a timestamp column."
            yield Fault(problem, remedy, file, None, heading.typed)


def _is_a_time(cell: object) -> bool:
    """A bare number is not one, although a spreadsheet's count of days could be."""
    spelt = isinstance(cell, str) and not re.fullmatch(r"\s*\d+([.,]\d*)?\s*", cell)
    return (spelt or isinstance(cell, date)) and any(read_moment(cell))
