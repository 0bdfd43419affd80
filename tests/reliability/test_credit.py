import numpy as np
import pandas as pd
import pytest

from auction import Case, adequacy, clear, derate, load_case
from tests.reliability.cases import refusal, system, unit

PAIR = [unit("a", 10, 0.1), unit("b", 10, 0.1)]


def on_rts79(*candidates, **settings):
    case = load_case("rts79", {"adequacy": {"storage_durations_h": [], **settings}})
    return derate(case.with_tables(candidates=pd.DataFrame(candidates) if candidates else None))


def test_elcc_and_efc_on_paper():
    # EENS is 1.05 MWh with two units and 0.15 with three. Three lose 0.028 more for each MW of load
    # up to 20 MW, then 0.271. Two lose 0.19 less for each firm MW.
    case = system(PAIR, [15], {"metric": "eens"}, candidates=[unit("c", 10, 0.1)])
    found = derate(case).units.iloc[0]
    assert found["elcc_mw"] == pytest.approx(5 + (1.05 - 0.29) / 0.271)
    assert found["efc_mw"] == pytest.approx(0.9 / 0.19)
    assert found["factor"] == pytest.approx(found["elcc_mw"] / 10)
    by_efc = derate(case.override({"adequacy.measure": "efc"}))
    assert by_efc.ratings == pytest.approx({"c": 0.09 / 0.19})


@pytest.mark.parametrize("metric", ["lole", "eens"])
def test_firm_mw_earn_everything_and_broken_ones_nothing(metric):
    candidates = [unit("broken", 10, 1), unit("firm", 10)]
    result = derate(system(PAIR, [15], {"metric": metric}, candidates=candidates))
    assert result.units[["elcc_mw", "efc_mw"]].to_numpy().tolist() == [[0, 0], [10, 10]]
    assert "Rated at zero, as the risk is no lower with them: broken." in result.notes


def test_solar_is_worth_less_at_the_margin_than_on_average():
    # The first 4 MW bring the noon peak of 14 MW down to the evening's 10. The next do less.
    solar = {"profile": "sun", "technology": "solar"}
    units = [unit("a", 10, 0.1), unit("old", 4, **solar)]
    case = system(units, [14, 10], candidates=[unit("new", 4, **solar)], profiles={"sun": [1, 0]})
    by_eens = case.override({"adequacy.metric": "eens", "adequacy.measure": "efc"})
    # EENS is 6, 2 and 1.6 MWh with 0, 4 and 8 MW of solar.
    assert derate(by_eens).units["efc_mw"][0] == pytest.approx(0.4 / 0.2)
    average = derate(by_eens.override({"adequacy.scope": "average"}))
    assert average.units["factor"][0] == pytest.approx(4 / 8)
    assert average.units["efc_mw"][0] == pytest.approx(2)


@pytest.mark.parametrize("scope", ["marginal", "average"])
def test_simulated_credit_agrees_with_exact_credit(scope):
    candidate = unit("new", 100, 0.1, mttr_h=50, technology="hydro")
    settings = {"metric": "eens", "scope": scope}
    exact = on_rts79(candidate, **settings).units.iloc[0]
    sampled = on_rts79(candidate, engine="simulation", **settings).units.iloc[0]
    for name in ("elcc_mw", "efc_mw"):
        assert abs(sampled[name] - exact[name]) < 3 * sampled[f"{name}_se"] < 6


def test_the_error_of_a_credit_is_its_spread_between_seeds():
    units = [unit(f"u{i}", 10, 0.1, mttr_h=10) for i in range(5)]
    load = 33 + 8 * np.sin(np.arange(100) / 4)
    case = system(units, load, candidates=[unit("s", 5, duration_h=3)])
    settings = {"metric": "eens", "years": 30, "workers": 1}
    runs = [derate(case.override({"adequacy": {**settings, "seed": s}})).units for s in range(25)]
    found = pd.concat(runs)
    assert 0.65 < found["factor"].std() / found["factor_se"].mean() < 1.5


def test_elcc_is_the_load_that_leaves_risk_unchanged():
    units, store = [unit("a", 10, 0.1, mttr_h=10)], unit("s", 4, duration_h=2)
    load, settings = np.tile([3.0, 5, 9, 7], 20), {"engine": "simulation", "years": 500}
    found = derate(system(units, load, {**settings, "metric": "eens"}, candidates=[store]))
    after = adequacy(system([*units, store], load + found.units["elcc_mw"][0], settings))
    assert after.eens_mwh == pytest.approx(
        adequacy(system(units, load, settings)).eens_mwh, rel=2e-3
    )


@pytest.mark.parametrize("metric", ["lole", "eens"])
def test_storage_credit_rises_with_duration_and_falls_with_amount(metric):
    table = on_rts79(storage_durations_h=[1, 2, 4], metric=metric, years=400).storage
    for name in ("marginal_factor", "average_factor"):
        factors = table.pivot(index="duration_h", columns="installed_mw", values=name).to_numpy()
        assert (np.diff(factors, axis=0) > 0).all()
        assert (np.diff(factors, axis=1) < 0).all()
    # Were each hour drawn afresh, shortages would last an hour and this would be near 0.9.
    assert table["marginal_factor"][0] < 0.5


def test_calibration_rates_at_the_standard():
    summary = on_rts79(unit("new", 100, 0.04), calibrate=True, standard=3).summary
    assert 2.99 < summary["lole_h"] <= 3
    assert summary["calibration_mw"] < 0


def test_ratings_plug_into_a_ruleset():
    ratings = on_rts79(unit("new", 100, 0.04, technology="gas")).ratings
    offers = pd.DataFrame([{"offer_id": "x", "technology": "gas", "installed_mw": 100, "price": 1}])
    demand = pd.DataFrame({"mw": [500], "price": [9]})
    rules = {"derating.method": "elcc_class", "derating.ratings": ratings}
    assert round(clear(Case(rules=rules, offers=offers, demand=demand)).offers["mw"][0], 2) == 93.79


@pytest.mark.parametrize(
    ("load", "candidate", "settings", "words"),
    [
        (5, unit("c", 5, 0.1), None, "no risk to measure against"),
        (5, unit("c", 5, duration_h=1), {"years": 10}, "no risk to measure against"),
        (50, unit("c", 5, 0.1), None, "always short"),
        (11, unit("c", 0), None, "0 MW"),
        (11, unit("c", 5), {"calibrate": True}, "Set adequacy.standard"),
    ],
)
def test_what_cannot_be_rated_is_refused(load, candidate, settings, words):
    case = system([unit("a", 10)], [load], settings, candidates=[candidate])
    assert words in refusal(derate, case)
