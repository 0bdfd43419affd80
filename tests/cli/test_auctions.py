import json
import subprocess
import sys

import pytest

import auction

OFFERS = "offer_id,mw,price\nbase,800,0\npeak,300,120\n"
DEMAND = "mw,price\n900,300\n1000,150\n1200,0\n"


def test_json_is_the_librarys_dictionary(cli, folder):
    path = folder(offers=OFFERS, demand=DEMAND)
    printed = json.loads(cli("clear", path, "--json").stdout)
    assert printed == auction.clear(auction.load_case(path)).to_dict()
    assert (printed["zones"][0]["price"], printed["offers"][1]["cleared_mw"]) == (120, 240)


def test_tables_name_the_unit_and_the_basis(cli):
    shown = cli("replay", "pjm-2025-26").stdout
    for words in ("$/MW-day", "269.92", "466.35", "Checked", "by construction"):
        assert words in shown


def test_a_copied_case_clears_and_saves(cli, tmp_path):
    assert cli("new", "pjm-2026-27", tmp_path / "mine").exit_code == 0
    assert cli("new", "pjm-2026-27", tmp_path / "mine").exit_code == 2
    assert cli("clear", tmp_path / "mine", "--out", tmp_path / "out").exit_code == 0
    assert json.loads((tmp_path / "out" / "result.json").read_text())["price"] == 329.17


def test_list_and_rules(cli):
    assert "pjm-2021-22" in cli("list").stdout
    rules = json.loads(cli("rules", "pjm", "--year", "2026/27", "--json").stdout)["rules"]
    cap = next(rule for rule in rules if rule["key"] == "demand.collar_cap")
    assert (cap["value"], cap["unit"], cap["basis"]) == (256.75, "$/MW-day, installed", "published")


def test_replay_all_covers_both_markets(cli):
    rows = {
        row["name"]: row for row in json.loads(cli("replay", "--all", "--json").stdout)["replays"]
    }
    assert rows["pjm-2025-26"]["fits"]
    assert rows["gb-t4-2029-30"]["published_price"] == 27.1
    assert cli("replay").exit_code == 2


def test_every_fault_is_listed_and_nothing_is_written(cli, folder, tmp_path):
    path = folder(
        zones="zone,parent,import_limit_mw\nsystem,,\ncity,system,5\n",
        offers="offer_id,zone,mw,price,min_mw\na,cty,5,1,\na,city,-5,inf,\nb,city,5,1,6\nc,city,nan,1,\n",
        demand="mw,price\n10,5\n20,9\n",
        bids="bid_id,kind,mw,price\nx,reducton,1,1\n",
    )
    done = cli("clear", path, "--json", "--out", tmp_path / "out")
    assert (done.exit_code, done.stdout, (tmp_path / "out").exists()) == (2, "", False)
    places = [
        "offers.csv, row 2, column zone: unknown zone 'cty'. Did you mean 'city'?",
        "offers.csv, row 3, column offer_id",
        "offers.csv, row 3, column mw",
        "offers.csv, row 3, column price",
        "offers.csv, row 4, column min_mw",
        "offers.csv, row 5, column mw",
        "demand.csv, row 3, column price: the curve rises",
        "bids.csv, row 2, column kind",
    ]
    assert [place for place in places if place not in done.stderr] == []


def test_a_cycle_is_listed_with_the_faults_of_other_tables(cli, folder):
    zones = "zone,parent,import_limit_mw\nsystem,,\na,b,5\nb,a,5\n"
    path = folder(
        zones=zones,
        offers="offer_id,zone,mw,price\nx,a,-1,0\ny,c,1,0\n",
        demand="mw,price\n10,5\n20,9\n",
    )
    done = cli("clear", path)
    assert done.exit_code == 2
    for words in (
        "cycle (a > b > a)",
        "offers.csv, row 2, column mw",
        "unknown zone 'c'",
        "the curve rises",
    ):
        assert words in done.stderr


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"offers": OFFERS}, "nothing is demanded"),
        ({"demand": DEMAND}, "no offers table"),
        ({"offer": OFFERS, "demand": DEMAND}, "Did you mean 'offers'?"),
        ({"offers": "offer_id,mw,price\na,1,\n", "demand": DEMAND}, "row 2, column price"),
        ({"offers": "offer_id,installed_mw,price\na,1,1\n", "demand": DEMAND}, "derating.method"),
    ],
)
def test_an_incomplete_case_exits_2(cli, folder, tables, words):
    done = cli("clear", folder(**tables))
    assert done.exit_code == 2
    assert words in done.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "auction", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"pandas", "ortools", "numpy", "pydantic"}
