"""The command that reads publishers' own files into a case."""

from pathlib import Path
from typing import Annotated

import typer

import auction
from auction.cli.common import JsonOption, SetOption, overrides, run

app = typer.Typer()


@app.command("import")
def import_case(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Workbooks or CSV files, as published.")
    ],
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="A new or empty folder for the case.")
    ],
    set_: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a case from a publisher's own files: planning parameters, results or demand."""
    run(lambda: auction.import_case(files, out, overrides(set_)), as_json)
