import json

import numpy as np
import pandas as pd
import pytest

from auction import load_case, subscription
from tests.reliability.cases import refusal
from tests.studies.energy.cases import plants, study

FLEET = plants(("base", 100, 20, 500), ("peak", 50, 80, 1200), emissions_g_kwh=[400, 600])


def run(load_mw, fleet=FLEET, **settings):
    return subscription(study(fleet, load_mw, **{"energy_price_cap": 300} | settings))


def test_a_bare_folder(cli, folder):
    path = folder(
        toml="subscribed_mw = 140\nenergy_price_cap = 300",
        plants="plant_id,mw,marginal_cost,fixed_cost\nbase,100,20,500\npeak,50,80,1200\n",
        load="load_mw\n160\n90\n50\n",
    )
    answer = json.loads(cli("subscription", path, "--json").stdout)
    # Load becomes 140, 110 and 50, so base earns 60 twice.
    assert answer["capacity_price"] == 1200
    assert [(o["offer_id"], o["price"]) for o in answer["offers"]] == [
        ("base", 380),
        ("peak", 1200),
    ]
    assert cli("subscription", path, "--set", "subscribed_mw=151").exit_code == 2


def test_every_indicator_on_paper():
    energy_only, subscribed = run([160, 90, 50], subscribed_mw=140).scenarios.to_dict("records")
    expected = {
        "shortage_h": (1, 0),
        "price_cap_h": (1, 0),
        "unserved_mwh": (10, 0),
        "shifted_mwh": (0, 20),
        "derated_margin": (150 / 160, 150 / 140),
        "energy_cost": (150 * 300 + 140 * 20, 250 * 80 + 50 * 20),
        "energy_price": (47_800 / 290, 21_000 / 300),
        "capacity_cost": (0, 140 * 1200),
        "missing_money": (100 * 220 + 50 * 980, 0),
        "total_cost": (47_800 + 71_000, 21_000 + 168_000),
        "co2_t": (240 * 0.4 + 50 * 0.6, 250 * 0.4 + 50 * 0.6),
    }
    for name, pair in expected.items():
        assert (energy_only[name], subscribed[name]) == pytest.approx(pair), name


@pytest.mark.parametrize(("per_kw", "million"), [(30, 494), (5, 82)])
def test_the_thesis_cost_of_capacity(per_kw, million):
    result = run([16_000], plants(("gas", 20_000, 50, per_kw * 1000)), subscribed_mw=16_480)
    assert round(result.summary["capacity_cost"] / 1e6) == million


@pytest.mark.parametrize(("level_mw", "price"), [(99, 500), (100, 500), (101, 1200), (150, 1200)])
def test_the_last_plant_needed_sets_the_price(level_mw, price):
    assert run([50], subscribed_mw=level_mw).capacity_price == price


def test_load_still_waiting_at_the_end_is_reported():
    result = run([90, 130, 110], subscribed_mw=100)
    assert result.hourly["demand_mw"].tolist() == [90, 100, 100]
    assert result.summary["left_at_end_mwh"] == 40
    assert result.scenarios["left_at_end_mwh"].tolist() == [0, 40]
    assert any(note.startswith("40 MWh of shifted load") for note in result.notes)


def test_the_level_applies_to_load_net_of_wind():
    fleet = pd.concat([FLEET, plants(("farm", 40, 0, 0), profile="wind")])
    result = run(
        [130, 130, 50], fleet, subscribed_mw=100, tables={"profiles": {"wind": [1, 0.5, 0]}}
    )
    assert result.hourly["demand_mw"].tolist() == [130, 120, 60]


def test_freed_capacity_is_exported_to_a_neighbour_that_is_short():
    tables = {"neighbour": {"price": [300, 20]}}
    result = run([140, 50], subscribed_mw=120, interconnector_mw=40, tables=tables)
    assert result.scenarios["net_export_mwh"].tolist() == [10, 30, 0, 0]
    assert (
        result.hourly["price"].tolist() == result.hourly["price_energy_only"].tolist() == [300, 20]
    )


def test_half_hours_give_the_same_answer_as_hours():
    stamps = pd.date_range("2030-01-01", periods=6, freq="30min")
    load = pd.DataFrame({"timestamp": stamps, "load_mw": np.repeat([140, 120, 50], 2)})
    halves, hours = run(load, subscribed_mw=130), run([140, 120, 50], subscribed_mw=130)
    assert halves.offers["price"].tolist() == hours.offers["price"].tolist() == [380, 1200]
    assert halves.summary["shifted_mwh"] == 10


def test_rows_in_any_order_give_the_same_result():
    stamps = pd.date_range("2030-01-01", periods=4, freq="h")
    load = pd.DataFrame({"timestamp": stamps, "load_mw": [160, 150, 90, 50]})
    people = pd.DataFrame({"consumer": [*"abc"], "subscribed_mw": 10, "voll": 9, "load_share": 0.2})
    forward, backward = (
        run(load[::way], FLEET[::way], subscribed_mw=140, tables={"subscribers": people[::way]})
        for way in (1, -1)
    )
    for name, table in forward.tables.items():
        pd.testing.assert_frame_equal(table, backward.tables[name])


def test_the_rulesets_options_reach_the_auction():
    def cleared_mw(rules):
        result = run([50], subscribed_mw=100, ruleset="subscription", rules=rules)
        return result.offers["cleared_mw"].tolist()

    assert cleared_mw({"demand.safety_margin": 0.1}) == pytest.approx([100, 10])
    rules = {"demand.safety_margin": 0.1, "qualification.emissions_limit_g_kwh": 550}
    assert "needs 110 firm MW, and the dispatchable plants that qualify have 100" in refusal(
        cleared_mw, rules
    )


def test_a_missing_emissions_rate_is_reported_at_its_plant():
    fleet = FLEET.assign(emissions_g_kwh=[None, 600])[::-1]
    rules = {"qualification.emissions_limit_g_kwh": 550}
    message = refusal(
        lambda: run([50], fleet, subscribed_mw=9, ruleset="subscription", rules=rules)
    )
    assert message.startswith("the plants table, row 2, column emissions_g_kwh: 'base'")
    assert run([50], fleet, subscribed_mw=9).scenarios["co2_t"].isna().all()


def test_what_is_not_used_is_noted():
    tables = {"offers": {"offer_id": ["x"], "mw": [500], "price": [1]}}
    result = run([50], FLEET.assign(build_cost=9), subscribed_mw=120, tables=tables)
    assert result.capacity_price == 1200
    assert "This study does not use the plants' build_cost." in result.notes
    assert any(note.startswith("the offers table is not used") for note in result.notes)


def test_the_bundled_case_has_the_thesis_eight_scenarios_in_its_order():
    result = subscription(load_case("subscription-study"))
    table = result.scenarios
    assert table["weather_year"].tolist() == ["calm", "windy"] * 4
    assert (table["market"] == "subscription").tolist() == [False, False, True, True] * 2
    assert table["interconnected"].tolist() == [True] * 4 + [False] * 4
    wanted_mwh = result.hourly.groupby("weather_year")["load_mw"].sum()
    accounted_mwh = table[["served_mwh", "unserved_mwh", "left_at_end_mwh"]].sum(axis=1)
    assert accounted_mwh.tolist() == pytest.approx(wanted_mwh.tolist() * 4, rel=1e-12)
    assert result.consumers["bill"].sum() == pytest.approx(result.summary["capacity_cost"])
    assert any("synthetic" in note for note in result.notes)
