"""Dates and times in their usual spellings. The order of day and month is never guessed."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Any, NamedTuple

import pandas as pd

from auction.tables.cells import Distinct, text_array
from auction.tables.schema import Column

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES, start=1)
    for length in (3, 4, 9)
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "edt": -4, "est": -5}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d)?(Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_PLAIN = re.compile(r"(19|20)\d\d-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?", re.ASCII)
_CLOCK = re.compile(
    r"(?:, ?| |t|_)(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"|(?= ?[ap]\.?m))(?: ?(?P<half>[ap])\.?m\.?)? ?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DAY, _YEAR, _NAME = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<y>\d{4}|\d\d)", r"(?P<m>[a-z]{3,9})\.?"
_DAY_FORMS = (
    r"(?P<y>\d{4})[-/. ](?P<m>\d\d?|[a-z]{3,9})[-/. ](?P<d>\d\d?)",
    r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
    rf"(?P<d>\d\d?)\. ?(?P<m>\d\d?)\. ?{_YEAR}",
    rf"{_DAY}\.?[-/ ]?{_NAME},?[-/ ]?{_YEAR}",
    rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
    rf"(?P<first>\d\d?)/(?P<next>\d\d?)/{_YEAR}",
    r"(?P<first>\d\d?)-(?P<next>\d\d?)-(?P<y>\d{4})",
)
_MONTH_FORMS = (
    r"(?P<y>\d{4})(?:[-/m ]|(?=\d\d$))(?P<m>\d\d?|[a-z]{3,9})",
    r"(?P<m>\d\d?)[-/.](?P<y>\d{4})",
    rf"{_NAME}[-/ ]?{_YEAR}",
)
_DAYS = [re.compile(form) for form in _DAY_FORMS]
_DAYS_AND_MONTHS = _DAYS + [re.compile(form) for form in _MONTH_FORMS]
_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
_SERIAL_EPOCH = datetime(1899, 12, 30)
_SERIAL_DAYS = (20_000, 80_000)
"""1954 to 2119: a number outside is not taken for a spreadsheet's count of days."""
_YEARS = range(1900, 2201)
_EXAMPLES = {"timestamp": "2025-01-31 17:30", "date": "2025-01-31", "month": "2025-01"}


class Moment(NamedTuple):
    """A cell's time when the day is written first, and when the month is."""

    day_first: datetime | None
    month_first: datetime | None


def read_moment(cell: object, months: bool = False) -> Moment:
    """One cell. With `months`, it may name a month without a day.

    >>> str(read_moment("31 Jan 2025 5:30 PM").day_first)
    '2025-01-31 17:30:00'
    >>> [moment.month for moment in read_moment("01/02/2025")]
    [2, 1]
    """
    try:
        if isinstance(cell, str) and _ISO.fullmatch(cell):
            moment = datetime.fromisoformat(cell)
        elif isinstance(cell, datetime):
            moment = cell
        elif isinstance(cell, date):
            moment = datetime(cell.year, cell.month, cell.day)
        elif isinstance(cell, int | float) and _SERIAL_DAYS[0] <= cell <= _SERIAL_DAYS[1]:
            moment = _SERIAL_EPOCH + timedelta(seconds=round(cell * 86_400))
        else:
            return _spelt(" ".join(str(cell)[:80].casefold().split()), months)
    except ValueError:
        return Moment(None, None)
    return Moment(moment, moment) if moment.year in _YEARS else Moment(None, None)


def _spelt(text: str, months: bool) -> Moment:
    if _SERIAL.fullmatch(text):
        days = float(text.replace(",", "."))
        return (
            read_moment(days) if _SERIAL_DAYS[0] <= days <= _SERIAL_DAYS[1] else Moment(None, None)
        )
    text = _WEEKDAY.sub("", text).removesuffix(".0" if text[:-2].isdigit() else "")
    clock = _CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    for form in _DAYS_AND_MONTHS if months else _DAYS:
        if found := form.fullmatch(day):
            parts = found.groupdict()
            if "first" in parts:
                return Moment(
                    _assemble(parts["y"], parts["next"], parts["first"], clock),
                    _assemble(parts["y"], parts["first"], parts["next"], clock),
                )
            moment = _assemble(parts["y"], parts["m"], parts.get("d", "1"), clock)
            return Moment(moment, moment)
    return Moment(None, None)


def _assemble(year: str, month: str, day: str, clock: re.Match[str] | None) -> datetime | None:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        midnight = datetime(century + int(year), _MONTHS.get(month) or int(month), int(day))
        if midnight.year not in _YEARS:
            return None
        return (midnight + _time_of_day(clock)).replace(tzinfo=_zone(clock)) if clock else midnight
    except (ValueError, KeyError):
        return None


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    if clock["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (clock["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(clock: re.Match[str]) -> timezone | None:
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
        return timezone(offset if clock["sign"] == "+" else -offset)
    return timezone(timedelta(hours=_ZONE_HOURS[clock["zone"]])) if clock["zone"] else None


def read_times(distinct: Distinct, column: Column, day_first: bool | None) -> Any:
    """A column of timestamps, dates or months, as an array of the schema's dtype."""
    plain = (isinstance(cell, str) and _PLAIN.fullmatch(cell) for cell in distinct.cells)
    if column.kind == "timestamp" and all(plain):
        # NumPy reads a long series far faster, and leaves 24:00 or 30 February to the code below.
        with suppress(ValueError):
            return pd.array(distinct.spread(distinct.cells, "NaT", "datetime64[us]"))
    moments = _settled(distinct, column, day_first)
    if column.kind == "month":
        return text_array(distinct, [f"{m:%Y-%m}" if m else None for m in moments])
    if column.kind == "date":
        _refuse_times_of_day(distinct, moments)
    zoned = next((moment.tzinfo is not None for moment in moments if moment), False)
    for place, moment in enumerate(moments):
        if moment and (moment.tzinfo is not None) != zoned:
            problem = f"has {'no' if zoned else 'a'} UTC offset, unlike the rows above"
            distinct.complain(place, problem, "Give every row an offset, or none.")
            moments[place] = None
    stamps = pd.to_datetime(pd.Index([*moments, None], dtype=object), utc=zoned).as_unit("us")
    return (stamps.tz_convert(UTC) if zoned else stamps).array.take(distinct.codes)


def _settled(distinct: Distinct, column: Column, day_first: bool | None) -> list[datetime | None]:
    readings = [read_moment(cell, column.kind == "month") for cell in distinct.cells]
    proved = {bool(m.day_first) for m in readings if bool(m.day_first) != bool(m.month_first)}
    if day_first is None and len(proved) == 1:
        day_first = proved.pop()
    moments = []
    for place, (by_day, by_month) in enumerate(readings):
        moment = by_day if day_first or by_day == by_month else by_month
        if not (by_day or by_month):
            remedy = f"Write it like {_EXAMPLES[column.kind]}."
            distinct.complain(place, f"is not a {column.kind}", remedy)
        elif day_first is None and by_day and by_month and by_day != by_month:
            problem = f"could be {by_day.day} {by_day:%B} or {by_month.day} {by_month:%B}"
            distinct.complain(place, problem, "Set read.day_first to true or false.")
            moment = None
        elif moment is None:
            problem = (
                f"has the {'day' if by_day else 'month'} first, unlike other rows or the setting"
            )
            distinct.complain(place, problem, "Use one order, and name it in read.day_first.")
        moments.append(moment)
    return moments


def _refuse_times_of_day(distinct: Distinct, moments: list[datetime | None]) -> None:
    for place, moment in enumerate(moments):
        if moment and (moment.hour or moment.minute or moment.second):
            distinct.complain(place, "has a time of day", "Give the date alone.")
            moments[place] = None
        elif moment:
            moments[place] = moment.replace(tzinfo=None)
