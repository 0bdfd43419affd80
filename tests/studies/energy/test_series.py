"""The series that the studies run on: generated, measured, and broken."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from auction import equilibrium, load_case, subscription
from benchmarks.energy_papers import dutch_case, irish_case, paper_setting
from fixtures import generate_energy
from tests.reliability.cases import refusal
from tests.studies.energy.cases import plants, study

FLEET = plants(("gas", 100, 20, 5), ("farm", 40, 0, 0), profile=[None, "wind"])
HOURS = pd.date_range("2030-01-01", periods=3, freq="h")
WIND = {"profiles": {"wind": [0, 0.5, 1]}}


def test_the_bundled_series_are_what_the_generator_writes():
    folder = Path(generate_energy.__file__).parent
    files = generate_energy.files().items()
    assert [name for name, text in files if (folder / name).read_text("utf-8") != text] == []


def test_the_bundled_fleet_is_the_papers_and_its_series_are_labelled():
    week = generate_energy.irish_tables(days=7)
    result = equilibrium(load_case("equilibrium-study").with_tables(**week))
    assert result.plants.groupby("owner")["mw"].sum().tolist() == [1000, 1300, 1100, 800, 1000, 200]
    assert any("synthetic" in note for note in result.notes)


def test_the_papers_hundred_days_on_irish_load_and_wind(shared):
    case = irish_case(shared("data/ireland/all_island_hourly_2014_2023.csv"))
    result = equilibrium(paper_setting(case, 7500, 1500))
    ways, summary = result.ways, result.summary
    # 9,000 MW are wanted and 5,400 exist. The last one built never runs, and needs all its cost.
    assert ways["capacity_price"].tolist() == pytest.approx([45_000] * 5)
    assert (ways["built_mw"] + ways["aggregator_sold_mw"]).tolist() == pytest.approx([3600] * 5)
    assert ways["reserve_price"].max() == 0
    assert 0 < summary["aggregator_capacity_value_mw"] <= 200
    assert 0 < summary["aggregator_elcc_mw"] <= 200
    daily_mwh = result.hourly.groupby(result.hourly["timestamp"].dt.date)["shift_mw"].sum()
    assert daily_mwh.tolist() == pytest.approx([0] * 100, abs=1e-6)


def test_a_dutch_year_against_an_hour_by_hour_calculation(shared):
    result = subscription(dutch_case(shared("data/netherlands/nl_2017_load_wind_solar.csv")))
    fleet = pd.read_csv(Path(generate_energy.__file__).parent / "subscription-study/plants.csv")
    fleet = fleet[fleet["profile"].isna()].sort_values("marginal_cost")
    tops_mw = (fleet["mw"] * (1 - fleet["outage_rate"])).cumsum().tolist()
    steps = [(0, 0), *zip(tops_mw, fleet["marginal_cost"], strict=True)]
    waiting_mwh, prices = 0, []
    for mw in result.hourly["residual_mw"]:
        served_mw = min(mw + waiting_mwh, 16_480)
        waiting_mwh += mw - served_mw
        prices.append(next(cost for top_mw, cost in steps if top_mw >= served_mw))
    assert result.hourly["price"].tolist() == prices
    assert result.hourly["demand_mw"].sum() == pytest.approx(result.hourly["load_mw"].sum())
    nuclear = result.offers.set_index("offer_id")["price"]["nuclear"]
    assert nuclear == max(0, 110_000 / 0.92 - (np.array(prices) - 10).clip(0).sum())
    short_h = (result.hourly["residual_mw"] > tops_mw[-1]).sum()
    assert result.scenarios["shortage_h"].tolist() == [short_h, 0]
    assert short_h > 0


def test_blank_hours_in_the_dutch_file_are_refused(shared):
    table = pd.read_csv(shared("data/netherlands/nl_2017_load_wind_solar.csv"))
    load = table.iloc[:, :2].set_axis(["utc_timestamp", "load_mw"], axis=1)
    tables = {"profiles": {"wind": table["NL_wind_generation_actual"] / 5000}}
    message = refusal(subscription, study(FLEET, load, subscribed_mw=50, tables=tables))
    assert "column wind: the cell is blank" in message


@pytest.mark.parametrize(
    ("command", "key"), [(subscription, "subscribed_mw"), (equilibrium, "capacity_target_mw")]
)
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "row 2, column profile: there is no profile 'wind'"),
        ({"tables": {"profiles": {"wind": [0, 1]}}}, "it has 2 rows, but the load table has 3"),
        ({"tables": {"profiles": {"wind": [0, 40, 1]}}}, "row 2, column wind: the output is out"),
        (
            {"tables": {"profiles": {"timestamp": HOURS.shift(1), "wind": 0}}},
            "01:00:00 stands where the load table has 2030-01-01 00:00:00",
        ),
        ({"tables": WIND | {"neighbour": {"price": [1, 2, 3]}}}, "the interconnector has no limit"),
        ({"tables": WIND, "interconnector_mw": 5}, "there is no neighbour"),
        ({"tables": WIND | {"neighbour": {"price": [1]}}, "interconnector_mw": 5}, "it has 1 rows"),
    ],
)
def test_series_that_do_not_line_up_are_named(command, key, settings, words):
    load = pd.DataFrame({"timestamp": HOURS, "load_mw": 50})
    assert words in refusal(command, study(FLEET, load, **{key: 50}, **settings))
