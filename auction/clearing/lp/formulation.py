"""A market as a program: which rows and columns stand for what."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from auction.clearing.demand import NOTHING, Demand
from auction.clearing.equilibrium import Equilibrium
from auction.clearing.lp.program import Builder, Piece, Program, Trades, Weights, weighted
from auction.clearing.products import SEASONS, Products
from auction.clearing.stack import Stack
from auction.market.arrays import Floats, sums_by
from auction.market.curve import Curve
from auction.market.zones import held_by_zone


@dataclass(frozen=True, eq=False)
class ZoneRows:
    """A zone's demand, and the rows that hold it between the zone's import and export limits."""

    curve: Curve
    pieces: slice
    """The columns of the curve's pieces, from left to right."""
    imports: int
    """The row of the import limit. Its price is the zone's adder, or the root's whole price."""
    exports: int | None
    """The row of the export limit, if there is one. Its price is taken off the zone's."""
    price: Weights
    """The zone's price, as weights on the rows' prices."""
    read_at: Weights
    """The price at which its curve is read: the zone's, or that of `imports` for an adder."""

    def filled(self, program: Program, served_mw: float) -> Floats:
        """The MW of each piece of the curve, when this much demand is served."""
        width = program.upper[self.pieces]
        return np.clip(served_mw - (np.cumsum(width) - width), 0, width)


class Formulation:
    """A market's program, with the place in it of each zone, requirement and upgrade.

    The rows, in order, each of which has a price:

        imports      a zone's annual and matched MW, plus its import limit, cover its demand
        exports      a zone's MW exceed its demand by no more than its export limit
        limits       a requirement's minimum or cap
        seasons      a zone's matched MW are no more than its summer MW, or its winter MW
        groups       the shares cleared of an exclusive group's offers add up to at most one

    The columns, in order, are the offers, each zone's pieces of demand, each requirement's
    shortage, the upgrades, and each zone's matched MW.

    A row's price cannot be negative, but the root's can. So the program measures every price from
    `lowest_price`, which is zero or less, and the root takes any surplus at that price.
    An adder can be negative too. It is measured from its own least, and so is every price inside
    its zone. `origin` holds the price that counts as zero in each zone.
    """

    def __init__(
        self, demand: Demand, stack: Stack, products: Products, lowest_price: float = 0.0
    ) -> None:
        self.demand, self.tree, self.stack, self.products = demand, demand.zones, stack, products
        self.lowest_price = lowest_price
        self.origin = np.full(len(self.tree), lowest_price)
        for name, adder in demand.market.adders.items():
            zone = self.tree.names.index(name)
            self.origin[zone : self.tree.end[zone]] += adder.least
        first, kind = products.kinds(stack)
        self._first = first
        """One offer of each kind, which stands for all of that kind."""
        self._in_zone = held_by_zone(self.tree, stack.zone[first])
        """For each zone and kind of offer, whether it lies in the zone."""
        self._in_season = np.eye(len(SEASONS))[:, products.season[first]]
        cost = (stack.price - self.origin[stack.zone]) * products.year_share
        self._builder = Builder(cost, stack.mw, kind, len(first))
        upgrades = products.upgrade_terms(self.tree)
        limits_mw = sum(map(abs, self.tree.import_limit_mw)) + sum(mw for _, mw, _ in upgrades)
        self._ample_mw = 2 * (float(stack.mw.sum()) + limits_mw) + 1
        """More than could ever clear. It bounds the columns that have no bound of their own."""
        self.zones: list[ZoneRows] = []
        for zone in range(len(self.tree)):
            self.zones.append(self._add_zone(zone))
        self.pieces = slice(len(stack.mw), self.zones[-1].pieces.stop)
        """The columns of every zone's demand."""
        self.limit_rows = [
            self._builder.row(c.floor_mw, c.per_mw[first]) for c in products.constraints
        ]
        self.shortages = [
            self._one_column(
                {row: 1.0}, c.shortage_price or 0.0, 0.0 if c.shortage_price is None else c.floor_mw
            )
            for row, c in zip(self.limit_rows, products.constraints, strict=True)
        ]
        self.upgrades = [
            self._one_column({self.zones[zone].imports: 1.0}, price, mw)
            for zone, mw, price in upgrades
        ]
        self.season_rows: list[tuple[int, int, int, float]] = []
        """For each row that matches seasons: the row, its zone, its season and its sign."""
        self.matched: list[int] = []
        """For each zone, the column of its matched MW, if any offer is seasonal."""
        if products.season.any():
            self._add_matching()
        mw, group = stack.mw[first], stack.group[first]
        per_mw = np.divide(-1.0, mw, out=np.zeros(len(first)), where=mw > 0)
        self.group_rows = [
            self._builder.row(-1.0, per_mw * (group == each))
            for each in range(group.max(initial=-1) + 1)
        ]
        self.program = self._builder.program()

    def _one_column(self, entries: Weights, cost: float, upper: float) -> int:
        column: int = self._builder.columns(entries, [Piece(upper, cost)]).start
        return column

    def _inside(self, zone: int, season: int) -> Floats:
        """Which kinds of offer lie in a zone and belong to a season."""
        share: Floats = self._in_season[season] * self._in_zone[zone]
        return share

    def _add_zone(self, zone: int) -> ZoneRows:
        """Add a zone's rows, and a column for each piece of its curve."""
        tree, builder = self.tree, self._builder
        parent_price = self.zones[tree.parent[zone]].price if zone else {}
        adder = self.demand.market.adders.get(tree.names[zone])
        # Purchases move an adder's curve and not its limit, as it has no limit that can bind.
        limit_mw = (self.demand.market.zones if adder else tree).import_limit_mw[zone]
        imports = builder.row(-limit_mw, self._inside(zone, 0))
        price, exports = {imports: 1.0}, None
        if tree.export_limit_mw and tree.export_limit_mw[zone] < np.inf:
            share = self.products.year_share[self._first] * self._in_zone[zone]
            exports = builder.row(-tree.export_limit_mw[zone], -share)
            price[exports] = -1.0
        curve = self.demand.curves[zone] or NOTHING
        if adder:
            curve = adder.above_least.shifted(limit_mw - tree.import_limit_mw[zone])
        elif origin := self.origin.item(zone):
            curve = replace(curve, price=tuple(price - origin for price in curve.price))
        entries = {row: -weight for row, weight in price.items()}
        sees = {} if adder else parent_price
        pieces = builder.columns(entries, self._pieces(curve), sees)
        return ZoneRows(curve, pieces, imports, exports, parent_price | price, sees | price)

    def _pieces(self, curve: Curve) -> list[Piece]:
        """A curve as columns, from left to right.

        The curve (900, 300), (1000, 150) has two. One is 900 MW wide and costs -300. The other is
        100 MW wide, starts at -300 too, and has a slope of 1.5.
        """
        points = [(0.0, curve.price[0]), *curve.points]
        if curve.endless:
            points.append((curve.mw[-1] + self._ample_mw, curve.price[-1]))
        return [
            Piece(right - left, -high, (high - low) / (right - left))
            for (left, high), (right, low) in pairwise(points)
            if right > left
        ]

    def _add_matching(self) -> None:
        """A zone counts seasonal MW only in pairs inside it. The root allows no unpaired ones."""
        for zone, rows in enumerate(self.zones):
            entries = {rows.imports: 1.0}
            for season in range(1, len(SEASONS)):
                for sign in (1.0,) if zone else (1.0, -1.0):
                    row = self._builder.row(0.0, sign * self._inside(zone, season))
                    self.season_rows.append((row, zone, season, sign))
                    entries[row] = -sign
            self.matched.append(self._one_column(entries, 0.0, self._ample_mw))

    def with_offers(self, available_mw: Floats) -> Program:
        """The program with only these MW of each offer available."""
        upper = self.program.upper.copy()
        upper[: len(available_mw)] = available_mw
        return replace(self.program, upper=upper)

    def season_mw(self, x: Floats) -> Floats:
        """The offers' MW, with a row for each of `SEASONS` and a column for each zone."""
        by_kind = sums_by(self.program.kind, x, len(self._first))[: len(self._first)]
        mw: Floats = (self._in_season * by_kind) @ self._in_zone.T
        return mw

    def served_mw(self, x: Floats) -> list[float]:
        """The demand served in each zone."""
        return [sum(x[zone.pieces].tolist(), 0.0) for zone in self.zones]

    def fully_matched(self, x: Floats) -> Floats:
        """Count every pair of seasons, even in a zone that has no need of it."""
        x = x.copy()
        if self.matched:
            x[self.matched] = self.season_mw(x)[1:].min(axis=0)
        return x

    def zone_mw(self, x: Floats) -> Floats:
        """The MW that count toward each zone."""
        annual_mw: Floats = self.season_mw(x)[0]
        return annual_mw + (x[self.matched] if self.matched else 0.0)

    def welfare(self, trades: Trades) -> float:
        """The value of the demand served, above its parent's price, less the cost of the offers."""
        surplus_mw = float(self.program.slack(trades.x)[0])
        cost = self.program.at_parent_prices(trades.y).total_cost(trades.x)
        # An adder's pieces start from its least, and from the left of the purchases inside it.
        for name, adder in self.demand.market.adders.items():
            zone = self.tree.names.index(name)
            limit_mw = self.tree.import_limit_mw[zone]
            bought_mw = self.demand.market.zones.import_limit_mw[zone] - limit_mw
            cost += bought_mw * adder.above_least.price[0] - adder.least * limit_mw
        return -cost - self.lowest_price * surplus_mw

    def zone_prices(self, y: Floats) -> Floats:
        """Each zone's price above its `origin`, given the rows' prices."""
        prices = y.tolist()
        return np.array([weighted(zone.price, prices) for zone in self.zones])

    def trades(self, equilibrium: Equilibrium) -> Trades:
        """An equilibrium of zones alone, in the program's terms."""
        tree, price = self.tree, equilibrium.zone_price - self.lowest_price
        x, y = np.zeros(len(self.program.cost)), np.zeros(len(self.program.floor))
        x[: len(self.stack.mw)] = equilibrium.cleared_mw
        held_mw = tree.total(self.stack.zone, equilibrium.cleared_mw) + tree.import_limit_mw
        for zone, rows in enumerate(self.zones):
            y[rows.imports] = price[zone] - (price[tree.parent[zone]] if zone else 0.0)
            served_mw = min(held_mw[zone], float(rows.curve.mw_at(price[zone])))
            if y[rows.imports] > 0:
                served_mw = held_mw[zone]
            x[rows.pieces] = rows.filled(self.program, served_mw)
        return Trades(x, y)
