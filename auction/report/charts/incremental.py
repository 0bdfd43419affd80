"""A base auction and those that follow it."""

from collections.abc import Iterator

from auction.market.output import Output
from auction.report.charts.chart import BLUE, INK, ORANGE, Chart, axis, colour
from auction.report.charts.traces import columns, line, points

_MOST_LINES = 8


def charts(chain: Output) -> Iterator[Chart]:
    auctions = chain.tables["auctions"]
    zones = auctions["zone"].unique()
    price = auctions.pivot(index="auction", columns="zone", values="price")[zones]
    distinct = price.T.drop_duplicates().T
    names = [f"Incremental {number}" if number else "Base" for number in price.index]
    traces = [
        line(zone, names, distinct[zone], colour(place), mode="lines+markers")
        for place, zone in enumerate(distinct.columns[:_MOST_LINES])
    ]
    caption = "Each trade is settled at the price of its own auction."
    if distinct.shape[1] > _MOST_LINES:
        caption += f" Only the first {_MOST_LINES} zones with prices of their own are drawn."
    elif distinct.shape[1] < len(zones):
        caption += " A zone that is not drawn always has the price of one that is."
    y_axis = axis(f"Price ({chain.summary['price_unit']})", rangemode="tozero")
    layout = {"xaxis": axis("Auction", type="category"), "yaxis": y_axis, "showlegend": True}
    yield Chart("prices", "Prices by auction", caption, traces, layout)

    later = auctions[(auctions["zone"] == zones[0]) & (auctions["auction"] > 0)]
    traces = [
        columns("Sold", names[1:], later["sold_mw"], BLUE),
        columns("Bought back", names[1:], -later["bought_back_mw"], ORANGE),
        points("Operator's net purchase", names[1:], later["operator_mw"], INK, "diamond"),
    ]
    layout = {"xaxis": axis("Auction", type="category"), "yaxis": axis("Firm MW")}
    caption = "Obligations taken on and given up after the base auction, in the whole market."
    yield Chart(
        "trades", "Trades", caption, traces, layout | {"barmode": "relative", "bargap": 0.5}
    )
