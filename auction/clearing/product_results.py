"""What a joint clearing adds to an outcome: products' prices, seasons, upgrades and surplus."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from auction.clearing.lp.formulation import Formulation
from auction.clearing.lp.program import Trades
from auction.clearing.products import REQUIREMENTS, SEASONS
from auction.market.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats, dot, sums_by
from auction.market.outcome import Outcome
from auction.tables.carried import with_columns
from auction.tables.frames import text_column

_ROUNDING = 1e-8
"""An offer that earns this close to its own price is marginal, and is paid exactly that."""


def with_products(outcome: Outcome, model: Formulation, trades: Trades) -> Outcome:
    """Add each product's price and MW, and pay offers for all that they supply."""
    products, market, stack = model.products, outcome.market, model.stack
    # Until they go into the outcome, the offers' arrays run on over the entries that are bids.
    cleared, offers = trades.x[: len(stack.mw)], slice(stack.offers)
    tables: dict[str, pd.DataFrame] = {}
    changes: dict[str, Any] = {}
    columns = dict(outcome.offer_columns)
    from_products = np.zeros(len(cleared))
    for constraint, row in zip(products.constraints, model.limit_rows, strict=True):
        from_products += trades.y[row] * constraint.per_mw / products.year_share
    paid = outcome.zone_price[model.stack.zone] + from_products
    if products.constraints:
        tables["products"] = market.case.carry(
            REQUIREMENTS, _product_table(model, trades), "requirement_id"
        )
    if products.season.any():
        tables["seasons"] = seasons = _season_table(model, trades)
        matched_mw = seasons["matched_mw"].to_numpy()
        paid = _seasonal_prices(model, outcome.zone_price, cleared, matched_mw) + from_products
        sold = trades.x.copy()
        sold[stack.offers : len(stack.mw)] = 0.0
        changes |= {
            "year_share": products.year_share[offers],
            "zone_cleared_mw": model.zone_mw(sold),
        }
    # A seasonal offer can ask more than it earns, and so can a block that a requirement needs.
    won = outcome.cleared_mw + outcome.make_whole_mw > 0
    paid, lacking = paid[offers], (stack.price - paid)[offers] * won
    if products.season.any() or (lacking > _ROUNDING).any():
        columns["top_up_price"] = np.where(lacking > _ROUNDING, lacking, 0.0)
    paid = np.where(won & (lacking > -_ROUNDING), stack.price[offers], paid)
    if len(products.upgrades):
        zone, built_mw = market.zones.codes(products.upgrades["zone"]), trades.x[model.upgrades]
        adder = trades.y[[model.zones[z].imports for z in zone]]
        tables["upgrades"] = with_columns(
            products.upgrades, {"cleared_mw": built_mw, "price_paid": adder}
        )
        limit = market.zones.import_limit_mw + np.bincount(zone, built_mw, len(market.zones))
        changes["market"] = replace(
            market, zones=replace(market.zones, import_limit_mw=tuple(limit.tolist()))
        )
    if market.adders:
        points = [(zone, *point) for zone, each in market.adders.items() for point in each.points]
        tables["adder_curves"] = pd.DataFrame(points, columns=["zone", "mw", "adder"])
    notes = tuple(
        f"The requirement {c.name!r} is {trades.x[column]:,.6g} MW short, at its shortage price."
        for c, column in zip(products.constraints, model.shortages, strict=True)
        if trades.x[column] > MW_TOLERANCE
    )
    surplus_mw = model.demand.surplus_mw(cleared[stack.offers :])
    if surplus_mw.any():
        zones = np.array(market.zones.names, dtype=object)[model.demand.floored[surplus_mw > 0]]
        tables["stranded"] = pd.DataFrame({"zone": zones, "mw": surplus_mw[surplus_mw > 0]})
        notes += tuple(
            f"{zone!r} buys {mw:,.6g} MW at its price floor that its export limit keeps in. They "
            "are paid and are part of cleared_mw, but meet no demand outside it."
            for zone, mw in zip(zones, tables["stranded"]["mw"], strict=True)
        )
    return replace(
        outcome,
        offer_price=paid,
        offer_columns=columns,
        tables=tables,
        notes=(*notes, *outcome.notes),
        **changes,
    )


def _product_table(model: Formulation, trades: Trades) -> pd.DataFrame:
    """A row for each minimum and each cap. A cap's price is shown as negative."""
    constraints, cleared = model.products.constraints, trades.x[: len(model.stack.mw)]
    is_cap, price = np.array([c.is_cap for c in constraints]), trades.y[model.limit_rows]
    columns = {
        "requirement_id": text_column([c.name for c in constraints]),
        "product": text_column([c.product for c in constraints]),
        "zone": text_column([c.zone for c in constraints]),
        "kind": text_column(["cap" if c.is_cap else "minimum" for c in constraints]),
        "required_mw": np.abs([c.floor_mw for c in constraints]),
        "cleared_mw": np.abs([dot(c.per_mw, cleared) for c in constraints]),
        "shortage_mw": trades.x[model.shortages],
        "price": np.where(is_cap, 0.0 - price, price),
    }
    return pd.DataFrame(columns, copy=False)


def _season_table(model: Formulation, trades: Trades) -> pd.DataFrame:
    """Each zone's seasonal MW, and what a MW of each season is worth there on its own days."""
    tree, products = model.tree, model.products
    value = np.full((len(tree), len(SEASONS)), model.lowest_price)
    for row, zone, season, sign in model.season_rows:
        if price := sign * trades.y.item(row):
            value[zone : tree.end[zone], season] += price / products.season_share[season]
    for zone, rows in enumerate(model.zones):
        if rows.exports is not None:
            value[zone : tree.end[zone]] -= trades.y[rows.exports]
    _, summer, winter = model.season_mw(trades.x)
    columns = {
        "zone": text_column(tree.names),
        "summer_mw": summer,
        "winter_mw": winter,
        "matched_mw": np.minimum(summer, winter),
        "summer_value": value[:, 1],
        "winter_value": value[:, 2],
    }
    return pd.DataFrame(columns, copy=False)


def _seasonal_prices(
    model: Formulation, price: Floats, cleared_mw: Floats, matched_mw: Floats
) -> Floats:
    """From the deepest zone with its own price upward, the cheapest matched MW earn that price.

    Seasonal MW that find no partner there move on to the parent (PJM Manual 18, 5.7.2).
    """
    tree, stack = model.tree, model.stack
    paid, adder = price[stack.zone], price - price[[0, *tree.parent[1:]]]
    own_price = np.flatnonzero(np.abs(adder) > PRICE_TOLERANCE).tolist()
    for season in range(1, len(SEASONS)):
        offers = np.flatnonzero((model.products.season == season) & (cleared_mw > 0))
        left, earned = cleared_mw[offers], np.zeros(len(offers))
        home, asked = stack.zone[offers], stack.price[offers]
        level = np.sort(asked).searchsorted(asked)
        for zone in [*own_price[::-1], 0]:
            inside = tree.holds(zone, home)
            room = matched_mw[zone] - (cleared_mw[offers] - left) @ inside if zone else np.inf
            at_level = sums_by(level, left * inside)
            taken = np.minimum(np.maximum(room - (at_level.cumsum() - at_level), 0), at_level)
            placed = (
                left * inside * np.divide(taken, at_level, out=taken, where=at_level > 0)[level]
            )
            left, earned = left - placed, earned + placed * price[zone]
        paid[offers] = earned / cleared_mw[offers]
    return paid
