"""The divisible equilibrium of many variants at once, with a row of each array for each variant.

It takes the steps of `equilibrium.py`, whose loop over one variant's offers becomes array work
across the variants. The tests hold the two to the same answers.
"""

from collections.abc import Callable

import numpy as np

from auction.clearing.demand import NOTHING, Demand
from auction.clearing.equilibrium import Equilibrium
from auction.clearing.stack import Stack
from auction.market.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Bools, Floats, Ints
from auction.market.zones import ZoneTree

_STEPS = np.array([[1], [2], [3]])


class _Curves:
    """One zone's curve in every variant. The points share their prices, and differ in their MW.

    Where reductions or a fall in load take a point below zero MW, it is kept there: nothing reads
    the curve at less than zero.
    """

    def __init__(self, demand: Demand, zone: int, scale: Floats, added_mw: Floats) -> None:
        market = demand.market
        own = market.curves.get(market.zones.names[zone])
        base, given_up_mw = own or NOTHING, demand.given_up_mw[zone]
        prices = sorted({*base.price, *given_up_mw}, reverse=True)
        prices = [p for p in prices if p >= base.price[-1] or not base.endless]
        # Each price has two points: the least and the most that the curve takes there.
        self.price = np.repeat(prices, 2)
        mw = [min(base.mw_at(p, least=end), base.mw[-1]) for p in prices for end in (True, False)]
        buys = self.price <= base.price[0]
        buys[2 * prices.index(base.price[0])] = False
        out_mw = [sum(mw for at, mw in given_up_mw.items() if at <= p) for p in prices]
        self.lapsing_mw = np.repeat([given_up_mw.get(p, 0.0) for p in prices], 2)
        self.mw = np.outer(scale, mw) + added_mw[:, None] * buys * (own is not None)
        self.mw += self.lapsing_mw * np.tile([0, 1], len(prices)) - np.repeat(out_mw, 2)
        self.endless, self.rows = base.endless, np.arange(len(scale))

    def wanted_mw(self, price: Floats) -> Floats:
        """The most that each variant takes at its price, less the reductions at that price."""
        right = np.searchsorted(-self.price, -price, side="right")
        left, last = np.maximum(right - 1, 0), len(self.price) - 1
        right = np.minimum(right, last)
        high, drop = self.price[left], self.price[left] - self.price[right]
        share = np.divide(high - price, drop, out=np.zeros(price.shape), where=drop > 0)
        start_mw = self.mw[self.rows, left]
        mw = start_mw + share * (self.mw[self.rows, right] - start_mw)
        mw = np.maximum(mw, 0.0) - self.lapsing_mw[left] * (price == high)
        return np.where(price <= self.price[-1], np.inf, mw) if self.endless else mw

    def next_price(self, mw: Floats) -> Floats:
        """The value of each variant's next MW, or minus infinity beyond the end of the curve."""
        right = (self.mw <= mw[:, None] + MW_TOLERANCE).sum(axis=1)
        beyond = right == len(self.price)
        left, right = np.maximum(right - 1, 0), np.minimum(right, len(self.price) - 1)
        start_mw, high = self.mw[self.rows, left], self.price[left]
        width, past_mw = self.mw[self.rows, right] - start_mw, mw - start_mw
        share = np.divide(past_mw, width, out=0 * mw, where=(width > 0) & (past_mw > MW_TOLERANCE))
        price = high + share * (self.price[right] - high)
        return np.where(beyond & (not self.endless), -np.inf, price)


def find_equilibria(
    demand: Demand, stack: Stack, load_scale: Floats, added_load_mw: Floats
) -> Equilibrium:
    """`stack` holds a row of `price` and `mw` for each variant, and the load a row of zones."""
    zones, (variants, count) = demand.zones, stack.mw.shape
    # `order` holds places in the flattened arrays. From here on, each row is in merit order.
    by_merit = stack.merit.argsort(axis=1)
    order = by_merit + count * np.arange(variants)[:, None]
    zone_of = stack.zone.astype(np.min_scalar_type(len(zones)))[by_merit]
    offers, inside = _Offers(stack, order), _members(zones, stack.zone, zone_of)
    held_mw, price = np.zeros((len(zones), variants)), np.full((len(zones), variants), -np.inf)
    for zone in reversed(range(len(zones))):
        if demand.curves[zone] is not None:
            curves = _Curves(demand, zone, load_scale[:, zone], added_load_mw[:, zone])
            start_mw = held_mw[zone] + zones.import_limit_mw[zone]
            taken_mw, price[zone] = offers.meet(curves, start_mw, inside(zone))
            held_mw[zone] += taken_mw
        if zone:
            held_mw[zones.parent[zone]] += held_mw[zone]
    if (idle := price[0] == -np.inf).any():
        price[0, idle] = offers.price[idle].min(axis=1, initial=0.0, where=offers.left[idle] > 0)
    for zone in range(1, len(zones)):
        around = price[zones.parent[zone]]
        price[zone] = np.where(price[zone] <= around + PRICE_TOLERANCE, around, price[zone])
    left = np.empty((variants, count))
    left.reshape(-1)[order] = offers.left
    return Equilibrium(stack.mw - left, price.T)


def _members(zones: ZoneTree, own_zone: Ints, zone_of: Ints) -> Callable[[int], Ints]:
    """For a zone, the flattened places of the offers inside it. Every variant has as many.

    `own_zone` is each offer's zone, and `zone_of` the same in each variant's merit order.
    """
    variants, count = zone_of.shape
    row_start: Ints = count * np.arange(variants)[:, None]
    by_zone = zone_of.argsort(axis=1, kind="stable")
    starts = [0, *np.bincount(own_zone, minlength=len(zones)).cumsum().tolist()]

    def inside(zone: int) -> Ints:
        if not zone:
            return row_start + np.arange(count)
        if zones.end[zone] == zone + 1:  # With no sub-zones, its offers are one slice.
            return row_start + by_zone[:, starts[zone] : starts[zone + 1]]
        return np.flatnonzero(zones.holds(zone, zone_of)).reshape(variants, -1)

    return inside


class _Offers:
    """Each variant's offers in merit order. `left` is what no zone has taken yet."""

    def __init__(self, stack: Stack, order: Ints) -> None:
        self.price, self.left = stack.price.take(order), stack.mw.take(order)
        self.merit = self.price if stack.merit is stack.price else stack.merit.take(order)

    def meet(self, curves: _Curves, start_mw: Floats, members: Ints) -> tuple[Floats, Floats]:
        """Take MW until each variant's curve is met. Return their sums, and the own prices."""
        rows, count = curves.rows, members.shape[1]
        if not count:
            return 0 * start_mw, curves.next_price(start_mw)
        mw, merit = self.left, self.merit
        if some := count < mw.shape[1]:
            mw, merit = mw.take(members), merit.take(members)
        total = mw.cumsum(axis=1)

        def price_of(position: Ints) -> Floats:
            return self.price.take(members[rows, position])

        # `fitting` counts the offers that fit whole. Each round finds one more digit of it, in base
        # four, by trying all three steps at once.
        fitting = np.zeros(len(rows), dtype=np.intp)
        for bit in reversed(range(0, count.bit_length(), 2)):
            last = np.minimum(fitting + 2**bit * _STEPS, count) - 1
            wanted_mw = curves.wanted_mw(price_of(last)) - start_mw
            fits = total[rows, last] <= wanted_mw + MW_TOLERANCE
            fitting = np.where(fits, last + 1, fitting).max(axis=0)
        over = np.minimum(fitting, count - 1)
        margin = np.where(fitting < count, merit[rows, over], np.inf)[:, None]
        below, tied = merit < margin, merit == margin
        first = _leading(below)
        taken_mw = total[rows, first - 1] * (first > 0)
        short_mw = np.where(fitting < count, curves.wanted_mw(price_of(over)) - start_mw, 0.0)
        short_mw -= taken_mw
        partial = (short_mw > MW_TOLERANCE) & (fitting < count)
        row, position = np.divmod(np.flatnonzero(tied & partial[:, None]), count)
        tied_mw = mw[row, position]
        rest = tied_mw - tied_mw * (short_mw[row] / np.bincount(row, tied_mw)[row])
        mw *= ~below
        mw[row, position] = rest * (rest > MW_TOLERANCE)
        if some:
            self.left.reshape(-1)[members] = mw
        last_taken = np.minimum(_leading(total < taken_mw[:, None]), count - 1)
        last_price = np.where(taken_mw > 0, price_of(last_taken), -np.inf)
        next_price = curves.next_price(start_mw + taken_mw)
        own = np.where(next_price > last_price + PRICE_TOLERANCE, next_price, last_price)
        return taken_mw + np.where(partial, short_mw, 0.0), np.where(partial, price_of(over), own)


def _leading(rows: Bools) -> Ints:
    """How many of each row are true, where those come first. It is quicker than counting them.

    >>> _leading(np.array([[True, False], [True, True]])).tolist()
    [1, 2]
    """
    count: Ints = np.where(rows[:, -1], rows.shape[1], rows.argmin(axis=1))
    return count
