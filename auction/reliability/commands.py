"""The commands `adequacy`, `derate` and `allocate`."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from auction.clearing.tabulate import case_notes
from auction.market.case import Case
from auction.market.output import Progress, provenance
from auction.market.result import Result
from auction.market.rules import AUCTION_SLOTS, Settings
from auction.market.schemas import OFFERS
from auction.reliability.allocation import AllocationRule
from auction.reliability.assessment import assessed_system, marginal_risk
from auction.reliability.consumption import RESPONSES, read_consumption
from auction.reliability.credit import rate
from auction.reliability.eford import OUTAGES, outage_statistics
from auction.reliability.engines import engine_for, finishing, headroom_at_standard_mw
from auction.reliability.estimates import Assessment
from auction.reliability.fleet import CANDIDATES, UNITS, Fleet
from auction.reliability.model import model_of
from auction.reliability.offered import run_auction
from auction.reliability.results import AdequacyResult, AllocationResult, DeratingResult
from auction.reliability.sharing import firm_responses, shares_by_method
from auction.reliability.system import System, read_candidates, read_system


class StudySettings(Settings):
    """The top-level keys of a folder that any of the three commands may read."""

    total_cost: float | None = Field(None, ge=0, description="The money that allocate shares out")


def adequacy(case: Case, progress: Progress | None = None) -> AdequacyResult:
    """Reliability indices, exact unless there is storage or demand response to simulate.

    Two 10 MW units are each out a tenth of the time. An hour at 15 MW needs both, and is short
    with chance 0.19. An hour at 10 MW needs one, and is short with chance 0.01.

    >>> units = pd.DataFrame({"unit_id": ["a", "b"], "mw": 10, "outage_rate": 0.1})
    >>> result = adequacy(Case(units=units, load=pd.DataFrame({"load_mw": [15, 10]})))
    >>> round(result.lole_h, 6), round(result.eens_mwh, 6)
    (0.2, 1.15)
    """
    case.read_settings(StudySettings)
    model = model_of(case)
    system, auction = assessed_system(case)
    with finishing(progress) as report:
        engine = engine_for(case, system, progress=report, runs=1 if model.standard is None else 8)
        found = engine.assess()
        lacking_mw = None if model.standard is None else -headroom_at_standard_mw(engine, model)
    summary: dict[str, Any] = {"engine": engine.name}
    for name, estimate in found.indices.items():
        summary[name] = float(estimate.mean[0])
        if engine.name == "simulation":
            summary[f"{name}_se"] = float(estimate.standard_error[0])
    installed_mw = sum(unit.mw for unit in system.fleet)
    summary |= {
        "eens_pct": 100 * summary["eens_mwh"] / (system.energy_mwh or np.nan),
        "installed_mw": installed_mw,
        "peak_load_mw": float(system.load_mw.max()),
        "weather_years": system.timeline.years,
    }
    if lacking_mw is not None:
        summary |= {
            "standard": model.standard,
            "standard_index": model.standard_index,
            "firm_mw_to_add": lacking_mw,
            "capacity_at_standard_mw": installed_mw + lacking_mw,
        }
    notes = [*engine.notes(), *system.notes()]
    if not found.lolp.any():
        notes.append(
            "No simulated year lost load. That shows only that the risk is small."
            if engine.name == "simulation"
            else "The load is never above the capacity that cannot fail, so the risk is nil."
        )
    tables = {"hourly": _hourly(system, found), "technologies": _technologies(system.fleet)}
    if system.timeline.years > 1:
        tables["years"] = _years(tables["hourly"], system.timeline.step_h)
    if case.has(OUTAGES.name):
        tables["outage_statistics"] = outage_statistics(case)
    if auction is not None:
        summary |= {key: auction.summary[key] for key in ("price", "price_unit", "cleared_mw")}
        notes += ["The fleet is the one that cleared the case's auction.", *auction.notes]
    return AdequacyResult(
        title=f"{case.name}: adequacy",
        summary=summary,
        tables=tables,
        notes=tuple(dict.fromkeys((*notes, *case_notes(case)))),
        provenance=_provenance(case, auction),
    )


def derate(case: Case, progress: Progress | None = None) -> DeratingResult:
    """The capacity credit of each candidate, and of storage by duration.

    A 10 MW unit serves 5 MW and is out a tenth of the time, so 0.5 MWh go unserved. A second one
    keeps to that with 7.105 MW more load: 0.18 x 2.105 + 0.01 x 12.105 = 0.5.

    >>> units = pd.DataFrame({"unit_id": ["old"], "mw": 10, "outage_rate": 0.1})
    >>> case = Case(
    ...     rules={"adequacy.metric": "eens"},
    ...     units=units,
    ...     candidates=units.assign(unit_id="new"),
    ...     load=pd.DataFrame({"load_mw": [5]}),
    ... )
    >>> derate(case).units[["unit_id", "elcc_mw", "factor"]].round(3)
      unit_id  elcc_mw  factor
    0     new    7.105   0.711
    """
    case.read_settings(StudySettings)
    model = model_of(case)
    only_storage = model.storage_durations_h and not case.has(CANDIDATES.name)
    candidates = () if only_storage else read_candidates(case)
    with finishing(progress) as report:
        ratings = rate(case, candidates, storage_table=True, progress=report)
    firm_mw: dict[str, float] = {}
    installed_mw: dict[str, float] = {}
    for unit, factor in zip(candidates, ratings.units.get("factor", ()), strict=True):
        firm_mw[unit.technology] = firm_mw.get(unit.technology, 0.0) + unit.mw * factor
        installed_mw[unit.technology] = installed_mw.get(unit.technology, 0.0) + unit.mw
    summary = {
        "measure": model.measure,
        "scope": model.scope,
        "metric": model.metric,
        "lole_h" if model.metric == "lole" else "eens_mwh": ratings.risk,
        "calibration_mw": ratings.extra_load_mw if model.calibrate else None,
        "ratings": {name: firm_mw[name] / installed_mw[name] for name in sorted(firm_mw)},
    }
    return DeratingResult(
        title=f"{case.name}: capacity credit",
        summary=summary,
        tables={
            "units": case.carry(CANDIDATES, ratings.units, "unit_id"),
            "storage": ratings.storage,
        },
        notes=(*ratings.notes, *read_system(case).notes(), *case_notes(case)),
        provenance=_provenance(case, None),
    )


def allocate(case: Case, progress: Progress | None = None) -> AllocationResult:
    """Each consumer's weight, share and bill, by cause and by four methods that markets use.

    The two hours of the `adequacy` example have factors 0.19 and 0.01:

    >>> units = pd.DataFrame({"unit_id": ["a", "b"], "mw": 10, "outage_rate": 0.1})
    >>> consumers = pd.DataFrame({"flat": [10, 10], "peaky": [5, 0]})
    >>> allocate(Case(units=units, consumers=consumers)).consumers[["consumer", "weight"]].round(6)
      consumer  weight
    0     flat    2.00
    1    peaky    0.95
    """
    total_cost = case.read_settings(StudySettings).total_cost
    rule, use = case.rules.get("allocation", AllocationRule), read_consumption(case)
    summary: dict[str, Any] = {"method": rule.method}
    tables = {"hourly": pd.DataFrame(), "responses": pd.DataFrame()}
    notes, auction = [], None
    if case.has(UNITS.name) or case.has(RESPONSES.name) or rule.method == "marginal":
        system, auction = assessed_system(case)
        found, factors, engine_notes = marginal_risk(case, system, progress)
        summary |= {name: float(found.indices[name].mean[0]) for name in ("lole_h", "eens_mwh")}
        tables["hourly"] = _hourly(system, found).assign(**use.timeline.columns(), factor=factors)
        notes += [*engine_notes, *system.notes()]
        if case.has(RESPONSES.name):
            tables["responses"] = firm_responses(case, factors)
    if total_cost is None and case.has(OFFERS.name):
        auction = auction or run_auction(case)
        total_cost = auction.summary["annual_payments"]
        notes += ["The cost is a year's payments under the case's auction.", *auction.notes]
    elif total_cost is None:
        notes.append("Set total_cost to see bills.")
    methods, caveats = shares_by_method(case, rule, np.nan if total_cost is None else total_cost)
    consumers = methods[methods["method"] == rule.method].drop(columns="method")
    mean_mw = consumers["consumer"].map(use.consumers_mw.mean())
    consumers = consumers.assign(
        energy_mwh=mean_mw * use.timeline.hours_per_year,
        unit_weight=consumers["weight"] / mean_mw.where(mean_mw > 0),
    )
    shares = methods.pivot(index="consumer", columns="method", values="share")
    shares = shares[methods["method"].unique()].rename_axis(columns=None).reset_index()
    return AllocationResult(
        title=f"{case.name}: cost allocation",
        summary={**summary, "total_cost": total_cost},
        tables={"consumers": consumers, "shares": shares, "methods": methods, **tables},
        notes=tuple(dict.fromkeys((*notes, *caveats, *case_notes(case)))),
        provenance=_provenance(case, auction, "allocation"),
    )


def _provenance(case: Case, auction: Result | None, *slots: str) -> dict[str, Any]:
    return provenance(case, (*(() if auction is None else AUCTION_SLOTS), "adequacy", *slots))


def _hourly(system: System, found: Assessment) -> pd.DataFrame:
    columns = {
        **system.timeline.columns(),
        "load_mw": system.load_mw,
        "net_load_mw": system.load_mw - system.variable_mw(system.fleet),
        "lolp": found.lolp,
        "eens_mwh": found.unserved_mw * system.timeline.step_h,
    }
    return pd.DataFrame(columns)


def _years(hourly: pd.DataFrame, step_h: float) -> pd.DataFrame:
    years = hourly.assign(lole_h=hourly["lolp"] * step_h).groupby("weather_year", sort=False)
    totals = years[["lole_h", "eens_mwh"]].sum()
    return totals.assign(peak_load_mw=years["load_mw"].max()).reset_index()


def _technologies(fleet: Fleet) -> pd.DataFrame:
    """A unit with no technology of its own is counted under its kind."""
    groups: dict[str, list[float]] = {}
    for unit in fleet:
        name = unit.kind if unit.technology == unit.unit_id else unit.technology
        groups.setdefault(name, []).append(unit.mw)
    rows = [(name, len(sizes), sum(sizes)) for name, sizes in sorted(groups.items())]
    return pd.DataFrame(rows, columns=["technology", "units", "installed_mw"])
