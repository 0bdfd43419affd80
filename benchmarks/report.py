"""The time and size of a report for large results, beside writing their JSON and CSV files."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import auction
from auction.io.result_folder import write_result
from auction.report.page import report_html
from benchmarks.markets import tables
from benchmarks.timing import timed


def results() -> Iterator[tuple[str, auction.Output]]:
    market = tables(100_000, seed=0, block_share=0)
    yield "100,000 offers in 16 zones", auction.clear(auction.Case(**market))

    names = [f"unit-{number}" for number in range(8_400)]
    obligations = pd.DataFrame({"resource_id": names, "mw": 10.5, "price": 365})
    settled = auction.settle(auction.Case(delivery_year="2025", obligations=obligations))
    yield f"{len(settled.ledger):,} ledger lines", settled

    vary = {"scenario.load_scale": "0.951:1.05:0.001", "scenario.price_scale": "0.81:1:0.01"}
    swept = auction.sweep(auction.load_case("pjm-2025-26"), vary)
    yield f"{len(swept.variants):,} variants of 16 zones", swept


def main() -> None:
    print("| Result | Page | Size | JSON and CSV | Page / files | All of `save` |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, output in results():
        page_s, page = timed(partial(report_html, output), 3)
        with tempfile.TemporaryDirectory() as scratch:
            files_s, _ = timed(partial(write_result, output, Path(scratch, "files"), {}))
            save_s, _ = timed(partial(auction.save, output, Path(scratch, "all")))
        size = f"{len(page.encode()) / 1e6:.1f} MB"
        ratio = f"{page_s / files_s:.2f}"
        print(f"| {name} | {page_s:.2f} s | {size} | {files_s:.2f} s | {ratio} | {save_s:.1f} s |")


if __name__ == "__main__":
    main()
