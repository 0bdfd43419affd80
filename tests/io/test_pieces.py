"""A long file is parsed in pieces. Where they are cut must change nothing."""

import hashlib

import pandas as pd
import pytest

import auction
from auction import InputError
from auction.io import pieces
from auction.settlement.schemas import PERFORMANCE

HEADER = "timestamp,resource_id,delivered_mw\n"
NAMES = ["007", "NA", "b", "true", "7", "a"]
ROWS = [f"2025-01-01 0{n // 2}:00,{name},{n + 2.5}\n" for n, name in enumerate(NAMES)]


@pytest.fixture(params=[1, 30, 70, 10_000], ids="{} bytes".format)
def read(request, monkeypatch, tmp_path):
    monkeypatch.setattr(pieces, "_PIECE_BYTES", request.param)

    def table(rows):
        (tmp_path / "performance.csv").write_text(HEADER + "".join(rows))
        return auction.load_case(tmp_path).table(PERFORMANCE)

    return table


def test_rows_keep_their_values_and_numbers(read):
    table = read([*ROWS[:2], "\n", ",,\n", *ROWS[2:5], ROWS[5].strip()])
    assert table.index.tolist() == [2, 3, 6, 7, 8, 9]
    assert table["resource_id"].tolist() == NAMES
    assert table["delivered_mw"].tolist() == [2.5, 3.5, 4.5, 5.5, 6.5, 7.5]
    assert pd.DatetimeIndex(table["timestamp"]).hour.tolist() == [0, 0, 1, 1, 2, 2]


def test_a_quoted_line_end_is_not_a_cut(read):
    table = read([*ROWS[:2], '2025-01-01 05:00,"north\nbank",1.5\n', *ROWS[2:]])
    assert table["resource_id"].tolist() == [*NAMES[:2], "north\nbank", *NAMES[2:]]


@pytest.mark.parametrize("place", range(len(ROWS) + 1))
@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2025-01-01 05:00,c,True\n", "not a number"),
        ("2025-01-01 05:00,c,3,x\n", "no header"),
        ("2025-01-01 05:00,,3\n", "blank"),
    ],
)
def test_a_bad_row_is_found_wherever_it_falls(read, place, row, problem):
    with pytest.raises(InputError, match=problem) as caught:
        read([*ROWS[:place], row, *ROWS[place:]])
    assert [fault.row for fault in caught.value.faults] == [place + 2]


@pytest.mark.parametrize("block", [1, 7, 10_000])
def test_marks_are_counted_across_blocks(block, monkeypatch):
    monkeypatch.setattr(pieces, "_BLOCK_BYTES", block)
    content = "".join(ROWS).encode()
    assert [pieces.count_mark(content, mark) for mark in "\n,;"] == [6, 12, 0]


def test_a_long_file_is_read_whole_and_keeps_its_hash(tmp_path):
    content = (HEADER + "".join(ROWS) * 40_000).encode()
    (tmp_path / "performance.csv").write_bytes(content)
    case = auction.load_case(tmp_path)
    assert case.table(PERFORMANCE)["delivered_mw"].sum() == 30 * 40_000
    assert case.input_hashes == {"performance": hashlib.sha256(content).hexdigest()}
