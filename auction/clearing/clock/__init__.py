"""The descending clock: one price, falling in rounds, for units that cannot be divided."""

from auction.clearing.clock.rule import DescendingClock
from auction.clearing.clock.stepping import Announcement, Clock, open_clock

__all__ = ["Announcement", "Clock", "DescendingClock", "open_clock"]
