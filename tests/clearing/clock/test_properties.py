"""Random auctions, against the rules followed word by word in exact fractions."""

from fractions import Fraction
from itertools import pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from auction import clear, open_clock
from tests.clearing.clock.cases import clock_case, ending

CURVE = ((80, 75), (100, 49), (120, 0))
BIDS = st.none() | st.sampled_from([0, 20, 21, 21.25, 24, 25, 25.25, 26, 50, 52, 71, 75])
UNITS = st.lists(st.tuples(st.integers(1, 60), BIDS), min_size=2, max_size=10).map(
    lambda drawn: [(f"u{number}", mw, bid) for number, (mw, bid) in enumerate(drawn)]
)


def demand(price):
    (q0, p0), (q1, p1) = CURVE[:2] if price >= 49 else CURVE[1:]
    return q0 + (q1 - q0) * (p0 - Fraction(price)) / (p0 - p1)


def value(mw):
    for (q0, p0), (q1, p1) in pairwise(((0, 75), *CURVE)):
        if mw <= q1:
            return p0 + Fraction(p1 - p0, q1 - q0) * (mw - q0)
    return 0


def by_the_book(units):
    mw = sum(size for _, size, _ in units)
    if mw <= demand(75):
        return 75, mw, 1
    for number, price in enumerate(range(70, -5, -5), start=1):
        bids = sorted((bid, -size) for _, size, bid in units if price < (bid or 0) <= price + 5)
        mw += sum(negative for _, negative in bids)
        if mw > demand(price):
            continue
        for bid, negative in bids:
            more = mw - negative
            if more > demand(bid):
                worth = sum(value(q + Fraction(1, 2)) for q in range(mw, more))
                gain = worth - (Fraction(bid) * more - Fraction(price) * mw)
                return (bid, more, number) if gain > 0 else (price, mw, number)
            mw, price = more, bid
        return price, mw, number
    return 0, mw, 15


@settings(max_examples=100)
@given(UNITS)
def test_the_clock_follows_the_book(units):
    assert ending(clear(clock_case(units, CURVE))) == by_the_book(units)


@settings(max_examples=20)
@given(UNITS)
def test_bids_made_round_by_round_give_the_same_result(units):
    clock = open_clock(clock_case([(name, mw, None) for name, mw, _ in units[::-1]], CURVE))
    while not clock.finished:
        now = clock.announcement
        due = {
            name: bid for name, _, bid in units if now.floor_price < (bid or 0) <= now.start_price
        }
        clock.step(due)
    stepped, at_once = clock.result(), clear(clock_case(units, CURVE))
    assert stepped.offers["cleared_mw"].equals(at_once.offers["cleared_mw"])
    assert stepped.tables["rounds"].equals(at_once.tables["rounds"])


@settings(max_examples=80)
@given(UNITS, st.lists(st.tuples(BIDS, st.sampled_from([0, 0.5, 1])), min_size=10, max_size=10))
def test_refurbished_mw_leave_like_a_unit_of_their_own(units, plans):
    joined, apart = [], []
    for (name, mw, bid), (switch, share) in zip(units, plans, strict=False):
        mw *= 2
        plan = {"pre_refurbishment_price": switch, "pre_refurbishment_mw": mw * share}
        joined.append((name, mw, bid, {} if switch is None else plan))
        kept = int(mw * share) if (switch or 0) > (bid or 0) else mw
        apart += [part for part in ((name, kept, bid), (name, mw - kept, switch)) if part[1]]
    assert ending(clear(clock_case(joined, CURVE))) == by_the_book(apart)
