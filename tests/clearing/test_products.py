"""Each kind of constraint solved on paper, then against brute force."""

import time

import numpy as np
import pandas as pd
import pytest

import auction
from auction.clearing.blocks.search import choose_blocks
from auction.clearing.demand import Demand
from auction.clearing.equilibrium import Equilibrium
from auction.clearing.joint import joint_equilibrium
from auction.clearing.lp import selection
from auction.clearing.lp.dispatch import dispatch
from auction.clearing.lp.formulation import Formulation
from auction.clearing.lp.program import Trades
from auction.clearing.lp.selection import lowest_prices, share_ties
from auction.clearing.products import read_products
from auction.clearing.stack import Stack
from auction.pipeline.preparation import build_market
from tests.clearing.brute_force import Reference
from tests.clearing.cases import (
    KINDS,
    SYSTEM,
    city,
    clear,
    curves,
    offers,
    random_tables,
    with_products,
)

FIXED = [(100, 300)]


def needs(*rows):
    return pd.DataFrame(rows).assign(requirement_id=lambda table: table["product"])


def ramp_tables(min_mw, **more):
    return {
        "offers": offers((150, 10), (100, 40), technology=["coal", "gas"]),
        "contributions": pd.DataFrame([{"product": "ramp", "technology": "gas", "factor": 0.5}]),
        "requirements": needs({"product": "ramp", "min_mw": min_mw, **more}),
    }


def test_a_ramp_requirement_has_its_own_price():
    # 40 of ramp takes 80 MW of gas. Coal is still marginal at 10, so ramp pays (40 - 10) / 0.5.
    result = clear(demand=FIXED, **ramp_tables(40))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([20, 80])
    assert (result.price, result.tables["products"]["price"][0]) == pytest.approx((10, 60))
    assert result.obligations["price"].tolist() == pytest.approx([10, 40])


def test_one_offer_serves_two_time_slices_more_cheaply_than_two():
    # Gas at 50 serves both; solar at 20 with wind at 40 would cost 60. Solar meets the rest.
    table = offers((100, 20), (100, 40), (100, 50), technology=["solar", "wind", "gas"])
    serves = [("day", "solar"), ("day", "gas"), ("night", "wind"), ("night", "gas")]
    result = clear(
        table,
        [(10, 300)],
        contributions=pd.DataFrame(serves, columns=["product", "technology"]).assign(factor=1),
        requirements=needs({"product": "day", "min_mw": 90}, {"product": "night", "min_mw": 60}),
    )
    assert result.offers["cleared_mw"].tolist() == pytest.approx([30, 0, 60])
    assert result.tables["products"]["price"].tolist() == pytest.approx([20, 30])
    assert result.price == 0


def test_a_slope_stays_exact_beside_a_requirement():
    # Gas is held at 100, so 950 MW clear and the curve sets 225. Gas needs 260 - 225 more.
    table = offers((850, 0), (200, 260), technology=["coal", "gas"])
    result = clear(table, requirements=needs({"product": "gas", "min_mw": 100}))
    assert (result.price, result.tables["products"]["price"][0]) == pytest.approx(
        (225, 35), abs=1e-9
    )


def test_a_cap_lowers_the_price_of_its_class():
    table = offers((80, 5), (100, 40), technology=["limited_dr", "gas"])
    result = clear(table, FIXED, requirements=needs({"product": "limited_dr", "max_mw": 30}))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([30, 70])
    assert result.offers["price_paid"].tolist() == pytest.approx([5, 40])
    assert result.tables["products"]["price"][0] == pytest.approx(-35)


def test_an_unmet_requirement_is_named():
    with pytest.raises(
        auction.InputError, match="row 1.*'ramp' cannot be met: it is 20 MW short of 70"
    ):
        clear(demand=FIXED, **ramp_tables(70))


def test_the_cap_that_prevents_a_minimum_is_named():
    tables = ramp_tables(40)
    tables["requirements"] = needs(
        {"product": "ramp", "min_mw": 40}, {"product": "gas", "max_mw": 50}
    )
    with pytest.raises(auction.InputError, match="'ramp' cannot be met within the cap 'gas'"):
        clear(demand=FIXED, **tables)


def test_a_requirement_that_only_blocks_prevent_is_named():
    table = offers((100, 10), (60, 20, 60), technology=["coal", "gas"])
    with pytest.raises(auction.InputError, match="'gas' cannot be met"):
        clear(table, FIXED, requirements=needs({"product": "gas", "min_mw": 10, "max_mw": 50}))


def test_a_shortage_can_be_priced():
    result = clear(demand=FIXED, **ramp_tables(70, shortage_price=500))
    assert result.tables["products"][["shortage_mw", "price"]].iloc[0].tolist() == pytest.approx(
        [20, 500]
    )
    assert "'ramp' is 20 MW short" in result.notes[0]


def test_one_of_two_configurations_of_a_plant_clears():
    # The small one costs 400 + 60 x 50 = 3,400; the large one 1,800 + 10 x 50 = 2,300.
    table = offers(
        (40, 10, 40),
        (90, 20, 90),
        (100, 50),
        exclusive_group=["x", "x", None],
        resource_id=["p", "p", "q"],
    )
    result = clear(table, FIXED)
    assert result.offers["cleared_mw"].tolist() == pytest.approx([0, 90, 10])
    assert result.offers["reason"][0] == "excluded by its group"
    assert result.price == pytest.approx(50)


def test_an_export_limit_lowers_a_zones_price():
    # The city takes 20 MW itself and may export 30.
    table = offers((100, 40), (90, 5, 0, "city"))
    demand = curves(system=FIXED, city=[(20, 300)])
    result = clear(table, demand, zones=city(0, export_limit_mw=[None, 30]))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([50, 50])
    assert result.zones["price"].tolist() == pytest.approx([40, 5])


def test_an_export_limit_below_a_sub_zones_need_is_refused():
    zones = pd.DataFrame({"zone": ["system", "east", "city"], "parent": [None, "system", "east"]})
    zones = zones.assign(import_limit_mw=[None, 0, 0], export_limit_mw=[None, 10, None])
    with pytest.raises(auction.InputError, match="sub-zones of 'east' need more"):
        clear(
            offers((100, 40), (90, 5, 0, "city")),
            curves(system=FIXED, city=[(50, 300)]),
            zones=zones,
        )


def test_an_upgrade_clears_at_the_difference_between_two_zones():
    # Importing 30 more costs 10 + 25, less than the city's 80.
    upgrades = pd.DataFrame([{"upgrade_id": "line", "zone": "city", "mw": 50, "price": 25}])
    demand = curves(system=FIXED, city=[(50, 300)])
    result = clear(
        offers((200, 10), (90, 80, 0, "city")), demand, zones=city(20), upgrades=upgrades
    )
    assert result.zones["price"].tolist() == pytest.approx([10, 35])
    assert result.tables["upgrades"]["cleared_mw"][0] == pytest.approx(30)
    assert result.zones["import_limit_mw"][1] == pytest.approx(50)


def test_seasons_clear_in_pairs_and_the_dearer_is_topped_up():
    # A pair costs (10 x 184 + 70 x 181) / 365 = 39.75 a day, below the annual 50.
    table = offers((100, 50), (60, 10), (25, 70), season=[None, "summer", "winter"])
    result = clear(table, FIXED)
    assert result.offers["cleared_mw"].tolist() == pytest.approx([75, 25, 25])
    assert (result.price, result.summary["cleared_mw"]) == pytest.approx((50, 100))
    assert result.offers["top_up_price"].tolist() == pytest.approx([0, 0, 20])
    assert result.obligations["season"].tolist() == ["annual", "summer", "winter"]
    assert result.summary["annual_payments"] == pytest.approx(
        3750 + 25 * (50 * 184 + 70 * 181) / 365
    )


def test_only_mw_matched_inside_a_zone_earn_its_adder():
    table = offers(
        (200, 20),
        (90, 80, 0, "city"),
        (10, 1, 0, "city"),
        (20, 2, 0, "city"),
        (10, 1, 0, "city"),
        (20, 1),
        season=[None, None, "summer", "summer", "winter", "winter"],
    )
    result = clear(table, curves(system=FIXED, city=[(50, 300)]), zones=city(20))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([50, 20, 10, 20, 10, 20])
    assert result.offers["price_paid"].tolist() == pytest.approx([20, 80, 80, 20, 80, 20])
    assert result.zones["cleared_mw"].tolist() == pytest.approx([100, 30])


def test_open_prices_are_the_lowest_in_the_stated_order():
    # Any capacity price from 10 to 90 supports these MW. At 10, gas needs 30 from its minimum.
    table = offers((60, 10), (50, 90), (80, 40), (50, 15), technology=["coal", "coal", "gas", "dr"])
    result = clear(table, FIXED, requirements=needs({"product": "gas", "min_mw": 40}))
    assert result.offers["cleared_mw"].tolist() == pytest.approx([60, 0, 40, 0])
    assert (result.price, result.tables["products"]["price"][0]) == pytest.approx((10, 30))


def test_an_offer_at_a_sub_zones_cap_clears_all_that_it_can():
    """The city's offer could clear from 30 to 40 MW, with the system's price at 80 less that."""
    model = formulate(
        {
            "offers": offers((120, 0, 0, "system"), (40, 50, 0, "city")),
            "demand": curves(system=[(100, 100), (200, 0)], city=[(100, 50)]),
            "zones": city(0),
            "upgrades": pd.DataFrame([{"upgrade_id": "u", "zone": "city", "mw": 1, "price": 99}]),
        }
    )
    other = model.trades(Equilibrium(np.array([120.0, 35]), np.array([45.0, 50])))
    found = joint_equilibrium(model, model.stack.mw, guess=other)
    assert (found.x[1], *model.zone_prices(found.y)) == pytest.approx((40, 40, 50))


def test_tied_offers_of_different_kinds_share_evenly():
    table = offers((90, 10), (30, 10), (50, 40), technology=["coal", "dr", "gas"])
    limits = needs({"product": "gas", "min_mw": 20}, {"product": "dr", "max_mw": 99})
    assert clear(table, FIXED, requirements=limits).offers["cleared_mw"].tolist() == pytest.approx(
        [60, 20, 20]
    )


def test_all_faults_in_the_product_tables_are_listed():
    tables = ramp_tables(40)
    tables["requirements"] = needs(
        {"product": "rampp", "min_mw": 9, "max_mw": 1, "zone": "nowhere"}
    )
    with pytest.raises(auction.InputError) as caught:
        clear(demand=FIXED, **tables)
    for words in ("Did you mean 'ramp'?", "above the cap", "unknown zone 'nowhere'"):
        assert words in str(caught.value)


def test_a_clock_refuses_requirements_that_it_would_ignore():
    clock = {"clearing": {"method": "descending_clock", "start_price": 75, "decrement": 5}}
    with pytest.raises(auction.InputError, match="would ignore requirements"):
        clear(demand=SYSTEM, rules=clock, **ramp_tables(40))


def formulate(tables):
    market = build_market(auction.Case(**tables))
    stack = Stack.from_market(market, market.offers["price"].to_numpy(), indivisible=False)
    demand = Demand.of(market)
    stack = stack.followed_by(demand.entries)
    products = read_products(market, (5, 6, 7, 8, 9, 10)).followed_by(len(stack.bid_turn))
    return Formulation(demand, stack, products)


@pytest.mark.parametrize("seed", range(25))
def test_the_solver_path_agrees_with_the_sort(seed):
    tables = random_tables(seed, blocks=0, coarse=seed % 2, size=12)
    sorted_result, model = auction.clear(auction.Case(**tables)), formulate(tables)
    program = model.program
    point = dispatch(program, Trades(program.lower, np.zeros(len(program.floor))))
    x = share_ties(model, program, point)
    price = model.zone_prices(lowest_prices(model, program, Trades(x, point.y)))
    assert price == pytest.approx(sorted_result.zones["price"].to_numpy(), abs=1e-6)
    if not seed % 2:
        assert x[:12] == pytest.approx(sorted_result.offers["cleared_mw"].to_numpy(), abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kinds", [*((kind,) for kind in KINDS), ("shortage", "cap", "seasons", "upgrade")]
)
def test_each_constraint_agrees_with_brute_force(kinds, seed):
    tables = random_tables(seed + 2, blocks=0.25, coarse=seed % 2, size=6)
    tables = with_products(tables, seed, kinds)
    if "export" in kinds:
        # Sub-zones that need more than a limit around them allows are refused, as tested above.
        zones = tables["zones"]
        limits = zones["export_limit_mw"].mask(zones["zone"].isin(zones["parent"]))
        tables["zones"] = zones.assign(export_limit_mw=limits)
    agrees_with_brute_force(tables)


def agrees_with_brute_force(tables):
    """The search finds the best set for the parents' prices that it is given.

    Those prices come from the engine. `test_economics.py` judges outcomes without them.
    """
    model = formulate(tables)
    relaxed = joint_equilibrium(model, model.stack.mw)
    prices = dict(zip(model.tree.names, model.zone_prices(relaxed.y), strict=True))
    barred = np.zeros(len(model.stack.mw), dtype=bool)
    found = choose_blocks(model.program, relaxed, model.stack, barred, time.monotonic() + 60)
    ours = found and model.welfare(relaxed) - found[0].loss + model.demand.purchase_value
    assert ours == pytest.approx(Reference(tables).best_welfare(prices), abs=1)


def test_welfare_is_taken_at_the_lowest_of_several_prices():
    """Any price from 60 to 70 clears. At 60 the city wants 65 MW, and gains (30 + 65) / 2 x 10."""
    rows = ((100, 60, 0, "city"), (70, 10, 0, "city"), (10, 70, 0, "system"))
    result = clear(
        offers(*rows, technology=["gas", "dr", "gas"]),
        curves(system=[(160, 90)], city=[(30, 70), (100, 50)]),
        zones=city(20),
        requirements=pd.DataFrame([{"requirement_id": "dr", "product": "dr", "max_mw": 60}]),
    )
    assert result.price == pytest.approx(60)
    assert result.summary["welfare"] == pytest.approx(160 * 90 + 475 - 100 * 60 - 60 * 10)


@pytest.mark.parametrize(
    ("seed", "kinds"),
    [
        (10147, ("shortage", "cap")),
        (50731, ("seasons", "requirement", "cap")),
        (50829, ("seasons", "shortage", "cap")),
    ],
)
def test_blocks_agree_with_brute_force_where_several_prices_clear(seed, kinds):
    agrees_with_brute_force(with_products(random_tables(seed, blocks=0.35, size=6), seed, kinds))


def test_prices_that_creep_along_a_flat_curve_still_settle():
    """Unchecked strides would overshoot here without end."""
    tables = with_products(
        random_tables(1426, blocks=0.35, coarse=False, size=12), 1426, ("exclusive", "seasons")
    )
    assert (
        "no offer would rather clear otherwise"
        in auction.clear(auction.Case(**tables)).summary["audit"]
    )


def tied_at_a_cap():
    tables = random_tables(1227, blocks=0, coarse=True, size=30)
    return auction.Case(**with_products(tables, 1227, ("shortage", "cap", "seasons", "upgrade")))


def test_a_tie_at_a_cap_is_settled_although_the_parents_price_has_far_to_fall():
    """Zone z1 is short at its cap of 60, so its offer of 90 MW at exactly 60 must clear whole."""
    result = auction.clear(tied_at_a_cap())
    offer = result.offers.set_index("offer_id").loc["o023"]
    assert offer[["zone", "mw", "price"]].tolist() == ["z1", 90, 60]
    assert offer["cleared_mw"] == pytest.approx(90)
    assert not any("tied" in note for note in result.notes)


def test_a_tie_that_the_solver_cannot_settle_is_noted(monkeypatch):
    def give_up(program, guess):
        raise auction.SolverError("The prices of the nested zones did not settle.")

    monkeypatch.setattr(selection, "dispatch", give_up)
    notes = auction.clear(tied_at_a_cap()).notes
    assert any("the rule for such ties could not be applied" in note for note in notes)


def test_sub_zones_that_need_more_than_an_export_limit_allows_are_named():
    zones = pd.DataFrame({"zone": ["grid", "state", "city"], "parent": [None, "grid", "state"]})
    zones = zones.assign(import_limit_mw=[None, 0, 0], export_limit_mw=[None, 10, None])
    demand = curves(grid=[(200, 50)], city=[(100, 50.1), (101, 50)])
    with pytest.raises(auction.InputError, match="sub-zones of 'state' need more"):
        auction.clear(auction.Case(offers=offers((300, 50, 0, "city")), zones=zones, demand=demand))
