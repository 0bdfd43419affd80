"""Capacity subscription: consumers' purchase bids are the whole demand curve."""

from auction.market.ruleset import Ruleset

RULESET = Ruleset(
    name="subscription",
    title="Consumers subscribe to the MW that they may draw in a shortage",
    currency="EUR",
    price_per="kW-year",
)
