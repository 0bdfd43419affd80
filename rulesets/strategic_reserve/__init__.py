"""A reserve of plant held outside the energy market."""

from auction.market.ruleset import Ruleset

RULESET = Ruleset(
    name="strategic_reserve",
    title="A reserve of plant held outside the energy market",
    price_per="kW-year",
)
