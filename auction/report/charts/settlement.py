"""A delivery year's money."""

from collections.abc import Iterator

import pandas as pd

from auction.market.output import Output
from auction.report.charts.chart import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Chart, axis
from auction.report.charts.traces import bars, columns, largest, row_points, rows_layout
from auction.report.display import currency_of

_KINDS = {
    "payment": ("Payments", BLUE),
    "charge": ("Charges", PURPLE),
    "penalty": ("Penalties", ORANGE),
    "bonus": ("Bonuses", GREEN),
    "other": ("Other lines", GREY),
}


def charts(settlement: Output) -> Iterator[Chart]:
    months, parties = (_by_kind(settlement.tables[name]) for name in ("months", "parties"))
    if months.empty:
        return
    unit = f"Received ({currency_of(settlement)})"
    traces = [
        columns(_KINDS[k][0], months.index, months[k], _KINDS[k][1]) for k in map(str, months)
    ]
    names = pd.to_datetime(months.index, format="%Y-%m").strftime("%b %y")
    x_axis = axis("Month", type="category", tickvals=list(months.index), ticktext=list(names))
    layout = {"xaxis": x_axis, "yaxis": axis(unit, money=True), "barmode": "relative"}
    caption = "Money received is above the line, and money paid below it. Each month sums to zero."
    yield Chart("months", "Money by month", caption, traces, layout)
    caption = "Each party's year. Money received is to the right, and money paid to the left."
    yield _by_party("parties", "Money by party", caption, parties, unit)
    performance = _without_zeros(parties.filter(["penalty", "bonus"]))
    if not performance.empty:
        caption = "What each party lost or won by its delivery in the assessed intervals."
        yield _by_party("performance", "Penalties and bonuses", caption, performance, unit)


def _by_kind(totals: pd.DataFrame) -> pd.DataFrame:
    """Amounts by the common kinds of line, with the rest added up."""
    amounts = totals.set_index(totals.columns[0]).drop(columns="net").astype(float)
    common = amounts.filter(list(_KINDS)[:-1])
    folded = common.assign(other=amounts.drop(columns=common.columns).sum(axis=1))
    return folded.loc[:, folded.any()]


def _without_zeros(amounts: pd.DataFrame) -> pd.DataFrame:
    return amounts[amounts.any(axis=1)]


def _by_party(name: str, title: str, caption: str, amounts: pd.DataFrame, unit: str) -> Chart:
    amounts, cut = largest(amounts, amounts.abs().sum(axis=1), "parties")
    net = amounts.sum(axis=1).sort_values(ascending=False, kind="stable")
    amounts = amounts.loc[net.index]
    traces = [bars(_KINDS[k][0], net.index, amounts[k], _KINDS[k][1]) for k in map(str, amounts)]
    traces.append(row_points("Net", net.index, net.round(2), INK, "diamond", 8))
    layout = rows_layout(net.index, unit, money=True) | {"barmode": "relative"}
    return Chart(name, title, caption + cut, traces, layout)
