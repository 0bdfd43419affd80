"""The few columns that can move within a budget of lost welfare.

The divisible equilibrium is the best that any choice of blocks can do. Every other dispatch loses

    sum of rate x move  +  sum of slope x move^2 / 2  +  sum of row price x slack

against it, and no term is negative. A column's `move` is its change in MW, and its `rate` is what
it loses on one more MW. So a dispatch that loses less than the budget leaves alone every block that
costs more than the budget to reverse.

Say the price is 50. A block of 100 MW at 20 is cleared, and rejecting it loses at least
(50 - 20) x 100 = 3,000. Once a choice that loses 400 is known, that block is accepted with proof,
and the solver never sees it.
"""

from dataclasses import dataclass, replace

import numpy as np

from auction.clearing.lp.dispatch import dispatch
from auction.clearing.lp.program import Program, Trades
from auction.clearing.stack import Stack
from auction.market.arrays import PRICE_TOLERANCE, Bools, Floats, Ints


class Relaxation:
    """The divisible equilibrium, and what it costs to depart from it."""

    def __init__(self, program: Program, trades: Trades, stack: Stack, barred: Bools) -> None:
        self.program, self.trades, self.stack = program.at_parent_prices(trades.y), trades, stack
        rate = self.program.loss_rate(trades)
        self.rate = np.where(np.abs(rate) > PRICE_TOLERANCE, rate, 0.0)
        """For each column: negative if it clears in full, positive if not at all, else zero."""
        self.barred = barred
        """For each offer: a block that must be rejected."""
        self.least_mw = stack.least_mw
        blocks = np.flatnonzero(self.least_mw > 0)
        self.blocks = blocks[np.argsort(stack.price[blocks], kind="stable")]
        """The offers that are blocks, in the order in which they win ties."""
        rate = self.rate[self.blocks]
        self.reversal = np.where(
            rate > 0, rate * self.least_mw[self.blocks], -rate * stack.mw[self.blocks]
        )
        """For each of `blocks`: the least that is lost by deciding it against the price."""
        self._free_mw = np.zeros(len(self.rate))
        self._free_mw[: len(stack.mw)] = stack.mw * ((self.least_mw == 0) & (stack.gate < 0))
        # Each kind has two queues: the cleared columns, which can fall, and those that can rise.
        queue = program.kind * 2 + (self.rate > 0)
        queue = queue.astype(np.min_scalar_type(queue.max()))
        # At one rate the blocks come before the free offers, so that each has its chance at a tie.
        self._order = np.lexsort((self._free_mw > 0, np.abs(self.rate), queue))
        """The columns by queue, and within each from the nearest to the price outward."""
        sizes = np.bincount(queue)
        self._head = (sizes.cumsum() - sizes).repeat(sizes)
        """For each place in `_order`, the place at which its queue starts."""

    def within_reach(self, room_mw: Floats, budget: float) -> Bools:
        """For each column, whether it can start to move before the budget is spent.

        Columns of one kind move in merit order, so a far one moves only after all nearer ones have
        used up their `room_mw`. Take uncleared offers of 10 MW each, at 1, 2 and 3 above the price.
        Clearing the first loses 10, and the second 20 more. A budget of 25 therefore reaches the
        second, but not the third.
        """
        # Capped so that the running sum stays small enough to subtract without losing digits.
        cost = np.minimum(np.abs(self.rate) * room_mw, 2 * budget)[self._order]
        before = np.cumsum(cost) - cost
        reached = np.empty(len(cost), dtype=bool)
        reached[self._order] = before - before[self._head] <= budget * (1 + 1e-6)
        return reached

    def out_of_reach(self, budget: float) -> Bools:
        """For each offer, whether the budget runs out on nearer offers of its kind that are free.

        Those can stand in for it more cheaply, so it stays put even if it is taken as divisible.
        That need not hold where segments wait behind it, as they may be of other kinds.
        """
        stack = self.stack
        far = ~self.within_reach(self._free_mw, budget)[: len(stack.mw)]
        far[stack.gate[stack.gated]] = False
        return far

    def mask(self, offers: Ints) -> Bools:
        """For each offer, whether it is one of these."""
        marked = np.zeros(len(self.stack.mw), dtype=bool)
        marked[offers] = True
        return marked


@dataclass(frozen=True, eq=False)
class Choice:
    """A set of accepted blocks, with the best dispatch of it that a core allows."""

    accepted: Bools
    """For each offer."""
    loss: float
    """The welfare given up against the divisible equilibrium."""
    x: Floats
    """The MW of each of the whole program's columns."""
    exact: bool
    """False where a larger core might dispatch the same blocks better."""


class Core:
    """Holds every dispatch that loses no more than `budget`, or one just as good."""

    def __init__(self, relaxed: Relaxation, budget: float) -> None:
        self.relaxed, self.budget = relaxed, budget
        stack, program, x = relaxed.stack, relaxed.program, relaxed.trades.x
        count = len(stack.mw)
        settled = relaxed.mask(relaxed.blocks[relaxed.reversal > budget])
        settled |= (relaxed.least_mw > 0) & (stack.group < 0) & relaxed.out_of_reach(budget)
        off = relaxed.barred | (settled & (relaxed.rate[:count] > 0))
        off |= stack.held_back(off)
        is_block = relaxed.least_mw > 0
        self.on = settled & ~off & ~stack.held_back(is_block & ~settled)
        """For each offer: a block that is accepted with proof."""
        free = is_block & ~self.on & ~off
        self.free = relaxed.blocks[free[relaxed.blocks]]
        """The blocks that are still to be decided, in the order in which they win ties."""
        self.gated = np.flatnonzero((stack.gate >= 0) & free[stack.gate] & ~off)
        """The offers that can clear only if one of the free blocks is accepted."""

        lower, upper = program.lower.copy(), program.upper.copy()
        lower[:count][self.on], upper[:count][off] = relaxed.least_mw[self.on], 0.0
        kept = (x < lower) | (x > upper)
        kept[self.free] = kept[self.gated] = True
        bounded = replace(program, lower=lower, upper=upper)
        divisible = ~kept & (upper > lower)
        kept |= divisible & relaxed.within_reach((upper - lower) * divisible, budget)
        self.columns = _without_sated_demand(bounded, relaxed.trades, np.flatnonzero(kept), count)
        """The program's columns that may move, in ascending order, so the offers come first."""
        self.moves = bounded.moves_from(x, self.columns)
        """The program over `columns` alone, in MW moved from the divisible equilibrium."""

    def evaluate(self, chosen: Bools) -> Choice | None:
        """Accept these of the free blocks, and dispatch exactly. None if that is infeasible."""
        relaxed, stack = self.relaxed, self.relaxed.stack
        rejected = relaxed.mask(self.free[~chosen])
        rejected |= stack.held_back(rejected)
        accepted = (self.on | relaxed.mask(self.free)) & ~rejected
        groups = stack.group[accepted & (stack.group >= 0)]
        if len(groups) > len(np.unique(groups)):
            return None
        offers = self.columns[self.columns < len(stack.mw)]
        lower, upper, x = self.moves.lower.copy(), self.moves.upper.copy(), relaxed.trades.x.copy()
        lower[: len(offers)] = np.where(accepted[offers], relaxed.least_mw[offers], 0.0) - x[offers]
        upper[: len(offers)] = np.where(rejected[offers], -x[offers], upper[: len(offers)])
        guess = Trades(np.zeros(len(self.columns)), relaxed.trades.y)
        moved = dispatch(replace(self.moves, lower=lower, upper=upper), guess)
        if moved is None:
            return None
        x[self.columns] += moved.x
        loss = max(0.0, self.moves.total_cost(moved.x))
        return Choice(accepted, loss, x, exact=loss <= self.budget)


def _without_sated_demand(program: Program, trades: Trades, columns: Ints, offers: int) -> Ints:
    """Drop the demand of each zone that stays within its import limit however the others move.

    Such demand is served as in the equilibrium whichever blocks are accepted. Take three columns
    in one zone's row: offers of 30 and 20 MW, both cleared, and a piece of the zone's curve. With
    60 MW of imports to spare, the zone could lose both offers, so the piece is dropped. With 40 MW
    to spare it is kept. The program's first `offers` columns are offers, and are never dropped.
    """
    row, column, value = program.pattern.entries(program.kind[columns])
    in_one_row = np.bincount(column, minlength=len(columns)) == 1
    is_demand = ((columns >= offers) & in_one_row)[column]
    at_lower = (program.lower - trades.x)[columns[column]] * value
    at_upper = (program.upper - trades.x)[columns[column]] * value
    worst = np.minimum(at_lower, at_upper)
    worst_change = np.bincount(row[~is_demand], worst[~is_demand], len(program.floor))
    sated = (trades.y == 0) & (program.slack(trades.x) + worst_change >= 0)
    return np.delete(columns, column[is_demand & sated[row]])
