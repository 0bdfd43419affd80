import numpy as np
import pandas as pd
import pytest

from auction import subscription
from auction.studies.energy.rationing import ration
from auction.studies.energy.subscribers import best_subscription_mw
from tests.reliability.cases import refusal
from tests.studies.energy.cases import plants, study

# In the first hour 120 MW are wanted and 100 subscribed. The idle one leaves 15 MW unused.
PEOPLE = pd.DataFrame(
    {"consumer": ["idle", "mill", "ward"], "subscribed_mw": [20, 40, 40], "voll": [50, 200, 900]}
)
METERS = {"idle": [5, 5], "mill": [65, 20], "ward": [50, 20]}


def shortage(people=PEOPLE, meters=METERS, **settings):
    tables = {"subscribers": people, "consumers": meters}
    fleet = plants(("gas", 200, 20, 300))
    return subscription(study(fleet, [120, 45], subscribed_mw=100, tables=tables, **settings))


def test_by_price_the_highest_bid_is_served_and_pays_the_next():
    result = shortage(sharing="price")
    table = result.consumers
    assert table["spare_mwh"].tolist() == [0, 5, 10]
    assert table["limited_mwh"].tolist() == [0, 20, 0]
    assert table["bill"].tolist() == [6000, 12_000 + 5 * 200, 12_000 + 10 * 200]
    assert result.hourly["demand_mw"].tolist() == [100, 65]


def test_by_lot_the_seed_decides_who_comes_first():
    def spare(seed):
        return tuple(shortage(seed=seed).consumers["spare_mwh"])

    assert {spare(seed) for seed in range(8)} == {(0, 15, 0), (0, 5, 10)}
    assert spare(3) == spare(3)


def test_those_who_value_power_above_the_fine_draw_it_and_pay():
    # Both bid the fine, so they share the 15 MW in proportion to their 25 and 10.
    result = shortage(sharing="price", fine=100)
    assert result.consumers["fines"].tolist() == pytest.approx([0, 2000 * 25 / 35, 2000 * 10 / 35])
    assert result.hourly["demand_mw"].tolist() == pytest.approx([120, 45])
    assert shortage(fine=1000).consumers["fines"].sum() == 0


def test_a_fine_with_no_voll_says_that_nobody_risks_it():
    case = study(plants(("gas", 200, 20, 300)), [120, 45], subscribed_mw=100, fine=10)
    assert any("has no VOLL" in note for note in subscription(case).notes)
    assert subscription(case.override({"voll": 11})).consumers["fines"].tolist() == [200]


@pytest.mark.parametrize("sharing", ["lot", "price"])
@pytest.mark.parametrize("fine", [np.inf, 3])
def test_rationing_hands_out_exactly_the_supply(sharing, fine):
    rng = np.random.default_rng(1)
    wanted_mw, held_mw = rng.uniform(0, 30, (200, 6)), rng.uniform(0, 10, 6)
    supply_mw = held_mw.sum() + rng.uniform(0, 40, 200)
    got = ration(wanted_mw, supply_mw, held_mw, np.array([1, 2, 2, 4, 5, np.nan]), sharing, fine, 0)
    parts = np.array([got.own_mw, got.spare_mw, got.overuse_mw, got.limited_mw])
    assert parts.min() >= 0
    assert parts.sum(axis=0) == pytest.approx(wanted_mw)
    assert parts[:2].sum(axis=(0, 2)) == pytest.approx(np.minimum(supply_mw, wanted_mw.sum(axis=1)))


@pytest.mark.parametrize(("hours", "advised_mw"), [(5, 0), (6, 0), (7, 100)])
def test_the_thesis_steel_plant_subscribes_above_six_hours(hours, advised_mw):
    steel = {"consumer": ["steel"], "subscribed_mw": 100, "voll": 5000, "flat_mw": 100}
    fleet, load_mw = plants(("gas", 2000, 50, 30_000)), [1100] * hours + [200]
    result = subscription(study(fleet, load_mw, subscribed_mw=1000, tables={"subscribers": steel}))
    advice = result.advice.iloc[0]
    assert (advice["break_even_h"], advice["advised_mw"]) == (6, advised_mw)
    assert advice["cost_as_subscribed"] == 3_000_000
    assert advice["cost_as_advised"] == min(3_000_000, 500_000 * hours)


@pytest.mark.parametrize("seed", range(10))
def test_no_other_subscription_costs_less(seed):
    rng = np.random.default_rng(seed)
    wanted_mw, price, value = rng.integers(0, 40, 30), rng.uniform(0, 200), rng.uniform(1, 50)
    costs = [price * mw + value * (wanted_mw - mw).clip(0).sum() / 2 for mw in range(41)]
    assert best_subscription_mw(wanted_mw, 0.5, price, value) == np.argmin(costs)


@pytest.mark.parametrize(
    ("people", "meters", "words"),
    [
        (PEOPLE.assign(subscribed_mw=40), METERS, "add up to 120 MW, above subscribed_mw"),
        (PEOPLE, METERS | {"idle": [5, 8]}, "row 2: the subscribers draw 3 MW more"),
        (PEOPLE.replace("mill", "mil"), METERS, "'mil' has no load"),
        (PEOPLE.assign(flat_mw=1), METERS, "has a load both here and in the consumers table"),
        (PEOPLE.replace("mill", "Ward"), METERS, "row 3, column consumer"),
        (PEOPLE, {name: mw[:1] for name, mw in METERS.items()}, "it has 1 rows, but the load"),
    ],
)
def test_subscribers_that_do_not_fit_are_refused(people, meters, words):
    assert words in refusal(shortage, people, meters)
