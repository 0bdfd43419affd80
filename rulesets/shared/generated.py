"""Offers and bids that a rule makes, beside those of the case's own tables."""

from dataclasses import replace

import pandas as pd

from auction.errors import Fault, refuse
from auction.market.intake import take_offers
from auction.market.market import Market


def with_generated_offers(market: Market, offers: pd.DataFrame) -> Market:
    """The market with more offers, in firm MW."""
    if offers.empty:
        return market
    _refuse_clashes(market, "offers", "offer_id", market.offers, offers)
    added = take_offers(market, offers).offers
    # Faults are reported by row number, so each offer needs one of its own.
    added = added.set_axis(added.index + max(market.offers.index, default=0))
    return replace(market, offers=pd.concat([market.offers, added]).sort_values("offer_id"))


def with_generated_bids(market: Market, bids: pd.DataFrame) -> Market:
    """The market with more bids."""
    if bids.empty:
        return market
    _refuse_clashes(market, "bids", "bid_id", market.bids, bids)
    return market.with_bids(bids[["bid_id", "zone", "kind", "mw", "price"]])


def _refuse_clashes(
    market: Market, table: str, column: str, own: pd.DataFrame, added: pd.DataFrame
) -> None:
    file = market.case.file(table)
    refuse(
        Fault(f"{name!r} is a name that the demand rule gives", "Rename it.", file, None, column)
        for name in own[column][own[column].isin(added[column])]
    )
