"""What `--out` writes."""

from os import PathLike
from pathlib import Path

from auction.io.result_folder import write_result
from auction.market.output import Output


def save(output: Output, folder: str | PathLike[str]) -> None:
    """Write a result's JSON and tables into a folder, whole or not at all."""
    write_result(output, Path(folder), {})
