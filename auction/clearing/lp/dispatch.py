"""The exact equilibrium of a program whose columns are all divisible.

A linear program with each slope cut into steps only proposes which columns are marginal and which
rows bind. Given that, the equilibrium conditions are linear in MW and prices together, with the
true slopes. If they can be met, the answer is exact. If not, the steps are cut finer.
"""

from dataclasses import replace

import numpy as np

from auction.clearing.lp.program import Program, Trades
from auction.clearing.lp.solver import Rows, minimise
from auction.errors import SolverError
from auction.market.arrays import Bools, Floats

MW_NOISE = 1e-8
PRICE_NOISE = 1e-8
_ROUNDS = 600
_EVEN_CUTS = np.linspace(0, 1, 5)
_NEAR_CUTS = np.array([0, *(sign * 2.0**-power for sign in (-1, 1) for power in range(3, 13))])
_CONDITIONS_AT_ONCE = 60
_COLUMNS_AT_ONCE = 200
_EQUATIONS_AT_ONCE = 99
"""For more, NumPy would start threads, which cost more than they save."""


class RunawayError(Exception):
    """No equilibrium exists: these prices were still growing far beyond every cost."""

    def __init__(self, y: Floats) -> None:
        self.y = y


def dispatch(program: Program, guess: Trades) -> Trades | None:
    """An equilibrium, or None if the rows cannot all be met. `guess` only speeds the search."""
    x, y = np.clip(guess.x, program.lower, program.upper), guess.y
    if _is_equilibrium(program, Trades(x, y)):
        return Trades(x, y)
    strides = _Strides(len(y))
    # Each round holds the parents' prices at `y`, and the prices that it finds are the next `y`.
    for attempt in range(_ROUNDS):
        # At first, demand in a zone whose rows have no price is taken to stay where it is.
        reach = 4.0 ** -(attempt % 12) * ((program.pattern.priced(y) != 0) | (attempt > 0))
        proposal = _propose(program.at_parent_prices(y), Trades(x, y), reach)
        if proposal is None:
            return None
        if exact := exact_near(program, proposal):
            return exact
        # The longer the search has failed, the less evidence it takes that it cannot succeed.
        multiple = 1e3 if attempt < _ROUNDS // 4 else 10
        if program.seen(proposal.y).min() < -multiple * np.abs(program.cost).max():
            raise RunawayError(proposal.y)
        x, y = proposal.x, y + strides.lengthened(proposal.y - y)
    raise SolverError("The prices of the nested zones did not settle.")


class _Strides:
    """A parent's price can creep along a flat piece of a curve. Each row strides out while it does.

    >>> strides = _Strides(rows=1)
    >>> [strides.lengthened(np.array([move])).item() for move in (1, 1, 1, -1, -1, -1)]
    [1.0, 2.0, 4.0, -1.0, -2.0, -2.0]
    """

    def __init__(self, rows: int) -> None:
        self._stride: Floats = np.ones(rows)
        self._longest: Floats = np.full(rows, np.inf)
        self._last_move: Floats = np.zeros(rows)

    def lengthened(self, move: Floats) -> Floats:
        onward, stride = move * self._last_move, self._stride
        # A row that has overshot must not do so again.
        self._longest = np.where((stride > 1) & (onward < 0), stride / 2, self._longest)
        creeping = onward > 0.9 * self._last_move**2
        self._stride = np.where(creeping, np.minimum(stride * 2, self._longest), 1.0)
        self._last_move = move
        return self._stride * move


def _is_equilibrium(program: Program, trades: Trades) -> bool:
    slack = program.slack(trades.x)
    if ((slack < -MW_NOISE) | ((slack > MW_NOISE) & (trades.y > 0))).any():
        return False
    rate, (can_rise, can_fall) = program.loss_rate(trades), room(program, trades.x)
    return not ((can_rise & (rate < -PRICE_NOISE)) | (can_fall & (rate > PRICE_NOISE))).any()


def _propose(program: Program, guess: Trades, reach: Floats) -> Trades | None:
    """In a large program, hold the columns far from the margin for as long as they stay content."""
    count = _COLUMNS_AT_ONCE
    if len(program.kind) <= 4 * count:
        return _stepped(program, guess.x, reach)
    rate = latest_rate = program.loss_rate(guess)
    can_rise, can_fall = room(program, guess.x)
    far = (program.slope == 0) | np.where(rate < 0, ~can_rise, ~can_fall)
    while len(program.kind) > 4 * count:
        distance = np.abs(latest_rate)
        far &= (distance > np.partition(distance, count)[count]) & (latest_rate * rate > 0)
        lower = np.where(far & (rate < 0), program.upper, program.lower)
        upper = np.where(far & (rate > 0), program.lower, program.upper)
        trades = _stepped(replace(program, lower=lower, upper=upper), guess.x, reach)
        if trades is not None:
            latest_rate = program.loss_rate(trades)
            if not (far & (latest_rate * rate < 0)).any():
                return trades
        count *= 2 if trades else 4
    return _stepped(program, guess.x, reach)


def _stepped(program: Program, x: Floats, reach: Floats) -> Trades | None:
    """Solve with each slope cut into flat steps, which are finest around `x`.

    `reach` is how far each kind's fine steps extend, as a share of a column's width. `owner` names
    the column of each step, and a step costs what its column does at the step's middle.
    """
    span = program.upper - program.lower
    flat, sloped = (np.flatnonzero((span > 0) & m) for m in (program.slope == 0, program.slope > 0))
    low, high, width = (values[sloped, None] for values in (program.lower, program.upper, span))
    extent = width * reach[program.kind[sloped], None]
    near = np.clip(x[sloped, None] + extent * _NEAR_CUTS, low, high)
    cuts = np.sort(np.hstack((low + width * _EVEN_CUTS, near)))
    owner, step = np.nonzero(np.diff(cuts) > 0)
    start, end, owner = cuts[owner, step], cuts[owner, step + 1], sloped[owner]
    columns = np.concatenate((flat, owner))
    step_cost = program.cost[owner] + program.slope[owner] * (start + end) / 2
    rows = Rows(len(columns))
    rows.open(-program.slack(program.lower), np.inf)
    rows.put(*program.pattern.entries(program.kind[columns]))
    bounds = (np.zeros(len(columns)), np.concatenate((span[flat], end - start)))
    solution = minimise(np.concatenate((program.cost[flat], step_cost)), bounds, rows)
    if solution is None:
        return None
    return Trades(program.lower + np.bincount(columns, solution.x, len(span)), solution.duals)


def room(program: Program, x: Floats) -> tuple[Bools, Bools]:
    """Which columns could rise, and which could fall."""
    return x < program.upper - MW_NOISE, x > program.lower + MW_NOISE


def exact_near(program: Program, proposal: Trades) -> Trades | None:
    """The equilibrium with the proposal's marginal columns and binding rows, if there is one."""
    can_rise, can_fall = room(program, proposal.x)
    marginal = can_rise & can_fall
    at_bounds = np.where(can_rise, program.lower, program.upper)
    base = np.where(marginal, proposal.x, at_bounds)
    if trades := _meet_equations(program, Trades(base, proposal.y), marginal):
        return trades
    # Only columns near the margin restrict prices. The others are checked afterwards.
    distance = np.where(can_rise | can_fall, np.abs(program.loss_rate(proposal)), np.inf)
    watched, nearest = marginal.copy(), min(_CONDITIONS_AT_ONCE, len(distance) - 1)
    watched[np.argpartition(distance, nearest)[: nearest + 1]] = True
    while trades := _meet_conditions(program, Trades(base, proposal.y), marginal, watched):
        rate = program.loss_rate(trades)
        unhappy = (can_rise & (rate < -PRICE_NOISE)) | (can_fall & (rate > PRICE_NOISE))
        if not (unhappy & ~watched).any():
            return trades
        watched |= unhappy
    return None


def _meet_equations(program: Program, base: Trades, marginal: Bools) -> Trades | None:
    """Move the marginal columns and the prices until those columns gain nothing and rows balance.

    That is as many equations as unknowns. Most often they have one solution, which is the
    equilibrium. Otherwise this returns None, and `_meet_conditions` must search.
    """
    moving, binds = np.flatnonzero(marginal), base.y > PRICE_NOISE
    y, count = base.y * binds, len(moving)
    if count + np.count_nonzero(binds) > _EQUATIONS_AT_ONCE:
        return None
    kinds, slope = program.kind[moving], program.slope[moving]
    stands = program.pattern.dense(kinds)[binds]
    earns = stands if program.sees is None else stands - program.sees.dense(kinds)[binds]
    matrix = np.zeros((count + len(stands),) * 2)
    matrix[:count, :count], matrix[:count, count:] = np.diag(slope), -earns.T
    matrix[count:, :count] = stands
    rate = program.cost[moving] + slope * base.x[moving] - y[binds] @ earns
    try:
        change = np.linalg.solve(matrix, -np.concatenate((rate, program.slack(base.x)[binds])))
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(change).all():
        return None
    x = base.x.copy()
    x[moving] = np.clip(x[moving] + change[:count], program.lower[moving], program.upper[moving])
    y[binds] = np.maximum(y[binds] + change[count:], 0)
    return Trades(x, y) if _is_equilibrium(program, Trades(x, y)) else None


def _meet_conditions(
    program: Program, base: Trades, marginal: Bools, watched: Bools
) -> Trades | None:
    """Solve the equilibrium conditions as one linear system, or return None if they cannot be met.

    The unknowns are the moves of the `marginal` columns from `base`, and then the rows' prices.
    A row with a price in `base` must hold exactly, and any other keeps a price of zero. No
    `watched` column may gain by rising, if it can rise, or by falling, if it can fall.
    """
    moving, checked = np.flatnonzero(marginal), np.flatnonzero(watched)
    moves = program.moves_from(base.x, moving)
    binds = base.y > PRICE_NOISE
    rows = Rows(len(moving) + len(binds))
    rows.open(moves.floor, np.where(binds, moves.floor, np.inf))
    rows.put(*program.pattern.entries(moves.kind))
    can_rise, can_fall = (mask[checked] for mask in room(program, base.x))
    cost = (program.cost + program.slope * base.x)[checked]
    rates = rows.open(np.where(can_rise, -cost, -np.inf), np.where(can_fall, -cost, np.inf))
    rows.put(rates[checked.searchsorted(moving)], np.arange(len(moving)), moves.slope)
    for pattern, sign in ((program.pattern, -1), (program.sees, 1)):
        if pattern is not None:
            row, column, value = pattern.entries(program.kind[checked])
            rows.put(rates[column], len(moving) + row, sign * value)
    lower = np.concatenate((moves.lower, np.zeros(len(binds))))
    upper = np.concatenate((moves.upper, np.where(binds, np.inf, 0.0)))
    solution = minimise(np.zeros(len(lower)), (lower, upper), rows)
    if solution is None:
        return None
    x = base.x.copy()
    x[moving] += solution.x[: len(moving)]
    return Trades(
        np.clip(x, program.lower, program.upper), np.maximum(solution.x[len(moving) :], 0)
    )
