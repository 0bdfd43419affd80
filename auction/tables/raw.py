"""A table as its author wrote it, before a schema gives its cells a meaning."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, field_validator

from auction.errors import Fault, InputError
from auction.limits import MAX_ROWS
from auction.tables.schema import Schema

_FAULTS_LISTED = 50


class ReadOptions(BaseModel):
    """The `[read]` section of `case.toml`: settles what a file leaves ambiguous."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark")
    encoding: str | None = Field(None, description="The code page of text that is not Unicode")
    day_first: bool | None = Field(None, description="Whether 01/02/2025 is 1 February")

    @field_validator("encoding")
    @classmethod
    def _is_a_code_page(cls, name: str | None) -> str | None:
        try:
            b"text".decode(name or "ascii", errors="ignore")
        except (LookupError, ValueError):
            raise ValueError("name a code page, such as cp1252") from None
        return name


@dataclass(frozen=True)
class Cells:
    """Cells under their headers. The index holds the row numbers that the author sees."""

    frame: pd.DataFrame
    separator: str | None = None
    """What parted the cells in a text file. It bears on what `1,234` and `1.234` mean."""


class RawTable(ABC):
    """Where a table comes from. Nothing is parsed until a command asks for the table."""

    file: str
    """The table's origin, as messages name it."""

    @property
    @abstractmethod
    def sha256(self) -> str:
        """A fingerprint of the contents."""

    @abstractmethod
    def read(self, schema: Schema, options: ReadOptions) -> Cells:
        """The cells. The schema tells the header row from the titles above it."""

    @staticmethod
    def from_frame(name: str, frame: pd.DataFrame) -> "RawTable":
        """Take a caller's DataFrame. Its rows are numbered by position, from 1."""
        return _FrameTable(name, frame)


class _FrameTable(RawTable):
    def __init__(self, name: str, frame: pd.DataFrame) -> None:
        self.file = f"the {name} table"
        within_limit(len(frame), MAX_ROWS, "rows", self.file)
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("timestamp")
        if labels := [n for n in frame.index.names if n is not None and n not in frame.columns]:
            frame = frame.reset_index(labels)
        # A deep copy, since the frame may be a view of an array that its owner goes on to change.
        self._frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).copy()

    @cached_property
    def sha256(self) -> str:
        digest = hashlib.sha256(repr(list(self._frame.columns)).encode())
        if self._frame.size:
            try:
                rows = pd.util.hash_pandas_object(self._frame, index=False)
            except (TypeError, ValueError):
                rows = pd.util.hash_pandas_object(self._frame.map(ascii), index=False)
            digest.update(np.sort(rows.to_numpy()).tobytes())
        return digest.hexdigest()

    def read(self, schema: Schema, options: ReadOptions) -> Cells:
        return Cells(self._frame)


def within_limit(count: int, limit: int, what: str, file: str) -> None:
    """Refuse a file that has too many of something."""
    if count > limit:
        problem = f"it has {count:,} {what}, and the limit is {limit:,}"
        raise InputError(Fault(problem, "Remove what the case does not need, or split it.", file))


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
