"""An auction as columns that trade and rows that must balance."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from auction.clearing.lp.pattern import Pattern
from auction.market.arrays import Floats, Ints, dot, sums_by

Weights = dict[int, float]
"""A figure for each of some rows."""


def weighted(weights: Weights, y: list[float]) -> float:
    """The sum of some rows' prices, each times its weight."""
    return sum(y[row] * weight for row, weight in weights.items())


@dataclass(frozen=True, eq=False)
class Trades:
    """What is traded and at what prices: `x` is each column's MW, and `y` each row's price."""

    x: Floats
    y: Floats
    tie_open: bool = False
    """Whether the rule for choosing among several equilibria was tried, and failed."""


@dataclass(frozen=True, eq=False)
class Program:
    """Columns are offers, then pieces of demand curves. Every row reads `A x >= floor`.

    A column's next MW costs `cost + slope * x`; demand has a negative cost. Columns of one `kind`
    have the same entries in A, so only their costs set them apart.

    In equilibrium a row with slack has no price, and no column gains by moving. Demand in a
    sub-zone stands in its own zone's row alone, yet pays its parent's price too: that is `sees`,
    and it is why nested zones are an equilibrium and not a plain maximum of welfare.
    """

    cost: Floats
    slope: Floats
    lower: Floats
    upper: Floats
    kind: Ints
    """For each column, the column of `pattern` that holds its entries."""
    pattern: Pattern
    """The entries of A, rows by kinds."""
    floor: Floats
    """For each row, the least that its entries may add up to."""
    sees: Pattern | None = None
    """Rows by kinds: the prices that a kind pays without standing in their rows."""

    def slack(self, x: Floats) -> Floats:
        """The MW by which each row exceeds its floor. It is negative where the row is broken."""
        mw = sums_by(self.kind, x, self.pattern.kinds)
        return self.pattern.filled(mw) - self.floor

    def earned(self, y: Floats) -> Floats:
        """What a MW of each column earns in its rows."""
        return self.pattern.priced(y)[self.kind]

    def seen(self, y: Floats) -> Floats:
        """What each column pays outside its own rows."""
        return np.zeros(len(self.kind)) if self.sees is None else self.sees.priced(y)[self.kind]

    def paid(self, y: Floats) -> Floats:
        """What a MW of each kind earns in its rows, less what it pays outside them."""
        earned = self.pattern.priced(y)
        return earned if self.sees is None else earned - self.sees.priced(y)

    def loss_rate(self, trades: Trades) -> Floats:
        """What each column would lose on one more MW."""
        return self.cost + self.slope * trades.x - self.paid(trades.y)[self.kind]

    def total_cost(self, x: Floats) -> float:
        """The cost of the offers less the value of the demand, which is welfare negated."""
        return dot(x, self.cost + self.slope * x / 2)

    def at_parent_prices(self, y: Floats) -> "Program":
        """With the parents' prices held at `y`, equilibrium is the least `total_cost`."""
        return replace(self, cost=self.cost + self.seen(y), sees=None)

    def moves_from(self, x: Floats, columns: Ints) -> "Program":
        """The program in changes from `x`, with only these columns free to move."""
        start = x[columns]
        return replace(
            self,
            cost=self.cost[columns] + self.slope[columns] * start,
            slope=self.slope[columns],
            lower=self.lower[columns] - start,
            upper=self.upper[columns] - start,
            kind=self.kind[columns],
            floor=-self.slack(x),
        )


class Piece(NamedTuple):
    """A column that is not an offer."""

    mw: float
    cost: float
    slope: float = 0.0


class Builder:
    """Collects a program's rows, kinds and columns. The first kinds are the offers'.

    Offers of 80 MW at 10 and 50 MW at 40 face demand for 100 MW worth 300. One row says that the
    offers, less the demand served, are at least zero.

    >>> builder = Builder(np.array([10.0, 40]), np.array([80.0, 50]), np.array([0, 0]), kinds=1)
    >>> row = builder.row(0.0, np.array([1.0]))
    >>> builder.columns({row: -1.0}, [Piece(mw=100.0, cost=-300.0)])
    slice(2, 3, None)

    At a price of 40 the first offer gains 30 a MW, the second is marginal, and demand gains 260.

    >>> trades = Trades(x=np.array([80.0, 20, 100]), y=np.array([40.0]))
    >>> builder.program().loss_rate(trades).tolist()
    [-30.0, 0.0, -260.0]
    >>> builder.program().slack(trades.x).tolist()
    [0.0]
    """

    def __init__(self, cost: Floats, upper: Floats, kind: Ints, kinds: int) -> None:
        self._offers, self._kinds = (cost, np.zeros(len(cost)), upper, kind), kinds
        self._others: list[tuple[float, float, float, int]] = []
        """The cost, slope, upper bound and kind of each column after the offers."""
        self._floor: list[float] = []
        self._offer_entries: list[tuple[Ints, Floats]] = []
        """For each row, the kinds of offer that stand in it, and their entries."""
        self._entries: list[tuple[int, int, float]] = []
        self._seen: list[tuple[int, int, float]] = []

    def row(self, floor: float, per_offer_kind: Floats) -> int:
        """Add a row, with what a MW of each kind of offer puts into it."""
        (kinds,) = per_offer_kind.nonzero()
        self._offer_entries.append((kinds, per_offer_kind[kinds]))
        self._floor.append(floor)
        return len(self._floor) - 1

    def columns(
        self, entries: Weights, pieces: Iterable[Piece], sees: Weights | None = None
    ) -> slice:
        """Add columns of one new kind. `entries` and `sees` give their weight in each row."""
        kind, offers = self._kinds, len(self._offers[0])
        first = offers + len(self._others)
        self._kinds += 1
        self._entries += [(row, kind, weight) for row, weight in entries.items()]
        self._seen += [(row, kind, weight) for row, weight in (sees or {}).items()]
        self._others += [(piece.cost, piece.slope, piece.mw, kind) for piece in pieces]
        return slice(first, offers + len(self._others))

    def program(self) -> Program:
        others = np.array(self._others).reshape(-1, 4).T
        cost, slope, upper, kind = (
            np.concatenate((own, more.astype(own.dtype)))
            for own, more in zip(self._offers, others, strict=True)
        )
        kinds, values = zip(*self._offer_entries, strict=True)
        rows = np.arange(len(kinds)).repeat([len(each) for each in kinds])
        more_rows, more_kinds, more_values = _as_arrays(self._entries)
        shape = (len(self._floor), self._kinds)
        pattern = Pattern.of(
            shape,
            np.concatenate((rows, more_rows)),
            np.concatenate((*kinds, more_kinds)),
            np.concatenate((*values, more_values)),
        )
        sees = Pattern.of(shape, *_as_arrays(self._seen)) if self._seen else None
        lower, floor = np.zeros(len(cost)), np.array(self._floor)
        return Program(cost, slope, lower, upper, kind, pattern, floor, sees)


def _as_arrays(entries: list[tuple[int, int, float]]) -> tuple[Ints, Ints, Floats]:
    row, kind, value = np.array(entries).reshape(-1, 3).T
    return row.astype(np.intp), kind.astype(np.intp), value
