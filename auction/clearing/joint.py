"""Clearing with products: seasons, requirements, caps, exclusive offers, exports and upgrades."""

import time
from dataclasses import replace
from typing import NoReturn

import numpy as np

from auction.clearing.award import outcome_of
from auction.clearing.blocks.choice import ChosenBlocks, choose_fairly
from auction.clearing.blocks.search import choose_blocks
from auction.clearing.demand import Demand
from auction.clearing.equilibrium import Equilibrium, find_equilibrium
from auction.clearing.lp.dispatch import PRICE_NOISE, RunawayError, dispatch
from auction.clearing.lp.estimate import estimate
from auction.clearing.lp.formulation import Formulation
from auction.clearing.lp.program import Program, Trades
from auction.clearing.lp.selection import lowest_prices, most_served, served_at, share_ties
from auction.clearing.product_results import with_products
from auction.clearing.products import REQUIREMENTS, Products
from auction.clearing.stack import Stack
from auction.errors import Fault, InputError, SolverError
from auction.market.arrays import MW_TOLERANCE, Bools, Floats
from auction.market.outcome import Outcome

_OFFERS_WORTH_AN_ESTIMATE = 1000
"""With fewer, the zones' own equilibrium is as quick a start."""
_TIE_OPEN = (
    "Warning: an offer may be tied with a flat piece of a sub-zone's curve, and the rule for such "
    "ties could not be applied. This result passes the audit, but another could too, with other "
    "prices. To break the tie, raise that offer's price by a cent."
)


def clear_jointly(demand: Demand, stack: Stack, products: Products, seconds: float) -> Outcome:
    """Clear a stack that already ends with the demand's entries."""
    deadline, products = time.monotonic() + seconds, products.followed_by(len(stack.bid_turn))

    def relax(lowest_price: float) -> tuple[Formulation, Trades]:
        model = Formulation(demand, stack, products, lowest_price)
        return model, joint_equilibrium(model, stack.mw) or _refuse_unmet(model, deadline)

    model, relaxed = for_blocks, start = relax(float(stack.price.min(initial=0.0)))
    if model.lowest_price and stack.least_mw.any():
        # A block's surplus costs what it asks. A negative offer far below must not add to that.
        root_price = model.zone_prices(relaxed.y)[0] + model.lowest_price
        for_blocks, start = relax(min(0.0, root_price))

    def choose(barred: Bools) -> ChosenBlocks | None:
        found = choose_blocks(for_blocks.program, start, stack, barred, deadline)
        if found is None and not barred.any():
            _refuse_unmet(for_blocks, deadline)
        return found and found[0]

    def price(rejected: Bools) -> tuple[Trades, Floats]:
        trades: Trades | None = relaxed
        if rejected.any():
            trades = joint_equilibrium(model, stack.without(rejected), relaxed)
        if trades is None:
            raise SolverError("The accepted blocks could not be priced.")
        return trades, _offer_values(model, trades)

    chosen, trades = choose_fairly(stack, choose, price)
    notes = (*chosen.notes, *([_TIE_OPEN] if start.tie_open or trades.tie_open else []))
    trades = _without_crumbs(model, trades)
    found = Equilibrium(trades.x[: len(stack.mw)], _zone_prices(model, trades))
    welfare = for_blocks.welfare(start) - chosen.loss
    value, zone_mw = _offer_values(model, trades), model.zone_mw(trades.x)
    outcome = outcome_of(demand, stack, found, chosen.rejected, welfare, value, zone_mw)
    outcome = replace(outcome, gap=chosen.gap, notes=(*notes, *outcome.notes))
    return with_products(outcome, model, trades)


def joint_equilibrium(
    model: Formulation, available_mw: Floats, guess: Trades | None = None
) -> Trades | None:
    """The equilibrium with every offer divisible, or None if a requirement cannot be met."""
    program, products = model.with_offers(available_mw), model.products
    if not (products.season.any() or len(products.upgrades) or model.demand.market.adders):
        # The other products only restrict. Where the zones' own answer meets them, it stands.
        zonal = model.trades(find_equilibrium(model.demand, model.stack, available_mw))
        if (program.slack(zonal.x) >= -MW_TOLERANCE).all():
            return zonal
    try:
        trades = dispatch(program, guess or _first_guess(model, program, available_mw))
    except RunawayError as runaway:
        zone = model.tree.names[int(model.zone_prices(runaway.y).argmin())]
        problem = f"the sub-zones of {zone!r} need more than its demand and export limit allow"
        remedy = "Raise the limit, or give it a curve that includes its sub-zones' demand."
        raise InputError(Fault(problem, remedy, column="export_limit_mw")) from None
    if trades is None:
        return None
    trades = most_served(model, program, trades)
    x = model.fully_matched(share_ties(model, program, trades))
    y = lowest_prices(model, program, Trades(x, trades.y))
    return Trades(served_at(model, program, Trades(x, y)), y, trades.tie_open)


def _first_guess(model: Formulation, program: Program, available_mw: Floats) -> Trades:
    if len(available_mw) >= _OFFERS_WORTH_AN_ESTIMATE:
        return estimate(program, free=model.matched)
    annual_mw = available_mw * (model.products.season == 0)
    return model.trades(find_equilibrium(model.demand, model.stack, annual_mw))


def _refuse_unmet(model: Formulation, deadline: float) -> NoReturn:
    """Name the requirements that stay short even at a price far above every other."""
    market, constraints = model.demand.market, model.products.constraints
    dear = 1e3 * (1 + np.abs(model.program.cost).max(initial=0))
    priced = [
        c if c.is_cap or c.shortage_price is not None else replace(c, shortage_price=dear)
        for c in constraints
    ]
    products = replace(model.products, constraints=tuple(priced))
    elastic = Formulation(model.demand, model.stack, products, model.lowest_price)
    trades = joint_equilibrium(elastic, model.stack.mw)
    chosen = None
    if trades is not None:
        barred = np.zeros(len(model.stack.mw), dtype=bool)
        chosen = choose_blocks(elastic.program, trades, model.stack, barred, deadline)
    if trades is None or chosen is None:
        raise SolverError("The solver found no feasible point, although clearing nothing is one.")
    caps = [
        c.name
        for c, row in zip(constraints, elastic.limit_rows, strict=True)
        if c.is_cap and trades.y[row] > dear / 100
    ]
    cause = f" within the cap {', '.join(map(repr, caps))}" if caps else ""
    x = chosen[1]
    faults = [
        Fault(
            f"the requirement {c.name!r} cannot be met{cause}: "
            f"it is {x[column]:,.6g} MW short of {c.floor_mw:,.6g}",
            "Lower it, add offers that supply it, or give it a shortage_price.",
            market.case.file(REQUIREMENTS.name),
            c.row,
            "min_mw",
        )
        for c, column in zip(constraints, elastic.shortages, strict=True)
        if c.shortage_price is None and x[column] > MW_TOLERANCE
    ]
    if not faults:
        raise SolverError(
            "The solver could neither meet the requirements nor find the one at fault."
        )
    raise InputError(*faults)


def _offer_values(model: Formulation, trades: Trades) -> Floats:
    """What a MW of each offer is worth at the rows' prices, for each day that it serves."""
    y = trades.y.copy()
    y[model.group_rows] = 0.0
    earned = model.program.earned(y)[: len(model.stack.mw)]
    value: Floats = earned / model.products.year_share + model.origin[model.stack.zone]
    return value


def _without_crumbs(model: Formulation, trades: Trades) -> Trades:
    """Put each column that misses a bound only by rounding error on that bound."""
    x, upper = trades.x, model.program.upper
    x = np.where(x <= MW_TOLERANCE, 0.0, np.where(x >= upper - MW_TOLERANCE, upper, x))
    return Trades(x, np.where(trades.y <= PRICE_NOISE, 0.0, trades.y))


def _zone_prices(model: Formulation, trades: Trades) -> Floats:
    """Each zone's price. One that misses a stated price only by rounding error becomes that."""
    price = model.zone_prices(trades.y) + model.origin
    on_curves = [p for curve in model.demand.curves if curve for p in curve.price]
    stated = np.concatenate((model.stack.price, on_curves, [0.0]))
    near = {each: stated[np.abs(stated - each).argmin()] for each in set(price.tolist())}
    nearest = np.array([near[each] for each in price.tolist()])
    return np.where(np.abs(nearest - price) <= PRICE_NOISE, nearest, price)
