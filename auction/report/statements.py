"""Statements by party, as CSV files and as one workbook."""

import re
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter

import pandas as pd

from auction.io.writer import csv_bytes, workbook_bytes
from auction.market.output import Output

_MOST_PARTY_SHEETS = 100
_LONGEST_NAME = 80
_CSV_RECORD = re.compile(rb'(?:[^"\n]++|"[^"]*+")*+\n')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


def statement_files(settlement: Output) -> dict[str, bytes]:
    """`statements/<party>.csv` for each party, and `statements.xlsx`, by relative path.

    The workbook holds the totals and the whole ledger in order of party. Up to a hundred parties
    also get a sheet each.
    """
    tables = settlement.tables
    ledger = tables["ledger"].sort_values("party", kind="stable")
    stems = _file_stems(ledger["party"].unique())
    sheets = {
        "parties": tables["parties"].assign(statement=tables["parties"]["party"].map(stems)),
        "months": tables["months"],
        "ledger": ledger,
    }
    if len(stems) <= _MOST_PARTY_SHEETS:
        sheets |= {stems[str(party)]: own for party, own in ledger.groupby("party")}
    files = {f"statements/{stems[party]}.csv": content for party, content in _csv_by_party(ledger)}
    return {**files, "statements.xlsx": workbook_bytes(sheets)}


def _csv_by_party(ledger: pd.DataFrame) -> Iterator[tuple[str, bytes]]:
    """Cut from one CSV of the sorted ledger, since a file at a time is slow for thousands."""
    header, *records = _CSV_RECORD.findall(csv_bytes(ledger))
    for party, own in groupby(zip(ledger["party"], records, strict=True), key=itemgetter(0)):
        yield party, header + b"".join(record for _, record in own)


def _file_stems(parties: Iterable[str]) -> dict[str, str]:
    """Names that are safe and distinct on any file system.

    >>> list(_file_stems(["../a", "A/B", "a:b", "nul"]).values())
    ['a', 'A_B', 'a_b_2', 'nul_2']
    """
    stems, taken = {}, {"parties", "months", "ledger"}
    for party in parties:
        plain = re.sub(r"[^\w-]+", "_", party).strip("_-").encode()[:_LONGEST_NAME]
        stem = base = plain.decode(errors="ignore") or "party"
        count = 1
        while stem.casefold() in taken or _WINDOWS_DEVICE.fullmatch(stem):
            count += 1
            stem = f"{base}_{count}"
        taken.add(stem.casefold())
        stems[party] = stem
    return stems
