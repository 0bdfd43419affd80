"""Between the auction and the model: which resource an offer is, and which fleet has cleared."""

from dataclasses import replace

import pandas as pd

from auction.clearing.pipeline import clear_market, prepare
from auction.errors import refuse, suggest
from auction.market.case import Case
from auction.market.intake import offer_schema
from auction.market.result import Result
from auction.market.schemas import OFFERS
from auction.reliability.fleet import CANDIDATES, Fleet, Resource
from auction.reliability.system import read_candidates, read_system, resource_fault


def resources_offered(case: Case, offers: pd.DataFrame) -> list[Resource | None]:
    """For each offer, the unit or candidate of its `resource_id`, or else of its `technology`."""
    units = {unit.unit_id: unit for unit in read_system(case).fleet}
    candidates = read_candidates(case) if case.has(CANDIDATES.name) else ()
    refuse(
        resource_fault(
            case, unit, "unit_id", f"{unit.unit_id!r} is also a unit", "Rename one of the two."
        )
        for unit in candidates
        if unit.unit_id in units
    )
    named = units | {unit.unit_id: unit for unit in candidates}
    classes: dict[str, list[Resource]] = {}
    for unit in candidates:
        classes.setdefault(unit.technology, []).append(unit)
    typical = {technology: alike[0] for technology, alike in classes.items() if len(alike) == 1}
    found = [
        named.get(name) or typical.get(technology)
        for name, technology in zip(offers["resource_id"], offers["technology"], strict=True)
    ]
    unknown = pd.Series([unit is None for unit in found], offers.index, dtype=bool)
    refuse(
        case.faults(
            OFFERS.name,
            unknown & offers["mw"].isna(),
            "resource_id",
            lambda row: (
                f"{offers['resource_id'][row]!r} is no unit or candidate, "
                "and no single candidate has its technology"
            ),
            lambda row: suggest(offers["resource_id"][row], named),
        )
    )
    return found


def units_in_auction(case: Case) -> Fleet:
    """The units that the offers table names. They run only if they clear; the others always do."""
    if not case.has(OFFERS.name):
        return ()
    offers = case.checked(offer_schema(case))[0]
    names = set(offers["resource_id"].fillna(offers["offer_id"]))
    return tuple(unit for unit in read_system(case).fleet if unit.unit_id in names)


def run_auction(case: Case) -> Result:
    return clear_market(prepare(case))


def cleared_fleet(case: Case, result: Result) -> Fleet:
    """What the auction bought, with the units that took no part in it.

    An offer that clears in part gives a resource of that part of its size. Firm MW that the model
    knows nothing of, demand reductions among them, count as perfectly firm."""
    offers = result.offers[result.offers["mw"] > 0]
    fleet = read_system(case).fleet
    # Where no offer names a unit, the offers stand in for the whole fleet.
    outside = [unit for unit in fleet if unit not in (set(units_in_auction(case)) or fleet)]
    by_resource = offers.groupby("resource_id")
    won = (offers["cleared_mw"] + offers["make_whole_mw"]).groupby(offers["resource_id"]).sum()
    offered = (
        by_resource[["mw", "installed_mw"]].sum(min_count=1).join(by_resource["technology"].first())
    )
    offered = offered.reset_index()
    bids = result.bids
    firm_mw = float(bids["committed_mw"][bids["kind"] == "reduction"].sum())
    bought = []
    for row, unit in zip(offered.to_dict("records"), resources_offered(case, offered), strict=True):
        name, installed_mw = row["resource_id"], row["installed_mw"]
        share = won[name] / row["mw"]
        if unit is None or (unit.unit_id != name and pd.isna(installed_mw)):
            firm_mw += won[name]
        elif share > 0:
            size_mw = share * (unit.mw if pd.isna(installed_mw) else installed_mw)
            bought.append(replace(unit.resized(size_mw), unit_id=name))
    firm = [Resource("other firm MW", firm_mw, technology="firm")] if firm_mw else []
    return tuple(sorted([*outside, *bought, *firm], key=lambda unit: unit.unit_id))
