"""Clock changes, leap days and faulty meters, through both markets' rules."""

import pandas as pd
import pytest

from tests.settlement.cases import event, refusal, settled, total

# A GB unit that is 1 MW short for a period pays 500, and a PJM one 365 for an interval.
GB = {"ruleset": "gb", "year": "2024/25", "kind": "T-1"}
PJM = {"ruleset": "pjm", "year": "2024/25", "rules": {"settlement.installed_net_cone.RTO": 360}}
TWO = "resource_id,mw,price\nunit-a,10,24\nunit-b,10,24"


def day_of(day, zone, step):
    after = pd.Timestamp(day) + pd.Timedelta(days=1)
    return pd.date_range(day, after, freq=step, tz=zone, inclusive="left")


def short_by_one(times):
    return {"obligations": TWO, **event(times, 1, **{"unit-a": 9, "unit-b": 10})}


@pytest.mark.parametrize(("day", "periods"), [("2024-10-27", 50), ("2025-03-30", 46)])
def test_gb_days_of_46_and_50_periods(day, periods):
    tables = short_by_one(day_of(day, "Europe/London", "30min"))
    numbered = pd.DataFrame({"date": day, "period": range(1, periods + 1), "ratio": 1})
    uncapped = {"rules": {"settlement.monthly_cap": 100}}
    for events in (tables["events"], numbered):
        result = settled(**GB, **uncapped, **tables | {"events": events})
        assert total(result, "unit-a", "penalty") == -500 * periods
    one_more = numbered.assign(period=numbered["period"] + 1)
    assert f"has only {periods} periods" in refusal(settled, **GB, **tables | {"events": one_more})


@pytest.mark.parametrize(("day", "hours"), [("2024-11-03", 25), ("2025-03-09", 23)])
def test_pjm_clock_changes(day, hours):
    result = settled(**PJM, **short_by_one(day_of(day, "America/New_York", "5min")))
    assert total(result, "unit-a", "penalty", day[:7]) == -365 * 12 * hours


@pytest.mark.parametrize("time", ["2024-11-03 01:30", "2025-03-09 02:30"])
def test_a_clock_time_that_is_repeated_or_skipped_needs_its_offset(time):
    assert "UTC offset" in refusal(settled, **PJM, **short_by_one([time]))


def test_months_follow_the_local_clock():
    tables = short_by_one(["2025-02-01T03:00Z"])
    tables["performance"]["timestamp"] = "2025-01-31 22:00"
    assert total(settled(**PJM, **tables), "unit-a", "penalty", "2025-01") == -365


def test_a_leap_year_in_both_markets():
    tables = short_by_one(["2024-02-29 17:00"])
    pjm = settled(**PJM | {"year": "2023/24"}, **tables)
    assert total(pjm, "unit-a", "penalty") == -366
    assert total(pjm, "unit-a", "payment") == 10 * 24 * 366
    gb = settled(
        **GB | {"year": "2023/24"},
        **tables,
        weights="month,factor\n2024-02,0.087",
        resources="resource_id,firm_mw\nunit-b,11",
        trades="trade_id,seller,buyer,mw,start,end\nt,unit-a,unit-b,1,2024-02-29,2024-02-29",
    )
    assert total(gb, "unit-b", "payment", "2024-02") == 20_880 + 24_000 * 0.087 / 29


@pytest.mark.parametrize("market", [GB, PJM])
class TestFaultyTables:
    times = ("2025-01-08 17:00", "2025-01-08 17:30")

    def refused(self, market, name, change):
        tables = short_by_one(self.times)
        return refusal(settled, **market, **tables | {name: change(tables[name])})

    @pytest.mark.parametrize(
        "change",
        [
            lambda t: t.iloc[:-1],
            lambda t: t.iloc[:2],
            lambda t: t.assign(delivered_mw=[9, 9, 10, None]),
        ],
    )
    def test_a_missing_reading_names_the_unit_and_time(self, market, change):
        message = self.refused(market, "performance", change)
        assert "no reading for 'unit-b' at 2025-01-08 17:30" in message

    def test_a_repeated_reading_names_the_unit_and_time(self, market):
        message = self.refused(market, "performance", lambda t: pd.concat([t, t.iloc[-1:]]))
        assert "row 5" in message
        assert "'unit-b' at 2025-01-08 17:30" in message

    def test_a_reading_between_intervals(self, market):
        def change(table):
            return pd.concat([table, table.iloc[-1:].assign(timestamp="2025-01-08 17:01")])

        assert "17:01" in self.refused(market, "performance", change)

    def test_bad_events(self, market):
        assert "is repeated" in self.refused(market, "events", lambda t: pd.concat([t, t]))
        late = self.refused(market, "events", lambda t: t.assign(timestamp="2026-01-08 17:00"))
        assert "outside the delivery year" in late
        assert "no events" in self.refused(market, "events", lambda t: None)
        assert "no performance table" in self.refused(market, "performance", lambda t: None)

    def test_readings_at_other_times_are_counted_in_a_note(self, market):
        tables = short_by_one(self.times)
        result = settled(**market, **tables | {"events": tables["events"].iloc[:1]})
        assert any(note.endswith("not used: 2.") for note in result.notes)
