from datetime import UTC, date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from auction import Column, Schema
from auction.tables.parse import parse_table
from auction.tables.raw import RawTable, ReadOptions


def parse(cells, kind="number", name="x", read=None, **column):
    schema = Schema("t", "", (Column(name, kind, "", **{"minimum": None} | column),))
    raw = RawTable.from_frame("t", pd.DataFrame({name: cells}))
    table, faults = parse_table(raw, schema, ReadOptions(**read or {}))
    return table[name], faults


def values(*args, **keys):
    column, faults = parse(*args, **keys)
    assert not faults
    return column.tolist()


def problem(*args, **keys):
    return "\n".join(map(str, parse(*args, **keys)[1]))


@pytest.mark.parametrize(
    ("name", "cell", "value"),
    [
        ("mw", "1,234.5", 1234.5),
        ("mw", "1.234,5", 1234.5),
        ("mw", "1\u202f234,5", 1234.5),
        ("mw", "1'234.5", 1234.5),
        ("mw", "12,34,567", 1234567),
        ("mw", "1.234.567", 1234567),
        ("mw", "0,125", 0.125),
        ("mw", "1.234", 1.234),
        ("mw", " 1.5E+03 ", 1500),
        ("mw", "100 MW", 100),
        ("mw", "\uff11\uff12", 12),
        ("mw", ".5", 0.5),
        ("price", "$1,200.50", 1200.5),
        ("price", "12,5 €", 12.5),
        ("price", "GBP 6", 6),
        ("price", "-$5", -5),
        ("price", "$ (5.25)", -5.25),
        ("price", "\u22123", -3),
        ("outage_rate", "7.3%", 0.073),
        ("outage_rate", "7,3 %", 0.073),
        ("share_pct", "7.3%", 7.3),
        ("mw", "0.30000000000000004", 0.1 + 0.2),
    ],
)
def test_numbers_as_people_write_them(name, cell, value):
    assert values([cell], name=name) == [value]


@pytest.mark.parametrize(
    "cell",
    ["100 kW", "5%", "$5", "n/a", "NaN", "inf", "-", "1_000", "1,2,3", "12 5", "5¹", "1-2", "0x10"],
)
def test_what_is_not_plainly_mw_is_refused(cell):
    assert f"row 1, column mw: {cell!r} is not a number" in problem([cell], name="mw")


def test_an_ambiguous_comma_is_settled_by_other_cells_or_the_setting():
    assert "could be 1234 or 1.234" in problem(["1,234"])
    assert "read.decimal" in problem(["1,234"])
    assert values(["1,234", "0.5"]) == [1234, 0.5]
    assert values(["1,234", "0,5"]) == [1.234, 0.5]
    assert values(["1,234"], read={"decimal": ","}) == [1.234]


def test_mixed_marks_and_currencies_are_refused():
    assert "row 3, column x: '2,5' does not fit" in problem(["0.5", "1.5", "2,5"])
    assert "another currency" in problem(["$5", "£6"], name="price")


def test_ranges_and_repeats_name_the_value():
    assert "row 2, column x: -1 is negative" in problem([1, -1], minimum=0)
    assert "5 is above 1. Give a fraction" in problem([5], maximum=1)
    assert "1.5 is not whole" in problem([1.5], "integer")
    assert "inf is too large" in problem([np.inf])
    assert "too large" in problem(pd.Series([10**400], dtype=object))
    assert "row 3, column x: 'a' is repeated from row 1" in problem(
        list("aba"), "text", unique=True
    )
    assert "row 2, column x: it is blank" in problem(["a", " "], "text", required=True)


def test_a_flood_of_faults_is_counted_not_listed():
    _, faults = parse([f"x{n}" for n in range(5000)])
    assert len(faults) == 51
    assert "4,950 more rows" in faults[-1].problem


@pytest.mark.parametrize(
    "cell",
    [
        "2025-01-31T17:30",
        "2025-01-31 17:30:00.000",
        "2025/1/31 17:30",
        "31/01/2025 17:30",
        "1/31/2025 5:30 PM",
        "1/31/25 5:30:00 pm",
        "31.01.2025 17:30",
        "31-JAN-2025 17:30:00",
        "31-Jan-25 17:30",
        "January 31st, 2025, 5:30 p.m.",
        "Fri, 31 Jan 2025 17:30",
        "20250131 17:30",
        "45688.729166667",
        45688.729166667,
        datetime(2025, 1, 31, 17, 30),
    ],
)
def test_the_usual_spellings_of_a_time(cell):
    assert values(pd.Series([cell], dtype=object), "timestamp") == [datetime(2025, 1, 31, 17, 30)]


def test_the_order_of_day_and_month_is_never_guessed():
    assert "could be 1 February or 2 January. Set read.day_first" in problem(["01/02/2025"], "date")
    assert values(["01/02/2025", "13/02/2025"], "date")[0] == datetime(2025, 2, 1)
    assert values(["01/02/2025", "01/13/2025"], "date")[0] == datetime(2025, 1, 2)
    assert values(["01/02/2025"], "date", read={"day_first": True}) == [datetime(2025, 2, 1)]
    assert "has the month first" in problem(["01/13/2025"], "date", read={"day_first": True})
    assert "unlike other rows" in problem(["13/01/2025", "01/13/2025"], "date")


def test_offsets_give_utc_and_must_be_on_every_row():
    stamps = ["2025-10-26T01:30+01:00", "2025-10-26 01:30Z", "26 Oct 2025 03:30 +0100"]
    assert values(stamps, "timestamp") == [
        datetime(2025, 10, 26, h, 30, tzinfo=UTC) for h in range(3)
    ]
    assert "has no UTC offset" in problem([stamps[0], "2025-10-26 01:30"], "timestamp")


@pytest.mark.parametrize("cell", ["2025-02-30 00:00", "2025-01-31 25:00", "2025-01-31 17:60"])
def test_an_impossible_time_among_plain_ones_is_refused_alone(cell):
    column, faults = parse(["2025-01-31T17:30:15", None, cell], "timestamp")
    assert column[1] == datetime(2025, 1, 31, 17, 30, 15)
    assert [fault.row for fault in faults] == [3]


def test_hour_24_is_the_next_midnight():
    assert values(["2025-01-31 24:00"], "timestamp") == [datetime(2025, 2, 1)]


@pytest.mark.parametrize(
    "cell", ["2025-02-30", "17", "17:30", "2025-01-31 17.30", "25-01-13", "0001-01-01"]
)
def test_what_is_no_time_is_refused(cell):
    assert "is not a timestamp" in problem([cell], "timestamp")


def test_months():
    cells = ["2025-01", "Jan 2025", "Jan-25", "01/2025", 202501, "2025-1", date(2025, 1, 1)]
    assert values(cells, "month") == ["2025-01"] * 7


def test_flags_and_choices_ignore_case():
    assert values(["TRUE", "no", 1, False, None], "flag") == [True, False, True, False, False]
    assert values([None, "n"], "flag", default=True) == [True, False]
    assert "'maybe' is not true or false" in problem(["maybe"], "flag")
    assert values(["New Build"], "text", choices=("new_build",)) == ["new_build"]
    assert "Did you mean 'purchase'" in problem(["purchse"], "text", choices=("purchase",))


@pytest.mark.parametrize(
    "dtype", ["int64", "uint8", "Int64", "float64", "float32", "category", object]
)
def test_any_dtype_gives_the_same_ids_and_numbers(dtype):
    cells = pd.Series([7, 20]).astype(dtype)
    assert values(cells, "text") == ["7", "20"]
    assert values(cells) == [7.0, 20.0]


def test_odd_cells_of_a_frame():
    assert values(pd.Series([0.1], dtype="float32")) == [0.1]
    assert values([Decimal("0.1"), 2, "3"]) == [0.1, 2, 3]
    assert values(pd.array([2**60 + 1, None], dtype="Int64"), "text")[0] == str(2**60 + 1)
    assert values(pd.period_range("2025-01", periods=1, freq="M"), "month") == ["2025-01"]
    assert "row 2, column x: True is not a number" in problem([1, True])
    assert "is not a number" in problem([[1, 2]])
    assert len(RawTable.from_frame("t", pd.DataFrame({"x": [[1]]})).sha256) == 64
    london = pd.to_datetime(["2025-07-01 12:00"]).tz_localize("Europe/London")
    assert values(london, "timestamp") == [datetime(2025, 7, 1, 11, tzinfo=UTC)]


def test_a_frames_named_index_is_a_column_and_later_edits_are_not_seen():
    array = np.array([[5.0]])
    frame = pd.DataFrame(array, columns=["mw"], index=pd.Index(["a"], name="id"), copy=False)
    raw = RawTable.from_frame("t", frame)
    array[0, 0] = 6
    schema = Schema("t", "", (Column("id", "text", ""), Column("mw", "number", "")))
    assert parse_table(raw, schema, ReadOptions())[0].to_dict("records") == [{"id": "a", "mw": 5}]


def test_a_name_that_groups_rows_takes_its_commonest_spelling():
    cells = ["ACME Ltd.", "Acme Ltd", "Other", " Acme Ltd", "\uff21cme ltd"]
    assert values(cells, "text", caseless=True) == [*["Acme Ltd"] * 2, "Other", *["Acme Ltd"] * 2]
    assert values(["a", "A"], "text", caseless=True) == values(["A", "a"], "text", caseless=True)
    assert values(["a", "A"], "text") == ["a", "A"]
