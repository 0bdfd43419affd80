"""Priority pricing against the figures of the Oxford Institute for Energy Studies (2024)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auction
from auction import Case, InputError
from rulesets.shared.priority import design_menu, priority_study

GB = "gb-priority-2027-28"
TWO_WAYS = "demand-response-two-ways"


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def curve_of(result):
    points = result.tables["curves"]
    return auction.Curve.through(zip(points["mw"], points["price"], strict=True))


@pytest.fixture(scope="module")
def gb():
    return auction.clear(auction.load_case(GB))


@pytest.fixture
def small():
    """Load of 1,000 MW with a VOLL of 10,000, of which 100 MW turn out to be worth 1,000."""
    return Case(
        rules={"demand.method": "priority", "demand.curve_voll": 10_000},
        offers=frame("offer_id mw price", ("a", 1000, 0)),
        demand=frame("mw price", (900, 60_000), (1000, 30_000), (1200, 0)),
        menu=frame("tier reliability valuation", ("only", 0.999, 1000)),
        subscriptions=frame("household tier kw count", ("home", "only", 1, 100_000)),
    )


def test_charges_and_values_of_capacity(gb):
    tiers = gb.tables["priority_tiers"]
    assert tiers["charge"].tolist() == pytest.approx([21, 154.65, 156.45])
    assert tiers["lole_h"].tolist() == pytest.approx([2631, 29.28, 3])
    assert tiers["capacity_price"].round(1).tolist() == [78.9, 13.2, 1.8]


def test_mean_voll_of_the_four_households(gb):
    assert gb.tables["priority_households"]["voll"].round().tolist() == [416, 294, 135, 100]


def test_bills_of_the_four_households():
    menu = frame(
        "tier reliability charge", ("green", 0.7, 21), ("yellow", 0.9, 51), ("red", 1, 111)
    )
    bills = priority_study(auction.load_case(GB).with_tables(menu=menu))
    assert bills.tables["priority_households"]["bill"].round(1).tolist() == [18.7, 6.8, 3.2, 2.6]


def test_load_shares_of_the_tiers(gb):
    assert gb.tables["priority_tiers"]["share"].round(2).tolist() == [0.51, 0.28, 0.21]


def test_voll_behind_the_gb_curve(gb):
    assert gb.tables["priority_voll"]["voll_before"][0] == pytest.approx(16_333, rel=3e-4)
    implied = auction.clear(auction.load_case(GB).with_tables(consumer_groups=None))
    assert round(implied.tables["priority_voll"]["voll_before"][0]) == 16_333


@pytest.mark.parametrize("without", [{}, {"lole_curve": None}])
def test_blended_price_at_the_gb_target(without):
    result = auction.clear(auction.load_case(GB).with_tables(**without))
    assert result.tables["priority_voll"]["subscribed_share"][0] == pytest.approx(0.018)
    assert round(curve_of(result).price_at(44_000), 1) == 48.5
    assert curve_of(result).price_at(40_000) == 75


def test_the_curve_reads_29_hours_at_40_gw(gb):
    # The subscribed kW are worth (0.5 x 30 + 0.28 x 450 + 0.21 x 600) / 0.99 on average.
    voll = 0.24 * 35_488 + 0.742 * 10_289 + 0.018 * 267 / 0.99
    point = gb.tables["priority_curve"].set_index("mw").loc[40_000]
    assert (point["lole_h"], point["uncapped_price"]) == pytest.approx((29, voll * 29 / 1000))


def test_tiers_as_bids_in_the_gb_clock():
    result = auction.clear(auction.load_case(GB, {"demand.entry": "bids"}))
    committed = result.bids.set_index("bid_id")["committed_mw"].to_dict()
    # Any price between 13.2 and the cap of 75 commits the two tiers that bid less.
    assert committed == pytest.approx(
        {"priority green": 0, "priority yellow": 224, "priority red": 168}
    )
    assert any("more reliable tier values capacity less" in note for note in result.notes)


def test_tiers_as_offers_in_the_gb_clock():
    offers = auction.clear(auction.load_case(GB, {"demand.entry": "offers"})).offers
    tiers = offers[offers["owner"] == "aggregator"].set_index("offer_id")["cleared_mw"]
    assert tiers.to_dict() == pytest.approx(
        {"priority green": 0, "priority yellow": 224, "priority red": 168}
    )


def test_blending_on_paper(small):
    # VOLL falls to 9,100. The first slope, of 273 a MW, runs on up to the cap.
    result = auction.clear(small)
    assert result.price == pytest.approx(27_300)
    assert curve_of(result).points[0] == pytest.approx((900 - 5400 / 273, 60_000))


def test_blending_keeps_the_floor_of_the_base_rule(small):
    many = frame("offer_id mw price", ("a", 5000, 0))
    floored = small.with_tables(offers=many).override({"demand.base.price_floor": 15_000})
    assert auction.clear(floored).price == 15_000


def test_a_zone_blends_only_its_own_subscribers(small):
    case = small.with_tables(
        zones=frame("zone parent import_limit_mw", ("all", None, None), ("a", "all", 500)),
        demand=frame("zone mw price", ("all", 1000, 30_000), ("a", 200, 30_000)),
        subscriptions=frame(
            "household tier kw zone", ("x", "only", 50_000, "a"), ("y", "only", 50_000, None)
        ),
    )
    assert auction.clear(case).tables["priority_voll"]["voll"].tolist() == [9100, 7750]


def test_works_under_pjm_in_its_own_price_unit():
    menu = frame("tier reliability valuation", ("only", 0.999, 1000))
    homes = frame("household tier kw zone", ("x", "only", 100_000, "BGE"))
    base = auction.load_case("pjm-2025-26").with_tables(menu=menu, subscriptions=homes)
    as_bids = auction.clear(base.override({"demand.method": "priority", "demand.entry": "bids"}))
    bid = as_bids.bids.set_index("bid_id").loc["priority only in BGE"]
    assert (bid["price"], bid["committed_mw"]) == pytest.approx((1000 * 11.76 / 365, 100))
    assert len(as_bids.bids) == len(auction.clear(base).bids) + 1
    blended = auction.clear(base.override({"demand.method": "priority", "demand.curve_voll": 3e4}))
    voll = blended.tables["priority_voll"].set_index("zone")["voll"]
    assert voll["BGE"] < voll["RTO"] < voll["DOM"] == 3e4


def test_demand_response_as_supply_and_as_demand():
    case = auction.load_case(TWO_WAYS)
    supply, demand = auction.clear(case), auction.clear(case.override({"demand.entry": "bids"}))
    # The peaker is marginal either way, where the curve wants 1,022.2 MW. 70 MW respond.
    assert supply.price == demand.price == 40_000
    assert supply.summary["cleared_mw"] == pytest.approx(1000 + 200 / 9)
    assert demand.summary["cleared_mw"] == pytest.approx(930 + 200 / 9)
    assert demand.bids["committed_mw"].sum() == pytest.approx(70)
    compared = auction.compare(case, {"demand.entry": "bids"})
    assert compared.summary["consumer_cost_change"] == pytest.approx(-70 * 40_000)
    assert auction.clear(case.override({"demand.entry": "none"})).price == 45_000


def test_shortages_cut_the_lowest_tier_first():
    delivery = auction.clear(auction.load_case(TWO_WAYS)).tables["priority_delivery"]
    assert delivery["cut_mwh"].tolist() == [20 * 120 + 40 * 22, 15 * 20 + 30 * 2, 60, 20]
    assert delivery["delivered_reliability"][:3].tolist() == pytest.approx(
        [1 - 82 / 8760, 1 - 12 / 8760, 1 - 2 / 8760]
    )
    assert delivery["promise_kept"].tolist() == [True, True, True, pd.NA]


@pytest.mark.parametrize(("hours", "kept"), [(11.76, True), (12, False)])
def test_a_promise_is_broken_past_the_tiers_lole(small, hours, kept):
    case = small.with_tables(shortages=frame("spell shortage_mw duration_h", ("x", 100, hours)))
    assert priority_study(case).tables["priority_delivery"]["promise_kept"][0] == kept


def test_aggregator_settlement_on_paper():
    study = priority_study(auction.load_case(TWO_WAYS, {"demand.imbalance_allowance": 2}))
    assert study.tables["aggregator_settlement"].set_index("kind")["amount"].to_dict() == {
        "profile": -(20_000 + 15_000 + 3000),
        "metered_energy": 12_400 + 14_250 + 4500,
        "imbalance_allowance": 2 * 247,
        "sales": 16_000 - 1250,
        "imbalance": -2 * 500 + 5 * 120 - 5 * 80,
    }


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 1000), min_size=1, max_size=6, unique=True),
    st.lists(st.integers(1, 5000), min_size=6, max_size=6, unique=True),
)
def test_each_valuation_chooses_its_tier_and_is_recovered(per_mille, values):
    reliability, values = np.sort(per_mille) / 1000, sorted(values)[: len(per_mille)]
    menu = design_menu(dict(zip(reliability, values, strict=True)))
    for tier, value in enumerate(values):
        assert np.argmax((value + 0.5) * reliability - menu["charge"]) == tier
    homes = frame("household tier kw", ("x", menu["tier"][0], 1))
    case = Case(menu=menu.drop(columns="valuation")[::-1], subscriptions=homes)
    assert priority_study(case).tables["priority_tiers"]["valuation"].tolist() == pytest.approx(
        values
    )


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"menu": frame("tier reliability charge", ("only", 70, 21))}, "row 1, column reliability"),
        ({"menu": frame("tier reliability", ("only", 0.7))}, "has no valuation"),
        ({"menu": frame("tier reliability charge")}, "the menu is empty"),
        ({"menu": frame("tier reliability charge", ("a", 1, 5), ("only", 1, 6))}, "repeated"),
        ({"menu": frame("tier reliability charge", ("a", 0.5, 50), ("only", 1, 60))}, "falls"),
        (
            {"menu": frame("tier reliability charge valuation", ("only", 0.5, 9, 10))},
            "this 5, not 9",
        ),
        ({"subscriptions": frame("household tier kw", ("x", "onyl", 1))}, "Did you mean 'only'"),
        ({"subscriptions": frame("household tier kw", *[("x", "only", 1)] * 2)}, "tier twice"),
        (
            {"subscriptions": frame("household tier kw", ("x", "only", 2e6))},
            "out of a load of 1,000",
        ),
        ({"consumer_groups": frame("group load_share voll", ("a", 0.9, 5))}, "sum to 0.9"),
        ({"lole_curve": frame("mw lole_h", (900, 3), (1000, 5))}, "LOLE rises"),
        ({"shortages": frame("spell shortage_mw duration_h", ("x", 1, 9000))}, "more than a year"),
        ({"demand": None}, "no demand curve to blend"),
    ],
)
def test_bad_input_is_named(small, tables, message):
    with pytest.raises(InputError, match=message):
        auction.clear(small.with_tables(**tables))


def test_blending_does_not_guess_a_voll(small):
    with pytest.raises(InputError, match="Set demand.curve_voll"):
        auction.clear(small.override({"demand.curve_voll": None}))
