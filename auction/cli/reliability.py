"""The commands of the adequacy model."""

from __future__ import annotations

import typer

import auction
from auction.cli.common import (
    CaseArgument,
    JsonOption,
    OutOption,
    SetOption,
    load,
    run,
    with_progress,
)

app = typer.Typer()


@app.command()
def adequacy(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Reliability indices: LOLE, EENS and each hour's chance of losing load."""
    run(lambda: with_progress(auction.adequacy, load(case, set_)), as_json, out)


@app.command()
def derate(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """The capacity credit of each candidate, and of storage by duration."""
    run(lambda: with_progress(auction.derate, load(case, set_)), as_json, out)


@app.command()
def allocate(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Share the cost of capacity among consumers, by the risk that each causes."""
    run(lambda: with_progress(auction.allocate, load(case, set_)), as_json, out)
