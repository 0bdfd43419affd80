"""The path from a case to a result: each slot's rule in turn."""

from collections.abc import Callable
from dataclasses import replace

from auction.clearing.products import products_in_use
from auction.clearing.tabulate import tabulate
from auction.errors import Fault, InputError, refuse
from auction.market.arrays import Floats
from auction.market.case import Case
from auction.market.intake import empty_market, minimum_faults, take_bids, take_offers
from auction.market.market import Market
from auction.market.outcome import Outcome
from auction.market.plain_rules import DemandTable
from auction.market.result import Result
from auction.market.rules import PREPARATION_SLOTS, ClearingRule, MarketRule, PricingRule, Settings
from auction.market.schemas import OFFERS, ZONES
from auction.market.zones import SINGLE_ZONE, ZoneTree


def clear(case: Case) -> Result:
    """Clear an auction under its case's rules.

    Two units meet a requirement of 100 MW. The dearer one clears in part and sets the price.

    >>> import pandas as pd
    >>> offers = pd.DataFrame({"offer_id": ["a", "b"], "mw": [80, 50], "price": [10, 40]})
    >>> result = clear(Case(offers=offers, demand=pd.DataFrame({"mw": [100], "price": [300]})))
    >>> result.price
    40.0
    >>> result.offers[["offer_id", "cleared_mw", "reason"]]
      offer_id  cleared_mw                reason
    0        a        80.0  below clearing price
    1        b        20.0              marginal
    """
    case.read_settings(Settings)
    return clear_market(prepare(case))


def clear_market(market: Market) -> Result:
    """Clear a market that is already prepared."""
    return tabulate(*decide(market))


def decide(market: Market) -> tuple[Outcome, Floats]:
    """The audited outcome, and the price that each offer is paid."""
    rules = market.case.rules
    rule = rules.get("clearing", ClearingRule)
    if not rule.clears_products:
        problem = f"clearing.method {rule.method!r} would ignore"
        remedy = "Remove it, or set clearing.method=sealed_bid."
        refuse(Fault(f"{problem} {name}", remedy) for name in products_in_use(market))
    outcome = rule.clear(market)
    return outcome, rules.get("pricing", PricingRule).prices_paid(outcome.market, outcome)


def prepare(case: Case) -> Market:
    """The market as the clearing rule receives it, or one error with the faults of every table."""
    faults: list[Fault] = []
    market = empty_market(case)
    for slot in PREPARATION_SLOTS:
        rule = case.rules.get(slot, MarketRule)
        if slot == "demand":
            market, found = _attempt(take_bids, market)
            faults += found
        # A table of demand does not depend on offers, so its faults can be listed with theirs.
        if not faults or isinstance(rule, DemandTable):
            market, found = _attempt(rule.apply, market)
            faults += found
        if faults and slot == "zones":
            refuse([*faults, *_faults_without_zones(case)])
        if not faults and slot == "derating":
            faults += _unrated_faults(market)
    refuse(faults)
    return market


def _attempt(step: Callable[[Market], Market], market: Market) -> tuple[Market, tuple[Fault, ...]]:
    try:
        return step(market), ()
    except InputError as error:
        return market, error.faults


def _unrated_faults(market: Market) -> list[Fault]:
    case, offers = market.case, market.offers
    if (market.numbers("min_mw") <= market.numbers("mw")).all():
        return []
    remedy = "Give firm MW."
    if case.rules.method("derating") == "none":
        remedy = "Give firm MW, or give installed_mw and set derating.method."
    blank = case.faults(OFFERS.name, offers["mw"].isna(), "mw", "the offer has no MW", remedy)
    return [*blank, *minimum_faults(case, offers)]


def _faults_without_zones(case: Case) -> list[Fault]:
    """With the tree broken, the other tables can still be checked against its names."""
    if not case.has(ZONES.name):
        return []
    names = tuple(case.checked(ZONES)[0]["zone"].dropna().unique()) or (SINGLE_ZONE,)
    flat = ZoneTree(names, (-1, *[0] * (len(names) - 1)), (0.0,) * len(names))
    market = replace(empty_market(case), zones=flat)
    steps = {"offers": take_offers, "bids": take_bids, "demand": DemandTable().apply}
    return [f for name, step in steps.items() if case.has(name) for f in _attempt(step, market)[1]]
