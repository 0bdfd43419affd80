"""An outcome as the tables of a result."""

from typing import Any

import numpy as np
import pandas as pd

from auction.clearing.products import SEASONS, seasons_of
from auction.clearing.sufficiency import Sufficiency
from auction.clearing.surplus import surplus
from auction.market.arrays import Floats, dot, sums_by
from auction.market.outcome import Outcome
from auction.market.result import Result
from auction.market.schemas import ZONES
from auction.pipeline.own_columns import with_own_columns
from auction.tables.carried import given_names, with_columns
from auction.tables.frames import text_column, texts_at


def tabulate(outcome: Outcome, price_paid: Floats) -> Result:
    market, case = outcome.market, outcome.market.case
    zone_mw = outcome.zone_cleared_mw
    if zone_mw is None:
        zone_mw = market.zones.total(market.zone_codes, outcome.cleared_mw)
    held_mw = outcome.cleared_mw + outcome.make_whole_mw
    share = 1.0 if outcome.year_share is None else outcome.year_share
    payment = dot(held_mw, price_paid * share)
    revenue = held_mw * price_paid * share * case.ruleset.annual_factor(case.edition)
    sufficiency = Sufficiency.of(outcome, zone_mw)
    shortage = sufficiency.shortage()
    summary = {
        **({"shortage": shortage} if shortage else {}),
        "price_unit": case.ruleset.price_unit,
        "basis": case.basis,
        **(
            {"delivery_period": str(case.edition)}
            if case.edition.auction in case.ruleset.periods
            else {}
        ),
        "price": float(outcome.zone_price[0]),
        "cleared_mw": float(zone_mw[0]),
        "make_whole_mw": float(outcome.make_whole_mw.sum()),
        **sufficiency.summary(),
        "annual_payments": payment * case.ruleset.annual_factor(case.edition),
        "welfare": outcome.welfare,
        "surplus": surplus(outcome),
        "welfare_unit": f"{case.ruleset.price_unit} x MW",
        "status": "time limit" if outcome.gap else "optimal",
        "gap": outcome.gap,
        "audit": list(outcome.checks),
    }
    tables = {
        "zones": case.carry(ZONES, _zones(outcome, zone_mw, sufficiency), "zone"),
        "offers": _offers(outcome, price_paid, revenue),
        "bids": with_columns(market.bids, {"committed_mw": outcome.committed_mw}),
        "obligations": _obligations(outcome, price_paid, revenue),
        "curves": _curves(outcome),
    }
    return Result(
        title=f"{case.name}: {case.ruleset.name} {case.edition}".strip(),
        summary={**summary, **outcome.summary},
        tables={**tables, **market.records, **outcome.tables},
        notes=(*outcome.notes, *case.result_notes, *market.notes),
        provenance=case.provenance(cleared=True),
    )


def _zones(outcome: Outcome, cleared: Floats, sufficiency: Sufficiency) -> pd.DataFrame:
    market, price = outcome.market, outcome.zone_price
    tree, zone = market.zones, market.zone_codes
    limit = np.array([np.nan, *tree.import_limit_mw[1:]])
    adder = np.array([np.nan, *(price[1:] - price[list(tree.parent[1:])])])
    columns = {
        "zone": text_column(tree.names),
        "parent": [None, *(tree.names[parent] for parent in tree.parent[1:])],
        "price": price,
        "adder": adder,
        "price_set_by": text_column(outcome.price_set_by),
        "offered_mw": tree.total(zone, market.numbers("mw")),
        "cleared_mw": cleared,
        "make_whole_mw": tree.total(zone, outcome.make_whole_mw),
        "imports_mw": sufficiency.imports_mw(cleared),
        "import_limit_mw": limit,
        **sufficiency.columns(),
    }
    return pd.DataFrame(columns, copy=False)


def _offers(outcome: Outcome, price_paid: Floats, revenue: Floats) -> pd.DataFrame:
    held = outcome.cleared_mw + outcome.make_whole_mw > 0
    columns = {
        "cleared_mw": outcome.cleared_mw,
        "make_whole_mw": outcome.make_whole_mw,
        "price_paid": np.where(held, price_paid, np.nan),
        "reason": outcome.reason.categories.take(outcome.reason.codes).array,
        "entered": np.ones(len(held), dtype=bool),
        **outcome.offer_columns,
        "revenue": revenue,
    }
    offers = with_columns(outcome.market.offers, columns)
    if not outcome.market.refused:
        return offers
    nothing = {"cleared_mw": 0.0, "make_whole_mw": 0.0, "entered": False, "revenue": 0.0}
    given = given_names(outcome.market.offers.columns, columns)
    refused = [
        with_columns(rows.rename(columns=given), {**nothing, "reason": why})
        for rows, why in outcome.market.refused
    ]
    return pd.concat([offers, *refused]).sort_values("offer_id", ignore_index=True)


def _obligations(outcome: Outcome, price_paid: Floats, revenue: Floats) -> pd.DataFrame:
    offers = outcome.market.offers
    held_mw = outcome.cleared_mw + outcome.make_whole_mw
    won = np.flatnonzero(held_mw > 0)
    resource = outcome.market.codes("resource_id")[won]
    season = None if outcome.year_share is None else seasons_of(outcome.market)
    if season is not None:
        # A resource holds a separate obligation for each season that it sells.
        resource = resource * len(SEASONS) + season[won]
    if (np.diff(resource) > 0).all():  # No resource has a second winning segment.
        resource = np.arange(len(won))
    else:
        resource, _ = pd.factorize(resource)
    first = won[np.diff(np.maximum.accumulate(resource), prepend=-1) > 0]

    def total(values: Floats) -> Floats:
        return sums_by(resource, values[won], len(first))

    def of_first(name: str) -> Any:
        return offers[name].array.take(first)

    # Averaged as a difference, so that a resource paid one price shows exactly that price.
    spread = np.zeros(len(offers))
    spread[won] = price_paid[won] - price_paid[first][resource]
    columns = {
        "resource_id": of_first("resource_id"),
        "zone": of_first("zone"),
        "mw": total(held_mw),
        "price": price_paid[first] + total(held_mw * spread) / total(held_mw),
        "make_whole_mw": total(outcome.make_whole_mw),
        **{name: of_first(name) for name in ("duration_years", "technology", "owner")},
        **({} if season is None else {"season": texts_at(SEASONS, season[first])}),
        "revenue": total(revenue),
    }
    return with_own_columns(outcome.market.case, pd.DataFrame(columns, copy=False), offers)


def _curves(outcome: Outcome) -> pd.DataFrame:
    market = outcome.market
    points = [
        (zone, mw, price, curve.endless)
        for zone, curve in zip(market.zones.names, market.demand, strict=True)
        if curve is not None
        for mw, price in curve.points
    ]
    if not points:
        return pd.DataFrame()
    zone, *figures = zip(*points, strict=True)
    columns = zip(("mw", "price", "endless"), map(np.array, figures), strict=True)
    return pd.DataFrame({"zone": text_column(zone), **dict(columns)}, copy=False)
