"""The equivalent demand forced outage rate (EFORd) from a unit's record."""

import numpy as np
import pandas as pd

from auction.errors import refuse
from auction.market.case import Case
from auction.tables.schema import Column, Schema

OUTAGES = Schema(
    "outages",
    "Each unit's operating record over one period",
    (
        Column("unit_id", "text", "A row of units or candidates", required=True, unique=True),
        Column("service_h", "number", "Hours in service", required=True),
        Column("forced_outage_h", "number", "Hours of full forced outage", required=True),
        Column("forced_outages", "integer", "The number of those outages", required=True),
        Column("reserve_h", "number", "Hours available but not needed", default=0.0),
        Column("derated_h", "number", "Forced deratings, as hours of full outage", default=0.0),
        Column("starts", "integer", "Successful starts", default=0.0),
        Column("attempted_starts", "integer", "All starts. Blank: the successful ones"),
    ),
)


def outage_statistics(case: Case) -> pd.DataFrame:
    """Each unit's EFORd, demand factor and mean time to repair.

    A unit that is always needed is out for 200 of 8,000 hours and derated for 40 more:

    >>> record = {"service_h": 7800, "forced_outage_h": 200, "forced_outages": 4, "derated_h": 40}
    >>> outage_statistics(Case(outages=pd.DataFrame([{"unit_id": "a", **record}])))
      unit_id  eford  demand_factor  mttr_h
    0       a   0.03            1.0    50.0
    """
    table = case.table(OUTAGES)
    table["attempted_starts"] = table["attempted_starts"].fillna(table["starts"])
    _check(case, table)
    service, reserve, forced = table["service_h"], table["reserve_h"], table["forced_outage_h"]
    repairs = (table["forced_outages"] / forced).fillna(0)
    calls = table["attempted_starts"] / reserve
    releases = table["starts"] / service
    # The part of forced outage hours that fell while the unit was wanted.
    demand_factor = ((repairs + calls) / (repairs + calls + releases)).where(reserve > 0, 1.0)
    wanted_h = demand_factor * forced
    derated_h = table["derated_h"] * service / (service + reserve)
    columns = {
        "unit_id": table["unit_id"],
        "eford": (wanted_h + derated_h) / (service + wanted_h),
        "demand_factor": demand_factor,
        "mttr_h": 1 / repairs.replace(0, np.nan),
    }
    return pd.DataFrame(columns).sort_values("unit_id", ignore_index=True)


def _check(case: Case, table: pd.DataFrame) -> None:
    checks = (
        (table["service_h"] == 0, "service_h", "a unit that never ran has no EFORd"),
        (
            (table["forced_outage_h"] > 0) != (table["forced_outages"] > 0),
            "forced_outages",
            "outages and their hours must both be zero, or neither",
        ),
        (
            (table["reserve_h"] > 0) & (table["starts"] == 0),
            "starts",
            "a unit with reserve hours needs its number of starts",
        ),
        (
            table["attempted_starts"] < table["starts"],
            "attempted_starts",
            "more starts succeeded than were attempted",
        ),
        (
            table["derated_h"] > table["service_h"] + table["reserve_h"],
            "derated_h",
            "the unit was derated for longer than it was available",
        ),
    )
    remedy = "Correct the record, or remove it and give the unit an outage_rate."
    refuse(
        fault
        for bad, column, problem in checks
        for fault in case.faults(OUTAGES.name, bad, column, problem, remedy)
    )
