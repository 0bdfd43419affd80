"""What an outcome is judged against. It reads the curves' points and the bids for itself.

Every array's last axis runs over offers, zones or bids. An axis before it runs over variants, so
that one audit checks a single outcome or a batch of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from auction.errors import AuditError
from auction.market.arrays import Bools, Floats, Ints, sums_by
from auction.market.market import Market
from auction.market.zones import held_by_zone

MW_SLACK = 1e-5
PRICE_SLACK = 1e-6

_ENDLESS_MW = 1e18
_FLAT = 1e-12

Check = tuple[str, bool]


class Awarded(Protocol):
    """The figures that the audit judges, as an `Outcome` holds them."""

    @property
    def zone_price(self) -> Floats: ...
    @property
    def cleared_mw(self) -> Floats: ...
    @property
    def make_whole_mw(self) -> Floats: ...
    @property
    def committed_mw(self) -> Floats: ...


def passed(checks: Iterable[Check]) -> tuple[str, ...]:
    """The names of the conditions, if all of them hold."""
    results = list(checks)
    if failed := [name for name, holds in results if not holds]:
        raise AuditError(f"The result was withheld, as it fails the audit: {'; '.join(failed)}.")
    return tuple(name for name, _ in results)


def never(broken: Bools | Floats) -> bool:
    """Whether every entry is false or zero. On short arrays this is faster than `any`."""
    return not np.count_nonzero(broken)


def always(holds: Bools) -> bool:
    return bool(np.count_nonzero(holds) == holds.size)


class Zones:
    """A market's zones and their own curves, as arrays with a row for each zone.

    A curve is a row of pieces. A piece adds `width` MW evenly as the price falls from `high` by
    `drop`. The curve (900, 300), (1000, 150) has widths 900 and 100, and drops 0 and 150.
    """

    def __init__(self, market: Market) -> None:
        tree = self.tree = market.zones
        self.bids = market.bid_arrays
        self.parent, self.import_limit_mw = np.array(tree.parent), np.array(tree.import_limit_mw)
        self.export_limit_mw = np.array(tree.export_limit_mw)
        curves = [market.curves.get(name) for name in tree.names]
        points = 2 + max((len(curve.mw) for curve in curves if curve), default=0)
        mw, price = [], []
        for zone, curve in enumerate(curves):
            q, p = (curve.mw, curve.price) if curve else ((0.0,), (0.0,))
            # Behind an export limit, what a floor buys is surplus and not demand.
            limited = tree.export_limit_mw and tree.export_limit_mw[zone] < np.inf
            end_mw = _ENDLESS_MW if curve and curve.endless and not limited else q[-1]
            mw.append((0.0, *q, *(end_mw,) * (points - 1 - len(q))))
            price.append((p[0], *p, *p[-1:] * (points - 1 - len(p))))
        mws, prices = np.array(mw), np.array(price)
        self.high, self.width = prices[:, :-1], mws[:, 1:] - mws[:, :-1]
        self.drop = np.maximum(self.high - prices[:, 1:], _FLAT)
        self.mw_per_price = self.width / self.drop
        self.price_slack = PRICE_SLACK + 1e-14 * self.high[:, 0]
        """How far a price may be off. It grows only where a float could not hold the least step."""
        self.has_curve = np.array([curve is not None for curve in curves])
        self.limited = np.array([name not in market.adders for name in tree.names])
        """False for a zone whose price is held to its adder, and not to its limits."""
        # For each zone and bid: 1 for a reduction inside the zone, -1 for a purchase, else 0.
        relief = np.where(self.bids.reduces, 1.0, -1.0) * held_by_zone(tree, self.bids.zone)
        self.relief = (relief * ~self.bids.on_curves).T
        self.curve_bid_mw = (relief * self.bids.mw)[:, self.bids.on_curves]
        self.curve_bid_price = self.bids.price[self.bids.on_curves]


@dataclass(frozen=True, eq=False)
class Terms:
    """The offers as they were made, and the demand that is really there."""

    market: Market
    zones: Zones
    price: Floats
    mw: Floats
    min_mw: Floats
    load: tuple[Floats, Floats] | None = None
    """For each zone, a factor that stretches its curve and the MW that then move it right."""

    @classmethod
    def of(cls, market: Market) -> "Terms":
        price, mw, min_mw = map(market.numbers, ("price", "mw", "min_mw"))
        return cls(market, Zones(market), price, mw, min_mw)

    def demanded_mw(self, price: Floats) -> Floats:
        """The MW that each zone's curve takes at its price, less the bids that are on the curve."""
        zones = self.zones
        fallen = np.minimum(np.maximum(zones.high - price[..., None], 0.0), zones.drop)
        mw: Floats = np.add.reduce(zones.mw_per_price * fallen, axis=-1)
        if self.load is not None:
            moved = mw * self.load[0] + self.load[1]
            mw = np.maximum(moved, 0.0) * (zones.has_curve & (price < zones.high[:, 0]))
        if len(zones.curve_bid_price):
            acting = price[..., None] >= zones.curve_bid_price
            mw = np.maximum(mw - (zones.curve_bid_mw * acting).sum(axis=-1), 0.0)
        return mw

    def by_own_zone(self, zone: Ints, amounts: Floats | Bools) -> Floats:
        """Each zone's total, without its sub-zones, of items that each lie in one zone."""
        count = len(self.zones.parent)
        if amounts.ndim == 1:
            return sums_by(zone, amounts, count)
        cell = zone + count * np.arange(len(amounts))[:, None]
        totals = sums_by(cell.ravel(), amounts.ravel(), count * len(amounts))
        return totals.reshape(-1, count)

    def inside(self, offer_mw: Floats) -> Floats:
        """The offers' MW in each zone, sub-zones included."""
        own = self.by_own_zone(self.market.zone_codes, offer_mw)
        return self.zones.tree.inside(own.T).T if own.shape[-1] > 1 else own

    def relief_mw(self, award: Awarded) -> Floats | float:
        """The reductions committed inside each zone, less the purchases served there."""
        return award.committed_mw @ self.zones.relief if len(self.zones.relief) else 0.0
