import numpy as np
import pandas as pd
import pytest

from auction import Case, clear, load_case
from tests.reliability.cases import refusal

OFFERS = pd.DataFrame(
    {"offer_id": ["coal", "gas", "new"], "mw": 50, "price": [5, 20, 60]},
).assign(emissions_g_kwh=[800, 550, 350])
BIDS = pd.DataFrame(
    {"bid_id": ["light", "heat", "mill"], "consumer": ["Homes", "homes", "mill"]},
).assign(kind="purchase", mw=[40, 30, 50], price=[100, 30, 10])


def cleared(rules=None, bids=BIDS, offers=OFFERS, **tables):
    return clear(Case("subscription", rules=rules, offers=offers, bids=bids, **tables))


def committed(result):
    return result.bids.set_index("bid_id")["committed_mw"].to_dict()


def test_bids_are_the_whole_demand_curve():
    result = cleared()
    assert (result.price, result.summary["annual_payments"]) == (20, 70 * 20 * 1000)
    assert committed(result) == {"light": 40, "heat": 30, "mill": 0}


def test_a_demand_table_that_the_rule_displaces_is_noted():
    demand = pd.DataFrame({"mw": [150], "price": [500]})
    result = cleared({"demand.method": "subscriptions"}, demand=demand)
    assert result.price == 20
    assert any("demand table is not used" in note for note in result.notes)


def test_the_safety_margin_is_bought_only_for_what_is_subscribed():
    # Light needs 60 MW, and heat shares the other 40 of the cheap ones with its own margin.
    result = cleared({"demand.safety_margin": 0.5})
    assert (result.price, result.summary["cleared_mw"]) == (30, 100)
    assert committed(result)["heat"] == pytest.approx(40 / 1.5)


def test_a_minimum_lifts_a_consumers_best_bids_and_adds_no_mw():
    result = cleared({"demand.minimum_share": 0.7})
    assert result.price == 30
    assert committed(result) == pytest.approx(
        {"light": 40, "minimum: homes": 9, "heat": 16, "minimum: mill": 35, "mill": 0}
    )
    assert result.bids["mw"].sum() == pytest.approx(120)


def test_a_minimum_follows_a_past_peak_above_the_bids():
    result = cleared({"demand.minimum_share": 0.5}, BIDS.assign(peak_mw=[None, None, 140]))
    assert (result.price, committed(result)["minimum: mill"]) == (60, 70)


def test_a_minimum_is_not_bought_above_its_price():
    result = cleared({"demand": {"minimum_share": 1, "minimum_price": 40}})
    assert (result.price, result.summary["cleared_mw"]) == (40, 100)


def test_the_emissions_limit_refuses_only_what_is_above_it():
    result = cleared({"qualification.emissions_limit_g_kwh": 550})
    assert (result.price, result.offers["cleared_mw"].tolist()) == (30, [0, 50, 0])
    assert "800 g/kWh is above the limit of 550" in result.offers["reason"][0]


def test_bids_and_their_margin_stay_in_their_zone():
    zones = pd.DataFrame({"zone": ["all", "isle"], "parent": [None, "all"]})
    result = cleared(
        {"demand.safety_margin": 0.25},
        BIDS.assign(zone=["isle", "isle", None]),
        OFFERS.assign(zone=[None, None, "isle"]),
        zones=zones.assign(import_limit_mw=[None, 30]),
    )
    assert result.zones["price"][1] == 60
    assert result.offers["cleared_mw"][2] == 40 * 1.25 - 30


@pytest.mark.parametrize("seed", range(10))
def test_margin_and_minimum_hold_in_any_row_order(seed):
    rng = np.random.default_rng(seed)
    bids = pd.DataFrame({"bid_id": [*"abcdefgh"], "consumer": rng.choice([*"xyz"], 8)}).assign(
        kind="purchase", mw=rng.integers(1, 25, 8), price=[100, *rng.choice([5, 10, 20, 60], 7)]
    )
    rules = {"demand": {"safety_margin": 0.2, "minimum_share": 0.4}}
    result = cleared(rules, bids)
    mw = pd.Series(committed(result))
    margin = mw.index.str.startswith("safety margin")
    assert mw[margin].sum() == pytest.approx(0.2 * mw[~margin].sum())
    for consumer, own in bids.groupby("consumer"):
        held_mw = mw[own["bid_id"]].sum() + mw.get(f"minimum: {consumer}", 0)
        assert held_mw >= 0.4 * own["mw"].sum() - 1e-9
    assert committed(cleared(rules, bids[::-1], OFFERS[::-1])) == committed(result)


@pytest.mark.parametrize(
    ("bids", "words"),
    [
        (None, "no consumer bids for a subscription"),
        (BIDS.assign(kind="reduction"), "no demand curve for a reduction"),
        (BIDS.replace("heat", "minimum: heat"), "kept for the market's own bids"),
        (BIDS.assign(peak_mw=[70, 80, 50]), "row 2, column peak_mw: another bid of this consumer"),
        (BIDS.assign(zone="north"), "unknown zone 'north'"),
    ],
)
def test_bad_bids_are_named(bids, words):
    assert words in refusal(cleared, None, bids)


def test_a_limit_needs_every_offers_emissions():
    offers = OFFERS.assign(emissions_g_kwh=[800, None, 350])
    message = refusal(cleared, {"qualification.emissions_limit_g_kwh": 550}, BIDS, offers)
    assert "row 2, column emissions_g_kwh: 'gas'" in message


def test_the_bundled_auction():
    # 15,500 MW are offered up to 17. Bids above 25 take 15,000, and the bid at 25 the rest.
    result = clear(load_case("subscription-auction"))
    assert (result.price, committed(result)["services_cooling"]) == (25, 500)
