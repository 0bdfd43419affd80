"""Meter readings as a grid of meters and intervals. A gap is never read as zero."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault, refuse
from auction.market.arrays import Bools, Floats, Ints
from auction.market.case import Case
from auction.settlement.intervals import row_instants
from auction.settlement.year import DeliveryYear
from auction.tables.schema import Schema

_GAPS_LISTED = 50


@dataclass(frozen=True, eq=False)
class Readings:
    """One table's readings in the assessed intervals."""

    file: str
    year: DeliveryYear
    meters: "pd.Index[str]"
    starts: Ints
    grids: Mapping[str, Floats]
    """For each numeric column, meters (rows) by intervals, with NaN where there is no reading."""
    notes: tuple[str, ...]

    def of(self, names: npt.ArrayLike, column: str) -> Floats:
        """The grid for these meters, in their order."""
        # The grid's last row is blank, and so serves the meters that are not found.
        return self.grids[column][self.meters.get_indexer(pd.Index(np.asarray(names)))]

    def gaps(self, names: npt.ArrayLike, column: str, missing: Bools) -> list[Fault]:
        """A fault that names the meter and the time for each reading that is `missing`."""
        if not missing.any():
            return []
        meter, interval = np.nonzero(missing)
        remedy = f"Add its {column} for that interval. A missing reading is not taken as zero."
        faults = [
            Fault(
                f"no reading for {np.asarray(names)[m]!r} at {self.year.time_of(self.starts[i])}",
                remedy,
                self.file,
                None,
                column,
            )
            for m, i in zip(meter[:_GAPS_LISTED], interval, strict=False)
        ]
        if (rest := len(meter) - _GAPS_LISTED) > 0:
            faults.append(Fault(f"{rest:,} more readings are missing", "Add them.", self.file))
        return faults


def read_meters(
    case: Case, schema: Schema, key: str, year: DeliveryYear, starts: Ints, minutes: int
) -> Readings:
    """Arrange a table by the meters in its column `key` and the intervals at `starts`."""
    name, table = schema.name, case.table(schema)
    time, times = pd.factorize(row_instants(case, name, table, minutes))
    meter, meters = pd.factorize(np.asarray(table[key], dtype=object))
    assessed, interval = np.unique(starts, return_inverse=True)
    column = pd.Index(assessed).get_indexer(pd.Index(times))[time]
    used = column >= 0
    rows = slice(None) if used.all() else used
    column += meter * len(assessed)
    cell = column[rows]
    shape = (len(meters) + 1, len(assessed))

    filled = np.zeros(shape, dtype=bool)
    filled.ravel()[cell] = True
    if np.count_nonzero(filled) < len(table):
        refuse(_misplaced(case, name, table[key], time, times, year, minutes))
    del time, meter  # Each is as large as a grid.
    grids = {}
    for field in (c.name for c in schema.columns if c.kind == "number"):
        grid = np.full(shape, np.nan)
        grid.ravel()[cell] = table[field].to_numpy()[rows]
        grids[field] = grid if len(assessed) == len(starts) else grid[:, interval]
    unused = len(used) - len(cell)
    notes = [f"Readings in {name} outside the assessed intervals, and not used: {unused:,}."]
    return Readings(
        case.file(name), year, pd.Index(meters), starts, grids, tuple(notes if unused else ())
    )


def _misplaced(
    case: Case,
    name: str,
    names: "pd.Series[str]",
    time: Ints,
    times: Ints,
    year: DeliveryYear,
    minutes: int,
) -> list[Fault]:
    """Faults for the readings that are repeated, or that start between intervals."""
    clock = year.local(times).tz_localize(None)
    when = pd.Series(times[time], index=names.index)

    def faults(bad: npt.ArrayLike, problem: str, remedy: str) -> list[Fault]:
        return case.faults(
            name,
            pd.Series(np.asarray(bad), index=names.index),
            "timestamp",
            lambda row: f"the reading for {names[row]!r} at {year.time_of(when[row])} {problem}",
            remedy,
        )

    repeated = pd.DataFrame({"name": names, "time": time}).duplicated()
    off_grid = (clock != clock.floor(f"{minutes}min"))[time]
    return [
        *faults(repeated, "is repeated", "Keep one reading for each interval."),
        *faults(
            off_grid,
            f"does not start an interval of {minutes} minutes",
            "Give one mean for each interval.",
        ),
    ]


def read_that_day(values: Floats, day: Ints) -> Bools:
    """For each meter and interval, whether the meter has any reading on that interval's day."""
    _, first, position = np.unique(day, return_index=True, return_inverse=True)
    return np.asarray(
        np.logical_or.reduceat(~np.isnan(values), first, axis=1).take(position, axis=1)
    )


def delivered(values: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Turn checked readings into MW delivered, in place. To draw power is to deliver nothing."""
    negative = int((values < 0).sum())
    note = f"Negative readings, counted as nothing delivered: {negative:,}."
    return np.fmax(values, 0.0, out=values), (note,) if negative else ()


def has_events(case: Case, *readings: str) -> bool:
    """Whether there are events to assess. Readings without any are refused."""
    if not case.has("events"):
        refuse(
            Fault("there are readings but no events", "Add the events table.", case.file(name))
            for name in readings
            if case.has(name)
        )
    return case.has("events")
