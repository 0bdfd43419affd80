"""The commands of the adequacy model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import typer

import auction
from auction.cli.common import (
    CaseArgument,
    JsonOption,
    OutOption,
    SetOption,
    load,
    progress_bar,
    run,
)

if TYPE_CHECKING:
    from auction.market.case import Case
    from auction.market.output import Output
    from auction.reliability.system import Progress

app = typer.Typer()


def _with_progress(command: Callable[[Case, Progress], Output], case: Case) -> Output:
    with progress_bar("Assessing") as progress:
        return command(case, progress)


@app.command()
def adequacy(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Reliability indices: LOLE, EENS and each hour's chance of losing load."""
    run(lambda: _with_progress(auction.adequacy, load(case, set_)), as_json, out)


@app.command()
def derate(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """The capacity credit of each candidate, and of storage by duration."""
    run(lambda: _with_progress(auction.derate, load(case, set_)), as_json, out)


@app.command()
def allocate(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Share the cost of capacity among consumers, by the risk that each causes."""
    run(lambda: _with_progress(auction.allocate, load(case, set_)), as_json, out)
