import json
from decimal import Decimal

import pandas as pd
import pytest

import auction
from auction.settlement.ledger import Accounts
from auction.settlement.rules import SettlementRule
from tests.settlement.cases import assert_sound, event, make, refusal, settled, total

ONE = "resource_id,mw,price\na,10,3650"
EXAMPLES = ("pjm-winter-emergency", "gb-stress-event")


def test_a_year_is_paid_by_the_day_and_charged_to_load():
    result = settled(obligations=ONE)
    assert total(result, "a", month="2025-02") == 2800
    assert total(result, "a") == -total(result, "load", "charge") == 36500
    assert result.summary["payment_total"] == Decimal("36500.00")
    assert result.statement("a")["month"].tolist() == [f"2025-{m:02}" for m in range(1, 13)]
    assert "Did you mean 'load'" in refusal(result.statement, "lode")
    assert_sound(result)


def test_a_leap_year_has_a_longer_february():
    result = settled(year="2024", obligations="resource_id,mw,price\na,10,3660")
    assert total(result, "a", month="2024-02") == 2900
    assert total(result, "a") == 36600


def test_without_obligations_the_case_is_cleared():
    offers = "offer_id,mw,price,min_mw\na,80,10,0\nb,50,365,0\nc,50,900,0"
    result = settled(offers=offers, demand="mw,price\n100,1000")
    assert [total(result, party) for party in "abc"] == [80 * 365, 20 * 365, 0]
    assert "clearing.method" in result.provenance["rules"]


def test_an_upgrade_bought_in_the_auction_is_paid():
    case = make(
        zones="zone,parent,import_limit_mw\ngrid,,\ncity,grid,20",
        demand="zone,mw,price\ngrid,100,9000\ncity,60,9000",
        offers="offer_id,zone,mw,price\nfar,grid,200,365\nnear,city,100,1095",
        upgrades="upgrade_id,zone,mw,price\nline,city,10,100",
    )
    assert total(auction.settle(case), "line") == 10 * (1095 - 365)


def test_make_whole_is_a_line_of_its_own():
    result = settled(obligations="resource_id,mw,price,make_whole_mw\na,10,365,4")
    assert (total(result, "a", "payment"), total(result, "a", "make_whole")) == (2190, 1460)


def test_rows_at_several_prices_and_bought_back():
    result = settled(obligations="resource_id,mw,price\na,100,365\na,10,730\na,-30,1095")
    assert total(result, "a", month="2025-01") == 31 * (100 + 20 - 90)


def test_seasons_and_dates_bound_an_obligation():
    rows = "resource_id,mw,price,season,start,end\ns,1,365,summer,,\nw,1,365,winter,,\n"
    result = settled(obligations=rows + "d,1,365,,2025-01-30,2025-02-02")
    assert [total(result, party) for party in "swd"] == [184, 181, 4]
    assert total(result, "w", month="2025-05") == total(result, "s", month="2025-11") == 0


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("mw,price\na,10,5\na,-11,5", "row 2, column mw: the resource buys back more"),
        ("mw,price,make_whole_mw\na,1,5,2", "more MW are made whole"),
        ("mw,price,start\na,1,5,2024-12-31", "2024-12-31 is outside the delivery year"),
        ("mw,price,start,end\na,1,5,2025-03-01,2025-02-01", "ends before it starts"),
        ("mw,price,owner\na,1,5,x\na,1,6,y", "row 2, column owner"),
    ],
)
def test_bad_obligations(rows, words):
    assert words in refusal(settled, obligations=f"resource_id,{rows}")


def test_a_case_needs_dates_and_obligations():
    assert "Set delivery_year" in refusal(settled, year=None, obligations=ONE)
    assert "no obligations table" in refusal(settled)


@pytest.mark.parametrize(
    "market", [("basic", "2025", None), ("pjm", "2025/26", None), ("gb", "2025/26", "T-1")]
)
def test_nothing_held_is_an_empty_ledger(market):
    tables = {"events": "timestamp\n", "performance": "timestamp,resource_id,delivered_mw\n"}
    assert settled(*market, obligations="resource_id,mw,price\n", **tables).ledger.empty


def test_plain_payments_say_that_they_assess_nothing():
    tables = event(["2025-01-08 17:00"], a=0)
    result = settled(obligations="resource_id,zone,mw,price\na,north,10,3650", **tables)
    assert total(result, "a") == 36500
    assert any("not use these tables: events, performance" in note for note in result.notes)


def test_a_base_auction_alone_says_so():
    result = auction.settle(auction.load_case("incremental-auctions"))
    assert any("incremental auctions are not included" in note for note in result.notes)


def test_a_rule_that_loses_money_is_caught():
    class Unfunded(SettlementRule):
        method = "unfunded"

        def settle(self, book):
            return Accounts((book.payments(),))

    with pytest.raises(auction.AuditError, match="out by 3,100.00 in 2025-01"):
        settled(rules={"settlement": Unfunded()}, obligations=ONE)


def test_the_command_prints_numbers(cli, folder):
    case = folder(toml='delivery_year = "2025"', obligations=ONE)
    first = json.loads(cli("settle", case, "--json").stdout)["ledger"][0]
    assert first.items() >= {"party": "a", "month": "2025-01", "amount": 3100.0}.items()
    assert "36,500.00" in cli("settle", case).stdout
    assert cli("settle", case, "--set", "settlement.strike=1").exit_code == 2


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_balance_whatever_the_order_of_rows(name, tmp_path):
    result = auction.settle(auction.load_case(name))
    assert_sound(result)
    assert "illustration" in result.notes[0]
    assert {"payment", "penalty", "bonus", "charge", "refund"} <= set(result.ledger["kind"])

    shown = result.highlights()["parties"].set_index("party")
    assert (shown.drop(columns="net").sum(axis=1) == shown["net"]).all()

    copy = auction.new_case(name, tmp_path / "copy")
    for path in copy.glob("*.csv"):
        header, *rows = path.read_text().splitlines()
        path.write_text("\n".join([header, *reversed(rows)]))
    for table, shuffled in auction.settle(auction.load_case(copy)).tables.items():
        pd.testing.assert_frame_equal(shuffled, result.tables[table], check_exact=True)
