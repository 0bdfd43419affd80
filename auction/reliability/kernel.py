"""The compiled loops of the simulation: outages drawn year by year, and dispatch against them.

Time is counted in steps and energy in MW-steps. Everything compiled lives in this one file,
because Numba's cache notices a change only in the file of the function that it holds.
"""

from collections.abc import Callable
from math import ceil, log
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
import numpy.typing as npt

from auction.market.arrays import MW_TOLERANCE, Floats, Ints
from auction.reliability.layout import Option, Options, Records, Workspace, World

F = TypeVar("F", bound=Callable[..., Any])

GENERATOR, STORAGE, SHIFTING, INTERRUPTIBLE = range(4)
UP, PARTLY_OUT, OUT = range(3)
_NUDGE_MW = 1e-4


class _Year(NamedTuple):
    margin_mw: Floats
    state: npt.NDArray[np.uint8]
    owed_mw: Floats
    key: np.uint64
    level: int
    end: int


def _compiled(function: F) -> F:
    """Numba's reference counting is off, as it would cost more than the work: so no allocating."""
    options = {"cache": True, "nogil": True, "error_model": "numpy", "forceinline": True}
    return cast(F, numba.njit(**options, _nrt=False)(function))


@_compiled
def _mix(bits: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@_compiled
def _uniform(key: np.uint64, draw: int) -> float:
    """A draw from (0, 1) that depends on its arguments alone, so any thread can repeat it."""
    bits = _mix(key + np.uint64(draw) * np.uint64(0x9E3779B97F4A7C15))
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@_compiled
def _next_outage(unit: Any, year: _Year, draw: int, time: float) -> tuple[int, int, int, float]:
    """The next outage's first step, the step after its last, its state and the time of repair.

    Times to failure and repair are exponential. A year opens in the long-run state."""
    key, end = _mix(year.key ^ unit.stream), year.end
    down = unit.outage_rate + unit.partial_rate
    if draw or _uniform(key, 0) >= down:
        time -= log(_uniform(key, draw + 1)) * unit.repair_steps * max(1 - down, 0.0) / down
    repaired = time - log(_uniform(key, draw + 2)) * unit.repair_steps
    partly = unit.partial_rate > 0 and _uniform(key, draw + 3) * down < unit.partial_rate
    return ceil(min(time, end)), ceil(min(repaired, end)), PARTLY_OUT if partly else OUT, repaired


@_compiled
def _lost_mw(unit: Any, state: int) -> float:
    return 0.0 if state == UP else unit.mw if state == OUT else unit.partial_mw


@_compiled
def _draw_margins(world: World, year: _Year, first: int, safe_mw: float, risky: Ints) -> int:
    """Fill in the year's margins. Lists the steps with less than `safe_mw`, and counts them."""
    changes, capacity, found = year.margin_mw, 0.0, 0
    changes[first : year.end + 1] = 0.0
    for unit in world.generators:
        capacity += unit.mw
        draw, time = 0, float(first)
        while time < year.end and unit.outage_rate + unit.partial_rate > 0:
            start, stop, state, time = _next_outage(unit, year, draw, time)
            changes[start] -= _lost_mw(unit, state)
            changes[stop] += _lost_mw(unit, state)
            draw += 4
    margin, load = changes[first : year.end], world.net_load_mw[year.level, first : year.end]
    for step in range(len(margin)):
        capacity += margin[step]
        margin[step] = margin_mw = capacity - load[step]
        if margin_mw < safe_mw:
            risky[found] = first + step
            found += 1
    return found


@_compiled
def _draw_states(world: World, year: _Year, first: int) -> None:
    for unit in world.traced:
        if unit.outage_rate + unit.partial_rate > 0:
            year.state[unit.trace, first : year.end] = UP
            draw, time = 0, float(first)
            while time < year.end:
                start, stop, state, time = _next_outage(unit, year, draw, time)
                year.state[unit.trace, start:stop] = state
                draw += 4


@_compiled
def _available_mw(unit: Any, year: _Year, step: int) -> float:
    return float(unit.mw - _lost_mw(unit, year.state[unit.trace, step]))


@_compiled
def _fill(members: Records, wanted_mw: float) -> float:
    """The level at which stores, each rising from its `level` by up to `room`, move so much."""
    level = -np.inf
    while True:
        rate, above = 0.0, np.inf
        for unit in members:
            if unit.kind == STORAGE and level < unit.level:
                above = min(above, unit.level)
            elif unit.kind == STORAGE and level < unit.level + unit.room:
                above = min(above, unit.level + unit.room)
                rate += unit.mw_per_step
        if above == np.inf:
            return np.inf
        if rate:
            if rate * (above - level) >= wanted_mw:
                return level + wanted_mw / rate
            wanted_mw -= rate * (above - level)
        level = above


@_compiled
def _use_storage(members: Records, year: _Year, step: int, spare_mw: float) -> float:
    """Discharge into a shortage, or charge from a surplus. Returns the MW then spare.

    Stores with most hours left give first and those with fewest charge first, which keeps the
    most power in hand for the steps to come."""
    short = spare_mw < 0
    for unit in members:
        if unit.kind == STORAGE:
            power = _available_mw(unit, year, step) / unit.mw
            if short:
                unit.level, unit.room = -unit.stored_steps, min(power, unit.stored_steps)
                unit.mw_per_step = unit.mw
            else:
                unit.level = unit.stored_steps
                unit.room = min(power * unit.efficiency, unit.duration_steps - unit.stored_steps)
                unit.mw_per_step = unit.mw / unit.efficiency
    level = _fill(members, abs(spare_mw))
    for unit in members:
        if unit.kind == STORAGE:
            moved = max(0.0, min(level - unit.level, unit.room)) * (-1 if short else 1)
            unit.stored_steps += moved
            spare_mw -= moved * unit.mw_per_step
    return spare_mw


@_compiled
def _load_due_mw(members: Records, year: _Year, step: int) -> float:
    """Shifted load that can wait no longer. None is carried beyond the year."""
    due_mw = 0.0
    for index, unit in enumerate(members):
        for ahead in range(unit.shift_steps if step == year.end - 1 else min(unit.shift_steps, 1)):
            slot = (step + ahead) % unit.shift_steps
            due_mw += year.owed_mw[index, slot]
            year.owed_mw[index, slot] = 0.0
    return due_mw


@_compiled
def _shift_load(members: Records, year: _Year, step: int, spare_mw: float) -> float:
    """Put load off in a shortage, or serve what was put off, oldest first."""
    for index, unit in enumerate(members):
        if unit.kind == SHIFTING and spare_mw < -MW_TOLERANCE and step < year.end - 1:
            put_off_mw = min(-spare_mw, _available_mw(unit, year, step))
            year.owed_mw[index, step % unit.shift_steps] = put_off_mw
            spare_mw += put_off_mw
        for ahead in range(1, unit.shift_steps if spare_mw > 0 else 0):
            slot = (step + ahead) % unit.shift_steps
            served_mw = min(spare_mw, year.owed_mw[index, slot])
            year.owed_mw[index, slot] -= served_mw
            spare_mw -= served_mw
    return spare_mw


@_compiled
def _interrupt_load(members: Records, year: _Year, step: int, spare_mw: float) -> float:
    for unit in members:
        if unit.kind != INTERRUPTIBLE:
            continue
        shed_mw = min(-spare_mw, _available_mw(unit, year, step))
        allowed = unit.steps_in_call < unit.call_steps and unit.steps_used < unit.max_steps
        if (
            shed_mw > MW_TOLERANCE
            and allowed
            and (unit.steps_in_call or unit.calls < unit.max_calls)
        ):
            unit.calls += unit.steps_in_call == 0
            unit.steps_in_call += 1
            unit.steps_used += 1
            spare_mw += shed_mw
        else:
            unit.steps_in_call = 0
    return spare_mw


@_compiled
def _at_rest(members: Records, year: _Year) -> bool:
    for index, unit in enumerate(members):
        if unit.steps_in_call or unit.stored_steps < unit.duration_steps - 1e-12:
            return False
        for slot in range(unit.shift_steps):
            if year.owed_mw[index, slot]:
                return False
    return True


@_compiled
def _spare_mw(world: World, option: Option, year: _Year, step: int) -> float:
    """The variant's margin before storage and demand response."""
    spare_mw = float(year.margin_mw[step]) - option.extra_load_mw
    for profile, mw in enumerate(option.profile_mw):
        spare_mw += mw * world.profiles[profile, step]
    for unit in option.members:
        if unit.kind == GENERATOR:
            spare_mw += unit.sign * _available_mw(unit, year, step)
    return spare_mw


@_compiled
def _episode(
    world: World,
    option: Option,
    year: _Year,
    first: int,
    nudged: int,
    tally: Any,
    hourly: Floats,
) -> int:
    """Dispatch from a short step until all is at rest again. Returns the step after."""
    members = option.members
    for step in range(first, year.end):
        spare_mw = _spare_mw(world, option, year, step) + _NUDGE_MW * (step == nudged)
        spare_mw -= _load_due_mw(members, year, step)
        if spare_mw > 0:
            spare_mw = _use_storage(members, year, step, _shift_load(members, year, step, spare_mw))
        else:
            spare_mw = _shift_load(members, year, step, _use_storage(members, year, step, spare_mw))
        spare_mw = _interrupt_load(members, year, step, spare_mw)
        if spare_mw < -MW_TOLERANCE:
            tally.loss_steps += 1
            tally.peak_losses += world.daily_peak[year.level, step]
            tally.unserved -= spare_mw
            tally.events += tally.last_step != step - 1
            tally.loss_days += tally.last_day != world.day[step]
            tally.last_step, tally.last_day = step, world.day[step]
            if len(hourly):
                hourly[0, step] += 1
                hourly[1, step] -= spare_mw
        if _at_rest(members, year):
            return step + 1
    return year.end


@_compiled
def _dispatch_year(
    world: World, option: Option, year: _Year, risky: Ints, tally: Any, work: Workspace
) -> None:
    """Only a shortage can disturb a fleet at rest, so the steps between episodes are skipped."""
    for unit in option.members:
        unit.stored_steps = unit.duration_steps
        unit.calls = unit.steps_used = unit.steps_in_call = 0
    tally.last_step = tally.last_day = -2
    after, marginal = 0, len(work.hourly) > 2
    for first in risky:
        if first < after or year.margin_mw[first] >= option.safe_margin_mw:
            continue
        if _spare_mw(world, option, year, first) >= -MW_TOLERANCE:
            continue
        before, trial = work.copies[0, : len(option.members)], work.copies[1, : len(option.members)]
        for index in range(len(before) if marginal else 0):
            before[index] = option.members[index]
        unserved = tally.unserved
        after = _episode(world, option, year, first, -1, tally, work.hourly)
        unserved = tally.unserved - unserved
        # Load in a step that storage covers can still cost a later one. Rerun to see how much.
        for nudged in range(first, after if marginal and unserved else first):
            for index in range(len(before)):
                trial[index] = before[index]
            again, own = (
                Option(trial, option.profile_mw, option.extra_load_mw, 0.0),
                work.tallies[-1],
            )
            own.unserved = 0.0
            _episode(world, again, year, first, nudged, own, work.hourly[:0])
            work.hourly[2, nudged] += round((unserved - own.unserved) / _NUDGE_MW, 4)


@_compiled
def simulate(
    world: World, options: Options, first_year: int, after_year: int, work: Workspace
) -> None:
    """Add some years to the workspace's totals. The weather years take turns."""
    weather_years, safe_mw = len(world.bounds) - 1, -np.inf
    for margin_mw in options.safe_margin_mw:
        safe_mw = max(safe_mw, margin_mw)
    for count in range(first_year, after_year):
        first, end = world.bounds[count % weather_years], world.bounds[count % weather_years + 1]
        key, level = _mix(_mix(world.seed) + np.uint64(count)), 0
        while world.level_ceiling[level] < _uniform(key, 0):
            level += 1
        year = _Year(work.margin_mw, work.state, work.owed_mw, key, level, end)
        found = _draw_margins(world, year, first, safe_mw, work.risky)
        _draw_states(world, year, first)
        for index in range(len(options.extra_load_mw) if found else 0):
            option = Option(
                work.members[options.starts[index] : options.starts[index + 1]],
                options.profile_mw[index],
                options.extra_load_mw[index],
                options.safe_margin_mw[index],
            )
            _dispatch_year(world, option, year, work.risky[:found], work.tallies[index], work)
