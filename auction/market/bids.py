"""Demand-side bids, and what they do to a curve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from auction.market.arrays import Bools, Floats, Ints
from auction.market.curve import Curve
from auction.market.zones import ZoneTree


@dataclass(frozen=True, eq=False)
class Bids:
    """The `bids` table as arrays."""

    zone: Ints
    mw: Floats
    price: Floats
    reduces: Bools

    @classmethod
    def from_table(cls, table: pd.DataFrame, zones: ZoneTree) -> "Bids":
        mw, price = (table[name].to_numpy(dtype=float) for name in ("mw", "price"))
        kind = np.asarray(table["kind"], dtype=object)
        return cls(zones.codes(table["zone"]), mw, price, kind == "reduction")

    def within(self, zones: ZoneTree, zone: int) -> "Bids":
        """Those that act on a zone: its own and its sub-zones'."""
        kept = zones.holds(zone, self.zone) & (self.mw > 0)
        return Bids(self.zone[kept], self.mw[kept], self.price[kept], self.reduces[kept])

    def added_mw(self, price: Floats, *, least: bool) -> Floats:
        """The net MW that the bids add at each price: just above it if `least`, else just below."""
        order = np.argsort(self.price, kind="stable")
        passed = self.price[order].searchsorted(price, "right" if least else "left")
        gone = np.concatenate(([0.0], np.cumsum(self.mw[order])))
        added: Floats = self.mw[~self.reduces].sum() - gone[passed]
        return added

    def applied_to(self, curve: Curve | None) -> Curve | None:
        """The curve with the bids added to it horizontally.

        >>> bid = Bids(np.array([0]), np.array([50.0]), np.array([150.0]), np.array([True]))
        >>> bid.applied_to(Curve.through([(900, 300), (1200, 0)])).points
        [(850.0, 300.0), (1000.0, 150.0), (1050.0, 150.0), (1200.0, 0.0)]
        """
        if not len(self.mw) or (curve is None and self.reduces.all()):
            return curve
        base = curve or Curve((0.0,), (0.0,))
        price = np.unique(np.concatenate((base.price, self.price)))[::-1]
        if base.endless:
            price = price[price >= base.price[-1]]
        least = base.mw_at(price, least=True) + self.added_mw(price, least=True)
        most = base.mw_at(price) + self.added_mw(price, least=False)
        if base.endless:
            most[-1] = least[-1]
        mw = np.maximum.accumulate(np.column_stack((least, most)).ravel())
        return _above_zero(mw, np.repeat(price, 2), base.endless)


def _above_zero(mw: Floats, price: Floats, endless: bool) -> Curve:
    """The curve through these points, less the part that reductions have pushed below zero MW."""
    first = int(mw.searchsorted(0.0, "right"))
    if first == len(mw):
        return Curve((0.0,), (float(price[-1]) if endless else 0.0,), endless)
    points = list(zip(mw[first:].tolist(), price[first:].tolist(), strict=True))
    if first and price[first - 1] > price[first]:
        span = slice(first - 1, first + 1)
        points.insert(0, (0.0, max(float(np.interp(0.0, mw[span], price[span])), points[0][1])))
    return Curve.through(dict.fromkeys(points), endless=endless)
