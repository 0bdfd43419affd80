import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auction import Case, adequacy, allocate, load_case
from auction.reliability.allocation import (
    CoincidentPeaks,
    DaytimeEnergy,
    RiskiestHours,
    WinterEvenings,
)
from tests.reliability.cases import refusal, system, unit

PAIR = [unit("a", 10, 0.1), unit("b", 10, 0.1)]


def consumers(timezone=None, **columns):
    return Case(rules={"adequacy.timezone": timezone}, consumers=pd.DataFrame(columns))


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), min_size=2, max_size=6))
def test_a_weight_is_what_growth_adds_to_unserved_energy(rows):
    mw = np.array(rows) + 0.3
    case = system(PAIR, mw.sum(axis=1), consumers={"x": mw[:, 0], "y": mw[:, 1]})
    grown = system(PAIR, mw.sum(axis=1) + 1e-3 * mw[:, 0])
    result = allocate(case)
    added = adequacy(grown).eens_mwh - adequacy(case).eens_mwh
    assert result.consumers["weight"][0] == pytest.approx(added / 1e-3)
    assert result.methods.groupby("method")["share"].sum().to_numpy() == pytest.approx(1)


def test_consumers_may_be_a_small_part_of_the_load():
    case = system(PAIR, [15, 10], consumers={"x": [1, 0], "y": [0, 1]})
    table = allocate(case.override({"total_cost": 200})).consumers
    assert table["bill"].tolist() == pytest.approx([190, 10])
    assert table["system_share"].tolist() == pytest.approx([0.19 / 2.95, 0.01 / 2.95])
    assert allocate(case).consumers["bill"].isna().all()


def test_the_firm_mw_of_a_response():
    responses = {"flat": [2, 2], "peak": [2, 0], "shift": [2, -2]}
    case = system(PAIR, [15, 10], consumers={"x": [1, 1]}, responses=responses)
    assert allocate(case).responses["firm_mw"].tolist() == pytest.approx([2, 1.9, 1.8])


def test_daytime_is_local_time():
    stamps = pd.date_range("2025-07-01", periods=24, freq="h", tz="UTC")
    case = consumers("Europe/Dublin", timestamp=stamps, flat=1, six=1.0 * (stamps.hour == 6))
    assert DaytimeEnergy().weights(case).to_dict() == {"flat": 16, "six": 1}


def test_winter_evenings_are_on_working_days():
    stamps = pd.date_range("2024-10-01", "2025-04-01", freq="30min", tz="Europe/London")
    case = consumers("Europe/London", timestamp=stamps.tz_localize(None), flat=1)
    # November to February have 86 weekdays, three of them holidays.
    assert WinterEvenings().weights(case)["flat"] == 83 * 3
    assert WinterEvenings(holidays="").weights(case)["flat"] == 86 * 3
    assert "ISO 3166" in refusal(WinterEvenings(holidays="Narnia").weights, case)


def test_the_riskiest_hours_bear_seven_tenths():
    peak = 1.0 * (np.arange(8760) < 500)
    weights = RiskiestHours().weights(consumers(flat=1, peak=peak))
    assert weights.to_dict() == pytest.approx({"flat": 0.35 + 0.3, "peak": 0.35})


def test_the_riskiest_hours_follow_risk_and_not_load():
    units = [*PAIR, unit("sun", 10, profile="sun")]
    tables = {"profiles": {"sun": [1, 0]}, "consumers": {"night": [0, 12], "noon": [15, 0]}}
    weights = RiskiestHours(hours=4380).weights(system(units, [15, 12], **tables))
    assert weights.to_dict() == pytest.approx({"night": 0.7, "noon": 0.3})


def test_coincident_peaks_fall_on_different_summer_days():
    stamps = pd.date_range("2025-05-31", periods=8 * 24, freq="h")
    day = np.arange(len(stamps)) // 24
    big = np.select([stamps.hour == 17, stamps.hour == 18], [100 - 10 * day, 99 - 10 * day])
    case = consumers(timestamp=stamps, big=big, small=0.1 * day)
    assert CoincidentPeaks().weights(case).to_dict() == pytest.approx({"big": 70, "small": 0.3})


def test_a_method_that_lacks_its_data_is_left_out_or_refused():
    case = load_case("allocation-stylised")
    assert "winter_evenings" not in allocate(case).tables["shares"]
    assert "needs dates" in refusal(
        allocate, case.override({"allocation.method": "winter_evenings"})
    )


@pytest.mark.parametrize(
    ("units", "columns", "words"),
    [
        ([unit("a", 99)], {"x": [1, 1]}, "no risk to measure against"),
        (PAIR, {"x": [1, 1, 1]}, "it has 3 rows"),
        (PAIR, {"x": [1, None]}, "row 2, column x"),
        (PAIR, {"x": [1, -1]}, "negative"),
        (PAIR, {"x": [0, 0]}, "no consumer draws anything"),
    ],
)
def test_bad_input_is_refused(units, columns, words):
    assert words in refusal(allocate, system(units, [15, 10], consumers=columns))


def test_the_commands_need_no_case_file(cli, folder):
    path = folder(
        units="unit_id,mw,outage_rate\na,10,0.1\nb,10,0.1\n",
        candidates="unit_id,mw,outage_rate\nc,10,0\n",
        consumers="x,y\n5,10\n0,10\n",
    )
    found = {
        c: json.loads(cli(c, path, "--json").stdout) for c in ("adequacy", "derate", "allocate")
    }
    assert found["adequacy"]["lole_h"] == pytest.approx(0.2)
    assert found["derate"]["units"][0]["factor"] == 1
    assert found["allocate"]["consumers"][0]["share"] == pytest.approx(0.95 / 2.95)
    assert cli("adequacy", path, "--set", "adequacy.timezone=Mars").exit_code == 2
    assert cli("derate", path, "--set", "metric=eens").exit_code == 2
