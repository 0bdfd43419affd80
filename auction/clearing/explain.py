"""Why each price and each offer came out as it did."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from auction.clearing.demand import Demand
from auction.clearing.stack import Stack
from auction.market.arrays import MW_TOLERANCE, Bools, Floats, Ints

_SAME_PRICE = 1e-7


@cache
def _words(*reasons: str) -> Any:
    return pd.CategoricalDtype(list(reasons))


def offer_reasons(
    stack: Stack, value: Floats, rejected: Bools, make_whole_mw: Floats
) -> "pd.Categorical[str]":
    """Why each offer cleared or did not. `value` is what a MW of it would earn."""
    below, above = stack.price < value - _SAME_PRICE, stack.price > value + _SAME_PRICE
    chosen_groups = stack.group[(stack.group >= 0) & ~rejected & (stack.mw > 0)]
    has_rival = np.isin(stack.group, chosen_groups) if len(chosen_groups) else False
    cases = {
        "made whole": np.append(make_whole_mw, np.zeros(len(stack.bid_turn))) > 0,
        "above clearing price": above,
        "excluded by its group": rejected & has_rival,
        "earlier block rejected": stack.held_back(rejected),
        "block rejected below clearing price": rejected & below,
        "block rejected": rejected,
        "below clearing price": below,
    }
    codes = np.select(list(cases.values()), list(range(len(cases))), len(cases))[: stack.offers]
    return pd.Categorical.from_codes(codes, dtype=_words(*cases, "marginal"), validate=False)


def price_setters(
    demand: Demand, stack: Stack, zone_price: Floats, cleared_mw: Floats, zone_mw: Floats
) -> tuple[str, ...]:
    """For each zone, the offer, bid or part of the curve that sets its price, in words."""
    tree = demand.zones
    at_margin = np.flatnonzero(
        (cleared_mw > 0) & (np.abs(stack.price - zone_price[stack.zone]) <= _SAME_PRICE)
    )
    words = []
    for zone, price in enumerate(zone_price.tolist()):
        adder = price - zone_price[tree.parent[zone]]
        if zone and abs(adder) <= _SAME_PRICE:
            words.append("parent zone")
            continue
        here = at_margin[
            tree.holds(zone, stack.zone[at_margin])
            & (np.abs(stack.price[at_margin] - price) <= _SAME_PRICE)
        ]
        partial = here[cleared_mw[here] < stack.mw[here] - MW_TOLERANCE]
        if tree.names[zone] in demand.market.adders:
            words.append(_entry_setter(demand, stack, partial) or "adder curve")
            continue
        exporting = zone and adder < 0
        reach = -tree.export_limit_mw[zone] if exporting else tree.import_limit_mw[zone]
        words.append(
            _entry_setter(demand, stack, partial)
            or _curve_setter(demand, zone, price, zone_mw[zone] + reach)
            or _entry_setter(demand, stack, here)
            or ("surplus" if price <= 0 else "linked products")
        )
    return tuple(words)


def _entry_setter(demand: Demand, stack: Stack, entries: Ints) -> str | None:
    """Of these entries of the stack, name the offers, or else the bids, or else the floor."""
    if not len(entries):
        return None
    market, beyond = demand.market, entries - stack.offers
    if beyond[0] < 0:
        return _named("offer", market.offers["offer_id"].array.take(entries[beyond < 0]))
    ids = market.bids["bid_id"].array[~market.bid_arrays.on_curves]
    return _named("bid", ids[beyond[beyond < len(ids)]]) or "price floor"


def _curve_setter(demand: Demand, zone: int, price: float, mw: float) -> str | None:
    """The part of a zone's curve that is worth `price` at `mw`, if any is."""
    market, curve = demand.market, demand.curves[zone]
    if curve is None or curve.snapped(mw) >= curve.end_mw:
        return None
    if abs(curve.price_at(curve.snapped(mw)) - price) > _SAME_PRICE:
        return None
    if curve.endless and abs(price - curve.price[-1]) <= _SAME_PRICE:
        return "price floor"
    if demand.given_up_mw[zone].get(price):
        bids = market.bid_arrays
        at_price = market.zones.holds(zone, bids.zone) & (bids.price == price) & bids.on_curves
        return _named("bid", market.bids["bid_id"].array[at_price & (bids.mw > 0)])
    return "price cap" if abs(price - curve.price[0]) <= _SAME_PRICE else "demand curve"


def _named(noun: str, ids: pd.api.extensions.ExtensionArray) -> str | None:
    if len(ids) > 1:
        return f"{noun} {ids[0]} and {len(ids) - 1} more"
    return f"{noun} {ids[0]}" if len(ids) else None
