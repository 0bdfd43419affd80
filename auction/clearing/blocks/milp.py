"""The mixed-integer program that proposes which of a core's free blocks to accept.

It minimises the welfare lost against the divisible equilibrium, over four families of variables:

    switch   for each free block: 1 if it is accepted, else 0
    move     for each of the core's columns: its change in MW
    curved   for each sloped piece of demand: the part of its loss that is quadratic in its move
    slack    for each of the market's rows: the MW by which it exceeds its floor
"""

import numpy as np

from auction.clearing.blocks.core import Choice, Core
from auction.clearing.blocks.likeness import like_blocks
from auction.clearing.lp.solver import Rows, Solution, minimise_whole
from auction.market.arrays import Bools, Floats

_FIRST_TANGENTS = np.array([sign * 0.65**power for sign in (-1, 1) for power in range(9)])
"""Where tangents touch a slope, as shares of the farthest that it can move either way."""


class BlockModel:
    """The program for the choices in `core` that lose `limit` or less."""

    def __init__(self, core: Core, limit: float, known: list[Choice]) -> None:
        self.core, self.limit, self.stack = core, limit, core.relaxed.stack
        self.sloped = np.flatnonzero(core.moves.slope > 0)
        sizes = (len(core.free), len(core.columns), len(self.sloped), len(core.moves.floor))
        families = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        self.switch, self.move, self.curved, self.slack = families
        self.switch_of = np.full(len(self.stack.mw), -1)
        """For each offer: its switch, or -1 if it is not a free block."""
        self.switch_of[core.free] = self.switch
        self.rows = Rows(sum(sizes))
        self._balance()
        self._tie_mw_to_switches()
        self._tie_switches_together()
        self._add_tangents(known)

    def solve(self, ruled_out: list[Bools], fixed: Floats, seconds: float) -> Solution | None:
        """The choice that seems best, its switches first. None if no other is within the limit.

        `ruled_out` holds sets of accepted offers that must not be proposed again. For each free
        block, `fixed` holds 0 or 1 if it is decided, and NaN if not.
        """
        core, relaxed, rows = self.core, self.core.relaxed, self.rows
        settled = np.setdiff1d(relaxed.blocks, core.free, assume_unique=True)
        for accepted in ruled_out:
            if (accepted == core.on)[settled].all():  # Otherwise it lies outside this core.
                was_on = accepted[core.free]
                one_differs = rows.open(np.array([1.0 - was_on.sum()]), np.inf)
                rows.put(one_differs, self.switch, np.where(was_on, -1.0, 1.0))
        cost, lower, upper = np.zeros((3, rows.columns))
        cost[self.move], cost[self.slack] = relaxed.rate[core.columns], relaxed.trades.y
        cost[self.curved], upper[self.curved], upper[self.slack] = 1.0, np.inf, np.inf
        lower[self.move], upper[self.move] = core.moves.lower, core.moves.upper
        lower[self.switch], upper[self.switch] = fixed == 1, fixed != 0
        if self.limit < np.inf:
            rows.put(rows.open(np.array([-self.limit]), np.inf), np.arange(len(cost)), -cost)
        return minimise_whole(cost, (lower, upper), rows, self.switch, seconds)

    def _balance(self) -> None:
        """In each of the market's rows, the moves less the slack equal the floor."""
        moves = self.core.moves
        row, column, value = moves.pattern.entries(moves.kind)
        balance = self.rows.open(moves.floor, moves.floor)
        self.rows.put(balance[row], self.move[column], value)
        self.rows.put(balance, self.slack, -1.0)

    def _tie_mw_to_switches(self) -> None:
        """A block clears `least_mw x switch <= x + move <= mw x switch`.

        A divisible segment behind a free block has the same upper row, with that block's switch.
        """
        core, stack, rows, x = self.core, self.stack, self.rows, self.core.relaxed.trades.x
        segments = core.gated[self.switch_of[core.gated] < 0]
        capped = np.concatenate((core.free, segments))
        switch = np.concatenate((self.switch, self.switch_of[stack.gate[segments]]))
        at_most = rows.open(x[capped], np.inf)
        rows.put(at_most, switch, stack.mw[capped])
        rows.put(at_most, self.move[core.columns.searchsorted(capped)], -1.0)
        at_least = rows.open(-x[core.free], np.inf)
        rows.put(at_least, self.switch, -core.relaxed.least_mw[core.free])
        rows.put(at_least, self.move[core.columns.searchsorted(core.free)], 1.0)

    def _tie_switches_together(self) -> None:
        """A block needs its gate and any earlier like block. An exclusive group accepts one."""
        core, rows, switch_of, group = self.core, self.rows, self.switch_of, self.stack.group
        later = core.gated[switch_of[core.gated] >= 0]
        offers = np.union1d(core.free, core.gated)
        offers = offers[self.stack.price[offers].argsort(kind="stable")]
        pairs = like_blocks(self.stack, offers, core.relaxed.program.kind, core.relaxed.barred)
        first, then = (
            np.array([*zip(self.stack.gate[later], later, strict=True), *pairs], dtype=np.intp)
            .reshape(-1, 2)
            .T
        )
        in_order = rows.open(np.zeros(len(then)), np.inf)
        rows.put(in_order, switch_of[first], 1.0)
        rows.put(in_order, switch_of[then], -1.0)
        rivals = core.free[group[core.free] >= 0]
        already_on = np.bincount(group[core.on & (group >= 0)], minlength=group.max() + 1)
        at_most_one = rows.open(already_on.astype(float) - 1, np.inf)
        rows.put(at_most_one[group[rivals]], switch_of[rivals], -1.0)

    def _add_tangents(self, known: list[Choice]) -> None:
        """Hold each `curved` above tangents to `slope x move^2 / 2`, so no loss is overstated.

        With a slope of 2, the tangent at a move of 3 reads `curved >= 6 x move - 9`. Each `known`
        choice adds the tangents at its own moves, which makes the model exact there.
        """
        core, moves, sloped = self.core, self.core.moves, self.sloped
        slope, lower, upper = moves.slope[sloped], moves.lower[sloped], moves.upper[sloped]
        reach = np.minimum(np.sqrt(2 * min(self.limit, core.budget) / slope), upper - lower)
        pieces = core.columns[sloped]
        landed = [choice.x[pieces] - core.relaxed.trades.x[pieces] for choice in known]
        touch = np.column_stack((reach[:, None] * _FIRST_TANGENTS, *landed))
        useful = (touch >= lower[:, None]) & (touch <= upper[:, None]) & (touch != 0)
        piece, at = np.nonzero(useful)[0], touch[useful]
        gradient = slope[piece] * at
        tangents = self.rows.open(-gradient * at / 2, np.inf)
        self.rows.put(tangents, self.curved[piece], 1.0)
        self.rows.put(tangents, self.move[sloped][piece], -gradient)
