import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auction.reliability.series import Timeline
from auction.studies.energy.shifting import defer, flatten

LOADS = st.lists(st.integers(-20, 100), min_size=1, max_size=60).map(lambda x: np.array(x, float))


def test_the_thesis_table_5():
    residual = np.array([16.14, 17.31, 17.15, 16.56, 15.99, 15.22])
    shifted = defer(residual, 16.48, Timeline(1.0, (0, 6), ("1",)))
    assert shifted.residual_mw == pytest.approx([16.14, 16.48, 16.48, 16.48, 16.48, 16.31])


@given(LOADS, st.integers(1, 100), st.sampled_from([1, 0.5]))
def test_deferring_is_a_queue_that_loses_no_energy(load_mw, level_mw, step_h):
    shifted = defer(load_mw, level_mw, Timeline(step_h, (0, len(load_mw)), ("1",)))
    waiting, served = 0, []
    for mw in load_mw:
        served.append(min(mw + waiting, level_mw))
        waiting += mw - served[-1]
    assert shifted.residual_mw.tolist() == served
    assert sum(served) * step_h + shifted.backlog_mwh[-1] == load_mw.sum() * step_h


def test_no_load_passes_from_one_weather_year_to_the_next():
    shifted = defer(np.array([5.0, 13, 2, 2]), 10, Timeline(1.0, (0, 2, 4), ("a", "b")))
    assert shifted.residual_mw.tolist() == [5, 10, 2, 2]
    assert shifted.backlog_mwh.tolist() == [0, 3, 0, 0]


@given(LOADS, st.integers(0, 30), st.integers(0, 30))
def test_no_further_move_within_a_day_is_flatter(load_mw, down_mw, up_mw):
    day, ones = np.arange(len(load_mw)) // 24, np.ones(len(load_mw))
    shift_mw = flatten(load_mw, down_mw * ones, up_mw * ones, day)
    assert np.bincount(day, shift_mw) == pytest.approx(0, abs=1e-9)
    assert ((shift_mw >= -down_mw) & (shift_mw <= up_mw)).all()
    for today in np.unique(day):
        could_fall = (load_mw + shift_mw)[(day == today) & (shift_mw > 1e-9 - down_mw)]
        could_rise = (load_mw + shift_mw)[(day == today) & (shift_mw < up_mw - 1e-9)]
        assert could_fall.max(initial=-np.inf) <= could_rise.min(initial=np.inf) + 1e-9
