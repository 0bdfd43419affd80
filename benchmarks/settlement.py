"""Settling a PJM emergency, against the time that pandas takes to read its meter file."""

import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import auction
from benchmarks.timing import in_new_process, peak_mb, timed

RESOURCES = 3_000
INTERVALS = 277
ROUNDS = 7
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


def read_meter_file(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "performance.csv")


def _first_run_s(work, folder: Path, warm_up: Path) -> float:
    work(warm_up)
    return timed(partial(work, folder))[0]


def main() -> None:
    sizes, works = (RESOURCES, 10 * RESOURCES), (read_meter_file, settle_folder)
    with tempfile.TemporaryDirectory() as scratch:
        warm_up = write_case(Path(scratch, "warm-up"), 10)
        folders = {size: write_case(Path(scratch, str(size)), size) for size in sizes}
        # Run again in one process, the small case would reuse memory that the large one has to
        # get from the system. The runs take turns, so that a slow spell falls on all alike.
        runs = {(size, work): [] for size in sizes for work in works}
        for _ in range(ROUNDS):
            for (size, work), seconds in runs.items():
                seconds.append(in_new_process(_first_run_s, work, folders[size], warm_up))
        settle_folder(warm_up)
        memory_mb = {size: peak_mb(partial(settle_folder, folders[size])) for size in sizes}
    for size in sizes:
        read_s, settle_s = (median(runs[size, work]) for work in works)
        print(
            f"{size:,} resources, {size * INTERVALS:,} readings: read_csv {read_s:.2f} s, read "
            f"and settle {settle_s:.2f} s ({settle_s / read_s:.1f}x), {memory_mb[size]:,.0f} MB"
        )
    small, large = sizes
    time = median(runs[large, settle_folder]) / median(runs[small, settle_folder])
    memory = memory_mb[large] / memory_mb[small]
    print(f"Ten times the rows: {time:.1f}x the time, {memory:.1f}x the memory")


if __name__ == "__main__":
    main()
