"""The commands that follow a base auction."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import auction
from auction.cli.common import CaseArgument, JsonOption, OutOption, SetOption, load, run

if TYPE_CHECKING:
    from auction.market.output import Output

app = typer.Typer()


@app.command()
def incremental(
    case: CaseArgument,
    settle: Annotated[bool, typer.Option("--settle", help="Settle the net obligations.")] = False,
    set_: SetOption = None,
    as_json: JsonOption = False,
    out: OutOption = None,
) -> None:
    """Clear a base auction, then the incremental auctions after it."""

    def compute() -> Output:
        loaded = load(case, set_)
        chain = auction.incremental(loaded)
        return (
            auction.settle(loaded.with_tables(obligations=chain.obligations)) if settle else chain
        )

    run(compute, as_json, out)


@app.command()
def settle(
    case: CaseArgument, set_: SetOption = None, as_json: JsonOption = False, out: OutOption = None
) -> None:
    """Settle a delivery year: payments, penalties and who pays. --out writes statements."""
    run(lambda: auction.settle(load(case, set_)), as_json, out)
