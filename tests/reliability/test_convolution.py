from itertools import product
from math import comb, prod

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auction import Case, adequacy, load_case
from auction.reliability.convolution import OutageTable
from auction.reliability.eford import outage_statistics
from auction.reliability.fleet import Resource
from tests.reliability.cases import refusal, system, unit

sizes = st.integers(0, 400).map(lambda n: n / 10) | st.floats(0.01, 40)
rates = st.sampled_from([0, 0.02, 0.3, 0.5])


@given(st.lists(st.tuples(sizes, rates, rates), max_size=5), st.integers(0, 1200))
def test_the_table_agrees_with_listing_every_state(specs, tenths):
    load_mw = tenths / 10
    states = [[(mw, 1 - out - part), (mw / 2, part), (0, out)] for mw, out, part in specs]
    lolp = unserved_mw = 0.0
    for chosen in product(*states):
        if (short_mw := load_mw - sum(mw for mw, _ in chosen)) > 1e-7:
            lolp += prod(chance for _, chance in chosen)
            unserved_mw += prod(chance for _, chance in chosen) * short_mw
    units = [Resource("", mw, out, partial_rate=part, partial_mw=mw / 2) for mw, out, part in specs]
    found = OutageTable.of(units).risk(np.array([load_mw]))
    assert np.concatenate(found) == pytest.approx([lolp, unserved_mw], abs=1e-7)


def test_decimal_sizes_meet_a_load_that_equals_their_sum():
    result = adequacy(system([unit("a", 0.1), unit("b", 0.7)], [0.8, 0.801]))
    assert result.hourly["lolp"].tolist() == [0, 1]


def test_a_tiny_risk_keeps_its_digits():
    result = adequacy(system([unit(f"u{i}", 1, 0.01) for i in range(12)], [0.5]))
    assert (result.lole_h, result.eens_mwh) == pytest.approx((1e-24, 5e-25), rel=1e-9, abs=0)


def test_too_many_levels_are_spread_on_a_grid_with_a_note():
    jitter = np.random.default_rng(1).uniform(0, 0.5, 22)
    result = adequacy(system([unit(f"u{i}", 100 + x, 0.1) for i, x in enumerate(jitter)], [1950]))
    three_or_more_out = 1 - sum(comb(22, k) * 0.1**k * 0.9 ** (22 - k) for k in range(3))
    assert result.lole_h == pytest.approx(three_or_more_out)
    assert "multiples of 0.01 MW" in result.notes[0]


def test_partial_outages_and_wind():
    units = [unit("a", 10, 0.1, partial_rate=0.2, partial_mw=4), unit("w", 10, 0.2, profile="wind")]
    result = adequacy(system(units, [12, 12], profiles={"wind": [0.5, 1.0]}))
    # Net loads of 8 and 4 MW meet 10, 6 or 0 MW.
    assert result.hourly["lolp"].tolist() == pytest.approx([0.3, 0.1])
    assert result.eens_mwh == pytest.approx(0.2 * 2 + 0.1 * 8 + 0.1 * 4)
    assert result.lole_days == pytest.approx(0.3)


def test_half_hours_count_for_half():
    stamps = pd.date_range("2025-01-01 23:00", periods=4, freq="30min")
    result = adequacy(system([unit("a", 10, 0.1)], {"timestamp": stamps, "load_mw": 5}))
    assert (result.lole_h, result.eens_mwh, result.lole_days) == pytest.approx((0.2, 1.0, 0.2))


def test_weather_years_are_averaged():
    load = {"weather_year": ["mild", "mild", "cold", "cold"], "load_mw": [5, 5, 5, 20]}
    result = adequacy(system([unit("a", 10, 0.1)], load))
    assert result.lole_h == pytest.approx((0.2 + 1.1) / 2)
    years = result.tables["years"].set_index("weather_year")["lole_h"]
    assert years.to_dict() == pytest.approx({"cold": 1.1, "mild": 0.2})


@pytest.mark.parametrize(
    ("index", "standard", "firm_mw"),
    [("lole_h", 0.05, 5), ("lole_h", 0.2, -5), ("eens_mwh", 0.05, 10), ("eens_pct", 1 / 3, 10)],
)
def test_the_capacity_that_meets_a_standard(index, standard, firm_mw):
    # 20, 10 or 0 MW, with chances 0.81, 0.18 and 0.01, meet a load of 15 MW.
    units = [unit("a", 10, 0.1), unit("b", 10, 0.1)]
    summary = adequacy(system(units, [15], {"standard": standard, "standard_index": index})).summary
    assert summary["firm_mw_to_add"] == pytest.approx(firm_mw, abs=1e-5)
    assert summary["capacity_at_standard_mw"] == pytest.approx(20 + firm_mw, abs=1e-5)


def test_a_standard_that_anything_meets_is_refused():
    case = system([unit("a", 10, 0.1)], [5], {"standard": 3})
    assert "however little capacity" in refusal(adequacy, case)


def test_no_risk_is_said_in_words():
    assert "the risk is nil" in " ".join(adequacy(system([unit("a", 10)], [10])).notes)


def test_the_hourly_table_can_be_drawn_by_week():
    hourly = adequacy(load_case("rts79")).hourly
    assert hourly.pivot(index="week", columns="hour_of_week", values="lolp").shape == (52, 168)
    peak = hourly.loc[hourly["load_mw"].idxmax()]
    assert (peak["week"], peak["hour_of_week"]) == (51, 24 + 17)


RECORD = {
    "unit_id": "peaker",
    "service_h": 1000,
    "reserve_h": 7000,
    "forced_outage_h": 400,
    "forced_outages": 10,
    "derated_h": 80,
    "starts": 100,
    "attempted_starts": 105,
}


def test_eford_stands_in_for_a_blank_outage_rate():
    # 1/r = 0.025, 1/T = 0.015 and 1/D = 0.1, so 2/7 of the outage hours were wanted.
    eford = (400 * 2 / 7 + 80 / 8) / (1000 + 400 * 2 / 7)
    result = adequacy(system([{"unit_id": "peaker", "mw": 10}], [5], outages=[RECORD]))
    assert result.lole_h == pytest.approx(eford)
    assert result.tables["outage_statistics"]["mttr_h"][0] == 40


@pytest.mark.parametrize(
    "change",
    [
        {"service_h": 0},
        {"forced_outages": 0},
        {"starts": 0},
        {"attempted_starts": 9},
        {"derated_h": 9000},
    ],
)
def test_an_impossible_record_is_refused(change):
    case = Case(outages=pd.DataFrame([RECORD | change]))
    assert f"row 1, column {next(iter(change))}" in refusal(outage_statistics, case)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"outage_rate": 4}, "row 1, column outage_rate"),
        ({"outage_rate": -0.1}, "row 1, column outage_rate"),
        ({"outage_rate": None}, "the outage rate is missing"),
        ({"partial_rate": 0.95, "partial_mw": 1}, "more than 1"),
        ({"partial_rate": 0.1}, "needs both"),
        ({"partial_rate": 0.1, "partial_mw": 11}, "more MW are lost"),
        ({"efficiency": 0.9}, "only storage"),
        ({"duration_h": 2, "max_calls": 3}, "mixes the columns"),
        ({"profile": "wind"}, "there is no profile 'wind'"),
    ],
)
def test_a_bad_unit_is_refused(change, words):
    assert words in refusal(adequacy, system([unit("a", 10, 0.1) | change], [5]))


def test_faults_of_units_and_load_come_together():
    message = refusal(adequacy, system([unit("a", 10, 4)], [5, -1]))
    assert "column outage_rate" in message
    assert "row 2, column load_mw" in message


@pytest.mark.parametrize(
    ("wind", "words"), [([0.5], "it has 1 rows"), ([0.5, 80], "outside 0 to 1")]
)
def test_a_bad_profile_is_refused(wind, words):
    case = system([unit("w", 10, profile="wind")], [5, 5], profiles={"wind": wind})
    assert words in refusal(adequacy, case)
