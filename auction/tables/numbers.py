"""Numbers as people write them: `1,234.5`, `1.234,5`, `$ 12`, `5%`, `(3)`, `100 MW`.

Each cell is read under both decimal marks. Cells that make sense under only one show which mark
the table uses, and that settles the cells, such as `1,234`, that make sense under both.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from auction.tables.cells import Distinct
from auction.tables.schema import Column

_CURRENCY = r"US\$|[$£€¥]|USD|GBP|EUR"
_CURRENCY_SIGNS = {"US$": "$", "USD": "$", "GBP": "£", "EUR": "€"}
_DRESSED = re.compile(
    rf"(?P<sign>[+-]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[+-]?)"
    r"(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)(?P<power>[eE][+-]?\d{1,3})?"
    rf" ?(?P<after>{_CURRENCY})? ?(?P<unit>%|[A-Za-z]*)",
    re.ASCII,
)
_ACCOUNTING = re.compile(rf"({_CURRENCY})? ?\(([^+-]+)\)")
_UNDER_MARK = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other}' ])\d{{3}}(?:\2\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,))"
        rf"(?:[{mark}](\d*))?"
    )
    for mark, other in (".,", ",.")
}
_LONGEST_NUMBER = 100
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_UNIT_WORDS = {
    **{unit: (unit,) for unit in ("mw", "mwh", "kw", "kwh")},
    "h": ("h", "hours"),
    "years": ("year", "years"),
}
_MONEY_WORDS = {"price", "cost", "cone", "amount", "fee"}
_MARK_NAMES = {".": "point", ",": "comma"}


class Reading(NamedTuple):
    """A cell's value under each decimal mark: NaN where it has none."""

    point: float
    comma: float
    currency: str = ""

    @property
    def proves(self) -> str | None:
        """The only mark under which the cell is a number."""
        if isnan(self.point) == isnan(self.comma):
            return None
        return "," if isnan(self.point) else "."


_NOT_A_NUMBER = Reading(nan, nan)


def read_number(cell: object, name: str = "") -> Reading:
    """One cell of the column of this name.

    >>> read_number("1,234")
    Reading(point=1234.0, comma=1.234, currency='')
    >>> read_number("7.5%", "outage_rate").point, read_number("(€1.234,5)").comma
    (0.075, -1234.5)
    """
    if isinstance(cell, int | float):
        value = float(cell) if abs(cell) < 1e300 else inf
        return Reading(value, value)
    if not isinstance(cell, str) or len(cell) > _LONGEST_NUMBER:
        return _NOT_A_NUMBER
    if not cell.isascii():
        if any(unicodedata.category(character) == "No" for character in cell):
            return _NOT_A_NUMBER  # Normalising would turn a footnote's ¹ into a digit.
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    if cell.endswith(")") and (negative := _ACCOUNTING.fullmatch(cell)):
        cell = f"-{negative[1] or ''}{negative[2].strip()}"
    found = _DRESSED.fullmatch(" ".join(cell.split()))
    if found is None or (found["sign"] and found["inner"]):
        return _NOT_A_NUMBER
    currency = found["before"] or found["after"] or ""
    shift = _shift(found["unit"], currency, name) if found["unit"] or currency else 0
    if shift is None:
        return _NOT_A_NUMBER
    # Moving the exponent, where dividing by 100 would round twice, makes 7.3% exactly 0.073.
    power = int((found["power"] or "e0")[1:]) + shift
    sign, digits = found["sign"] or found["inner"], found["digits"]
    return Reading(
        _value(sign, digits, power, "."),
        _value(sign, digits, power, ","),
        _CURRENCY_SIGNS.get(currency, currency),
    )


def _shift(unit: str, currency: str, name: str) -> int | None:
    """The power of ten that a cell's unit stands for, or None if the column cannot be in it."""
    words = name.casefold().split("_")
    money = not _MONEY_WORDS.isdisjoint(words) or "per" in words
    own_units = () if money else _UNIT_WORDS.get(words[-1], ())
    if currency:
        return None if unit or own_units else 0
    if unit == "%":
        return None if money or own_units else 0 if {"pct", "percent"} & set(words) else -2
    return 0 if unit.casefold() in own_units else None


def _value(sign: str, digits: str, power: int, mark: str) -> float:
    found = _UNDER_MARK[mark].fullmatch(digits)
    if found is None or not (found[1] or found[3]):
        return nan
    whole = found[1] if found[1].isdigit() else re.sub(r"\D", "", found[1])
    return float(f"{sign}{whole}.{found[3] or ''}e{power}")


class DecimalMark:
    """What a table's cells, its separator and `read.decimal` say of its decimal mark."""

    def __init__(
        self, readings: Iterable[Reading], separator: str | None, setting: str | None
    ) -> None:
        votes = Counter(mark for reading in readings if (mark := reading.proves))
        self._commas_part_cells = separator == ","
        self._points_are_usual = separator in (",", None)
        self._setting = setting
        if self._commas_part_cells and set(votes) == {"."}:
            self._setting = None  # The setting is there for the case's other files.
        self.mark = self._setting or max(
            sorted(votes, reverse=True), key=votes.__getitem__, default=None
        )

    def settle(self, cell: str) -> str | None:
        """The mark for a cell that has a value under each, or None if that would be a guess."""
        if self._setting or self.mark == ".":
            return self.mark
        if self.mark == ",":
            return None if self._commas_part_cells and "." in cell else ","
        usual = self._points_are_usual if "." in cell else self._commas_part_cells
        return "." if usual else None


def read_numbers(
    distinct: Distinct, readings: list[Reading], column: Column, decimal: DecimalMark
) -> npt.NDArray[np.float64]:
    """A column's values, with a complaint for each cell that has none or might have two."""
    currency = next((reading.currency for reading in readings if reading.currency), "")
    values = [nan] * len(readings)
    for place, reading in enumerate(readings):
        if reading.currency not in ("", currency):
            problem = f"is in another currency than the column's {currency}"
            distinct.complain(place, problem, "Convert the column to one currency.")
        elif reading.point == reading.comma:
            values[place] = reading.point
        elif isnan(reading.point) and isnan(reading.comma):
            distinct.complain(place, "is not a number", _remedy(column))
        elif (proved := reading.proves) and proved != decimal.mark:
            problem = f"does not fit the table's decimal {_MARK_NAMES[decimal.mark or '.']}"
            distinct.complain(place, problem, "Use one decimal mark, and name it in read.decimal.")
        elif mark := proved or decimal.settle(distinct.cells[place]):
            values[place] = reading.point if mark == "." else reading.comma
        else:
            problem = f"could be {reading.point:.15g} or {reading.comma:.15g}"
            remedy = 'Name the decimal mark: set read.decimal to "." or ",".'
            distinct.complain(place, problem, remedy)
    return distinct.spread(values, nan, float)


def _remedy(column: Column) -> str:
    blank = "" if column.required else ", or leave the cell blank"
    return f"Give a plain number in the column's own unit{blank}."
