"""Merit-order dispatch of every step at once."""

from dataclasses import dataclass
from math import inf

import numpy as np

from auction.market.arrays import MW_TOLERANCE, Floats


@dataclass(frozen=True, eq=False)
class Link:
    """A neighbour that trades at its own price, up to the interconnector's limits."""

    price: Floats
    import_mw: Floats
    export_mw: Floats

    def under(self, price_cap: float) -> "Link":
        """A neighbour priced at the cap or above is short itself, so it sells nothing."""
        import_mw = np.where(self.price < price_cap, self.import_mw, 0.0)
        return Link(np.minimum(self.price, price_cap), import_mw, self.export_mw)


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Each array has a row for each step. `output_mw` has a column for each plant."""

    price: Floats
    output_mw: Floats
    net_export_mw: Floats
    unserved_mw: Floats


def dispatch(
    demand_mw: Floats,
    available_mw: Floats,
    marginal_cost: Floats,
    price_cap: float = inf,
    link: Link | None = None,
) -> Dispatch:
    """Run the cheapest plants first. Plants of equal cost share pro rata.

    The price is the cost of the last MW served, or the cap where load goes unserved. A plant that
    costs more than the cap never runs. Home load is served before any export.

    >>> demand, available = np.array([60.0, 120.0, 170.0]), np.array([[100.0, 50.0]] * 3)
    >>> run = dispatch(demand, available, np.array([20.0, 80.0]), price_cap=1000)
    >>> run.price.tolist(), run.output_mw[:, 1].tolist(), run.unserved_mw.tolist()
    ([20.0, 80.0, 1000.0], [0.0, 20.0, 50.0], [0.0, 0.0, 20.0])
    """
    steps = np.arange(len(demand_mw))
    costs, tier = np.unique(marginal_cost, return_inverse=True)
    # below[:, k] is the supply cheaper than costs[k]; the last column is all of it.
    below = np.zeros((len(steps), len(costs) + 1))
    last_of_tier = np.cumsum(np.bincount(tier)) - 1
    below[:, 1:] = available_mw[:, np.argsort(tier, kind="stable")].cumsum(axis=1)[:, last_of_tier]

    export_mw, floor = np.zeros(len(steps)), np.full(len(steps), -inf)
    if link is not None:
        link = link.under(price_cap)
        least, most = (below[steps, costs.searchsorted(link.price, s)] for s in ("left", "right"))
        wanted_mw = np.clip(demand_mw, least, most) - demand_mw
        export_mw = np.clip(wanted_mw, -link.import_mw, link.export_mw)
        floor = np.where(export_mw < link.export_mw - MW_TOLERANCE, link.price, -inf)

    needed_mw = demand_mw + export_mw
    generated_mw = np.minimum(needed_mw, below[:, costs.searchsorted(price_cap, "right")])
    unserved_mw = np.where(needed_mw - generated_mw > MW_TOLERANCE, needed_mw - generated_mw, 0.0)

    marginal = (below[:, 1:-1] < generated_mw[:, None] - MW_TOLERANCE).sum(axis=1)
    start, width = below[steps, marginal], below[steps, marginal + 1] - below[steps, marginal]
    part = np.divide(generated_mw - start, width, out=np.zeros(len(steps)), where=width > 0)
    output_mw = available_mw * (tier < marginal[:, None])
    output_mw += available_mw * (tier == marginal[:, None]) * part.clip(0, 1)[:, None]

    imports_alone = (generated_mw <= MW_TOLERANCE) & (floor > -inf)
    price = np.where(imports_alone, floor, np.maximum(costs[marginal], floor))
    price = np.where(unserved_mw > 0, price_cap, np.minimum(price, price_cap))
    return Dispatch(price, output_mw, export_mw, unserved_mw)
