"""The exact equilibrium of a program whose columns are all divisible.

A linear program with each slope cut into steps only proposes which columns are marginal and which
rows bind. Given that, the equilibrium conditions are linear in MW and prices together, with the
true slopes. If they can be met, the answer is exact. If not, the steps are cut finer.
"""

import numpy as np
from scipy import sparse

from auction.clearing.milp.program import Point, Program
from auction.clearing.milp.solver import minimise
from auction.errors import SolverError
from auction.market.arrays import Bools, Floats

MW_NOISE = 1e-8
PRICE_NOISE = 1e-8
_ROUNDS = 200
_EVEN_CUTS = np.linspace(0, 1, 9)
_NEAR_CUTS = np.array([0, *(sign * 2.0**-power for sign in (-1, 1) for power in range(11))])
_CONDITIONS_AT_ONCE = 300


def dispatch(program: Program, guess: Point) -> Point | None:
    """An equilibrium, or None if the rows cannot all be met. `guess` only speeds the search."""
    x, y = np.clip(guess.x, program.lower, program.upper), guess.y
    stride, last_move = 1.0, np.zeros(len(program.kind))
    for attempt in range(_ROUNDS):
        proposal = _stepped(program.at_parent_prices(y), x, reach=4.0 ** -(attempt % 12))
        if proposal is None:
            return None
        if exact := _exact(program, proposal):
            return exact
        # Parents' prices can creep along a flat piece of a curve: lengthen the stride while they do.
        move = program.seen(proposal.y - y)
        creeping = move @ last_move > 0.9 * (last_move @ last_move)
        stride = stride * 2 if creeping else 1.0
        x, y, last_move = proposal.x, y + stride * (proposal.y - y), move
    raise SolverError("The prices of the nested zones did not settle.")


def _stepped(program: Program, x: Floats, reach: float) -> Point | None:
    """Solve with each slope as steps, which are finest around `x`."""
    span = program.upper - program.lower
    is_sloped = (program.slope > 0) & (span > 0)
    flat, sloped = np.flatnonzero(~is_sloped), np.flatnonzero(is_sloped)
    low, high, width = (values[sloped, None] for values in (program.lower, program.upper, span))
    near = np.clip(x[sloped, None] + width * reach * _NEAR_CUTS, low, high)
    cuts = np.sort(np.hstack((low + width * _EVEN_CUTS, near)))
    owner, step = np.nonzero(np.diff(cuts) > 0)
    start, end, owner = cuts[owner, step], cuts[owner, step + 1], sloped[owner]
    base = np.where(is_sloped, program.lower, 0.0)
    columns = np.concatenate((flat, owner))
    solution = minimise(
        np.concatenate(
            (program.cost[flat], program.cost[owner] + program.slope[owner] * (start + end) / 2)
        ),
        (
            np.concatenate((program.lower[flat], np.zeros(len(owner)))),
            np.concatenate((program.upper[flat], end - start)),
        ),
        program.pattern[:, program.kind[columns]],
        (-program.slack(base), np.full(len(program.floor), np.inf)),
    )
    if solution is None:
        return None
    return Point(base + np.bincount(columns, solution.x, len(base)), solution.duals)


def room(program: Program, x: Floats) -> tuple[Bools, Bools]:
    """Which columns could rise, and which could fall."""
    return x < program.upper - MW_NOISE, x > program.lower + MW_NOISE


def _exact(program: Program, proposal: Point) -> Point | None:
    """The equilibrium with the proposal's marginal columns and binding rows, if there is one."""
    can_rise, can_fall = room(program, proposal.x)
    marginal = can_rise & can_fall
    at_bounds = np.where(can_rise, program.lower, program.upper)
    base = np.where(marginal, proposal.x, at_bounds)
    # Only columns near the margin restrict prices. The others are checked afterwards.
    distance = np.where(can_rise | can_fall, np.abs(program.loss_rate(proposal)), np.inf)
    watched = marginal.copy()
    watched[np.argsort(distance)[:_CONDITIONS_AT_ONCE]] = True
    while point := _meet_conditions(program, Point(base, proposal.y), marginal, watched):
        rate = program.loss_rate(point)
        unhappy = (can_rise & (rate < -PRICE_NOISE)) | (can_fall & (rate > PRICE_NOISE))
        if not (unhappy & ~watched).any():
            return point
        watched |= unhappy
    return None


def _meet_conditions(
    program: Program, base: Point, marginal: Bools, watched: Bools
) -> Point | None:
    moving, checked = np.flatnonzero(marginal), np.flatnonzero(watched)
    moves = program.moves_from(base.x, moving)
    binds = base.y > PRICE_NOISE
    earns = program.pattern if program.sees is None else program.pattern - program.sees
    own_slope = sparse.csc_array(
        (moves.slope, (checked.searchsorted(moving), np.arange(len(moving)))),
        shape=(len(checked), len(moving)),
    )
    can_rise, can_fall = (mask[checked] for mask in room(program, base.x))
    cost = (program.cost + program.slope * base.x)[checked]
    solution = minimise(
        np.zeros(len(moving) + len(binds)),
        (
            np.concatenate((moves.lower, np.zeros(len(binds)))),
            np.concatenate((moves.upper, np.where(binds, np.inf, 0.0))),
        ),
        sparse.block_array([[moves.matrix, None], [own_slope, -earns[:, program.kind[checked]].T]]),
        (
            np.concatenate((moves.floor, np.where(can_rise, -cost, -np.inf))),
            np.concatenate(
                (np.where(binds, moves.floor, np.inf), np.where(can_fall, -cost, np.inf))
            ),
        ),
    )
    if solution is None:
        return None
    x = base.x.copy()
    x[moving] += solution.x[: len(moving)]
    return Point(np.clip(x, program.lower, program.upper), np.maximum(solution.x[len(moving) :], 0))
