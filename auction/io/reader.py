"""The one table reader."""

import hashlib
import io
from pathlib import Path

import pandas as pd

from auction.tables.names import tidy_name
from auction.tables.raw import RawTable, ReadOptions


def read_tables(folder: Path, options: ReadOptions) -> dict[str, RawTable]:
    """Every table in a folder, by name."""
    tables = {}
    for path in sorted(folder.glob("*.csv")):
        data = path.read_bytes()
        cells = pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False, na_values=[""])
        cells.index += 2
        tables[tidy_name(path.stem)] = RawTable(cells, str(path), hashlib.sha256(data).hexdigest())
    return tables
