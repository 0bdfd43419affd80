"""Small cases for the clearing tests."""

import numpy as np
import pandas as pd

import auction

SYSTEM = [(900, 300), (1000, 150), (1200, 0)]


def offers(*rows, **columns):
    """Rows of (mw, price), (mw, price, min_mw) or (mw, price, min_mw, zone), named a, b, c..."""
    padded = [(*row, *(0, None)[len(row) - 2 :]) for row in rows]
    table = pd.DataFrame(padded, columns=["mw", "price", "min_mw", "zone"])
    return table.assign(offer_id=[chr(97 + n) for n in range(len(rows))], **columns)


def curves(**points):
    rows = [(zone, mw, price) for zone, curve in points.items() for mw, price in curve]
    return pd.DataFrame(rows, columns=["zone", "mw", "price"])


def bids(*rows):
    table = pd.DataFrame(
        [(*row, None)[:4] for row in rows], columns=["kind", "mw", "price", "zone"]
    )
    return table.assign(bid_id=[f"bid{n}" for n in range(len(rows))])


def city(import_limit_mw, **columns):
    table = {"zone": ["system", "city"], "parent": [None, "system"]}
    return pd.DataFrame(table).assign(import_limit_mw=[None, import_limit_mw], **columns)


def clear(offers, demand=SYSTEM, **tables):
    demand = curves(system=demand) if isinstance(demand, list) else demand
    return auction.clear(auction.Case(offers=offers, demand=demand, **tables))


def random_tables(seed, *, blocks=0.5, coarse=True, size=8, with_bids=True):
    """Up to four zones. Coarse numbers make ties, flat parts and vertical steps common."""
    rng = np.random.default_rng(seed)

    def draw(low, high, count=None):
        value = rng.uniform(low, high, count)
        return np.round(value, -1) if coarse else value

    names = [f"z{n}" for n in range(rng.integers(1, 5))]
    parents = [None, *(names[rng.integers(n)] for n in range(1, len(names)))]
    zones = pd.DataFrame({"zone": names, "parent": parents})
    zones["import_limit_mw"] = [None, *draw(0, 60, len(names) - 1)]
    points = {}
    for zone in names:
        if zone == "z0" or rng.random() < 0.85:
            count = rng.integers(1, 4)
            mw = np.sort(draw(20, 50 * size if zone == "z0" else 20 * size, count))
            points[zone] = zip(mw, np.sort(draw(0, 150, count))[::-1], strict=True)
    resource = rng.integers(0, size, size)
    mw = draw(10, 110, size)
    table = {
        "offer_id": [f"o{n:03}" for n in range(size)],
        "resource_id": [f"r{n}" for n in resource],
        "zone": rng.choice(names, size)[resource],
        "mw": mw,
        "price": draw(0, 100, size),
        "min_mw": mw * rng.choice([0.5, 1], size) * (rng.random(size) < blocks),
    }
    tables = {"zones": zones, "demand": curves(**points), "offers": pd.DataFrame(table)}
    if with_bids and rng.random() < 0.5:
        kinds = rng.choice(["reduction", "purchase"], 2)
        tables["bids"] = bids(*((k, draw(10, 50), draw(0, 120), rng.choice(names)) for k in kinds))
    return tables
