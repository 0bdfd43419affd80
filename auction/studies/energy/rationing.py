"""Who may draw what while residual load is above the subscribed level."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from auction.market.arrays import MW_TOLERANCE, Floats

Sharing = Literal["lot", "price"]


@dataclass(frozen=True, eq=False)
class Rationing:
    """Steps of shortage by consumers. The four parts add up to what each consumer wanted."""

    own_mw: Floats
    """Drawn under its own subscription."""
    spare_mw: Floats
    """Drawn from what others leave unused, and from wind and solar."""
    overuse_mw: Floats
    """Drawn beyond both, and fined."""
    limited_mw: Floats
    """Not drawn now, and so shifted."""
    spare_price: Floats
    """Per MWh, in each step."""


def ration(
    wanted_mw: Floats,
    supply_mw: Floats,
    subscribed_mw: Floats,
    voll: Floats,
    sharing: Sharing,
    fine: float,
    seed: int,
) -> Rationing:
    """Serve each subscription, then share out what is left of the supply.

    By lot, consumers take their turn in a fresh random order in each step. By price, each bids its
    VOLL, or the fine if that is lower; equal bids share pro rata, and all pay the highest bid that
    is not met in full. Whoever values the rest above the fine draws it anyway. An infinite fine is
    a load limiter. A consumer with no VOLL bids nothing and always complies.

    The first consumer leaves 4 MW unused. They go to the highest bid, and are not enough for it:

    >>> wanted, held = np.array([[6.0, 13.0, 16.0]]), np.full(3, 10.0)
    >>> shared = ration(wanted, np.array([30.0]), held, np.array([1, 2, 3.0]), "price", np.inf, 0)
    >>> shared.spare_mw.tolist(), shared.limited_mw.tolist(), shared.spare_price.tolist()
    ([[0.0, 0.0, 4.0]], [[0.0, 3.0, 2.0]], [3.0])
    """
    own_mw = np.minimum(wanted_mw, subscribed_mw)
    extra_mw = wanted_mw - own_mw
    pool_mw = (supply_mw - own_mw.sum(axis=1)).clip(0)[:, None]
    value = np.nan_to_num(voll)
    bid = np.minimum(value, fine) if sharing == "price" else np.zeros(len(value))
    if sharing == "price":
        bids, turn = np.unique(-bid, return_inverse=True)
        turn_mw = np.zeros((len(extra_mw), len(bids)))
        np.add.at(turn_mw.T, turn, extra_mw.T)
        spare_mw = extra_mw * _share_served(turn_mw, pool_mw)[:, turn]
    else:
        order = np.random.default_rng(seed).random(extra_mw.shape).argsort(axis=1)
        served = _share_served(np.take_along_axis(extra_mw, order, axis=1), pool_mw)
        spare_mw = extra_mw * np.take_along_axis(served, order.argsort(axis=1), axis=1)
    unmet_mw = extra_mw - spare_mw
    overuse_mw = unmet_mw * (value > fine)
    spare_price = (bid * (unmet_mw > MW_TOLERANCE)).max(axis=1, initial=0)
    return Rationing(own_mw, spare_mw, overuse_mw, unmet_mw - overuse_mw, spare_price)


def _share_served(queue_mw: Floats, pool_mw: Floats) -> Floats:
    """The share of each column's MW that the pool covers, serving columns from the left."""
    served_mw: Floats = np.clip(pool_mw - (queue_mw.cumsum(axis=1) - queue_mw), 0, queue_mw)
    return served_mw / np.where(queue_mw > 0, queue_mw, 1)
