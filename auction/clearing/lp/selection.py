"""The stated rules that pick one equilibrium where there are several."""

from dataclasses import replace

import numpy as np

from auction.clearing.lp.dispatch import (
    MW_NOISE,
    PRICE_NOISE,
    RunawayError,
    dispatch,
    exact_near,
    room,
)
from auction.clearing.lp.formulation import Formulation, ZoneRows
from auction.clearing.lp.program import Program, Trades, Weights, weighted
from auction.clearing.lp.solver import Rows, Solution, minimise
from auction.errors import SolverError
from auction.market.arrays import MW_TOLERANCE, Bools, Floats, Ints, sums_by

_Condition = tuple[Weights, float, float]
"""Weights on the rows' prices, with the least and the most that their sum may be."""

_NUDGE = 1e-3
"""A change in price too small to pass another offer, and large enough for the solver to see."""


def _solved(solution: Solution | None) -> Solution:
    if solution is None:
        raise SolverError("Rounding error kept the solver from choosing among equal equilibria.")
    return solution


class _Freedom:
    """The directions in which some variables can move, while each row of a matrix keeps its sum.

    >>> freedom = _Freedom(np.array([[1.0, 1, 0], [0, 0, 1]]))
    >>> freedom.moves(0), freedom.moves(2)
    (True, False)
    >>> freedom.hold(1)
    >>> freedom.moves(0)
    False
    """

    def __init__(self, matrix: Floats) -> None:
        # A row with only one variable left in it simply holds that variable.
        left, loose = matrix != 0, np.ones(matrix.shape[1], dtype=bool)
        while (held := left[left.sum(axis=1) == 1].any(axis=0)).any():
            left, loose = left & ~held, loose & ~held
        self._basis = np.eye(matrix.shape[1])[:, loose]
        others = matrix[left.any(axis=1)]
        for row in others / np.abs(others).max(axis=1, keepdims=True, initial=0):
            self._keep(row @ self._basis)

    def moves(self, variables: int | Bools) -> bool:
        return bool(np.count_nonzero(np.abs(self._basis[variables]) > 1e-11))

    def in_step(self, variable: int, others: Bools) -> bool:
        """Whether one of the others moves exactly as this variable does."""
        apart = np.abs(self._basis[others] - self._basis[variable]) > 1e-11
        return not apart.any(axis=1).all()

    def hold(self, variable: int) -> None:
        self._keep(self._basis[variable].copy())

    def _keep(self, change: Floats) -> None:
        """Give up one direction, so that a sum which changes by `change` along each stays put."""
        if len(change) and abs(change[pivot := np.abs(change).argmax()]) > 1e-9:
            self._basis -= self._basis[:, pivot, None] * (change / change[pivot])


def most_served(model: Formulation, program: Program, trades: Trades) -> Trades:
    """Of the equilibria that differ along a flat piece of a sub-zone's curve, the one farthest on.

    An offer at exactly a sub-zone's cap can clear any part of its MW, and each part gives the
    parent another price. Raising the cap a little clears all that it can. The columns that are
    then marginal give the answer at the true cap.
    """
    flat = np.zeros(len(program.kind), dtype=bool)
    flat[model.pieces] = program.slope[model.pieces] == 0
    flat[model.zones[0].pieces] = False
    indifferent = np.abs(program.loss_rate(trades)) <= PRICE_NOISE
    if not (flat & indifferent & room(program, trades.x)[0]).any():
        return trades
    raised = replace(program, cost=program.cost - _NUDGE * flat)
    if exact_near(raised, trades):  # The same columns stay marginal, so there was no tie.
        return trades
    try:
        nudged = dispatch(raised, trades)
    except (SolverError, RunawayError):
        nudged = None
    return (nudged and exact_near(program, nudged)) or replace(trades, tie_open=True)


def share_ties(model: Formulation, program: Program, trades: Trades) -> Floats:
    """The MW of each column, with those that the prices leave open settled by rule.

    First the curves are served as far as they can be, then purchases, and then reductions are
    committed. No more MW clear than that takes, and tied offers fill as evenly as the rows allow.
    `size` and `now` hold the MW offered and the MW cleared of each kind that has tied columns.
    """
    indifferent = np.abs(program.loss_rate(trades)) <= PRICE_NOISE
    tied = np.flatnonzero(indifferent & (program.slope == 0) & (program.upper > program.lower))
    if not len(tied):
        return trades.x
    # Tied columns of one kind move as one, which makes them share pro rata.
    kinds, first, merged = np.unique(program.kind[tied], return_index=True, return_inverse=True)
    size, now = (sums_by(merged, values[tied]) for values in (program.upper, trades.x))
    is_offer = tied[first] < len(model.stack.mw)
    matrix = program.pattern.dense(kinds)
    low = matrix @ now - np.maximum(program.slack(trades.x), 0)
    binds = trades.y > PRICE_NOISE
    low, high = np.where(binds, matrix @ now, low), np.where(binds, matrix @ now, np.inf)
    bounds = (np.zeros(len(kinds)), size)
    is_demand = ~is_offer & (tied[first] < model.pieces.stop)
    short = np.isin(tied[first], model.shortages)
    surplus = is_offer | np.isin(tied[first], model.upgrades)
    turn = np.zeros(len(program.kind))
    turn[model.stack.offers : len(model.stack.mw)] = model.stack.bid_turn
    aims = (
        short - 1.0 * is_demand,
        1.0 * (turn[tied[first]] > 0),
        -1.0 * (turn[tied[first]] < 0),
        1.0 * surplus,
    )
    # Most often the rows that bind leave no choice between kinds.
    if _Freedom(matrix[binds]).moves(surplus | (aims[0] != 0)):
        for objective in filter(np.any, np.array(aims)):
            now = _solved(minimise(objective, bounds, Rows(len(kinds)).add(matrix, low, high))).x
            matrix = np.vstack((matrix, objective))
            low, high = np.append(low, -np.inf), np.append(high, objective @ now)
        now = _level(matrix, (low, high), bounds[1], np.flatnonzero(surplus), now)
    x = trades.x.copy()
    x[tied] = program.upper[tied] * (now / size)[merged]
    return x


def _level(
    matrix: Floats, rows: tuple[Floats, Floats], size: Floats, rising: Ints, now: Floats
) -> Floats:
    """Raise the lowest share cleared as far as it goes, hold those that limit it, and repeat.

    `rising` lists the kinds that are not yet held, and the last variable is their least share.
    Three kinds of 100 MW must clear 150 MW, and a cap holds the first to 20. Round one reaches a
    share of 0.2 and holds the first kind there. Round two gives the others 65 MW each.
    """
    lower = np.zeros(len(size))
    while len(rising) > 1:
        shares = np.zeros((len(rising), len(size) + 1))
        shares[np.arange(len(rising)), rising], shares[:, -1] = 1.0, -size[rising]
        both = Rows(len(size) + 1).add(matrix, *rows).add(shares, np.zeros(len(rising)), np.inf)
        bounds = (np.append(lower, 0.0), np.append(size, 1.0))
        solution = _solved(minimise(np.append(np.zeros(len(size)), -1.0), bounds, both))
        now, held = solution.x[:-1], solution.duals[len(matrix) :] * size[rising] > 1e-9
        lower[rising[held]] = np.clip(now, 0, size)[rising[held]]
        rising = rising[~held] if held.any() else rising[:0]
    return now


def lowest_prices(model: Formulation, program: Program, trades: Trades) -> Floats:
    """The rows' prices that support these MW and are lowest, taken in the order of the rows.

    That order is the root's price, each zone's difference from its parent, the requirements and
    limits by name, and then the seasons.
    """
    y, slack = trades.y, program.slack(trades.x)
    low, high = _column_conditions(model, program, trades.x)
    upper = np.where((slack <= MW_TOLERANCE) | (y > PRICE_NOISE), np.inf, 0.0)
    upper[[row for zone in model.zones for row in zone.price]] = np.inf
    tried: list[list[_Condition]] = []
    # A zone's condition has two branches. A fall in prices can carry it from one to the other.
    while (zonal := _zonal_conditions(model, trades.x, slack, y)) not in tried:
        tried.append(zonal)
        rows, pattern = Rows(len(y)), program.pattern
        rows.put(rows.open(low, high)[pattern.kind], pattern.row, pattern.value)
        matrix = np.zeros((len(zonal), len(y)))
        for condition, (weights, _, _) in zip(matrix, zonal, strict=True):
            for row, weight in weights.items():
                condition[row] = weight
        rows.add(matrix, *np.array([limits for _, *limits in zonal]).T)
        y = _lowest_in_turn(rows, upper, y)
    return y


def served_at(model: Formulation, program: Program, trades: Trades) -> Floats:
    """These MW, with each zone's demand moved along its curve to its price, within its limits.

    Lowering a price moves no offer, but a zone with room to import then wants more.
    """
    x, y, slack = trades.x.copy(), trades.y.tolist(), program.slack(trades.x).tolist()
    for zone, served_mw in zip(model.zones, model.served_mw(x), strict=True):
        price = weighted(zone.read_at, y)
        most = served_mw + slack[zone.imports]
        least = 0.0 if zone.exports is None else served_mw - slack[zone.exports]
        if y[zone.imports] > PRICE_NOISE:
            wanted_mw = most
        elif zone.exports is not None and y[zone.exports] > PRICE_NOISE:
            wanted_mw = least
        else:
            low, high = (zone.curve.mw_at(price + side * PRICE_NOISE) for side in (1, -1))
            on_curve_mw = min(max(served_mw, low), high)
            wanted_mw = min(max(on_curve_mw, least), most)
        if abs(wanted_mw - served_mw) > MW_NOISE:
            x[zone.pieces] = zone.filled(program, wanted_mw)
    return x


def _column_conditions(model: Formulation, program: Program, x: Floats) -> tuple[Floats, Floats]:
    """Each kind earns at least its dearest MW cleared, and at most its cheapest MW left."""
    can_rise, can_fall = room(program, x)
    can_rise[model.pieces] = can_fall[model.pieces] = False
    kinds = program.pattern.kinds
    low, high = np.full(kinds, -np.inf), np.full(kinds, np.inf)
    np.maximum.at(low, program.kind, np.where(can_fall, program.cost, -np.inf))
    np.minimum.at(high, program.kind, np.where(can_rise, program.cost, np.inf))
    return np.minimum(low, high), high


def _zonal_conditions(model: Formulation, x: Floats, slack: Floats, y: Floats) -> list[_Condition]:
    rows = slack.tolist(), y.tolist()
    zones = zip(model.zones, model.served_mw(x), strict=True)
    return [each for zone, mw in zones for each in _zone_conditions(zone, mw, *rows)]


def _zone_conditions(
    zone: ZoneRows, served_mw: float, slack: list[float], y: list[float]
) -> list[_Condition]:
    """Where a limit has a price, the zone's price lies on its curve at that limit."""
    price = weighted(zone.read_at, y)
    least, most = _worth(zone, served_mw + slack[zone.imports])
    conditions: list[_Condition] = [(zone.read_at, least, most)]
    if price > most + PRICE_NOISE or most == -np.inf:
        conditions = [(zone.read_at, least, np.inf), ({zone.imports: 1.0}, 0.0, 0.0)]
    if zone.exports is not None:
        least, most = _worth(zone, served_mw - slack[zone.exports])
        if y[zone.exports] > PRICE_NOISE:
            return [*conditions, (zone.read_at, least, most)]
        conditions += [(zone.read_at, -np.inf, most), ({zone.exports: 1.0}, 0.0, 0.0)]
    return conditions


def _worth(zone: ZoneRows, mw: float) -> tuple[float, float]:
    """The range of prices at which the curve takes exactly this many MW."""
    curve = zone.curve
    mw = curve.snapped(mw)
    if not 0 <= mw <= curve.end_mw:
        return (np.inf, np.inf) if mw < 0 else (-np.inf, -np.inf)
    least = -np.inf if mw == curve.end_mw else curve.price_at(mw)
    return least, np.inf if mw <= MW_NOISE else curve.price_at(mw, last=True)


def _lowest_in_turn(rows: Rows, upper: Floats, y: Floats) -> Floats:
    """Lower each row's price as far as the conditions allow, and hold it there for the next."""
    upper = upper.copy()
    freedom = _Freedom(rows.equations() * (upper > 0))
    for row in np.flatnonzero(upper).tolist():
        # A price that the equations alone determine, as a marginal offer's does, needs no solver.
        # Nor does one that moves in step with a price of zero, which cannot fall.
        moves = freedom.moves(row)
        if moves and y[row] > 0 and not freedom.in_step(row, y == 0):
            objective = np.eye(1, len(y), row)[0]
            y = np.maximum(_solved(minimise(objective, (np.zeros(len(y)), upper), rows)).x, 0)
        upper[row] = y[row]
        if moves:
            freedom.hold(row)
    return y
