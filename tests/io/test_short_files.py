"""A short, plain file is not handed to pandas. It must read exactly as if it had been."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auction import Column, InputError, Schema
from auction.io import delimited
from auction.tables.parse import parse_table
from auction.tables.raw import RawTable, ReadOptions

UNITS = Schema(
    "units",
    "",
    (
        Column("unit", "text", "", required=True, unique=True),
        Column("mw", "number", "", minimum=None),
        Column("firm", "flag", ""),
    ),
)
NUMBERS = ["", "0", "1", "-0", "007", "2.", "1.234", "0.1", "1e3", "1e99", "9" * 25, " 5", "5 "]
OTHERS = [
    "a",
    " a",
    " ",
    "NA",
    "nan",
    "inf",
    "True",
    "Total",
    "5%",
    "+3",
    ".5",
    "1_0",
    "=1",
    "#N/A",
]
NUMBER, CELL = st.sampled_from(NUMBERS), st.sampled_from(NUMBERS + OTHERS)
ROWS = st.lists(st.tuples(CELL, NUMBER | NUMBER | CELL, CELL, CELL), max_size=4)


class Text(RawTable):
    file, sha256 = "units.csv", ""

    def __init__(self, text):
        self.content = text.encode()

    def read(self, schema, options):
        return delimited.read_delimited(self.content, self.file, schema, options)


def read(text):
    try:
        return parse_table(Text(text), UNITS, ReadOptions())
    except InputError as error:
        return pd.DataFrame(), list(error.faults)


@settings(max_examples=300)
@given(
    ROWS,
    st.sampled_from(["", "A title\n", "\n"]),
    st.sampled_from(["note", ""]),
    st.sampled_from(",,;\t"),
    st.sampled_from(["", "\n", "\n\n"]),
)
def test_it_gives_the_cells_and_faults_that_pandas_does(rows, title, last, separator, end):
    text = title + "\n".join(map(separator.join, [("unit", "mw", "firm", last), *rows])) + end
    table, faults = read(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._Page, "_from_top", lambda *arguments: None)
        by_pandas, their_faults = read(text)
    pd.testing.assert_frame_equal(table, by_pandas, check_exact=True)
    assert faults == their_faults


def test_it_does_without_pandas_parser(monkeypatch):
    monkeypatch.delattr(delimited, "parse_rows")
    table, faults = read("unit,mw\n007,1.5\nNA,\n")
    assert (table["unit"].to_dict(), table["mw"][2], faults) == ({2: "007", 3: "NA"}, 1.5, [])
