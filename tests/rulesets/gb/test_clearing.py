import json

import pytest

from auction import clear
from tests.rulesets.gb.cases import gb_case

SMALL = {"demand.target_mw": 10_000}
SEALED = {"clearing.method": "sealed_bid"}
UNITS = (
    {"mw": 10400, "unit_class": "existing", "technology": "ccgt"},
    {"mw": 200, "price": 21, "unit_class": "new_build", "duration_years": 15},
    {"mw": 500, "price": 21.05, "unit_class": "new_build", "technology": "ccgt"},
    {"mw": 2000, "price": 40, "unit_class": "new_build", "technology": "nuclear"},
)


def test_three_columns_are_enough(cli, folder):
    # 39,900 MW fit at 27.10. The next 900 would add 101,910 to the bill, and are worth far less.
    path = folder(
        toml='ruleset = "gb"\ndelivery_year = "2029/30"\nauction = "T-4"',
        offers="offer_id,mw,price\na,39800,\nb,100,27.1\nc,900,29\nd,3000,60\n",
    )
    answer = json.loads(cli("clear", path, "--json").stdout)
    assert (answer["price"], answer["cleared_mw"], answer["clearing_round"]) == (27.1, 39900, 10)
    assert answer["annual_payments"] == pytest.approx(39900 * 27_100)


def test_agreements_and_totals():
    tables = clear(gb_case(*UNITS, rules=SMALL)).tables
    assert tables["agreements"].iloc[:, :4].values.tolist() == [
        ["u1", 10400, 21, 1],
        ["u2", 200, 21, 15],
    ]
    assert tables["technologies"].values.tolist() == [
        ["ccgt", 2, 10900, 1, 10400],
        ["not given", 1, 200, 1, 200],
        ["nuclear", 1, 2000, 0, 0],
    ]
    assert tables["classes"].values.tolist() == [
        ["existing", 1, 10400, 1, 10400],
        ["new_build", 3, 2700, 1, 200],
    ]


def test_a_sealed_bid_takes_the_unit_that_the_clock_turns_down():
    # Welfare gains 2,333 from the 200 MW, 3,358 from the 500 MW, and 2,425 from both.
    result = clear(gb_case(*UNITS, rules=SMALL | SEALED))
    assert result.price == 21.05
    assert result.tables["agreements"]["mw"].tolist() == pytest.approx([10400, 500])


@pytest.mark.parametrize("design", [{}, SEALED])
def test_amendments_under_both_designs(design):
    old = {"mw": 300, "unit_class": "refurbishing", "duration_years": 3}
    case = gb_case(
        {"mw": 10200},
        {"mw": 100, "duration_years": 15, "amendment_price": 30, "amended_years": 5},
        {**old, "pre_refurbishment_price": 50, "pre_refurbishment_mw": 200},
        {**old, "pre_refurbishment_price": 10, "pre_refurbishment_mw": 200},
        rules=SMALL | design,
    )
    agreements = clear(case).tables["agreements"]
    assert agreements["mw"].tolist() == [10200, 100, 200, 300]
    assert agreements["duration_years"].tolist() == [1, 5, 1, 3]
    without = clear(case.override({"qualification.pre_refurbishment": False}))
    assert without.tables["agreements"]["offer_id"].tolist() == ["u1", "u2", "u4"]


def test_nobody_qualifies():
    result = clear(gb_case({"mw": 5, "subsidy": "fit"}))
    assert result.tables["agreements"].empty
    assert result.summary["cleared_mw"] == 0
