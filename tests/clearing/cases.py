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


KINDS = ("requirement", "shortage", "cap", "exclusive", "export", "seasons", "upgrade")


def with_products(tables, seed, kinds):
    """Add random constraints of these kinds to `random_tables`."""
    rng = np.random.default_rng([seed, 1])
    table, zones = tables["offers"].copy(), tables["zones"]
    size, names = len(table), list(zones["zone"])
    table["technology"] = ["gas", "dr", *rng.choice(["gas", "dr"], size - 2)]
    more, needs = {"offers": table}, []
    if {"requirement", "shortage"} & set(kinds):
        factor = rng.choice([0, 0.5, 1], size)
        more["contributions"] = table[["offer_id"]].assign(product="ramp", factor=factor)
        price = 10.0 * rng.integers(1, 9) if "shortage" in kinds else np.nan
        needs.append(
            ("ramp", "z0", round(rng.uniform(0.3, 0.9) * factor @ table["mw"], -1), np.nan, price)
        )
    if "cap" in kinds:
        needs.append(("dr", rng.choice(names), np.nan, 10.0 * rng.integers(0, 9), np.nan))
    if needs:
        columns = ["product", "zone", "min_mw", "max_mw", "shortage_price"]
        more["requirements"] = pd.DataFrame(needs, columns=columns).assign(
            requirement_id=lambda t: t["product"]
        )
    if "exclusive" in kinds:
        table["exclusive_group"] = rng.permutation(["g", "g", "h", "h", *[None] * (size - 4)])
    if "seasons" in kinds:
        season = rng.choice(["annual", "summer", "winter"], size)
        table["season"] = np.where(table["min_mw"] > 0, "annual", season)
    if "export" in kinds:
        limits = [np.nan, *rng.choice([np.nan, 0, 20, 50], len(names) - 1)]
        more["zones"] = zones.assign(export_limit_mw=limits)
    if "upgrade" in kinds and len(names) > 1:
        columns = {
            "zone": rng.choice(names[1:], 2),
            "mw": [20, 40],
            "price": rng.integers(0, 5, 2) * 10,
        }
        more["upgrades"] = pd.DataFrame(columns).assign(upgrade_id=["u1", "u2"])
    return {**tables, **more}
