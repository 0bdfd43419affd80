"""The command that settles a delivery year."""

import typer

import auction
from auction.cli.common import CaseArgument, JsonOption, OutOption, SetOption, load, run

app = typer.Typer()


@app.command()
def settle(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Settle a delivery year: payments, penalties and who pays. --out writes statements."""
    run(lambda: auction.settle(load(case, set_)), as_json, out)
