"""Conditions that a clock's outcome must meet, worked out afresh from the offers.

Nothing here calls the clearing code, so that one mistake cannot be in both.
"""

import numpy as np
import pandas as pd

from auction.errors import AuditError
from auction.market.arrays import Floats
from auction.market.curve import Curve
from auction.market.market import Market
from auction.market.outcome import Outcome

_SLACK_MW = 1e-6
_SLACK_SHARE = 1e-9


class _Supply:
    """What each offer wants to sell at a price."""

    def __init__(self, offers: pd.DataFrame) -> None:
        names = ("mw", "price", "pre_refurbishment_price", "pre_refurbishment_mw")
        self.mw, self.bid, self.switch, self.reduced_mw = (offers[n].to_numpy(float) for n in names)
        self.least_mw = np.where(self.switch > np.nan_to_num(self.bid), self.reduced_mw, self.mw)

    def steps(self) -> Floats:
        """The prices at which some MW leave."""
        return np.concatenate((self.bid[self.least_mw > 0], self.switch[self.mw > self.least_mw]))

    def at(self, price: float) -> Floats:
        still_in = np.where(self.switch > price, self.reduced_mw, self.mw)
        return np.where(self.bid > price, 0.0, still_in)

    def below(self, price: float) -> Floats:
        return self.at(float(np.nextafter(price, -np.inf)))


def audit(market: Market, outcome: Outcome, curve: Curve, marginal_rule: str) -> tuple[str, ...]:
    """The names of the conditions, all of which held. `market` is as the clock received it."""
    supply, cleared = _Supply(market.offers), outcome.cleared_mw
    price, total = float(outcome.zone_price[0]), float(cleared.sum())
    rounds = outcome.tables["rounds"]
    top, floor = (float(rounds[name].iloc[-1]) for name in ("start_price", "floor_price"))

    def excess(at: float) -> float:
        return float(supply.at(at).sum() - curve.mw_at(at))

    uncontested = len(rounds) == 1 and price == top and excess(top) <= _SLACK_MW
    bottomed_out = price == 0 and excess(0) > 0
    whole = (cleared == 0) | (cleared == supply.mw) | (cleared == supply.reduced_mw)
    asked, given = (m.offers["duration_years"].to_numpy(float) for m in (market, outcome.market))
    conditions = {
        "units clear whole or not at all": whole.all(),
        "no unit sells below its exit bid": (cleared <= supply.at(price) + _SLACK_MW).all(),
        "every unit with a lower bid wins": (cleared >= supply.below(price) - _SLACK_MW).all(),
        "no agreement is longer than was asked": not (given > asked).any(),
        "the clock stopped in the first round without excess": uncontested
        or (excess(top) > 0 and (bottomed_out or excess(floor) <= _SLACK_MW)),
        "the price is that round's floor or a winner's bid in it": uncontested
        or price == floor
        or (floor < price <= top and (cleared > supply.below(price)).any()),
        "only a marginal unit that passed its test lies beyond the curve": bottomed_out
        or total <= curve.mw_at(price) + _SLACK_MW
        or _overshoot_is_justified(supply, cleared, price, floor, curve, marginal_rule),
        "the best rejected bid did not fit": uncontested
        or _nothing_more_fits(supply, cleared, top, curve),
    }
    if broken := [name for name, held in conditions.items() if not held]:
        raise AuditError(f"The clock's result was withheld. It is not true that {broken[0]}.")
    return tuple(conditions)


def _overshoot_is_justified(
    supply: _Supply, cleared: Floats, price: float, floor: float, curve: Curve, rule: str
) -> bool:
    at_price = cleared - supply.below(price)
    at_price, total = at_price[at_price > 0], float(cleared.sum())
    steps = supply.steps()
    before = price if len(at_price) > 1 else float(steps[steps < price].max(initial=floor))
    for last_mw in np.unique(at_price):
        without = total - last_mw
        gain = curve.area(without, total) - price * total + before * without
        passed = rule == "accept" or (rule != "reject" and gain > -_SLACK_SHARE * price * total)
        if passed and without <= curve.mw_at(before) + _SLACK_MW:
            return True
    return False


def _nothing_more_fits(supply: _Supply, cleared: Floats, top: float, curve: Curve) -> bool:
    """Among the cheapest bids that lost in the clearing round, one at least crosses the curve."""
    lost = supply.at(top) > cleared
    if not lost.any():
        return True
    cheapest = float(np.where(cleared < supply.least_mw, supply.bid, supply.switch)[lost].min())
    largest_mw = (supply.at(cheapest) - cleared).max()
    return bool(cleared.sum() + largest_mw > curve.mw_at(cheapest))
