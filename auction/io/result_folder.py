"""A result as a folder: `result.json`, a CSV file for each table, and any further files."""

import json
from collections.abc import Mapping
from pathlib import Path

from auction.io.atomic import new_folder
from auction.io.writer import csv_bytes
from auction.market.output import Output

RESULT_FILE = "result.json"


def write_result(output: Output, folder: Path, files: Mapping[str, bytes]) -> None:
    """Write the folder whole or not at all. `files` are more contents, by relative path."""
    with new_folder(folder, replace=(folder / RESULT_FILE).exists()) as draft:
        (draft / RESULT_FILE).write_text(json.dumps(output.to_dict()), encoding="utf-8")
        for name, table in output.tables.items():
            (draft / f"{name}.csv").write_bytes(csv_bytes(table))
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
