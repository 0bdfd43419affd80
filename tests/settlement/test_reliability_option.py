import pytest

from tests.settlement.cases import assert_sound, refusal, settled, total

OPTION = {"settlement.method": "reliability_option", "settlement.strike_price": 500}
ONE = "resource_id,mw,price\na,10,3650"


def optioned(prices, rules=None, **tables):
    prices = f"timestamp,price,ratio\n{prices}"
    return settled(rules=OPTION | (rules or {}), obligations=ONE, energy_prices=prices, **tables)


def test_the_holder_pays_back_the_price_above_the_strike():
    result = optioned("2025-01-08 17:00,800,\n2025-01-08 18:00,499,\n2025-01-08 19:00,700,0.5")
    assert total(result, "a", "payback") == -10 * (300 + 0.5 * 200)
    assert total(result, "load", "refund", "2025-01") == 4000
    assert_sound(result)


def test_the_stop_loss_ends_paybacks_at_one_and_a_half_premiums():
    result = optioned("2025-01-08 17:00,4500,\n2025-02-03 17:00,4500,\n2025-03-03 17:00,4500,")
    paybacks = [total(result, "a", "payback", f"2025-0{month}") for month in (1, 2, 3)]
    assert paybacks == [-40_000, -14_750, 0]
    assert_sound(result)


def test_half_hours_are_never_counted_as_hours():
    prices = "2025-01-08 17:00,800,\n2025-01-08 17:30,800,"
    assert "does not start an interval of 60" in refusal(optioned, prices)
    assert total(optioned(prices, {"settlement.price_minutes": 30}), "a", "payback") == -3000


def test_a_trade_moves_the_payback_and_its_limit():
    result = optioned(
        "2025-01-08 17:00,800,",
        resources="resource_id,firm_mw\nb,4",
        trades="trade_id,seller,buyer,mw,start,end\nt,a,b,4,2025-01-01,2025-01-10",
    )
    assert (total(result, "a", "payback"), total(result, "b", "payback")) == (-1800, -1.5 * 400)


@pytest.mark.parametrize(
    ("market", "premium"), [(("pjm", "2024/25"), 365 * 730), (("gb", "2024/25", "T-1"), 730_000)]
)
def test_any_ruleset_can_choose_it(market, premium):
    prices = "timestamp,price\n2025-01-08 17:00,600"
    obligations = "resource_id,mw,price\na,10,73"
    result = settled(*market, rules=OPTION, obligations=obligations, energy_prices=prices)
    assert total(result, "a") == premium - 1000


def test_it_needs_a_strike_and_prices():
    assert "strike_price has no value" in refusal(settled, rules=dict([*OPTION.items()][:1]))
    assert "no energy_prices table" in refusal(settled, rules=OPTION, obligations=ONE)
