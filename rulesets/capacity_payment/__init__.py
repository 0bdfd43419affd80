"""A fixed price for every firm MW."""

from auction.market.ruleset import Ruleset

RULESET = Ruleset(
    name="capacity_payment",
    title="A fixed price for every firm MW",
    price_per="kW-year",
)
