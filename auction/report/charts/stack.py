"""Supply and demand curves as traces."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd

from auction.market.arrays import MW_TOLERANCE, PRICE_TOLERANCE, Floats
from auction.report.charts.chart import INK, Spec, axis, literal
from auction.report.charts.traces import line

Side = Literal["right", "above", "below"]

_GRID_CELLS = 500
_LABEL_PLACES = {"right": (22, 0, "left"), "above": (0, -54, "center"), "below": (0, 54, "center")}


def entered(offers: pd.DataFrame) -> pd.DataFrame:
    """Without those that a rule refused, which are no part of supply."""
    return offers[offers["entered"]] if "entered" in offers else offers


def merit_order(
    offers: pd.DataFrame, price: float, start_mw: float = 0.0
) -> tuple[float, pd.DataFrame, pd.DataFrame]:
    """The MW that cleared although dearer than `price`, then the other cleared MW, then the rest.

    The first cleared for a sub-zone or a product, so at this price they act like imports. The two
    tables hold steps: each one's `price`, and the `from_mw` and `to_mw` that it covers. They meet
    in a step of no width at `price`.
    """
    offers = offers.assign(price=offers["price"].fillna(0.0)).sort_values("price", kind="stable")
    dear = offers["price"] > price + PRICE_TOLERANCE
    dear_mw = float(offers["cleared_mw"][dear].sum())
    cleared = _steps(offers, offers["cleared_mw"].where(~dear, 0.0), start_mw + dear_mw)
    met_mw = start_mw + float(offers["cleared_mw"].sum())
    rest = _steps(offers, offers["mw"] - offers["cleared_mw"], met_mw)
    joint = pd.DataFrame(
        [{"from_mw": met_mw, "to_mw": met_mw, "price": price, "who": "Clearing point"}]
    )
    return (
        dear_mw,
        pd.concat([cleared, joint]) if len(cleared) else cleared,
        pd.concat([joint, rest]) if len(rest) else rest,
    )


def _steps(offers: pd.DataFrame, mw: "pd.Series[float]", start_mw: float) -> pd.DataFrame:
    """Neighbours too close to tell apart on a screen merge into one step, at the last's price."""
    rows = np.flatnonzero(mw.to_numpy() > MW_TOLERANCE)
    price, to_mw = offers["price"].to_numpy()[rows], start_mw + mw.to_numpy()[rows].cumsum()
    differs = np.diff(price) != 0
    if differs.sum() > _GRID_CELLS:
        differs &= (np.diff(_cell(price)) != 0) | (np.diff(_cell(to_mw)) != 0)
    last = np.flatnonzero(np.append(differs, True)) if len(rows) else rows
    counts, ids = np.diff(last, prepend=-1), offers["offer_id"].iloc[rows[last]]
    return pd.DataFrame(
        {
            "from_mw": np.append(start_mw, to_mw[last])[:-1],
            "to_mw": to_mw[last],
            "price": price[last],
            "who": [f"{n:,} offers" if n > 1 else i for n, i in zip(counts, ids, strict=True)],
        }
    )


def _cell(rising: Floats) -> Floats:
    cell: Floats = np.floor((rising - rising[0]) / (rising[-1] - rising[0]) * _GRID_CELLS)
    return cell


def step_line(name: str, steps: pd.DataFrame, color: str, **more: Any) -> Iterator[Spec]:
    """Each point is the right-hand end of a step. Nothing is drawn for no steps."""
    if len(steps):
        ends = pd.concat([steps.head(1).assign(to_mw=steps["from_mw"].iloc[0]), steps])
        trace = line(name, ends["to_mw"].round(4), ends["price"].round(4), color, **more)
        trace["line"]["shape"] = "vh"
        hover = "%{hovertext}<br>up to %{x} MW at %{y}"
        yield trace | {"hovertext": list(map(literal, ends["who"])), "hovertemplate": hover}


def demand_line(
    name: str, curve: pd.DataFrame, right_mw: float, color: str, **more: Any
) -> Iterator[Spec]:
    """Flat to the left of its first point. After its last it drops, or goes on as a floor."""
    if len(curve):
        mw, price = curve["mw"].tolist(), curve["price"].tolist()
        end = (max(right_mw, mw[-1]), price[-1]) if curve["endless"].iloc[0] else (mw[-1], 0.0)
        yield line(name, [0.0, *mw, end[0]], [price[0], *price, end[1]], color, **more)


def window(curves: pd.DataFrame, cleared_mw: list[float], offered_mw: float) -> tuple[float, float]:
    """The MW worth showing. A sloped demand curve far from zero is seen from close up."""
    bends = [*curves["mw"][curves["mw"] > 0], *cleared_mw]
    left, right = min(bends), max(bends)
    span = right - left
    if 0.02 * right < span < left / 3:
        return left - 0.4 * span, max(right + 0.15 * span, min(offered_mw, right + 0.5 * span))
    return 0.0, 1.1 * (max(right, min(offered_mw, 1.5 * right)) or offered_mw or 1.0)


def axes(shown_mw: tuple[float, float], top_price: float, price_unit: str, mw_title: str) -> Spec:
    top = top_price or 1.0
    return {
        "height": 460,
        "xaxis": axis(mw_title, range=list(shown_mw)),
        "yaxis": axis(f"Price ({price_unit})", range=[-0.03 * top, 1.12 * top]),
    }


def window_note(shown_mw: tuple[float, float]) -> str:
    return " The MW axis does not start at zero: double-click for all of it." if shown_mw[0] else ""


def point_label(mw: float, price: float, side: Side, name: str = "") -> Spec:
    """The price, written beside a clearing point."""
    across, down, anchor = _LABEL_PLACES[side]
    return {
        "text": f"{name}{'<br>' if name else ''}<b>{price:,.2f}</b>",
        **{"x": mw, "y": price, "ax": across, "ay": down, "xanchor": anchor},
        **{"arrowcolor": INK, "arrowwidth": 1, "arrowhead": 0, "standoff": 7},
        "font": {"size": 13},
        "bgcolor": "rgba(255,255,255,0.85)",
    }
