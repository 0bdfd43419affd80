"""Suppliers cover their peaks with traded certificates."""

from auction.market.ruleset import Ruleset

RULESET = Ruleset(
    name="supplier_obligation",
    title="Suppliers cover their peaks with traded certificates",
    price_per="kW-year",
)
