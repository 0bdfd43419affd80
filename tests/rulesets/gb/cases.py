"""Small GB auctions."""

import pandas as pd

from auction import Case


def gb_case(*units, edition="T-4 2029/30", rules=None, **more):
    """Each unit is a dict of columns. Units are named u1, u2 and so on."""
    offers = pd.DataFrame([{"offer_id": f"u{n}", **unit} for n, unit in enumerate(units, start=1)])
    auction, year = edition.split()
    return Case("gb", delivery_year=year, auction=auction, rules=rules, offers=offers, **more)
