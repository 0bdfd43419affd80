"""A table as its author wrote it, before a schema gives its cells a meaning."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from auction.errors import Fault

_FAULTS_LISTED = 50


class ReadOptions(BaseModel):
    """The `[read]` section of `case.toml`: settles what a file leaves ambiguous."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    encoding: str | None = Field(None, description="The code page of text that is not Unicode")
    day_first: bool | None = Field(None, description="Whether 01/02/2025 is 1 February")


@dataclass(frozen=True, eq=False)
class RawTable:
    """Cells under their headers. The index holds the row numbers that the author sees."""

    cells: pd.DataFrame
    file: str
    sha256: str

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame) -> "RawTable":
        """Take a caller's DataFrame. Its rows are numbered by position, from 1."""
        cells = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
        digest = hashlib.sha256(repr(list(cells.columns)).encode())
        digest.update(np.sort(pd.util.hash_pandas_object(cells, index=False).to_numpy()).tobytes())
        return cls(cells, f"the {name} table", digest.hexdigest())


def row_faults(
    file: str,
    rows: Iterable[int] | npt.NDArray[np.int64],
    column: str | None,
    problem: str | Callable[[int], str],
    remedy: str | Callable[[int], str],
) -> list[Fault]:
    """One fault for each row. Past the first fifty, the rest are counted in one more."""
    ordered = sorted(map(int, rows))
    faults = [
        Fault(
            problem if isinstance(problem, str) else problem(row),
            remedy if isinstance(remedy, str) else remedy(row),
            file,
            row,
            column,
        )
        for row in ordered[:_FAULTS_LISTED]
    ]
    if rest := ordered[_FAULTS_LISTED:]:
        more = f"{len(rest):,} more rows have the same fault, up to row {rest[-1]}"
        faults.append(Fault(more, "Mend them in the same way.", file, None, column))
    return faults
