"""Changes to a case's inputs."""

from typing import ClassVar

from auction.market.market import Market
from auction.market.rules import MarketRule


class Scenario(MarketRule):
    """Changes nothing by default."""

    slot: ClassVar[str] = "scenario"
    method: ClassVar[str] = "adjust"

    def apply(self, market: Market) -> Market:
        return market
