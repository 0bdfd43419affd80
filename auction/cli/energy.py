"""The commands that start from plants, load and weather."""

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
def subscription(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Price capacity subscriptions from plants' missing money, and advise consumers."""
    run(lambda: auction.subscription(load(case, set_)), as_json, out)


@app.command()
def equilibrium(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Find energy, reserve and capacity prices together, with building and retirement."""
    run(lambda: with_progress(auction.equilibrium, load(case, set_)), as_json, out)
