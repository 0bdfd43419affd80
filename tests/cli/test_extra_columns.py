"""A user's own columns come out beside the rows that they went in with."""

import json
import shutil

import pandas as pd
import pytest

import auction


def noted(case, table, key, header="Note"):
    """Give each row a note that names it."""
    rows = pd.read_csv(case / f"{table}.csv", dtype=str)
    rows.assign(**{header: "about " + rows[key]}).to_csv(case / f"{table}.csv", index=False)


@pytest.mark.parametrize(
    ("command", "name", "table", "key", "result"),
    [
        ("clear", "market-power", "offers", "offer_id", "offers"),
        ("clear", "subscription-auction", "bids", "bid_id", "bids"),
        ("clear", "incremental-auctions", "zones", "zone", "zones"),
        ("clear", "supplier-obligation", "suppliers", "supplier", "supplier_obligations"),
        ("clear", "demand-response-two-ways", "menu", "tier", "priority_tiers"),
        ("clear", "demand-response-two-ways", "subscriptions", "household", "priority_households"),
        ("incremental", "incremental-auctions", "incremental_offers", "offer_id", "offers"),
        ("incremental", "incremental-auctions", "incremental_bids", "bid_id", "bids"),
        ("settle", "gb-stress-event", "obligations", "resource_id", "resources"),
        ("settle", "pjm-winter-emergency", "resources", "resource_id", "resources"),
        ("settle", "pjm-winter-emergency", "load_zones", "load_zone", "load_zones"),
    ],
)
def test_each_command_carries_them(cli, tmp_path, command, name, table, key, result):
    case = auction.new_case(name, tmp_path)
    noted(case, table, key)
    rows = json.loads(cli(command, case, "--json").stdout)[result]
    given = set(pd.read_csv(case / f"{table}.csv")[key])
    assert {row[key]: row["Note"] for row in rows if row["Note"]} == {
        each: f"about {each}" for each in given
    }


def test_derate_carries_them(folder):
    case = folder(
        units="unit_id,mw,outage_rate\nold,10,0.1\n",
        candidates="unit_id,mw,outage_rate,site,factor\nz,10,0.1,quay,mine\na,5,0.1,mill,\n",
        load="load_mw\n5\n",
    )
    units = auction.derate(auction.load_case(case, {"adequacy.metric": "eens"})).units
    assert dict(zip(units["unit_id"], units["site"], strict=True)) == {"a": "mill", "z": "quay"}
    assert units["given_factor"].dropna().tolist() == ["mine"]


def test_requirements_carry_them_and_offers_do_into_a_settlement(folder):
    case = folder(
        toml='delivery_year = "2025"',
        offers="offer_id,resource_id,technology,mw,price,site\n"
        "a1,a,gas,5,1,quay\na2,a,gas,5,2,mill\nb,,gas,5,3,weir\n",
        demand="mw,price\n12,10\n",
        requirements="requirement_id,product,min_mw,source\nfloor,gas,1,statute\n",
    )
    case = auction.load_case(case)
    assert auction.clear(case).tables["products"]["source"].tolist() == ["statute"]
    assert auction.settle(case).tables["resources"]["site"].tolist() == ["mill; quay", "weir"]


@pytest.mark.parametrize("name", ["incremental-auctions", "strategic-reserve", "gb-tr-2017-18"])
def test_a_results_offers_can_be_cleared_again_and_again(tmp_path, name):
    case = auction.new_case(name, tmp_path / "case")
    first = result = auction.clear(auction.load_case(case))
    for _ in range(3):
        auction.save(result, tmp_path / "out")
        shutil.copy(tmp_path / "out" / "offers.csv", case)
        result = auction.clear(auction.load_case(case))
        assert result.offers.columns.is_unique
        assert result.offers["cleared_mw"].tolist() == first.offers["cleared_mw"].tolist()


def test_the_energy_studies_carry_them(folder):
    tables = {
        "plants": "plant_id,mw,marginal_cost,fixed_cost,site\nb,10,50,5,quay\na,10,10,5,mill\n",
        "load": "load_mw\n8\n15\n",
    }
    case = folder("one", "capacity_target_mw = 16", **tables)
    plants = auction.equilibrium(auction.load_case(case)).tables["plants"]
    assert dict(zip(plants["plant_id"], plants["site"], strict=True)) == {"a": "mill", "b": "quay"}
    subscribers = "consumer,subscribed_mw,voll,load_share,town\nhomes,8,5000,0.5,Delft\n"
    toml = "subscribed_mw = 16\nenergy_price_cap = 1000"
    case = folder("two", toml, subscribers=subscribers, **tables)
    result = auction.subscription(auction.load_case(case))
    assert result.tables["offers"]["site"].tolist() == ["mill", "quay"]
    assert result.tables["consumers"].set_index("consumer")["town"]["homes"] == "Delft"
