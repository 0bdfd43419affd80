import json

import pandas as pd
import pytest

import auction
from auction import InputError

UNITS = """Final results
Applicant Company;CMU ID;Capacity AG;CMU Classification;Capacity (MW);Duration (Years);Fuel Type
Alpha;007;Yes;New Build Generating CMU;1.200,5;15;Storage - Battery
Beta;B;No;Existing Generating CMU;40;;Gas
"""


@pytest.mark.parametrize(
    ("name", "awarded_mw", "price"),
    [
        ("T-4_2029-30", 40108.608, 27.1),
        ("T-4_2018-19", 49258.938, 19.4),
        ("T-1_2021-22", 2252.116, 45),
        ("TR_2017-18", 312.171, 45),
    ],
)
def test_a_results_table_imports_to_the_published_total(shared, tmp_path, name, awarded_mw, price):
    auction.import_case(shared(f"figures/gb/results_{name}.csv"), tmp_path)
    published = pd.read_csv(tmp_path / "published.csv").iloc[0]
    assert published["cleared_mw"] == pytest.approx(awarded_mw, abs=0.0015)
    assert published["price"] == price
    assert auction.replay(auction.load_case(tmp_path)).summary["published_price"] == price


def test_what_the_table_does_not_say_is_asked_for(tmp_path):
    (file := tmp_path / "units.csv").write_text(UNITS)
    edition = {"delivery_year": "2030/31", "auction": "T-4"}
    with pytest.raises(InputError, match="--set delivery_year"):
        auction.import_case(file, tmp_path / "case")
    with pytest.raises(InputError, match="--set price"):
        auction.import_case(file, tmp_path / "case", edition)
    imported = auction.import_case(file, tmp_path / "case", edition | {"price": 30})
    assert imported.tables["offers"].iloc[0].tolist() == [
        *("007", 1200.5, 15, "new_build", "battery_storage", "Alpha", True)
    ]
    assert imported.tables["published"].iloc[0].tolist() == ["GB", 30, 1200.5, 1240.5]


def day(tmp_path, date, periods):
    rows = "".join(f"{date},{period},{100 + period},7\n" for period in periods)
    (tmp_path / "demand.csv").write_text(f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD\n{rows}")
    return tmp_path / "demand.csv"


def test_the_long_day_of_autumn(tmp_path, cli):
    done = cli(
        "import", day(tmp_path, "27-OCT-2024", range(1, 51)), "--out", tmp_path / "gb", "--json"
    )
    load = json.loads(done.stdout)["load"]
    assert load[2] == {"timestamp": "2024-10-27T01:00+01:00", "load_mw": 103}
    assert load[4] == {"timestamp": "2024-10-27T01:00+00:00", "load_mw": 105}
    assert load[49]["timestamp"] == "2024-10-27T23:30+00:00"


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        (range(1, 48), "row 48, column settlement_period: 2024-03-31 has no period 47"),
        ([1, 2, 2], "row 4: the half-hour from 2024-03-31 00:30 is repeated"),
        ([1, 4], "row 3: nothing lies between 2024-03-31 00:00 and 2024-03-31 02:30"),
    ],
)
def test_periods_that_cannot_be_right(tmp_path, periods, message):
    with pytest.raises(InputError, match=message):
        auction.import_case(day(tmp_path, "31-Mar-24", periods), tmp_path / "case")


def test_four_years_of_demand_in_three_spellings_of_the_date(shared, tmp_path):
    files = [shared(f"data/gb/demanddata_{year}.csv") for year in (2024, 2021, 2023, 2022)]
    load = auction.import_case(files, tmp_path).tables["load"]
    assert len(load) == 1461 * 48
    assert load["load_mw"].sum() == sum(pd.read_csv(file)["ND"].sum() for file in files)
    assert load.iloc[0].tolist() == ["2021-01-01T00:00+00:00", 28354]
