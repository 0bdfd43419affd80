"""The path from a case to a result: each slot's rule in turn."""

from auction.clearing.tabulate import tabulate
from auction.errors import Fault, InputError, refuse
from auction.market.case import Case
from auction.market.intake import empty_table, minimum_faults, offer_schema, take_bids
from auction.market.market import Market
from auction.market.result import Result
from auction.market.rules import PREPARATION_SLOTS, ClearingRule, MarketRule, PricingRule, Settings
from auction.market.schemas import BIDS, DEMAND, OFFERS
from auction.market.zones import ZoneTree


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
    rules = market.case.rules
    outcome = rules.get("clearing", ClearingRule).clear(market)
    return tabulate(outcome, rules.get("pricing", PricingRule).prices_paid(outcome.market, outcome))


def prepare(case: Case) -> Market:
    """The market as the clearing rule receives it, or one error with the faults of every table."""
    faults: list[Fault] = []
    market = Market(
        case=case,
        zones=ZoneTree.single(),
        offers=empty_table(offer_schema(case)),
        bids=empty_table(BIDS),
    )
    for slot in PREPARATION_SLOTS:
        # Demand does not depend on offers, so its faults can be listed along with theirs.
        if faults and slot != "demand":
            continue
        try:
            market = _apply(slot, market)
        except InputError as error:
            faults += error.faults
            if slot == "zones":
                refuse([*faults, *_faults_without_zones(case)])
    refuse(faults)
    return market


def _apply(slot: str, market: Market) -> Market:
    rule = market.case.rules.get(slot, MarketRule)
    if slot == "demand":
        faults: tuple[Fault, ...] = ()
        try:
            market = take_bids(market)
        except InputError as error:
            faults = error.faults
        try:
            market = rule.apply(market)
        except InputError as error:
            faults += error.faults
        refuse(faults)
        return market
    market = rule.apply(market)
    if slot == "derating":
        refuse(_unrated_faults(market))
    return market


def _unrated_faults(market: Market) -> list[Fault]:
    case, offers = market.case, market.offers
    remedy = "Give firm MW."
    if case.rules.method("derating") == "none":
        remedy = "Give firm MW, or give installed_mw and set derating.method."
    blank = case.faults(OFFERS.name, offers["mw"].isna(), "mw", "the offer has no MW", remedy)
    return [*blank, *minimum_faults(case, offers)]


def _faults_without_zones(case: Case) -> list[Fault]:
    schemas = [schema for schema in (offer_schema(case), DEMAND, BIDS) if case.has(schema.name)]
    faults = [fault for schema in schemas for fault in case.checked(schema)[1]]
    if case.has(OFFERS.name):
        faults += minimum_faults(case, case.checked(offer_schema(case))[0])
    return faults
