"""Small clock auctions."""

import pandas as pd

from auction import Case

SLOPED = ((8500, 75), (10000, 49), (11500, 0))
FIXED = ((1000, 75),)
RULES = {"clearing": {"method": "descending_clock", "start_price": 75, "decrement": 5}}


def clock_case(units, curve=SLOPED, rules=None, **tables):
    """A unit is (id, MW, exit bid), and then perhaps a dict of more columns."""
    rows = [
        {"offer_id": name, "mw": mw, "price": price, **(more[0] if more else {})}
        for name, mw, price, *more in units
    ]
    offers = pd.DataFrame(rows, columns=None if rows else ["offer_id", "mw", "price"])
    demand = pd.DataFrame(curve, columns=["mw", "price"]) if curve else None
    return Case(offers=offers, demand=demand, rules=RULES, **tables).override(rules or {})


def example(third_bid=21.05):
    return [("a", 10400, None), ("b", 200, 21), ("c", 500, third_bid), ("d", 2000, 40)]


def winners(result):
    return set(result.offers["offer_id"][result.offers["cleared_mw"] > 0])


def ending(result):
    return result.price, result.summary["cleared_mw"], result.summary["clearing_round"]
