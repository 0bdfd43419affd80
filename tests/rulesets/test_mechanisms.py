"""The strategic reserve, the capacity payment and the supplier obligation, on paper."""

from decimal import Decimal

import pandas as pd
import pytest

import auction
from auction import Case, InputError


def awarded(result):
    return result.obligations.set_index("resource_id")["mw"].to_dict()


def year_totals(case):
    return auction.settle(case).parties.set_index("party")["net"].astype(float).round().to_dict()


def test_a_reserve_takes_whole_units_that_leave_the_market_and_pays_as_bid():
    # Coal, gas and 100 MW of response cost 49 million; coal, oil and all the response leave 50 MW
    # unbought and cost 50 million.
    case = auction.load_case("strategic-reserve")
    result = auction.clear(case)
    assert awarded(result) == {"old_coal": 500, "old_gas": 400, "smelter": 100}
    assert result.summary["annual_payments"] == 49e6
    assert result.offers.set_index("offer_id")["reason"]["running_gas"].startswith("stays")
    assert year_totals(case)["old_coal"] == 20e6


@pytest.mark.parametrize(("price", "mw"), [(0, 5000), (20, 5800), (35, 6100), (100, 6600)])
def test_a_payment_fixes_the_price_and_not_the_quantity(price, mw):
    result = auction.clear(auction.load_case("capacity-payment", {"demand.price": price}))
    assert (result.price, result.summary["cleared_mw"]) == (price, mw)
    assert result.summary["annual_payments"] == price * mw * 1000


def test_suppliers_trade_certificates():
    # The incumbent has 100 MW to spare, and the others need 1,000 and 440.
    case = auction.load_case("supplier-obligation")
    result = auction.clear(case)
    assert result.price == 35
    assert awarded(result) == pytest.approx(
        {"gas": 300, "incumbent": 100, "nuclear": 900, "response": 140}
    )
    totals = year_totals(case)
    assert [totals[p] for p in ("incumbent", "challenger", "newcomer")] == [3.5e6, -35e6, -15.4e6]


def test_the_penalty_caps_the_price_and_is_paid_on_the_shortfall():
    # At 30 only 1,300 of the 1,440 MW are sold, so each buyer pays 30 on all that it needs.
    case = auction.load_case("supplier-obligation", {"demand.penalty": 30})
    assert auction.clear(case).price == 30
    assert auction.settle(case).summary["penalty_total"] == Decimal("-4200000.00")
    totals = year_totals(case)
    assert [totals[p] for p in ("challenger", "newcomer")] == [-30e6, -13.2e6]


def test_a_supplier_cannot_share_a_name_with_an_offer():
    offers = pd.DataFrame({"offer_id": ["incumbent"], "mw": [1], "price": [0]})
    with pytest.raises(InputError, match="'incumbent' is also the name of one"):
        auction.clear(auction.load_case("supplier-obligation").with_tables(offers=offers))


@pytest.mark.parametrize(
    ("ruleset", "key"),
    [
        ("strategic_reserve", "demand.reserve_mw"),
        ("capacity_payment", "demand.price"),
        ("supplier_obligation", "demand.penalty"),
    ],
)
def test_no_figure_is_assumed(ruleset, key):
    offers = pd.DataFrame({"offer_id": ["a"], "mw": [1], "price": [0]})
    with pytest.raises(InputError, match=key):
        auction.clear(Case(ruleset, offers=offers))
    assert key in auction.describe_rules(ruleset).tables["rules"]["key"].tolist()
