"""Exact risk: the distribution of available capacity, set against each step's load."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import floor, gcd

import numpy as np

from auction.market.arrays import MW_TOLERANCE, Floats, sums_by
from auction.reliability.estimates import Estimate, SystemRisk, Variant
from auction.reliability.fleet import Fleet, Resource
from auction.reliability.system import System

_MOST_LEVELS = 2_000_000
_MOST_UNEVEN_LEVELS = 100_000
_WATTS = 1_000_000


@dataclass(frozen=True, eq=False)
class OutageTable:
    """Every level of available capacity, rising, with its probability.

    Two 10 MW units that are each out a tenth of the time, against a load of 15 MW:

    >>> table = OutageTable.of([Resource("a", 10, 0.1), Resource("b", 10, 0.1)])
    >>> [round(float(risk[0]), 6) for risk in table.risk(np.array([15.0]))]
    [0.19, 1.05]
    """

    available_mw: Floats
    probability: Floats
    grid_mw: float = 0.0
    """Where the levels are every multiple of this from zero, a load's place needs no search."""
    rounding_mw: float = 0.0
    """The grid that sizes were spread onto, where the exact levels were too many to hold."""

    @classmethod
    def of(cls, units: Sequence[Resource]) -> "OutageTable":
        # Small units first keep the table short for longest.
        states = sorted(unit.states for unit in units)
        sizes = {mw for unit in states for mw, _ in unit}
        total_mw = sum(unit.mw for unit in units)
        grid_mw = gcd(*(round(mw * _WATTS) for mw in sizes)) / _WATTS or 1.0
        even = all(abs(mw - round(mw / grid_mw) * grid_mw) < 1e-10 for mw in sizes)
        if even and total_mw / grid_mw <= _MOST_LEVELS:
            return cls(*_on_grid(states, grid_mw), grid_mw)
        table = cls(np.zeros(1), np.ones(1))
        for unit in sorted(units, key=lambda unit: unit.states):
            table = table.plus(unit)
            if len(table.probability) > _MOST_UNEVEN_LEVELS:
                grid_mw = 10 ** float(np.ceil(np.log10(total_mw / _MOST_LEVELS)))
                return cls(*_on_grid(states, grid_mw), grid_mw, rounding_mw=grid_mw)
        return table

    def plus(self, unit: Resource) -> "OutageTable":
        possible = self.probability > 0
        levels = np.concatenate([self.available_mw[possible] + mw for mw, _ in unit.states])
        chances = np.concatenate([self.probability[possible] * p for _, p in unit.states])
        distinct, level = np.unique(levels.round(9), return_inverse=True)
        merged = sums_by(level, chances)
        return OutageTable(distinct, merged, rounding_mw=self.rounding_mw)

    @cached_property
    def _below(self) -> tuple[Floats, Floats, Floats]:
        """By the number of levels under a load: the highest, their chance, the shortfall there."""
        chance = np.minimum(np.cumsum(self.probability), 1.0)
        # Sums of positive terms only, so that a risk of 1e-20 keeps its digits.
        shortfall = np.cumsum(chance[:-1] * np.diff(self.available_mw))
        return (
            np.concatenate(([0.0], self.available_mw)),
            np.concatenate(([0.0], chance)),
            np.concatenate(([0.0, 0.0], shortfall)),
        )

    def risk(self, load_mw: Floats) -> tuple[Floats, Floats]:
        """The chance that capacity is strictly below each load, and the mean MW unserved."""
        highest, chance, shortfall = self._below
        if self.grid_mw:
            places = np.ceil((load_mw - MW_TOLERANCE) / self.grid_mw)
            levels = places.clip(0, len(self.probability)).astype(np.intp)
        else:
            levels = self.available_mw.searchsorted(load_mw - MW_TOLERANCE)
        lolp = chance[levels]
        return lolp, shortfall[levels] + lolp * (load_mw - highest[levels])


def _on_grid(units: list[list[tuple[float, float]]], grid_mw: float) -> tuple[Floats, Floats]:
    """Convolve on a grid. A size between two points is split over both, keeping its mean.

    Each unit is a list of (MW, chance). Entry i of `probability` is the chance that the units so
    far give i grid steps. A unit adds a copy of it for each state, moved up by that state's MW.

    >>> [part.round(2).tolist() for part in _on_grid([[(10, 0.9), (0, 0.1)]] * 2, 10)]
    [[0.0, 10.0, 20.0], [0.01, 0.18, 0.81]]
    """
    probability = np.ones(1)
    for states in units:
        points = []
        for mw, chance in states:
            point = floor(mw / grid_mw + 1e-6)
            over = mw / grid_mw - point
            if over > 1e-6:
                points += [(point + 1, chance * over), (point, chance * (1 - over))]
            else:
                points.append((point, chance))
        (highest, chance), *lower = sorted(points, reverse=True)
        grown = np.zeros(len(probability) + highest)
        np.multiply(probability, chance, out=grown[highest:])
        for point, chance in lower:
            grown[point : point + len(probability)] += chance * probability
        probability = grown
    return np.arange(len(probability), dtype=float) * grid_mw, probability


class Convolution:
    """Exact risk, for one area whose generators have fixed sizes and rates, and no storage."""

    name = "convolution"
    tolerance = 0.0

    def __init__(self, system: System) -> None:
        self.system = system
        self._generators = _generators(system.fleet)
        self._table = OutageTable.of(self._generators)
        self._rounding_mw = self._table.rounding_mw
        # A search returns to a few fleets many times, and a large system's table is large.
        self._prepared = lru_cache(maxsize=4)(self._prepare)

    def assess(self, *, marginal: bool = False) -> SystemRisk:
        lolp, unserved_mw, indices = self._risk(Variant(self.system.fleet))
        exact = {name: _exact([value]) for name, value in indices.items()}
        return SystemRisk(exact, lolp, unserved_mw, marginal_factor=lolp)

    def estimate(self, variants: Sequence[Variant], index: str) -> Estimate:
        return _exact([self._risk(variant)[2][index] for variant in variants])

    def notes(self) -> list[str]:
        if not self._rounding_mw:
            return []
        return [
            "The units' sizes give too many levels of capacity to hold exactly, so each is spread "
            f"over the two nearest multiples of {self._rounding_mw:g} MW, keeping its mean."
        ]

    def _prepare(self, fleet: Fleet) -> tuple[OutageTable, Floats, Floats]:
        generators = _generators(fleet)
        if generators == self._generators:
            table = self._table
        elif generators[:-1] == self._generators:
            table = self._table.plus(generators[-1])
        else:
            table = OutageTable.of(generators)
        self._rounding_mw = max(self._rounding_mw, table.rounding_mw)
        return table, *self.system.net_loads(fleet)

    def _risk(self, variant: Variant) -> tuple[Floats, Floats, dict[str, float]]:
        timeline = self.system.timeline
        table, chances, net_mw = self._prepared(variant.fleet)
        by_level, unserved_by_level = table.risk(net_mw + variant.load_by_area_mw(self.system)[0])
        lolp, unserved_mw = _mean(chances, by_level), _mean(chances, unserved_by_level)
        at_peaks = chances @ np.maximum.reduceat(by_level, timeline.day_starts, axis=1)
        indices = {
            "lole_h": float(lolp.sum()) * timeline.step_h / timeline.years,
            "lole_days": float(at_peaks.sum()) / timeline.years,
            "eens_mwh": float(unserved_mw.sum()) * timeline.step_h / timeline.years,
        }
        return lolp, unserved_mw, indices


def _mean(chances: Floats, by_level: Floats) -> Floats:
    mean: Floats = np.einsum("l,lt->t", chances, by_level)
    return mean


def _exact(values: list[float]) -> Estimate:
    return Estimate(np.array([values]), np.ones(1))


def _generators(fleet: Fleet) -> Fleet:
    return tuple(unit for unit in fleet if unit.kind == "generator")
