"""Reading and checking a meter file, against `pandas.read_csv` and against a tenth of its size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import auction
from auction import Column, Schema
from benchmarks.timing import peak_mb, timed

METER = Schema(
    "performance",
    "Metered output",
    (
        Column("timestamp", "timestamp", "The interval's start", required=True),
        Column("resource_id", "text", "The resource", required=True),
        Column("delivered_mw", "number", "Its output", required=True),
    ),
)
INTERVALS = 277
SAVED = {
    "clean": {},
    "European": {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"},
}


def meter(resources: int) -> pd.DataFrame:
    stamps = pd.date_range("2022-12-23 17:00", periods=INTERVALS, freq="5min")
    ids = [f"unit-{number:04}" for number in range(resources)]
    mw = np.random.default_rng(1).uniform(0, 500, INTERVALS * resources).round(3)
    return pd.DataFrame(
        {"timestamp": stamps.repeat(resources), "resource_id": ids * INTERVALS, "delivered_mw": mw}
    )


def read(folder: Path) -> pd.DataFrame:
    return auction.load_case(folder).table(METER)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        path = folder / "performance.csv"
        for way, style in SAVED.items():
            costs = []
            for resources in (300, 3000):
                meter(resources).to_csv(path, index=False, **style)
                seconds, table = timed(partial(read, folder), 3)
                costs.append((seconds, peak_mb(partial(read, folder))))
            marks = {key: style[key] for key in ("sep", "decimal") if key in style}
            plain, _ = timed(partial(pd.read_csv, path, **marks), 3)
            (small_s, small_mb), (large_s, large_mb) = costs
            print(
                f"{way}: {len(table):,} rows in {large_s:.2f} s and {large_mb:.0f} MB, "
                f"{large_s / plain:.1f} times pandas.read_csv; ten times the rows cost "
                f"{large_s / small_s:.1f} times the time, {large_mb / small_mb:.1f} the memory"
            )


if __name__ == "__main__":
    main()
