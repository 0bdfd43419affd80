"""A first guess at the prices of a large program, which only shortens the search for exact ones.

Each offer's step from nothing to all its MW is blurred over a range of prices. Supply is then
smooth, so Newton's method can find the prices that balance it. The blur shrinks as they settle.
"""

from collections.abc import Sequence

import numpy as np

from auction.clearing.lp.program import Program, Trades
from auction.market.arrays import Bools, Floats, Ints, sums_by

_FIRST_BLUR, _LAST_BLUR = 0.5, 0.002
"""As shares of the columns' mean cost."""
_SHRINK = 0.3
_LONGEST_STEP = 4
"""In blurs. A step that has to be cut to this length leaves the blur as it is."""
_MOST_STEPS = 30
_PIVOTS = 3
_FREE_SLOPE = 1e-7
_RIDGE = 1e-3
"""A response in MW that every row is given, so that one which no price moves has a finite step."""


def estimate(program: Program, free: Sequence[int]) -> Trades:
    """Roughly the equilibrium. The `free` columns cost nothing, and only the rows limit them."""
    is_free = np.zeros(len(program.kind), dtype=bool)
    is_free[list(free)] = True
    flat, sloped = _Flat(program, (program.slope == 0) & ~is_free), _Sloped(program, is_free)
    links, scale = _Links(program), float(np.abs(program.cost).mean()) or 1.0
    y = last_step = np.zeros(len(program.floor))
    blur = _FIRST_BLUR * scale
    for _ in range(_MOST_STEPS):
        price = program.paid(y)
        (mw, response), (more_mw, more_response) = flat.at(price, blur), sloped.at(price)
        slack = program.pattern.filled(mw + more_mw) - program.floor
        step = _balancing(links.between_rows(response + more_response), slack, y) - y
        excess = max(np.abs(step).max() / (_LONGEST_STEP * blur), 1.0)
        step /= excess
        # A step that undoes the last is leaping to and fro across an offer.
        if undoes := step @ last_step < -0.5 * (last_step @ last_step):
            step /= 2
        y, last_step = y + step, step
        if excess == 1 or undoes:
            blur *= _SHRINK
        if blur < _LAST_BLUR * scale:
            break
    y = y * (y > _LAST_BLUR * scale)
    price = program.paid(y)
    x = program.upper * (price[program.kind] > program.cost)
    x[sloped.columns] = sloped.mw(price)
    return Trades(x, y)


def _balancing(response: Floats, slack: Floats, y: Floats) -> Floats:
    """Prices at which each row has no slack or no price, if its slack moves by `response`.

    It solves for the rows that seem to bind, and then corrects that guess a few times. Below, the
    first row is 20 MW short. Raising its price leaves the second with MW to spare at any price.

    >>> response, slack = np.array([[10.0, 0], [5, 1]]), np.array([-20.0, 0])
    >>> _balancing(response, slack, y=np.array([1.0, 3])).round(2).tolist()
    [3.0, 0.0]
    """
    response.flat[:: len(y) + 1] += _RIDGE + 1e-12 * response.diagonal()
    short_at_zero, binds = response @ y - slack, (y > 0) | (slack < 0)
    for _ in range(_PIVOTS):
        rows, prices = binds.nonzero()[0], np.zeros(len(y))
        prices[rows] = np.linalg.solve(response[rows][:, rows], short_at_zero[rows])
        before, binds = binds, np.where(binds, prices > 0, response @ prices < short_at_zero)
        if (binds == before).all():
            break
    return np.maximum(prices, 0)


class _Flat:
    """The columns whose MW all cost the same: the offers, and the flat pieces of curves."""

    def __init__(self, program: Program, chosen: Bools) -> None:
        # Many offers ask nothing, and those of one kind can be taken together.
        kinds, priced = program.pattern.kinds, np.flatnonzero(chosen & (program.cost != 0))
        at_zero_mw = sums_by(program.kind, program.upper * (chosen & (program.cost == 0)), kinds)
        self._kind = np.concatenate((program.kind[priced], np.arange(kinds)))
        self._cost = np.concatenate((program.cost[priced], np.zeros(kinds)))
        self._half_mw = np.concatenate((program.upper[priced], at_zero_mw)) / 2
        self._middle_mw = sums_by(self._kind, self._half_mw, kinds)

    def at(self, price: Floats, blur: float) -> tuple[Floats, Floats]:
        """Each kind's MW at these prices of the kinds, and how they move with its price.

        A column that gains nothing clears half. One that gains 3 under a blur of 4 clears 80%.
        """
        gain = price[self._kind] - self._cost
        squared = gain * gain + blur * blur
        per_gain = self._half_mw / np.sqrt(squared)
        mw = self._middle_mw + sums_by(self._kind, per_gain * gain, len(price))
        return mw, blur * blur * sums_by(self._kind, per_gain / squared, len(price))


class _Sloped:
    """The sloped pieces of curves. A free column counts as one that is endless and almost flat."""

    def __init__(self, program: Program, is_free: Bools) -> None:
        self.columns: Ints = np.flatnonzero((program.slope > 0) | is_free)
        self._kind, self._cost = program.kind[self.columns], program.cost[self.columns]
        free = is_free[self.columns]
        self._slope = np.where(free, _FREE_SLOPE, program.slope[self.columns])
        self._lower = np.where(free, -np.inf, 0.0)
        self._upper = np.where(free, np.inf, program.upper[self.columns])

    def mw(self, price: Floats) -> Floats:
        """Each column's MW at these prices of the kinds."""
        wanted = (price[self._kind] - self._cost) / self._slope
        return np.minimum(np.maximum(wanted, self._lower), self._upper)

    def at(self, price: Floats) -> tuple[Floats, Floats]:
        """As `_Flat.at`."""
        mw = self.mw(price)
        response = ((mw > self._lower) & (mw < self._upper)) / self._slope
        return sums_by(self._kind, mw, len(price)), sums_by(self._kind, response, len(price))


class _Links:
    """A kind links each row in which it stands to each row whose price it is paid."""

    def __init__(self, program: Program) -> None:
        stands, self._rows = program.pattern, len(program.floor)
        links = []
        for pattern, sign in ((program.pattern, 1), (program.sees, -1)):
            if pattern is not None:
                row, entry, value = pattern.entries(stands.kind)
                place = stands.row[entry] * self._rows + row
                links.append((place, stands.kind[entry], sign * stands.value[entry] * value))
        self._place, self._kind, self._weight = map(np.concatenate, zip(*links, strict=True))

    def between_rows(self, response: Floats) -> Floats:
        """How each row's slack moves with each row's price, given how each kind's MW respond."""
        moves = sums_by(self._place, self._weight * response[self._kind], self._rows**2)
        return moves.reshape(self._rows, -1)
