"""What else a case folder holds, and a result that is used as a case."""

import json
import shutil

import pandas as pd
import pytest

import auction

INNOCENT = ("name", "notes", "region", "fuel", "year", "cost", "comment", "reason", "source")
OFFERS = "offer_id,mw,price,owner\n007,80,10,Acme\nNA,50,40,Acme\n"
DEMAND = "mw,price\n100,75\n"


def figures(run):
    assert run.exit_code == 0, run.stderr
    return {key: value for key, value in json.loads(run.stdout).items() if type(value) is float}


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("clear", "demand-response-two-ways"),
        ("clear", "gb-tr-2017-18"),
        ("incremental", "incremental-auctions"),
        ("settle", "gb-stress-event"),
        ("settle", "pjm-winter-emergency"),
        ("allocate", "allocation-stylised"),
    ],
)
def test_innocent_columns_and_tables_change_nothing(cli, tmp_path, command, name):
    case = auction.new_case(name, tmp_path)
    before = figures(cli(command, case, "--json"))
    for path in case.glob("*.csv"):
        if path.stem not in ("consumers", "responses"):  # Each of their columns is a series.
            extras = dict.fromkeys((*INNOCENT, "unit"), "x")
            pd.read_csv(path, dtype=str).assign(**extras).to_csv(path, index=False)
    for table in INNOCENT:
        (case / f"{table}.csv").write_text("a,b\n1,2\n")
    assert figures(cli(command, case, "--json")) == before != {}


def test_a_results_offers_and_obligations_are_tables_of_a_case(folder, cli, tmp_path):
    case, out = folder(offers=OFFERS, demand=DEMAND), tmp_path / "out"
    cli("clear", case, "--out", out)
    shutil.copy(out / "offers.csv", case)
    offers = auction.clear(auction.load_case(case)).offers
    assert offers[["offer_id", "cleared_mw"]].to_numpy().tolist() == [["007", 80], ["NA", 20]]
    assert offers["given_reason"].tolist() == offers["reason"].tolist()
    settled = figures(cli("settle", out, "--set", "delivery_year=2025", "--json"))
    assert settled["payment_total"] == 100 * 40


def test_two_spellings_of_an_exclusive_group_are_one_group(folder):
    offers = "offer_id,mw,price,exclusive_group\na,60,10,Quay\nb,30,12,QUAY\nc,100,50,\n"
    result = auction.clear(auction.load_case(folder(offers=offers, demand=DEMAND)))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([60, 0, 40])


def test_two_spellings_of_a_weather_year_are_one_year(folder):
    load = "weather_year,load_mw\ncold,5\ncold,5\nCold,5\n"
    case = folder(units="unit_id,mw,outage_rate\na,10,0.1\n", load=load)
    assert auction.adequacy(auction.load_case(case)).lole_h == pytest.approx(3 * 0.1)
