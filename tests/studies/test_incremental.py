"""Incremental auctions on paper, against a merit order, and on into settlement."""

import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auction
from auction import Case, InputError
from auction.io.bundled import find_case

BUNDLED = "incremental-auctions"


def frame(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def sells(*rows):
    return frame("auction offer_id mw price", *rows)


def buys(*rows):
    return frame("auction bid_id resource_id mw price", *rows)


def changes(*rows):
    return frame("auction change_mw", *rows)


def chain(rules=None, **tables):
    """After a base auction in which `old` sells 1,040 MW at 120."""
    base = {
        "offers": frame("offer_id mw price", ("old", 2000, 120)),
        "demand": frame("mw price", (900, 300), (1000, 150), (1200, 0)),
    }
    return auction.incremental(Case(rules={"incremental": rules} if rules else {}, **base | tables))


def last(result):
    return tuple(result.auctions.iloc[-1][["price", "sold_mw", "bought_back_mw"]])


@pytest.fixture(scope="module")
def bundled():
    return auction.incremental(auction.load_case(BUNDLED))


def test_the_bundled_case_on_paper(bundled):
    by_zone = bundled.auctions.set_index("zone")
    assert by_zone["price"]["region"].tolist() == pytest.approx([120, 60, 126, 114])
    assert by_zone["price"]["east"].tolist() == pytest.approx([210, 60, 180, 114])
    assert by_zone["operator_mw"]["region"].tolist() == pytest.approx([10_400, 0, 220, -70])
    operator = bundled.tables["operator"].set_index("zone").loc["region"]
    assert operator["trades"].tolist() == [False, True, True]
    assert operator["may_buy_mw"].tolist() == pytest.approx([0, 300, 0])
    assert operator["may_release_mw"].tolist() == pytest.approx([0, 0, 120])
    net = bundled.net_obligations.set_index("resource_id")["mw"]
    assert (net["west_gas"], net["east_gas"], net.sum()) == pytest.approx((850, 330, 10_550))


def test_net_obligations_are_settled(cli, bundled):
    ledger = pd.DataFrame(
        json.loads(cli("incremental", BUNDLED, "--settle", "--json").stdout)["ledger"]
    )
    paid = ledger[ledger["kind"] == "payment"].groupby("party")["amount"].sum()
    assert paid["west_gas"] == pytest.approx(365 * (1020 * 120 - 100 * 60 - 70 * 114))
    assert paid.sum() == pytest.approx(bundled.summary["annual_payments"])


def test_row_order_does_not_matter(bundled):
    folder = find_case(BUNDLED)
    turned = {path.stem: pd.read_csv(path)[::-1] for path in folder.glob("*.csv")}
    again = auction.incremental(auction.load_case(BUNDLED).with_tables(**turned))
    for name, table in bundled.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)


@pytest.mark.parametrize(("change_mw", "bought_mw"), [(500, 0), (501, 501)])
def test_pjm_buys_once_its_requirement_moves_by_over_500_mw(change_mw, bought_mw):
    case = auction.load_case("pjm-2025-26").with_tables(
        incremental_offers=sells((1, "new", 1000, 1)), requirement_changes=changes((1, change_mw))
    )
    result = auction.incremental(case)
    assert result.auctions.set_index(["auction", "zone"])["sold_mw"][1, "RTO"] == pytest.approx(
        bought_mw
    )
    thresholds = result.tables["operator"].set_index(["auction", "zone"])["threshold_mw"]
    assert thresholds[1, "DOM"] == pytest.approx(257.462)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ({}, (30, 50, 0)),
        ({"limit_to_change": False}, (30, 170, 0)),
        ({"threshold_mw": 50}, (0, 0, 0)),
    ],
)
def test_how_far_the_operator_buys(rules, expected):
    # Moved by 50 MW, the curve wants 1,210 MW at 30.
    result = chain(
        rules, incremental_offers=sells((1, "new", 500, 30)), requirement_changes=changes((1, 50))
    )
    assert last(result) == pytest.approx(expected)


def test_the_updated_curve_prices_a_release():
    # Moved by -100 MW, the curve values the 1,010th MW at 67.5.
    bid = buys((1, "out", "old", 30, 200))
    result = chain(incremental_bids=bid, requirement_changes=changes((1, -100)))
    assert last(result) == pytest.approx((67.5, 0, 30))


def test_nothing_is_bought_while_the_operator_has_mw_to_give_away():
    result = chain(
        incremental_offers=sells((1, "free", 100, 0)),
        incremental_bids=buys((1, "out", "old", 30, 5)),
        requirement_changes=changes((1, -400)),
    )
    assert last(result) == (0, 0, 30)


def test_obligations_keep_their_installed_mw():
    offers = frame("offer_id installed_mw technology price", ("old", 4000, "response", 120))
    case = Case(
        rules={"derating": {"method": "elcc_class", "ratings": {"response": 0.5}}},
        offers=offers,
        demand=frame("mw price", (1000, 300)),
        requirement_changes=changes((1, 0)),
    )
    assert auction.incremental(case).obligations["installed_mw"].tolist() == [2000]


def test_a_block_is_made_whole_and_holds_all_of_its_mw():
    block = sells((1, "new", 40, 10)).assign(min_mw=40)
    result = chain(incremental_offers=block, incremental_bids=buys((1, "out", "old", 30, 200)))
    assert last(result) == (10, 40, 30)
    assert result.obligations["make_whole_mw"].sum() == 10


@pytest.mark.parametrize(("import_mw", "replaced_mw"), [(100, 0), (130, 30), (300, 80)])
def test_replacement_from_outside_stops_at_the_import_limit(import_mw, replaced_mw):
    result = chain(
        zones=frame("zone parent import_limit_mw", ("all", None, None), ("city", "all", import_mw)),
        demand=frame("zone mw price", ("all", 1000, 300), ("city", 200, 300)),
        offers=frame("offer_id zone mw price", ("old", "all", 2000, 120), ("in", "city", 100, 0)),
        incremental_offers=sells((1, "new", 500, 10)),
        incremental_bids=buys((1, "out", "in", 80, 90)),
    )
    assert result.tables["bids"]["committed_mw"].tolist() == pytest.approx([replaced_mw])


_LOTS = st.lists(st.tuples(st.integers(1, 20), st.integers(1, 12)), min_size=1, max_size=4)


@settings(max_examples=20)
@given(_LOTS, _LOTS, st.integers(-30, 30))
def test_trades_match_a_merit_order_of_single_mw(offers, bids, change_mw):
    # On a flat curve the operator is one more buyer, or seller, at 6.5.
    asks = [price for mw, price in offers for _ in range(mw)] + [6.5] * -change_mw
    values = [price for mw, price in bids for _ in range(mw)] + [6.5] * change_mw
    pairs = zip(sorted(values, reverse=True), sorted(asks), strict=False)
    result = chain(
        offers=frame("offer_id mw price", ("old", 1000, 0)),
        demand=frame("mw price", (2000, 6.5)),
        incremental_offers=sells(*((1, f"o{i}", *lot) for i, lot in enumerate(offers))),
        incremental_bids=buys(*((1, f"b{i}", "old", *lot) for i, lot in enumerate(bids))),
        requirement_changes=changes((1, change_mw)),
    )
    sold, bought = result.tables["offers"], result.tables["bids"]
    gain = bought["committed_mw"] @ (bought["price"] - 6.5) - sold["cleared_mw"] @ (
        sold["price"] - 6.5
    )
    assert gain == pytest.approx(sum(max(value - ask, 0) for value, ask in pairs), abs=1e-6)
    assert result.net_obligations["mw"].sum() == pytest.approx(result.summary["committed_mw"])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({}, "no incremental auction"),
        ({"incremental_bids": buys((1, "x", "odl", 1, 1))}, "row 1, .* Did you mean 'old'"),
        ({"incremental_bids": buys((1, "x", None, 1, 1))}, "names no resource"),
        ({"incremental_bids": buys((1, "x", "old", 1041, 1))}, "1041 MW but holds 1040"),
        ({"incremental_offers": sells((3, "x", 1, 1))}, "there are 2 incremental auctions"),
        ({"incremental_offers": sells((1, "x", 1, 1)).assign(zone="mars")}, "unknown zone"),
        ({"incremental_offers": sells((1, "x", 1, 1)).assign(min_mw=2)}, "column min_mw"),
        ({"requirement_changes": changes((1, 5), (1, 6))}, "changes twice"),
        (
            {"incremental_bids": buys((1, "x", None, 1, 1)).assign(kind="reduction")},
            "takes no reduction bids",
        ),
    ],
)
def test_bad_input_is_named(tables, message):
    with pytest.raises(InputError, match=message):
        chain({"months_ahead": [12, 3], "reductions_in": [2]}, **tables)


def test_seasonal_obligations_pass_through_at_their_share_of_the_year():
    case = auction.load_case(BUNDLED)
    seasonal = frame(
        "offer_id zone mw price season",
        ("summer", "region", 50, 0, "summer"),
        ("winter", "region", 50, 0, "winter"),
    )
    offers = pd.concat([pd.read_csv(find_case(BUNDLED) / "offers.csv"), seasonal])
    result = auction.incremental(case.with_tables(offers=offers))
    net = result.net_obligations.set_index("resource_id")["annual_payments"]
    assert (net["summer"], net["winter"]) == pytest.approx((50 * 120 * 184, 50 * 120 * 181))
    assert result.summary["committed_mw"] == pytest.approx(10_550)
    settled = auction.settle(case.with_tables(obligations=result.obligations))
    assert float(settled.summary["payment_total"]) == pytest.approx(net.sum())
    assert any("do not apply the base auction's season" in note for note in result.notes)
