"""Choosing between convolution and simulation, and searching with either."""

from collections.abc import Iterator, Sequence

import numpy as np

from auction.errors import Fault, InputError, refuse
from auction.market.arrays import Floats
from auction.market.case import Case
from auction.reliability.convolution import Convolution
from auction.reliability.estimates import Engine, Variant
from auction.reliability.fleet import Fleet, Resource
from auction.reliability.model import AdequacyModel, model_of
from auction.reliability.system import Progress, System, resource_fault

SAME_RISK = 1 + 1e-11
"""Risks within this ratio are equal: two sums of the same chances differ in their last digits."""


def needs_simulation(case: Case, resources: Fleet) -> bool:
    engine = model_of(case).engine
    limited = [unit for unit in resources if unit.limited]
    if engine == "convolution":
        problem = "convolution cannot model storage or demand response"
        remedy = "Set adequacy.engine to auto."
        refuse(resource_fault(case, unit, None, problem, remedy) for unit in limited)
    return engine == "simulation" or bool(limited)


def engine_for(
    case: Case, system: System, added: Fleet = (), progress: Progress | None = None, runs: int = 1
) -> Engine:
    """An engine that can model the system with any of the `added` resources."""
    resources = (*system.fleet, *added)
    if not needs_simulation(case, resources):
        return Convolution(system)
    step_h = system.timeline.step_h
    refuse(fault for unit in resources for fault in _chronology_faults(case, unit, step_h))
    from auction.reliability.simulation import Simulation

    return Simulation(system, model_of(case), progress, runs)


def _chronology_faults(case: Case, unit: Resource, step_h: float) -> Iterator[Fault]:
    if unit.kind == "generator" and unit.mttr_h is None and len(unit.states) > 1:
        problem = f"{unit.unit_id!r} has no repair time"
        remedy = (
            "Give it: what storage or demand response is worth depends on how long outages last."
        )
        yield resource_fault(case, unit, "mttr_h", problem, remedy)
    limits = {
        "shifting": {"shift_h": unit.shift_h},
        "interruptible": {"call_h": unit.call_h, "max_hours": unit.max_hours},
    }
    for column, hours in limits.get(unit.kind, {}).items():
        steps = hours / step_h
        if np.isfinite(steps) and (steps < 0.5 or abs(steps - round(steps)) > 1e-6):
            problem = f"{hours:g} hours is not one or more whole steps of the load"
            yield resource_fault(case, unit, column, problem, f"Give a multiple of {step_h:g}.")


def most_load_mw(
    engine: Engine, fleets: Sequence[Fleet], index: str, limit: Floats, low: Floats, high: Floats
) -> Floats:
    """For each fleet, the most extra load from `low` to `high` that keeps its risk in `limit`."""
    for _ in range(engine.halvings):
        middle = (low + high) / 2
        risk = engine.estimate(list(map(Variant, fleets, middle)), index).mean
        within = risk <= limit * SAME_RISK
        low, high = np.where(within, middle, low), np.where(within, high, middle)
    return low


def headroom_mw(engine: Engine, index: str, limit: float) -> float:
    """The most extra load that the system can carry within a limit. Negative: the firm MW it lacks.

    The range is widened by degrees, because a system far past its limit is slow to simulate."""
    system = engine.system

    def within(extra_mw: float) -> bool:
        risk = engine.estimate([Variant(system.fleet, extra_mw)], index).mean[0]
        return bool(risk <= limit * SAME_RISK)

    scale_mw = max(sum(unit.mw for unit in system.fleet), float(system.load_mw.max()), 1e-3)
    safe = within(0.0)
    near, far = 0.0, scale_mw / (32 if safe else -32)
    while within(far) == safe:
        if abs(far) > 4 * scale_mw:
            problem = f"{index} stays within {limit:g} however little capacity there is"
            raise InputError(Fault(problem, "Give a lower limit, or a longer series of load."))
        near, far = far, 2 * far
    low, high = np.sort([[near], [far]], axis=0)
    return float(most_load_mw(engine, [system.fleet], index, np.array([limit]), low, high)[0])


def headroom_at_standard_mw(engine: Engine, model: AdequacyModel) -> float:
    if model.standard is None:
        raise InputError(Fault("there is no reliability standard", "Set adequacy.standard."))
    if model.standard_index == "eens_pct":
        return headroom_mw(engine, "eens_mwh", model.standard / 100 * engine.system.energy_mwh)
    return headroom_mw(engine, model.standard_index, model.standard)


def no_risk(case: Case, engine: Engine) -> InputError:
    """The error for a system whose risk is zero, and so cannot be shared out or lowered."""
    remedy = "Raise the load with adequacy.load_scale, or check the units' MW and outage rates."
    problem = "the system never loses load, so there is no risk to measure against"
    if engine.name == "simulation":
        problem = "no simulated year lost load, so there is no risk to measure against"
        remedy = "Raise adequacy.years, or raise the load with adequacy.load_scale."
    return InputError(Fault(problem, remedy, case.file("units")))
