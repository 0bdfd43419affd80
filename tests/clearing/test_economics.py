"""Seeded markets with every feature mixed, judged by economics and not by the engine's objective.

Set CLEARING_SEEDS=FIRST:END to try other seeds.
"""

import os

import numpy as np
import pandas as pd
import pytest

import auction
from auction.clearing import joint
from auction.clearing.blocks import branching
from auction.clearing.lp import dispatch
from tests.clearing.cases import random_tables, with_products
from tests.clearing.economics import Judge, mixed

SEEDS = range(*map(int, os.environ.get("CLEARING_SEEDS", "0:60").split(":")))


def run(tables, rules=None):
    return auction.clear(auction.Case(**tables, rules=rules))


@pytest.mark.parametrize("seed", SEEDS)
def test_every_party_accepts_the_outcome(seed):
    tables, rules = mixed(seed)
    try:
        result = run(tables, rules)
    except auction.InputError as error:
        refusal = str(error)
    else:
        Judge(tables, rules, result).judge()
        return
    assert "cannot be met" in refusal or "need more than its demand and export" in refusal


def test_the_judge_objects_to_an_outcome_of_other_offers():
    tables = random_tables(3, blocks=0, with_bids=False)
    halved = {**tables, "offers": tables["offers"].assign(price=tables["offers"]["price"] / 2)}
    with pytest.raises(AssertionError, match="underpaid"):
        Judge(tables, {}, run(halved)).judge()


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_a_reduction_sets_the_prices_that_an_offer_would(seed):
    tables = random_tables(seed, coarse=False, with_bids=False)
    table = tables["offers"].assign(resource_id=tables["offers"]["offer_id"])
    table.loc[:2, "min_mw"] = 0
    as_bids = table[:3].rename(columns={"offer_id": "bid_id"})[["bid_id", "zone", "mw", "price"]]
    offered = run({**tables, "offers": table})
    bid = run({**tables, "offers": table[3:], "bids": as_bids.assign(kind="reduction")})
    assert bid.zone_price == pytest.approx(offered.zone_price)
    assert [*bid.bids["committed_mw"], *bid.cleared_mw] == pytest.approx(offered.cleared_mw)


@pytest.mark.parametrize("seed", SEEDS[::5])
def test_splitting_divisible_offers_in_two_changes_nothing(seed):
    tables = random_tables(seed, blocks=0, coarse=seed % 2)
    table = tables["offers"]
    parts = [
        table.assign(offer_id=table["offer_id"] + str(n), mw=table["mw"] * n / 3) for n in (1, 2)
    ]
    whole, split = run(tables), run({**tables, "offers": pd.concat(parts)})
    assert split.zone_price == pytest.approx(whole.zone_price)
    assert split.cleared_mw.reshape(-1, 2).sum(axis=1) == pytest.approx(whole.cleared_mw)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_no_other_set_of_whole_blocks_gives_more_surplus(seed):
    """In one zone, surplus is the area under the curve less what the winners asked."""
    rng = np.random.default_rng(seed)
    mw, price = rng.choice([30, 30, 45, 80], 10), rng.choice([20, 20, 35, 50, 60], 10)
    table = pd.DataFrame({"offer_id": list("abcdefghij"), "mw": mw, "price": price, "min_mw": mw})
    knee_mw, width_mw = rng.uniform(50, 300), rng.uniform(0.1, 200)
    curve = pd.DataFrame({"mw": [knee_mw, knee_mw + width_mw], "price": [100, 0]})

    def surplus(won):
        sloped_mw = np.clip(won @ mw - knee_mw, 0, width_mw)
        area = 100 * (np.minimum(won @ mw, knee_mw) + sloped_mw - sloped_mw**2 / width_mw / 2)
        return area - won @ (mw * price)

    every_set = np.arange(1024)[:, None] >> np.arange(10) & 1
    won = run({"offers": table, "demand": curve}).offers["price_paid"].notna().to_numpy()
    assert surplus(1 * won) == pytest.approx(surplus(every_set).max())


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_branching_and_the_solver_choose_the_same_blocks(seed, monkeypatch):
    tables = random_tables(seed, blocks=0.8, coarse=seed % 2, size=16)
    ready = auction.prepare(auction.Case(**tables))
    price = np.array([ready.price, ready.price[::-1] - 40])
    by_branching = ready.clear_many(price)
    monkeypatch.setattr(branching, "MOST_NODES", 0)
    by_solver = ready.clear_many(price)
    assert (by_branching.cleared_mw == by_solver.cleared_mw).all()
    assert (by_branching.make_whole_mw == by_solver.make_whole_mw).all()


@pytest.mark.parametrize("seed", [*SEEDS[::4], 489, 1125])
def test_the_short_cuts_of_a_large_auction_change_nothing(seed, monkeypatch):
    tables = random_tables(seed, blocks=0.2, coarse=seed % 2, size=30)
    case = auction.Case(**with_products(tables, seed, ("shortage", "cap", "seasons", "upgrade")))
    with monkeypatch.context() as patch:
        patch.setattr(dispatch, "_EQUATIONS_AT_ONCE", -1)
        in_full = auction.clear(case)
    monkeypatch.setattr(joint, "_OFFERS_WORTH_AN_ESTIMATE", 0)
    monkeypatch.setattr(dispatch, "_COLUMNS_AT_ONCE", 2)
    monkeypatch.setattr(dispatch, "_CONDITIONS_AT_ONCE", 2)
    cut_short = auction.clear(case)
    assert cut_short.zone_price == pytest.approx(in_full.zone_price, abs=1e-6)
    assert cut_short.cleared_mw == pytest.approx(in_full.cleared_mw, abs=1e-6)
