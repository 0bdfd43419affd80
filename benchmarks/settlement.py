"""Settling a PJM emergency, against the time that pandas takes to read its meter file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import auction
from benchmarks.timing import peak_mb, timed

RESOURCES = 3_000
INTERVALS = 277
AREAS = ("RTO", "MAAC", "EMAAC", "BGE", "COMED")


def write_case(folder: Path, resources: int) -> Path:
    """A seeded fleet in which about a quarter fails, and a tenth is demand response."""
    rng = np.random.default_rng(0)
    names = np.array([f"unit-{number:05}" for number in range(resources)])
    mw = rng.uniform(1, 100, resources).round(1)
    obligations = {
        "resource_id": names,
        "zone": rng.choice(AREAS, resources),
        "mw": mw,
        "price": 50.0,
        "technology": rng.choice(["gas_cc", "demand_resource"], resources, p=[0.9, 0.1]),
        "owner": [f"seller-{number}" for number in rng.integers(40, size=resources)],
    }
    times = pd.date_range("2022-12-23 17:30", periods=INTERVALS, freq="5min").astype(str)
    working = rng.random(resources) > 0.25
    delivered_mw = mw * working * rng.uniform(0.8, 1.1, (INTERVALS, resources))
    performance = {
        "timestamp": np.repeat(times, resources),
        "resource_id": np.tile(names, INTERVALS),
        "delivered_mw": delivered_mw.ravel().round(3),
    }
    folder.mkdir()
    (folder / "case.toml").write_text('ruleset = "pjm"\ndelivery_year = "2022/23"\n')
    tables = {
        "obligations": obligations,
        "events": {"timestamp": times},
        "performance": performance,
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


def settle_folder(folder: Path) -> auction.Output:
    """All of the work: reading and checking the files, then settling."""
    return auction.settle(auction.load_case(folder))


def main() -> None:
    figures = []
    with tempfile.TemporaryDirectory() as scratch:
        settle_folder(write_case(Path(scratch, "warm-up"), 10))
        for resources, repeats in ((RESOURCES, 7), (10 * RESOURCES, 3)):
            folder = write_case(Path(scratch, str(resources)), resources)
            read_s, _ = timed(partial(pd.read_csv, folder / "performance.csv"), repeats)
            settle_s, result = timed(partial(settle_folder, folder), repeats)
            memory_mb = peak_mb(partial(settle_folder, folder))
            figures.append((settle_s, memory_mb))
            print(
                f"{resources:,} resources, {resources * INTERVALS:,} readings, "
                f"{len(result.tables['ledger']):,} lines: read_csv {read_s:.2f} s, "
                f"read and settle {settle_s:.2f} s ({settle_s / read_s:.1f}x), {memory_mb:,.0f} MB"
            )
    (small_s, small_mb), (large_s, large_mb) = figures
    time, memory = large_s / small_s, large_mb / small_mb
    print(f"Ten times the rows: {time:.1f}x the time, {memory:.1f}x the memory")


if __name__ == "__main__":
    main()
