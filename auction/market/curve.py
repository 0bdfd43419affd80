"""Demand curves: straight lines between points, read exactly."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import numpy.typing as npt

from auction.errors import Fault, InputError
from auction.market.arrays import MW_TOLERANCE, Floats


@dataclass(frozen=True)
class Curve:
    """(MW, price) points, MW never falling and price never rising.

    The curve is flat to the left of its first point. It buys nothing beyond its last, unless it
    is `endless`: then the last price is a floor, at which it buys any amount.

    >>> curve = Curve.through([(900, 300), (1000, 150), (1200, 0)])
    >>> curve.price_at(950), float(curve.mw_at(120)), curve.area(900, 1000)
    (225.0, 1040.0, 22500.0)
    """

    mw: tuple[float, ...]
    price: tuple[float, ...]
    endless: bool = False

    def __post_init__(self) -> None:
        in_order = all(q0 <= q1 and p0 >= p1 for (q0, p0), (q1, p1) in pairwise(self.points))
        if not (self.mw and in_order and all(0 <= x < np.inf for x in self.mw + self.price)):
            raise InputError(
                Fault(
                    f"the points {self.points} are not a demand curve",
                    "Give finite MW that never fall and prices that never rise, none below zero.",
                )
            )

    @classmethod
    def through(cls, points: Iterable[tuple[float, float]], *, endless: bool = False) -> "Curve":
        """The curve through (MW, price) points."""
        pairs = [(float(mw), float(price)) for mw, price in points]
        return cls(tuple(p[0] for p in pairs), tuple(p[1] for p in pairs), endless)

    @property
    def points(self) -> list[tuple[float, float]]:
        return list(zip(self.mw, self.price, strict=True))

    @property
    def end_mw(self) -> float:
        """The most that the curve buys."""
        return np.inf if self.endless else self.mw[-1]

    @cached_property
    def _knots(self) -> tuple[Floats, Floats, Floats]:
        """MW, price and area so far at each point, starting from zero MW."""
        mw, price = np.array((0.0, *self.mw)), np.array((self.price[0], *self.price))
        strips = np.diff(mw) * (price[1:] + price[:-1]) / 2
        return mw, price, np.concatenate(([0.0], np.cumsum(strips)))

    def snapped(self, mw: float) -> float:
        """`mw`, or the point that it misses only by rounding. At a vertical step that matters."""
        knots = self._knots[0]
        nearest = float(knots[np.abs(knots - mw).argmin()])
        return nearest if abs(nearest - mw) <= MW_TOLERANCE else mw

    def price_at(self, mw: float, *, last: bool = False) -> float:
        """The value of the next MW after `mw`, or of the `last` before it. Zero past the end."""
        knots, price, _ = self._knots
        right = max(1, int(knots.searchsorted(mw, "left" if last else "right")))
        if right == len(knots):
            return self.price[-1] if self.endless else 0.0
        width = knots[right] - knots[right - 1]
        share = (mw - knots[right - 1]) / width if width else 0.0
        return float(price[right - 1] + share * (price[right] - price[right - 1]))

    def mw_at(self, price: npt.ArrayLike, *, least: bool = False) -> Floats:
        """MW demanded at each price. Along a flat part that is the most, or else the `least`."""
        knots, prices, _ = self._knots
        asked = np.asarray(price, dtype=float)
        above = (-prices).searchsorted(-asked, "left" if least else "right")
        left, right = np.maximum(above - 1, 0), np.minimum(above, len(knots) - 1)
        drop = prices[left] - prices[right]
        share = np.divide(prices[left] - asked, drop, out=np.zeros(asked.shape), where=drop > 0)
        between = np.where(
            share == 1, knots[right], knots[left] + share * (knots[right] - knots[left])
        )
        return np.where(above == len(knots), self.end_mw, between)

    def area(self, from_mw: float, to_mw: float) -> float:
        """The integral of the curve between two quantities."""
        return self._area_to(to_mw) - self._area_to(from_mw)

    def _area_to(self, mw: float) -> float:
        knots, price, area = self._knots
        left = int(knots.searchsorted(mw, "right")) - 1
        height = self.price_at(mw)
        if left < len(knots) - 1:
            height = (height + price[left]) / 2
        return float(area[left] + (mw - knots[left]) * height)

    def shifted(self, mw: float) -> "Curve":
        """Moved right by `mw`, or left if negative. What passes below zero MW falls away."""
        kept = [(q + mw, p) for q, p in self.points if q + mw >= 0]
        if len(kept) < len(self.mw):
            kept.insert(0, (0.0, min(self.price_at(-mw, last=True), self.price[0])))
        return Curve.through(kept, endless=self.endless)

    def scaled(self, *, mw: float = 1.0, price: float = 1.0) -> "Curve":
        """Stretched along either axis."""
        return Curve.through(((q * mw, p * price) for q, p in self.points), endless=self.endless)

    def capped(self, cap: float) -> "Curve":
        """Paying no more than `cap`."""
        if cap >= self.price[0]:
            return self
        corner = min(float(self.mw_at(cap)), self.mw[-1])
        below = [(q, p) for q, p in self.points if p < cap]
        return Curve.through([(corner, cap), *below], endless=self.endless)

    def floored(self, floor: float) -> "Curve":
        """Buying any amount at `floor`."""
        if self.endless and floor <= self.price[-1]:
            return self
        above = [(q, p) for q, p in self.points if p > floor]
        corner = (float(self.mw_at(floor, least=True)), floor)
        return replace(Curve.through([*above, corner]), endless=True)
