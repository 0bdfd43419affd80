import pytest

from auction import InputError, open_clock
from auction.clearing.clock import Announcement
from tests.clearing.clock.cases import FIXED, clock_case, ending

UNITS = [("base", 900, None), ("x", 100, None), ("y", 1500, None), ("z", 700, 72)]


def opened():
    return open_clock(clock_case(UNITS, FIXED, {"clearing.excess_rounding_mw": 1000}))


def test_an_agent_reacts_to_the_announced_excess():
    clock = opened()
    assert clock.announcement == Announcement(1, 75, 70, 1000, None)
    clock.step()
    assert clock.announcement == Announcement(2, 70, 65, 1000, 2000)
    assert clock.remaining == ("base", "x", "y")
    clock.step({"y": 68, "x": 66})
    assert clock.finished
    assert ending(clock.result()) == (66, 1000, 2)


def test_a_standing_bid_can_be_withdrawn():
    clock = opened()
    clock.step({"z": None})
    assert "z" in clock.remaining


@pytest.mark.parametrize(
    ("bids", "message"),
    [
        ({"x": 64}, "outside round 2's range"),
        ({"x": 71}, "outside round 2's range"),
        ({"x": float("nan")}, "outside"),
        ({"x": "66"}, "outside"),
        ({"z": 66}, "an exit is final"),
        ({"bass": 66}, "Did you mean 'base'"),
    ],
)
def test_a_refused_bid_leaves_the_clock_as_it_was(bids, message):
    clock = opened()
    clock.step()
    with pytest.raises(InputError, match=message):
        clock.step({"y": 68, **bids})
    clock.step()
    assert (clock.announcement.round, clock.remaining) == (3, ("base", "x", "y"))


def test_calls_out_of_turn():
    clock = opened()
    with pytest.raises(InputError, match="has not cleared"):
        clock.result()
    clock.step({"y": 73})
    with pytest.raises(InputError, match="cleared in round 1"):
        clock.step()
    with pytest.raises(InputError, match="has no rounds"):
        open_clock(clock_case(UNITS, rules={"clearing.method": "sealed_bid"}))
