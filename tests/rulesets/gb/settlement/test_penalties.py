"""Worked on paper. 10 MW at 24 GBP/kW earn 240,000 a year, and pay 1,000 for each MWh short."""

import pandas as pd
import pytest

from tests.settlement.cases import assert_sound, event, refusal, settled, total

WEIGHTS = pd.DataFrame(
    {
        "month": pd.period_range("2024-10", periods=12, freq="M").astype(str),
        "factor": [0.1] * 8 + [0.05] * 4,
    }
)


def gb(obligations="a,10,24", **tables):
    rows = f"resource_id,mw,price\n{obligations}"
    result = settled("gb", "2024/25", "T-1", obligations=rows, weights=WEIGHTS, **tables)
    assert_sound(result)
    return result


def periods(count, *months):
    return [
        t
        for m in months or ["2025-01"]
        for t in pd.date_range(f"{m}-08", periods=count, freq="30min")
    ]


def test_below_the_cap_a_shortfall_costs_the_penalty_rate():
    result = gb(**event(periods(4), 0.8, a=[8, 6, 0, 8]))
    assert total(result, "a", "penalty") == -(1 + 4) * 1000


def test_the_monthly_cap_scales_the_charge():
    # SP = 20,000, MaxSP = 100,000 and the cap 48,000. The lesser of SP and the cap would be SP.
    assert total(gb(**event(periods(20), 1, a=8)), "a", "penalty") == -9600
    assert total(gb(**event(periods(20), 1, a=0)), "a", "penalty") == -48_000


def test_the_annual_cap_needs_eight_periods_in_each_of_six_months():
    def by_month(times, a=0):
        lines = gb(**event(times, 1, a=a)).statement("a").query("kind == 'penalty'")
        return (-lines["amount"]).tolist()

    six = periods(10, "2024-10", "2024-11", "2024-12", "2025-01", "2025-02", "2025-03")
    assert by_month([*six, *periods(10, "2025-04")]) == [48_000] * 5 + [0, 0]
    assert by_month(six[2:]) == [40_000, *[48_000] * 4, 8000]
    # With seven periods in October the condition is not met, and the year costs 275,000.
    assert by_month(six[3:]) == [35_000, *[48_000] * 5]
    # So the rule has one cliff: a unit that delivers in three periods loses the annual cap.
    assert sum(by_month(six, a=[10] * 3 + [0] * 57)) == 33_600 + 5 * 48_000


def test_several_obligations_weight_the_rate():
    result = gb("a,10,24\na,30,48", **event(periods(1), 1, a=38))
    assert total(result, "a", "penalty") == -1750


def test_the_computed_ratio_follows_load():
    tables = event(periods(2), None, a=[2, 10], b=[10, 30], idle=50)
    tables["events"] = tables["events"].assign(load_shed_mw=5, reserve_mw=3)
    result = gb("a,10,24\nb,30,24", **tables)
    assert result.tables["intervals"]["ratio"].tolist() == [0.5, 1]
    assert (total(result, "a", "penalty"), total(result, "b", "penalty")) == (-1500, -2500)
    assert total(result, "idle") == 0


def test_the_obligation_starts_four_hours_after_the_notice():
    tables = event(periods(4), 1, a=0)
    tables["events"]["notice"] = "2025-01-07 20:45"
    assert total(gb(**tables), "a", "penalty") == -10_000


def test_over_delivery_shares_the_penalties_after_the_year():
    result = gb("a,10,24\nb,10,24\nc,10,24", **event(periods(1), 1, a=4, b=18, c=26))
    assert [total(result, unit, "bonus", "2025-10") for unit in "bc"] == [1000, 2000]
    assert total(result, kind="held", month="2025-01") == 3000
    assert total(result, kind="held") == total(result, kind="refund") == 0


def test_over_delivery_earns_no_more_than_the_units_own_rate():
    result = gb("a,10,24\nb,10,12", **event(periods(1), 1, a=0, b=12))
    assert (total(result, "b", "bonus"), total(result, "load", "refund", "2025-10")) == (500, 4500)


def test_drawing_power_counts_as_delivering_nothing():
    assert total(gb(**event(periods(1), 1, a=-10)), "a", "penalty") == -5000


def test_volume_reallocation():
    def reallocated(rows):
        table = f"date,period,seller,buyer,mwh\n{rows}"
        return gb("a,10,24\nb,10,24", **event(periods(1), 1, a=4, b=18), reallocations=table)

    result = reallocated("2025-01-08,1,b,a,2.5")
    assert (total(result, "a", "penalty"), total(result, "b", "bonus")) == (-500, 500)
    assert result.statement("b").iloc[-1]["quantity"] == 1.5
    assert "its shortfall is 3" in refusal(reallocated, "2025-01-08,1,b,a,2\n2025-01-08,1,b,a,2")
    assert "its surplus is 4" in refusal(reallocated, "2025-01-08,1,b,a,5")
    assert "no event is assessed then" in refusal(reallocated, "2025-01-08,2,b,a,1")


@pytest.mark.parametrize(("start", "penalties"), [("01", (-3000, -2000)), ("09", (-5000, 0))])
def test_a_trade_moves_the_exposure_on_its_days(start, penalties):
    result = gb(
        **event(periods(1), 1, a=0, b=0),
        resources="resource_id,firm_mw\nb,4",
        trades=f"trade_id,seller,buyer,mw,start,end\nt,a,b,4,2025-01-{start},2025-01-31",
    )
    assert (total(result, "a", "penalty"), total(result, "b", "penalty")) == penalties
