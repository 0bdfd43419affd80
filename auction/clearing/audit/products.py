"""The audit of a joint clearing. It reads the prices from the tables that the user is given."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from auction.clearing.audit.terms import MW_SLACK, PRICE_SLACK, Check, Terms, always, passed
from auction.clearing.audit.zones import offer_checks, offers_in_play, zone_checks
from auction.clearing.products import SEASONS, Products
from auction.market.arrays import Floats, dot, sums_by
from auction.market.outcome import Outcome


def audit_joint(terms: Terms, outcome: Outcome, products: Products) -> tuple[str, ...]:
    """The names of the conditions, or an `AuditError`."""
    return passed(_checks(terms, outcome, products))


def _checks(terms: Terms, outcome: Outcome, products: Products) -> Iterator[Check]:
    market, cleared = outcome.market, outcome.cleared_mw
    zone, tables = market.zone_codes, outcome.tables
    count = len(market.zones)
    cell = products.season * count + zone  # Each offer's place in a grid of seasons by zones.
    own_mw = sums_by(cell, cleared, len(SEASONS) * count)
    annual, summer, winter = map(market.zones.inside, own_mw.reshape(-1, count))
    earns = outcome.zone_price[zone]
    if "seasons" in tables:
        values = np.array([tables["seasons"][f"{s}_value"].to_numpy() for s in SEASONS[1:]])
        earns = np.append(outcome.zone_price, values)[cell]
        value = values * products.season_share[1:, None]
        yield from _season_checks(outcome, np.array((summer, winter)), value)
    if "products" in tables:
        for constraint, paid in zip(products.constraints, tables["products"]["price"], strict=True):
            earns = earns + paid * abs(constraint.per_mw) / products.year_share
        yield (
            "requirements hold, and have a price only where they bind",
            _requirements_hold(outcome, products),
        )
    if "upgrades" in tables:
        yield (
            "no upgrade would rather clear otherwise",
            _upgrades_content(outcome, tables["upgrades"]),
        )
    group = market.codes("exclusive_group")
    chosen = group[(group >= 0) & (cleared + outcome.make_whole_mw > 0)]
    yield "at most one offer of an exclusive group clears", len(set(chosen.tolist())) == len(chosen)
    in_play = offers_in_play(terms, outcome, group >= 0)
    yield from offer_checks(terms, outcome, in_play, earns - terms.price)
    other_mw = terms.relief_mw(outcome)
    if market.zones.export_limit_mw:
        surplus_mw = np.zeros(len(market.zones))
        if "stranded" in tables:
            surplus_mw[market.zones.codes(tables["stranded"]["zone"])] = tables["stranded"]["mw"]
        yield "a floor holds, and buys surplus only at its price", _floors_hold(outcome, surplus_mw)
        other_mw = other_mw - market.zones.inside(surplus_mw)
    counted_mw = annual + np.minimum(summer, winter) + other_mw
    exporting_mw = terms.inside(cleared * products.year_share) + other_mw
    yield from zone_checks(terms, outcome, counted_mw, exporting_mw)


def _floors_hold(outcome: Outcome, surplus_mw: Floats) -> bool:
    tree, curves, price = outcome.market.zones, outcome.market.curves, outcome.zone_price
    floors = {
        z: curves[n].price[-1]
        for z, n in enumerate(tree.names)
        if n in curves and curves[n].endless
    }
    at_a_floor = np.abs(price[:, None] - list(floors.values())) <= PRICE_SLACK
    return all(price[zone] >= floor - PRICE_SLACK for zone, floor in floors.items()) and bool(
        (at_a_floor.any(axis=1) | (surplus_mw == 0)).all()
    )


def _season_checks(outcome: Outcome, mw: Floats, value: Floats) -> Iterator[Check]:
    """`mw` and `value` have a row each for summer and winter, and a column for each zone."""
    parent, paired_mw = np.array(outcome.market.zones.parent[1:], dtype=np.intp), mw.min(axis=0)
    yield "summer MW equal winter MW in the region", bool(abs(mw[0, 0] - mw[1, 0]) <= MW_SLACK)
    extra = value.sum(axis=0) - outcome.zone_price
    own = extra - np.append(0.0, extra[parent])
    worth_price = (own >= -PRICE_SLACK) & ((own <= PRICE_SLACK) | (paired_mw <= MW_SLACK))
    unpaired = (mw > paired_mw + MW_SLACK)[:, 1:]
    no_adder = value[:, 1:] <= value[:, parent] + PRICE_SLACK
    yield (
        "a pair of seasons is worth its zone's price, and unpaired MW no adder",
        always(worth_price) and always(no_adder[unpaired]),
    )


def _requirements_hold(outcome: Outcome, products: Products) -> bool:
    """A requirement with MW to spare has no price, and one that is short has its shortage price."""
    holds = True
    for constraint, signed in zip(
        products.constraints, outcome.tables["products"]["price"], strict=True
    ):
        price = -signed if constraint.is_cap else signed
        spare_mw = dot(constraint.per_mw, outcome.cleared_mw) - constraint.floor_mw
        ceiling = np.inf if constraint.shortage_price is None else constraint.shortage_price
        holds &= -PRICE_SLACK <= price <= ceiling + PRICE_SLACK
        holds &= spare_mw <= MW_SLACK or price <= PRICE_SLACK
        holds &= spare_mw >= -MW_SLACK or price >= ceiling - PRICE_SLACK
    return bool(holds)


def _upgrades_content(outcome: Outcome, table: pd.DataFrame) -> bool:
    """Each upgrade is built if it is paid more than it asks, and not if it is paid less."""
    tree = outcome.market.zones
    zone = tree.codes(table["zone"])
    adder = outcome.zone_price[zone] - outcome.zone_price[np.array(tree.parent)[zone]]
    gain, built_mw = table["price_paid"] - table["price"], table["cleared_mw"]
    wants_more = (gain > PRICE_SLACK) & (built_mw < table["mw"] - MW_SLACK)
    wants_less = (gain < -PRICE_SLACK) & (built_mw > MW_SLACK)
    return not (wants_more | wants_less | (table["price_paid"] < adder - PRICE_SLACK)).any()
