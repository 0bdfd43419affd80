"""From a table of readings to a grid, checked against a plain look-up."""

import numpy as np
import pandas as pd
import pytest

import auction
from auction.io import pieces
from auction.settlement import meters
from auction.settlement.schemas import PERFORMANCE
from auction.settlement.year import DeliveryYear
from tests.settlement.cases import make, refusal

NEW_YEAR = 1_735_689_600
"""The first second of 2025 in UTC, which is the basic ruleset's clock."""


def read(case, hours):
    starts = NEW_YEAR + 3600 * np.array(hours)
    return meters.read_meters(case, PERFORMANCE, "resource_id", DeliveryYear.of(case), starts, 60)


def from_file(folder, text):
    (folder / "performance.csv").write_text(text)
    return auction.load_case(folder, {"delivery_year": "2025"})


@pytest.mark.parametrize("source", ["file", "frame", "categories"])
@pytest.mark.parametrize(
    ("count", "hours"), [(1, 300), (127, 4), (128, 4), (129, 129), (33_000, 1)]
)
def test_each_reading_lands_in_its_cell(count, hours, source, tmp_path, monkeypatch):
    """The counts lie either side of what one byte and two can number."""
    monkeypatch.setattr(meters, "_BLOCK_ROWS", 97)
    monkeypatch.setattr(pieces, "_PIECE_BYTES", 1_000)
    rng = np.random.default_rng(count)
    given = {(f"m{m}", h): int(rng.integers(-9, 999)) for m in range(count) for h in range(hours)}
    if hours > 1:
        del given["m0", 1]
    start = pd.Timestamp("2025-01-01")
    times = [str(time) for time in pd.date_range(start, periods=hours, freq="h")]
    table = pd.DataFrame(
        [(times[hour], name, mw) for (name, hour), mw in given.items()],
        columns=["timestamp", "resource_id", "delivered_mw"],
    ).sample(frac=1, random_state=count)
    if source == "categories":
        table["resource_id"] = pd.Categorical(table["resource_id"]).add_categories("unused")
    case = make(performance=table)
    if source == "file":
        case = from_file(tmp_path, table.to_csv(index=False))

    assessed = [hours, 0, *range(hours - 1)]
    names = ["absent", *rng.permutation([f"m{m}" for m in range(count)])[: count // 2 + 1]]
    readings = read(case, assessed)

    assert set(readings.meters) == {name for name, _ in given}
    for unread in (np.nan, 0.0):
        expected = [[given.get((name, hour), unread) for hour in assessed] for name in names]
        np.testing.assert_array_equal(readings.of(names, "delivered_mw", unread), expected)
    unused = sum(hour not in assessed for _, hour in given)
    assert [note.split()[-1] for note in readings.notes] == ([f"{unused}."] if unused else [])


HEADER = "timestamp,resource_id,delivered_mw\n"


def test_spellings_of_one_name_or_time_are_one(tmp_path):
    rows = "2025-01-01 00:00,a,1\n , ,\n1 Jan 2025 1 am,a ,2\n2025-01-01T00:00:00,b,3\n"
    readings = read(from_file(tmp_path, HEADER + rows), [0, 1])
    assert list(readings.meters) == ["a", "b"]
    np.testing.assert_array_equal(readings.of(["a", "b"], "delivered_mw"), [[1, 2], [3, np.nan]])


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("2025-01-01T00:00, a,2", "'a' at 2025-01-01 00:00"),
        ("2025-01-01 01:00, ,2", "it is blank"),
        ("2025-01-01 01:00,#REF!,2", "spreadsheet error"),
        ("soon,a,2", "is not a timestamp"),
        ("2025-01-01 01:00Z,a,2", "has a UTC offset"),
    ],
)
def test_a_bad_name_or_time_is_refused_with_its_row(row, problem, tmp_path):
    case = from_file(tmp_path, f"{HEADER}2025-01-01 00:00,a,1\n{row}\n")
    message = refusal(read, case, [0, 1])
    assert problem in message
    assert "row 3" in message
