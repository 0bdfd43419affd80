import tracemalloc
from math import exp

import numpy as np
import pandas as pd
import pytest
from ortools.linear_solver import pywraplp

from auction import adequacy, load_case
from auction.reliability.assessment import marginal_factors
from tests.reliability.cases import refusal, system, unit

SIMULATED = {"adequacy.engine": "simulation"}


def unserved(load, *resources):
    """Each step's MWh lost, beside 10 MW that never fail."""
    return (
        adequacy(system([unit("base", 10), *resources], load, {"years": 2}))
        .hourly["eens_mwh"]
        .tolist()
    )


def assert_agrees(case):
    exact, sampled = adequacy(case).summary, adequacy(case.override(SIMULATED)).summary
    for index in ("lole_h", "lole_days", "eens_mwh"):
        assert abs(sampled[index] - exact[index]) < 3 * sampled[f"{index}_se"] < 0.15 * exact[index]


@pytest.mark.parametrize("deviation", [0, 0.05])
def test_without_storage_it_agrees_with_convolution(deviation):
    assert_agrees(
        load_case("rts79", {"adequacy.years": 10_000, "adequacy.load_uncertainty": deviation})
    )


def test_it_agrees_on_partial_outages_wind_half_hours_and_weather_years():
    draws = np.random.default_rng(2)
    units = [
        unit(f"u{i}", 10.5, 0.05, mttr_h=6, partial_rate=0.2, partial_mw=3.3) for i in range(4)
    ]
    stamps = [*pd.date_range("2030-01-01", periods=96, freq="30min")] * 2
    years = ["a"] * 96 + ["b"] * 96
    load = {"timestamp": stamps, "weather_year": years, "load_mw": draws.uniform(20, 40, 192)}
    profiles = {"weather_year": years, "wind": draws.random(192)}
    assert_agrees(system([*units, unit("w", 8, 0.1, profile="wind")], load, profiles=profiles))


def test_the_standard_error_is_the_spread_between_seeds():
    case = system([unit("a", 10, 0.1, mttr_h=20)], [5] * 200, {"years": 120, "workers": 1})
    runs = [adequacy(case.override({**SIMULATED, "adequacy.seed": s})).summary for s in range(40)]
    scores = [(run["lole_h"] - 20) / run["lole_h_se"] for run in runs]
    assert abs(np.mean(scores)) < 0.5
    assert 0.7 < np.std(scores) < 1.3


def test_outages_last_as_long_as_repairs_take():
    case = system([unit("a", 10, 0.1, mttr_h=20)], [5] * 1000, {"engine": "simulation"})
    fails_within_a_step = 0.1 * (1 - exp(-1 / 20 - 1 / 180))
    summary = adequacy(case).summary
    expected = 0.1 + 999 * 0.9 * fails_within_a_step
    assert summary["events"] == pytest.approx(expected, abs=3 * summary["events_se"])


def test_only_the_seed_changes_the_answer():
    units = [unit("a", 10, 0.1, mttr_h=5), unit("b", 7, 0.2, mttr_h=9), unit("s", 3, duration_h=2)]

    def run(rows, **settings):
        result = adequacy(system(rows, [9, 15] * 50, {"years": 300, **settings}))
        return result.eens_mwh, result.hourly["eens_mwh"].tolist()

    assert run(units, workers=1) == run(units[::-1], workers=3) != run(units, seed=1)


def test_storage_is_bound_by_power_energy_and_efficiency():
    store = unit("s", 4, duration_h=1.5, efficiency=0.5)
    # It gives 4 and 2 MWh, takes 4 MW of the 10 spare, and keeps half of them.
    assert unserved([15, 15, 0, 15], store) == pytest.approx([1, 3, 0, 3])


def test_half_hours_drain_half_as_much():
    load = {"timestamp": pd.date_range("2025", periods=3, freq="30min"), "load_mw": 14}
    assert unserved(load, unit("s", 4, duration_h=1)) == pytest.approx([0, 0, 2])


@pytest.mark.parametrize("seed", range(8))
def test_no_dispatch_of_several_stores_loses_less_in_one_shortage(seed):
    draws = np.random.default_rng(seed)
    stores, short_mw = draws.uniform(0.5, 4, (3, 2)), draws.uniform(0.1, 7, 6)
    solver = pywraplp.Solver.CreateSolver("GLOP")
    output = np.array([[solver.NumVar(0, mw, "") for _ in short_mw] for mw, _ in stores])
    for row, (mw, hours) in zip(output, stores, strict=True):
        solver.Add(sum(row) <= mw * hours)
    for column, mw in zip(output.T, short_mw, strict=True):
        solver.Add(sum(column) <= mw)
    solver.Maximize(output.sum())
    solver.Solve()
    rows = [unit(f"s{i}", mw, duration_h=hours) for i, (mw, hours) in enumerate(stores)]
    least = short_mw.sum() - solver.Objective().Value()
    assert sum(unserved(10 + short_mw, *rows)) == pytest.approx(least, abs=1e-6)


def test_the_emptiest_store_charges_first():
    stores = unit("a", 2, duration_h=1), unit("b", 2, duration_h=2)
    # After the first hour only b has energy. Had it taken the 2 spare MWh, a would have no power.
    assert unserved([14, 8, 14], *stores) == pytest.approx([0, 0, 0])


def test_a_store_fails_like_a_unit_if_it_has_a_repair_time():
    store = unit("s", 10, 0.2, duration_h=100)
    summary = adequacy(system([store | {"mttr_h": 5}], [5] * 10)).summary
    assert summary["lole_h"] == pytest.approx(2, abs=3 * summary["lole_h_se"])
    scaled = adequacy(system([store], [9], {"years": 2}))
    assert scaled.eens_mwh == pytest.approx(1)
    assert "only scale down the size of s" in " ".join(scaled.notes)


@pytest.mark.parametrize(
    ("limits", "lost"),
    [
        ({"max_calls": 1}, [0, 0, 0, 0, 0, 2]),
        ({"max_hours": 3}, [0, 0, 0, 2, 0, 2]),
        ({"call_h": 2}, [0, 0, 2, 0, 0, 0]),
        ({"call_h": 2, "max_calls": 2}, [0, 0, 2, 0, 0, 2]),
    ],
)
def test_interruptible_load_keeps_to_its_limits(limits, lost):
    assert unserved([12, 12, 12, 12, 5, 12], unit("d", 2, **limits)) == lost


@pytest.mark.parametrize(
    ("load", "lost"),
    [
        ([12, 8, 12, 10, 8], [0, 0, 0, 0, 0]),
        ([12, 12, 12, 6, 5], [0, 0, 2, 0, 0]),
        ([12, 9, 12, 5, 5], [0, 0, 1, 0, 0]),
        ([5, 12, 10], [0, 0, 2]),
    ],
)
def test_shifted_load_comes_back(load, lost):
    assert unserved(load, unit("d", 2, shift_h=2)) == lost


def test_marginal_factors_with_storage_are_the_slope_of_eens():
    units = [
        unit("a", 10, 0.2, mttr_h=5),
        unit("b", 6.1),
        unit("s", 3, duration_h=1.7, efficiency=0.8),
    ]
    load = np.array([4.3, 8.2, 7.9, 5.2, 8.4, 12.7])
    case = system(units, load, {"years": 200})
    result = adequacy(case)
    slopes = [
        (result.eens_mwh - adequacy(system(units, load - step, {"years": 200})).eens_mwh) / 1e-3
        for step in np.eye(6) * 1e-3
    ]
    assert marginal_factors(case) == pytest.approx(slopes, abs=1e-3)
    assert result.hourly["lolp"][1] == 0 < slopes[1]


def test_progress_rises_to_its_total():
    reports = []
    case = load_case("rts79", {**SIMULATED, "adequacy.years": 200, "adequacy.standard": 3})
    adequacy(case, lambda *report: reports.append(report))
    assert reports == sorted(reports)
    assert reports[-1][0] == reports[-1][1]


def test_memory_does_not_grow_with_the_years():
    def peak(years):
        case = system([unit("a", 10, 0.1, mttr_h=20), unit("s", 1, duration_h=1)], [5] * 24)
        tracemalloc.start()
        adequacy(case.override({"adequacy.years": years}))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(200)
    assert peak(200_000) < 1.5 * peak(200)


@pytest.mark.parametrize(
    ("row", "settings", "words"),
    [
        (unit("g", 5, 0.1), {"engine": "simulation"}, "row 2, column mttr_h"),
        (unit("s", 5, duration_h=1), {"engine": "convolution"}, "cannot model storage"),
        (unit("d", 5, call_h=0.5), None, "whole steps"),
    ],
)
def test_what_cannot_be_modelled_is_refused(row, settings, words):
    assert words in refusal(adequacy, system([unit("base", 10), row], [5], settings))
