"""The command `equilibrium`: energy, reserve and capacity prices together.

The model is that of Lynch, Nolan, Devine and O'Malley (2019), with the departures that
docs/equilibrium.md lists.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import Annotated, Any, ClassVar, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from auction.clearing.tabulate import case_notes
from auction.errors import AuditError, Fault, InputError, refuse
from auction.market.arrays import MW_TOLERANCE
from auction.market.case import Case
from auction.market.output import Output, provenance
from auction.market.rules import Unit
from auction.reliability.system import Progress
from auction.studies.energy import equilibrium_tables as tables
from auction.studies.energy.aggregator import (
    AGGREGATOR,
    displaced_mw,
    elcc_mw,
    flattest_shift_mw,
    read_reference_mw,
)
from auction.studies.energy.markets import Markets, Participation, Plan, Terms
from auction.studies.energy.system import PLANTS, SystemSettings, read_system
from auction.studies.energy.verification import Accounts
from auction.studies.energy.welfare import Welfare

_MW = Annotated[float, Unit("MW"), Field(ge=0, le=1e9)]


class EquilibriumSettings(SystemSettings):
    """The top-level keys of `case.toml`."""

    capacity_target_mw: _MW = Field(description="The firm MW that the capacity market buys")
    reserve_mw: _MW = Field(0.0, description="Held back from the energy market in every step")
    demand_slope: float = Field(
        0.0, ge=-1e9, le=0, description="The change in MW of load as the price rises by 1 per MWh"
    )
    energy_price_cap: float | None = Field(
        None, gt=0, le=1e9, description="The price at which load is cut. Blank: it never is"
    )
    peak_mw: _MW | None = Field(None, gt=0, description="Scales the load to this peak")
    participation: Participation | None = Field(
        None, description="The way whose results lead. Blank: all, if there is an aggregator"
    )
    aggregator_max_mw: _MW | None = Field(
        None, description="The most that it can draw. Blank: its highest reference load"
    )
    aggregator_capacity_mw: _MW | None = Field(
        None, description="The MW that it may sell as capacity. Blank: those that it displaces"
    )
    elcc_unit_mw: _MW = Field(250.0, ge=1, description="For ELCC: the largest unit of a plant")
    elcc_outage_rate: float = Field(
        0.05, gt=0, lt=1, description="For ELCC: the outage rate of a plant that gives none"
    )
    time_limit_s: float = Field(600.0, gt=0, le=1e6, description="For all solves together")


class EquilibriumResult(Output):
    """Prices, investment and costs, for each way in which the aggregator may take part."""

    kind: ClassVar[str] = "equilibrium"
    shown: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "ways": (
            "participation",
            "capacity_price",
            "energy_price",
            "reserve_price",
            "built_mw",
            "retired_mw",
            "aggregator_sold_mw",
            "consumer_cost",
            "saving_pct",
        ),
        "plants": ("plant_id", "mw", "built_mw", "retired_mw", "energy_mwh", "profit"),
    }

    @property
    def capacity_price(self) -> float:
        """Per firm MW over the horizon."""
        return float(self.summary["capacity_price"])

    @property
    def ways(self) -> pd.DataFrame:
        """One equilibrium for each way of taking part."""
        return self.tables["ways"]

    @property
    def plants(self) -> pd.DataFrame:
        """What each plant builds, retires, generates and earns, in the leading way."""
        return self.tables["plants"]

    @property
    def hourly(self) -> pd.DataFrame:
        """Prices and MW in each step, in the leading way."""
        return self.tables["hourly"]

    @property
    def checks(self) -> pd.DataFrame:
        """The conditions of equilibrium, each with its worst breach in any way."""
        return self.tables["checks"]


def equilibrium(case: Case, progress: Progress | None = None) -> EquilibriumResult:
    """The prices at which all three markets balance and nobody gains by acting otherwise.

    The target needs 50 MW of new peaking plant. It never earns more than its fuel, so the capacity
    price must pay all of its cost.

    >>> plants = pd.DataFrame({"plant_id": ["base", "peak"], "mw": [100, 0], "fixed_cost": [5, 0]})
    >>> plants = plants.assign(marginal_cost=[20, 80], build_cost=[None, 400])
    >>> load = pd.DataFrame({"load_mw": [60, 120]})
    >>> result = equilibrium(Case(settings={"capacity_target_mw": 150}, plants=plants, load=load))
    >>> result.capacity_price, result.hourly["price"].tolist(), result.plants["built_mw"].tolist()
    (400.0, [20.0, 80.0], [0.0, 50.0])
    """
    settings = case.read_settings(EquilibriumSettings)
    markets = _read_markets(case, settings)
    ways: tuple[Participation, ...] = get_args(Participation)
    ways = ways if case.has(AGGREGATOR.name) else ways[:1]
    solver = _Solver(markets, settings.time_limit_s, len(ways) + 2 * (len(ways) > 1), progress)

    value_mw = 0.0
    if len(ways) > 1:
        # A fixed target would hide what shifting displaces: the same MW would be bought anyway.
        value_mw = displaced_mw(*(solver.find(Terms(0, shifts)).plan for shifts in (False, True)))
    sold_mw = (
        value_mw if settings.aggregator_capacity_mw is None else settings.aggregator_capacity_mw
    )
    found, highest = {}, {}
    for way in ways:
        found[way] = solver.find(Terms.of(way, settings.capacity_target_mw, sold_mw))
        highest[way] = solver.highest_capacity_price(found[way])

    lead = settings.participation or ways[-1]
    compared = tables.ways(found, highest)
    summary: dict[str, Any] = {str(k): v for k, v in compared.iloc[ways.index(lead)].items()}
    summary |= {"capacity_target_mw": settings.capacity_target_mw}
    summary |= {"horizon_h": markets.system.timeline.hours_per_year}
    notes = ["Capacity prices are per firm MW over the horizon, and energy prices per MWh."]
    if len(ways) > 1:
        rated_mw, note = _rating(case, settings, found["none"].plan)
        summary |= {"aggregator_capacity_value_mw": value_mw, "aggregator_elcc_mw": rated_mw}
        notes.append(note)
    if open_ways := [way for way in ways if highest[way] != found[way].prices.capacity]:
        notes.append(
            f"More than one capacity price is an equilibrium ({', '.join(open_ways)}). It may rise "
            "to capacity_price_high, or without end where that is blank."
        )
    return EquilibriumResult(
        title=f"{case.name}: equilibrium",
        summary=summary,
        tables={
            "ways": compared,
            "plants": tables.plants(found[lead]),
            "fleets": tables.fleets(found),
            "hourly": tables.hourly(found[lead], found["none"]),
            "checks": tables.checks(found),
        },
        notes=(*notes, *markets.system.notes(markets.price_cap), *case_notes(case)),
        provenance=provenance(case) | {"settings": settings.model_dump()},
    )


class _Solver:
    """Hands out only equilibria that have passed verification."""

    def __init__(self, markets: Markets, seconds: float, solves: int, progress: Progress | None):
        self._welfare = Welfare(markets, seconds)
        self._most_mw = _most_firm_mw(markets)
        self._done, self._solves, self._progress = 0, solves, progress

    def find(self, terms: Terms) -> Accounts:
        """Among equal answers, the lowest capacity price and the flattest load are preferred."""
        plan, prices = self._welfare.solve(terms)
        plans, offered = [plan], [prices]
        if terms.shifts:
            plans.insert(0, replace(plan, shift_mw=flattest_shift_mw(plan)))
        if prices.capacity > 0 and (lower := self._welfare.prices_beside(terms, prices, -1)):
            offered.insert(0, lower)
        self._done += 1
        if self._progress:
            self._progress(self._done, self._solves)
        for accounts in (Accounts(plan, prices) for prices in offered for plan in plans):
            if not accounts.failed:
                return accounts
        raise AuditError(f"The solver's answer fails these checks: {'; '.join(accounts.failed)}.")

    def highest_capacity_price(self, found: Accounts) -> float:
        """The top of the range of prices that support the equilibrium last found."""
        terms, price = found.plan.terms, found.prices.capacity
        bought_mw = terms.target_mw - terms.capacity_mw
        if bought_mw < found.plan.firm_mw.sum() - 1e-3:
            return price
        if bought_mw > self._most_mw - 1e-3:
            return inf
        return (self._welfare.prices_beside(terms, found.prices, +1) or found.prices).capacity


def _read_markets(case: Case, settings: EquilibriumSettings) -> Markets:
    system = read_system(case, settings)
    if settings.peak_mw is not None:
        system = system.scaled_to(settings.peak_mw)
    max_mw = settings.aggregator_max_mw
    reference_mw = read_reference_mw(case, system, max_mw)
    markets = Markets(
        system,
        settings.reserve_mw,
        settings.demand_slope,
        settings.energy_price_cap or inf,
        reference_mw,
        float(reference_mw.max()) if max_mw is None else max_mw,
    )
    refuse([*_stray_key_faults(case, settings), *_shortfall_faults(case, settings, markets)])
    return markets


def _stray_key_faults(case: Case, settings: EquilibriumSettings) -> Iterator[Fault]:
    for key in ("participation", "aggregator_max_mw", "aggregator_capacity_mw"):
        if getattr(settings, key) not in (None, "none") and not case.has(AGGREGATOR.name):
            remedy = "Add aggregator.csv with reference_mw for each step, or remove the key."
            yield Fault(f"{key} is set, but there is no aggregator", remedy)


def _most_mw(markets: Markets) -> np.ndarray[Any, np.dtype[np.float64]]:
    """The MW that each plant could reach. A finite stand-in for no limit keeps 0 x MW at 0."""
    system = markets.system
    return np.where(np.isnan(system.of_plants("build_cost")), system.of_plants("mw"), 1e30)


def _most_firm_mw(markets: Markets) -> float:
    return float(_most_mw(markets) @ markets.system.firm_share)


def _shortfall_faults(
    case: Case, settings: EquilibriumSettings, markets: Markets
) -> Iterator[Fault]:
    system, firm_mw = markets.system, _most_firm_mw(markets)
    build = "give a dispatchable plant a build_cost"
    for key in ("capacity_target_mw", "reserve_mw"):
        if (wanted_mw := getattr(settings, key)) > firm_mw + MW_TOLERANCE:
            problem = (
                f"{key} of {wanted_mw:,.10g} cannot be met: the plants have {firm_mw:,.10g} "
                "firm MW, and none can be built"
            )
            yield Fault(problem, f"Lower {key}, or {build}.", case.file(PLANTS.name))
    if markets.price_cap < inf:
        return
    least_mw = markets.reference_mw if markets.demand_slope else system.load_mw
    supply_mw = system.availability @ _most_mw(markets) + markets.link.import_mw
    short_mw = least_mw + markets.reserve_mw - supply_mw
    if short_mw[step := int(short_mw.argmax())] > MW_TOLERANCE:
        problem = (
            f"load and reserve exceed all supply in {(short_mw > MW_TOLERANCE).sum():,} step(s), "
            f"here by {short_mw[step]:,.10g} MW"
        )
        remedy = f"Set energy_price_cap so that load can be cut, or {build}."
        yield Fault(problem, remedy, system.load.file, int(system.load.values.index[step]))


def _rating(case: Case, settings: EquilibriumSettings, plan: Plan) -> tuple[float | None, str]:
    unit_mw, rate = settings.elcc_unit_mw, settings.elcc_outage_rate
    try:
        rated_mw = elcc_mw(case, plan, unit_mw, rate)
    except InputError as error:
        return None, f"The aggregator has no ELCC: {error.faults[0].problem}."
    return rated_mw, (
        f"The ELCC assumes units of at most {unit_mw:g} MW, an outage rate of {rate:g} where a "
        "plant gives none, and no help from a neighbour."
    )
