import pandas as pd
import pytest

from auction import clear
from tests.reliability.cases import refusal
from tests.studies.energy.cases import plants, study

FLEET = plants(("base", 100, 20, 500), ("peak", 50, 80, 1200))
DEMAND = {"demand": {"mw": [120], "price": [5000]}}


def offered(fleet, load_mw, tables=DEMAND, ruleset="basic", **keys):
    rules = {"offers": {"method": "missing_money", **keys}}
    return clear(study(fleet, load_mw, ruleset=ruleset, rules=rules, tables=tables))


def test_offers_are_fixed_cost_less_the_energy_margin():
    # Prices are 300, 80 and 20. Base earns 280 + 60 on each MW, and peak 220.
    result = offered(FLEET, [160, 120, 50], energy_price_cap=300)
    assert result.offers["price"].tolist() == [160, 980]
    assert (result.price, result.offers["cleared_mw"].tolist()) == (980, [100, 20])
    assert "estimated" in result.notes[0]


def test_a_profitable_plant_and_combined_heat_and_power_offer_zero():
    result = offered(FLEET.assign(chp=[False, True]), [160, 120, 50], energy_price_cap=600)
    assert result.offers["price"].tolist() == [0, 0]


def test_each_start_after_the_first_hour_adds_its_cost():
    result = offered(FLEET.assign(start_cost=7), [120, 50, 120, 120, 50, 120])
    assert result.offers["price"].tolist() == [500 - 4 * 60, 1200 + 2 * 7]


def test_outages_cut_both_the_margin_and_the_mw_that_carry_the_cost():
    result = offered(FLEET.assign(outage_rate=[0.2, 0]), [90, 50])
    assert result.offers["mw"].tolist() == [80, 50]
    assert result.offers["price"][0] == pytest.approx((500 - 0.8 * 60) / 0.8)


def test_wind_lowers_the_price_and_offers_nothing():
    fleet = pd.concat([FLEET, plants(("farm", 40, 0, 9), profile="wind")])
    result = offered(fleet, [120, 120], DEMAND | {"profiles": {"wind": [1, 0.25]}})
    assert result.offers.set_index("offer_id")["price"].to_dict() == {"base": 440, "peak": 1200}


def test_offers_expect_the_mean_year_or_a_named_one():
    load = pd.DataFrame({"weather_year": ["cold", "mild"], "load_mw": [120, 50]})
    assert offered(FLEET, load).offers["price"][0] == 470
    assert offered(FLEET, load, weather_year="cold").offers["price"][0] == 440
    assert "Did you mean 'cold'" in refusal(lambda: offered(FLEET, load, weather_year="colt"))


@pytest.mark.parametrize(
    ("edition", "per_year"),
    [
        ({"ruleset": "pjm", "delivery_year": "2025/26"}, 365),
        ({"ruleset": "gb", "delivery_year": "2027/28", "auction": "T-4"}, 1000),
    ],
)
def test_any_ruleset_takes_them_in_its_own_unit(edition, per_year):
    result = clear(study(FLEET, [120, 50]).override(edition | {"offers.method": "missing_money"}))
    assert result.offers["price"].tolist() == pytest.approx([440 / per_year, 1200 / per_year])
    assert any("cover 2 hours" in note for note in result.notes)


def test_an_unknown_zone_is_reported_at_its_plant():
    message = refusal(offered, FLEET.assign(zone=[None, "north"]), [50])
    assert "the plants table, row 2, column zone: unknown zone 'north'" in message
