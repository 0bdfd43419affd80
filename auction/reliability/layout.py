"""The arrays that the compiled simulation reads and writes. Time is counted in steps."""

from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from auction.market.arrays import Bools, Floats, Ints

Records = npt.NDArray[Any]

_FAILURE = ["mw", "partial_mw", "outage_rate", "partial_rate", "repair_steps"]
_LIMITS = ["duration_steps", "efficiency", "max_calls", "max_steps", "call_steps"]
_STATE = ["stored_steps", "calls", "steps_used", "steps_in_call", "level", "room", "mw_per_step"]
RESOURCE = np.dtype(
    [
        ("stream", "u8"),
        *((name, "i8") for name in ("kind", "trace", "sign", "shift_steps")),
        *((name, "f8") for name in (*_FAILURE, *_LIMITS, *_STATE)),
    ]
)


_COUNTS = ("loss_steps", "peak_losses", "unserved", "events", "loss_days", "last_step", "last_day")
TALLY = np.dtype([(name, "f8") for name in _COUNTS])


class World(NamedTuple):
    """What all the variants of one run share."""

    net_load_mw: Floats
    """By level of load and step."""
    level_ceiling: Floats
    """The cumulative chance of each level."""
    daily_peak: Bools
    day: Ints
    bounds: Ints
    profiles: Floats
    generators: Records
    """The system's own, summed into one margin."""
    traced: Records
    """Resources whose state is kept step by step, because only some variants have them."""
    seed: np.uint64


class Option(NamedTuple):
    """One variant, as its differences from the world's generators."""

    members: Records
    profile_mw: Floats
    extra_load_mw: float
    safe_margin_mw: float
    """With this margin from the world's generators, the variant cannot be short."""


class Options(NamedTuple):
    """Every variant. The members of the i-th are `members[starts[i]:starts[i + 1]]`."""

    members: Records
    starts: Ints
    profile_mw: Floats
    extra_load_mw: Floats
    safe_margin_mw: Floats


class Workspace(NamedTuple):
    """Everything that one thread writes to."""

    tallies: Records
    """By variant, with a spare row for reruns."""
    hourly: Floats
    """By step, in as many rows as are wanted: losses, MW unserved, marginal factors."""
    members: Records
    copies: Records
    margin_mw: Floats
    risky: Ints
    """The steps of a year in which some variant may be short."""
    state: npt.NDArray[np.uint8]
    owed_mw: Floats
    """Shifted load, by member and by the step at which it falls due, as a ring."""


def workspace(world: World, options: Options, hourly_rows: int) -> Workspace:
    steps, members = len(world.day), options.members
    return Workspace(
        tallies=np.zeros(len(options.extra_load_mw) + 1, TALLY),
        hourly=np.zeros((hourly_rows, steps)),
        members=members.copy(),
        copies=np.stack([members, members]),
        margin_mw=np.empty(steps + 1),
        risky=np.empty(steps, np.intp),
        state=np.zeros((len(world.traced), steps), np.uint8),
        owed_mw=np.zeros((len(members), members["shift_steps"].max(initial=0))),
    )
