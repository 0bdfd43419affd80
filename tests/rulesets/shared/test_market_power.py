"""Offer caps and floors, on paper and against the test's definition."""

from itertools import combinations

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import auction
from auction import Case, InputError
from rulesets.shared.market_power import residual_supply


def sellers(count, **columns):
    """Equal sellers of 100 MW, each asking 50 at a cost of 10."""
    names = [f"s{number:02}" for number in range(count)]
    offers = {"offer_id": names, "owner": names, "mw": 100, "price": 50, "net_avoidable_cost": 10}
    return pd.DataFrame(offers | columns)


def clear(offers, need_mw=500, rules=None, **tables):
    tables = {"demand": pd.DataFrame({"mw": [need_mw], "price": [300]})} | tables
    rules = {"mitigation.method": "market_power"} | (rules or {})
    return auction.clear(Case(rules=rules, offers=offers, **tables))


def test_the_bundled_case_on_paper():
    result = auction.clear(auction.load_case("market-power"))
    changes = result.tables["offer_changes"][["offer_id", "offered_price", "price", "reason"]]
    assert changes.to_numpy().tolist() == [
        ["east_gas", 0, 70, "minimum offer floor: net avoidable cost"],
        ["north_coal", 240, 120, "capped at net avoidable cost: seller is pivotal in system"],
        ["west_new_gas", 0, 180, "minimum offer floor: net CONE"],
    ]
    # 1,000 MW are offered up to 120, and the curve wants 1,020 at the next offer's 135.
    assert (result.price, result.summary["cleared_mw"]) == pytest.approx((135, 1020))
    # All 1,290 MW compete at up to 202.5. North, South and either other seller hold 1,090.
    index = result.tables["pivotal_suppliers"]["residual_supply_index"]
    assert index.tolist() == pytest.approx([200 / 1020] * 4)


@pytest.mark.parametrize(
    ("rules", "price"),
    [
        ({"mitigation.method": "none"}, 165),
        ({"mitigation.caps": False}, 180),
        ({"mitigation.floors": False}, 120),
    ],
)
def test_each_rule_can_be_turned_off(rules, price):
    # No rule: 990 MW below 200. Floors alone: 840 MW below 180. Caps alone: 950 below 120.
    assert auction.clear(auction.load_case("market-power", rules)).price == price


@pytest.mark.parametrize(("count", "price"), [(8, 10), (9, 50)])
def test_sellers_fail_when_the_rest_only_just_meet_the_need(count, price):
    assert clear(sellers(count)).price == price


def test_dear_supply_does_not_compete():
    assert clear(sellers(9, net_avoidable_cost=[10] * 8 + [15])).price == 50
    assert clear(sellers(9, net_avoidable_cost=[10] * 8 + [16])).price == 10


def test_a_seller_pivotal_in_one_zone_is_capped_only_there():
    offers = sellers(20, zone=["city"] * 2 + ["grid"] * 18)
    offers.loc[2, "owner"] = "s00"
    zones = pd.DataFrame(
        {"zone": ["grid", "city"], "parent": [None, "grid"], "import_limit_mw": [None, 150]}
    )
    demand = pd.DataFrame({"zone": ["grid", "city"], "mw": [500, 200], "price": 300})
    changes = clear(offers, zones=zones, demand=demand).tables["offer_changes"]
    assert changes["offer_id"].tolist() == ["s00", "s01"]
    assert changes["reason"].str.endswith("pivotal in city").all()


def test_planned_plant_and_demand_resources_are_not_capped():
    offers = sellers(3, planned=[True, False, False], technology=[None, "Demand Response", "gas"])
    assert clear(offers).tables["offer_changes"]["offer_id"].tolist() == ["s02"]


def test_a_floor_above_the_cap_prevails():
    offers = sellers(1, technology="gas", floor_applies=True)
    changes = clear(offers, rules={"mitigation.net_cone.gas": 30}).tables["offer_changes"]
    assert changes["price"].tolist() == [30]
    assert "floor" in changes["reason"][0]


def test_a_cost_can_come_from_the_technology():
    offers = sellers(8, net_avoidable_cost=None, technology="gas")
    assert clear(offers, rules={"mitigation.net_avoidable_cost.gas": 20}).price == 20


def test_exit_bids_are_capped_under_a_clock():
    clock = {"method": "descending_clock", "start_price": 75, "decrement": 5}
    result = clear(sellers(6, price=[None] + [50] * 5), rules={"clearing": clock})
    assert (result.price, len(result.tables["offer_changes"])) == (10, 5)


def test_offers_without_an_owner_are_noted():
    assert any("understates" in note for note in clear(sellers(9, owner=None)).notes)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"net_avoidable_cost": None}, "row 1, column net_avoidable_cost: .* is pivotal"),
        ({"floor_applies": True}, "row 1, column technology: .* no net_cone"),
    ],
)
def test_a_missing_cost_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        clear(sellers(2, **columns))


@given(st.lists(st.integers(1, 50), min_size=1, max_size=7), st.integers(1, 120), st.integers(1, 4))
def test_a_seller_fails_if_any_group_that_holds_it_is_pivotal(mw, needed_mw, size):
    groups = combinations(range(len(mw)), min(size, len(mw)))
    pivotal = [group for group in groups if sum(mw) - sum(mw[i] for i in group) <= needed_mw]
    test = residual_supply(pd.Series(mw, dtype=float), needed_mw, size)
    assert set(test["owner"][test["fails"]]) == {seller for group in pivotal for seller in group}
