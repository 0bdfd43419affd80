import pytest

from tests.settlement.cases import assert_sound, refusal, settled, total

HEADER = "trade_id,seller,buyer,mw,start,end\n"


def traded(rows, obligations="a,100,365\nb,10,730"):
    return settled(
        obligations=f"resource_id,mw,price\n{obligations}",
        resources="resource_id,firm_mw\nb,50\nc,200",
        trades=HEADER + rows,
    )


def test_payments_move_for_the_days_traded_at_the_sellers_price():
    result = traded("t,a,b,40,2025-01-30,2025-02-03")
    assert total(result, "a", month="2025-01") == 3100 - 2 * 40
    assert total(result, "b", month="2025-02") == 28 * 20 + 3 * 40
    assert total(result, "load") == -(36500 + 7300)
    assert result.statement("b")["rule"].str.startswith("Trade t from a").sum() == 2
    assert_sound(result)


def test_a_resale_moves_the_weighted_price_whatever_the_trades_are_called():
    # On 2 January b holds 10 MW at 2 a day and 30 at 1, which is 1.25 on average.
    result = traded("z,a,b,30,2025-01-02,2025-01-02\nfirst,b,c,40,2025-01-02,2025-01-02")
    assert total(result, "c") == 50


def test_the_price_follows_the_sellers_holding_day_by_day():
    result = traded("t1,a,b,30,2025-01-01,2025-01-02\nt2,b,c,8,2025-01-02,2025-01-03")
    assert total(result, "c") == 8 * 1.25 + 8 * 2


def test_a_loss_on_a_buy_back_stays_with_the_seller():
    result = traded("t,a,c,80,,", obligations="a,100,365\na,-20,1095")
    assert (total(result, "c"), total(result, "a")) == (80 * 365, 20 * (365 - 1095))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("t,a,c,101,,", "the seller 'a' holds an obligation of 100 MW"),
        ("t,a,b,41,,", "the buyer 'b' has spare capacity of 40 MW"),
        ("t1,a,c,60,,2025-03-10\nt2,a,c,60,2025-03-10,", "40 MW on 2025-03-10"),
        ("t1,b,c,30,,\nt2,c,b,30,,", "the seller 'b' holds an obligation of 10 MW"),
        ("t,b,a,1,,", "the spare MW of 'a' are not known"),
        ("t,x,c,1,,", "'x' is in neither"),
        ("t,b,b,1,,", "it is also the seller"),
        ("t,a,c,1,,2026-01-01", "outside the delivery year"),
    ],
)
def test_refused_trades(rows, words):
    assert words in refusal(traded, rows)


def test_after_an_auction_spare_mw_are_those_offered_and_not_cleared():
    def trade(mw):
        return settled(
            offers="offer_id,mw,price\na,120,365\nloser,30,900",
            demand="mw,price\n100,1000",
            trades=f"{HEADER}t,a,loser,{mw},,",
        )

    assert total(trade(30), "loser") == 30 * 365
    assert "spare capacity of 30 MW" in refusal(trade, 31)
