"""The charts of a cleared auction."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from auction.market.arrays import MW_TOLERANCE
from auction.market.output import Output
from auction.report.charts import stack
from auction.report.charts.chart import BLUE, GREEN, GREY, INK, ORANGE, PALE, Chart, axis
from auction.report.charts.traces import bars, largest, line, points, rows_layout, spaced
from auction.report.charts.zones import tree_of, zone_tree, zones_to_draw
from auction.report.display import basis_of


def charts(result: Output) -> Iterator[Chart]:
    zones, offers = result.tables["zones"], result.tables["offers"]
    if "entered" in offers:
        offers = offers[offers["entered"]]
    tree, (kept, cut) = tree_of(zones), zones_to_draw(zones)
    ordered = offers[["offer_id", "zone", "mw", "price", "cleared_mw"]].sort_values(
        "price", kind="stable", na_position="first"
    )
    codes = tree.codes(ordered["zone"])
    for zone in kept:
        yield _supply_demand(result, zone, ordered[tree.holds(zone, codes)], cut)
    if len(zones) > 1:
        yield zone_tree(zones, result.summary["price_unit"])
    if "rounds" in result.tables and "entered_mw" in result.summary:
        yield _rounds(result)
    if offers["technology"].notna().any():
        yield _technologies(offers)


def _supply_demand(result: Output, place: int, offers: pd.DataFrame, cut: str) -> Chart:
    zone, curves = result.tables["zones"].iloc[place], result.tables["curves"]
    name, price, curve = zone["zone"], zone["price"], curves[curves["zone"] == zone["zone"]]
    imports_mw = float(np.nan_to_num(zone["imports_mw"]))
    met_mw = imports_mw + zone["cleared_mw"]
    dear_mw, cleared, rest = stack.merit_order(offers, price, imports_mw)
    offered_mw = imports_mw + offers["mw"].sum()
    shown_mw = stack.window(curve, [met_mw], offered_mw)
    estimate = " (estimated)" if basis_of(result) == "estimated" else ""
    traces = [
        *stack.step_line(f"Cleared offers{estimate}", cleared, BLUE),
        *stack.step_line(f"Not cleared{estimate}", rest, GREY),
        *stack.demand_line("Demand", curve, max(offered_mw, shown_mw[1]), ORANGE),
        points("Clearing point", [met_mw], [price], INK, size=11),
    ]
    caption = f"{zone['cleared_mw']:,.1f} MW clear at {price:,.2f}, set by {zone['price_set_by']}."
    if imports_mw > MW_TOLERANCE:
        traces.append(line("Imports", [0, imports_mw], [0, 0], GREEN, dash="dot"))
        caption += f" Supply starts with {imports_mw:,.1f} MW of imports."
    if dear_mw > MW_TOLERANCE:
        traces.append(
            line("Cleared above this price", [imports_mw, imports_mw + dear_mw], [0, 0], INK)
        )
        caption += (
            f" {dear_mw:,.1f} MW of dearer offers clear for a sub-zone or a product, "
            "and are drawn first."
        )
    if len(rest) and rest["price"].iloc[0] < price - 0.01:
        caption += " Where the grey line dips below the price, cheaper offers were passed over."
    if abs(offers["cleared_mw"].sum() - zone["cleared_mw"]) > 0.01:
        caption += " Seasonal offers are drawn in full, though a pair counts once."
    top_price = max([price, *curve["price"]])
    mw_title = "Firm MW, with imports" if imports_mw > MW_TOLERANCE else "Firm MW"
    layout = stack.axes(shown_mw, top_price, result.summary["price_unit"], mw_title)
    layout["annotations"] = [stack.point_label(f"{price:,.2f}", met_mw, price, INK)]
    where = f" in {name}" if len(result.tables["zones"]) > 1 else ""
    caption += stack.window_note(shown_mw) + cut
    return Chart("supply_demand", f"Supply and demand{where}", caption, traces, layout, name)


def _rounds(result: Output) -> Chart:
    summary, rounds = result.summary, result.tables["rounds"]
    rounds = rounds.iloc[list(spaced(len(rounds)))]
    floor, few = rounds["floor_price"], len(rounds) <= 20
    numbers = ["start", *map(str, rounds["round"])]
    remaining = line(
        "Still in",
        [rounds["start_price"].iloc[0], *floor],
        [summary["entered_mw"], *rounds["remaining_mw"]],
        BLUE,
        mode="lines+markers+text" if few else "lines",
        text=numbers,
        textposition="top center",
        cliponaxis=False,
        hovertemplate="Round %{text}: %{y} MW at %{x}",
    )
    demand_mw = rounds["demand_at_floor_mw"]
    traces = [
        remaining,
        line("Demand", floor, demand_mw, ORANGE, mode="lines+markers" if few else "lines"),
        points("Clearing point", [summary["price"]], [summary["cleared_mw"]], INK, "diamond", 11),
    ]
    layout = {
        "xaxis": axis(f"Round's floor price ({summary['price_unit']})", autorange="reversed"),
        "yaxis": axis("Firm MW"),
    }
    caption = (
        "The price falls from left to right, and units leave. The clock stops in round "
        f"{summary['clearing_round']}. That round's exit bids then settle the price at "
        f"{summary['price']:,.2f}."
    )
    return Chart("rounds", "Clock rounds", caption, traces, layout)


def _technologies(offers: pd.DataFrame) -> Chart:
    totals = offers.groupby(offers["technology"].fillna("not given"))[["mw", "cleared_mw"]].sum()
    totals, cut = largest(totals, totals["mw"], "technologies")
    traces = [
        bars("Cleared", totals.index, totals["cleared_mw"], BLUE),
        bars("Not cleared", totals.index, totals["mw"] - totals["cleared_mw"], PALE),
    ]
    layout = rows_layout(totals.index, "Firm MW") | {"barmode": "stack"}
    caption = f"The whole bar is what was offered.{cut}"
    return Chart("technologies", "Capacity by technology", caption, traces, layout)
