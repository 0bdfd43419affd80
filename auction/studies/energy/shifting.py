"""Two ways to move load in time. Neither creates or destroys energy."""

from dataclasses import dataclass

import numpy as np

from auction.market.arrays import MW_TOLERANCE, Floats, Ints
from auction.reliability.series import Timeline

_BISECTIONS = 64


@dataclass(frozen=True, eq=False)
class Deferral:
    residual_mw: Floats
    """The load after shifting."""
    backlog_mwh: Floats
    """The energy still waiting at the end of each step."""


def defer(residual_mw: Floats, level_mw: Floats | float, timeline: Timeline) -> Deferral:
    """Move load above the level to the next steps with room, within each weather year.

    >>> shifted = defer(np.array([9.0, 13.0, 9.0, 5.0]), 10.0, Timeline(1.0, (0, 4), ("1",)))
    >>> shifted.residual_mw.tolist(), shifted.backlog_mwh.tolist()
    ([9.0, 10.0, 10.0, 7.0], [0.0, 3.0, 2.0, 0.0])
    """
    excess = residual_mw - level_mw
    waiting, carried = np.zeros(len(excess)), np.zeros(len(excess))
    for year in timeline.year_slices:
        # A queue's length is its running total less the lowest that the total has been.
        total = np.cumsum(excess[year])
        queue = total - np.minimum.accumulate(np.minimum(total, 0))
        waiting[year] = np.where(queue > MW_TOLERANCE, queue, 0.0)
        carried[year][1:] = waiting[year][:-1]
    return Deferral(np.minimum(residual_mw + carried, level_mw), waiting * timeline.step_h)


def flatten(net_mw: Floats, down_mw: Floats, up_mw: Floats, day: Ints) -> Floats:
    """The MW to add in each step so that every day's load is as flat as the limits allow.

    >>> limit = np.full(3, 4.0)
    >>> flatten(np.array([10.0, 20.0, 12.0]), limit, limit, np.zeros(3, int)).round(9).tolist()
    [3.0, -4.0, 1.0]
    """
    days = day[-1] + 1
    low, high = np.full(days, (net_mw - down_mw).min()), np.full(days, (net_mw + up_mw).max())
    for _ in range(_BISECTIONS):
        level = (low + high) / 2
        shift_mw: Floats = np.clip(level[day] - net_mw, -down_mw, up_mw)
        too_high = np.bincount(day, shift_mw) > 0
        low, high = np.where(too_high, low, level), np.where(too_high, level, high)
    return shift_mw
