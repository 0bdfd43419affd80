import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auction import Curve, InputError

STEPPED = Curve.through([(100, 90), (200, 50), (200, 30), (300, 30)])


@st.composite
def curves(draw):
    points = draw(
        st.lists(st.tuples(st.integers(1, 50), st.integers(0, 20)), min_size=1, max_size=5)
    )
    mw, price = zip(*points, strict=True)
    return Curve.through(zip(sorted(mw), sorted(price, reverse=True), strict=True))


def test_both_sides_of_a_step():
    assert (STEPPED.price_at(200, last=True), STEPPED.price_at(200), STEPPED.price_at(300)) == (
        50,
        30,
        0,
    )
    assert (STEPPED.mw_at(30, least=True), STEPPED.mw_at(30), STEPPED.mw_at(91)) == (200, 300, 0)


def test_a_collar_cuts_both_ends():
    collared = STEPPED.capped(70).floored(40)
    assert collared.points == [(150, 70), (200, 50), (200, 40)]
    assert (collared.mw_at(40), collared.price_at(1e6)) == (np.inf, 40)
    assert collared.area(0, 300) == 150 * 70 + 50 * 60 + 100 * 40


def test_moving_left_drops_what_passes_zero():
    assert STEPPED.shifted(-150).points == [(0, 70), (50, 50), (50, 30), (150, 30)]


@pytest.mark.parametrize(
    "points", [[], [(1, 1), (2, 2)], [(2, 2), (1, 1)], [(np.nan, 1)], [(1, -1)]]
)
def test_what_is_not_a_curve_is_refused(points):
    with pytest.raises(InputError, match="not a demand curve"):
        Curve.through(points)


@given(curves())
def test_the_area_is_the_same_along_either_axis(curve):
    by_price = curve.mw_at(np.arange(0.5, 20)).sum()
    assert curve.area(0, 60) == pytest.approx(by_price)
