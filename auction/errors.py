"""The errors that the library raises, and the wording that they share."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, and what to do about it."""

    problem: str
    remedy: str
    file: str | None = None
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        row = None if self.row is None else f"row {self.row}"
        column = None if self.column is None else f"column {self.column}"
        place = ", ".join(part for part in (self.file, row, column) if part)
        return f"{place}{': ' if place else ''}{self.problem}. {self.remedy}"


class AuctionError(Exception):
    """Base of every error that the library raises on purpose."""


class InputError(AuctionError, ValueError):
    """The input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class SolverError(AuctionError):
    """The solver gave no usable answer."""


class AuditError(AuctionError):
    """A result broke one of the market's conditions and was withheld. This is a defect."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise one error that lists all the faults, if there are any."""
    if distinct := tuple(dict.fromkeys(faults)):
        raise InputError(*distinct)


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else the choices.

    >>> suggest("demand.colar", ["demand.collar", "demand.method"])
    "Did you mean 'demand.collar'?"
    """
    by_folded = {choice.casefold(): choice for choice in known}
    if close := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[close[0]]!r}?"
    if not by_folded:
        return "Remove it: none is allowed here."
    choices = sorted(by_folded.values())
    return f"Use one of: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
