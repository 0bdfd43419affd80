"""Non-performance charges, the stop-loss and bonuses (Manual 18, 8.4A and 9.1)."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from auction.errors import Fault, refuse
from auction.market.arrays import Bools, Floats, Ints
from auction.settlement.book import Book, quotient, sum_columns
from auction.settlement.ledger import Accounts, held, lines
from auction.settlement.meters import has_events
from auction.settlement.money import Pennies, as_decimals, pennies, split
from auction.settlement.schemas import PERFORMANCE
from auction.settlement.year import MONTHS
from rulesets.pjm.settlement.areas import refuse_unknown, stated_prices
from rulesets.pjm.settlement.deficiency import Deficiency
from rulesets.pjm.settlement.demand_resources import SITE_LOADS
from rulesets.pjm.settlement.performance import Performance, measure

if TYPE_CHECKING:
    from rulesets.pjm.settlement.rule import CapacityPerformance

_INTERVAL_COLUMNS = [
    "timestamp",
    "zone",
    "ratio",
    "ratio_basis",
    "committed_generation_mw",
    "generation_mw",
]


@dataclass(frozen=True, eq=False)
class Assessment:
    accounts: Accounts
    called: frozenset[str] = frozenset()
    """The resources that had to perform."""
    outweighed: tuple[tuple[int, int], ...] = ()
    """Each resource and day whose deficiency charge gave way to a larger one of these."""


def assess(book: Book, rule: CapacityPerformance, deficiency: Deficiency | None) -> Assessment:
    """Charge shortfalls, and pay each interval's charges to those that over-performed in it."""
    if not has_events(book.case, PERFORMANCE.name, SITE_LOADS.name):
        return Assessment(Accounts())
    performance = measure(book, rule)
    book, events = performance.book, performance.events
    called = performance.expected_mw.sum(axis=1) > 0
    rate = _charge_rate(book, rule, called)
    limit = _stop_loss(book, rule, called)
    charges = performance.shortfall_mw * rate[:, None]
    outweighed = _limit(charges, events, limit, deficiency)

    billed = sum_columns(charges, events["month"].to_numpy(), MONTHS)
    amount = pennies(billed)
    collected, bonus_mw = charges.sum(axis=0), performance.bonus_mw
    bonus_rate = quotient(collected, bonus_mw.sum(axis=0), np.nan)
    intervals = events[_INTERVAL_COLUMNS].assign(
        shortfall_mw=performance.shortfall_mw.sum(axis=0),
        charges=collected,
        bonus_mw=bonus_mw.sum(axis=0),
        bonus_rate=bonus_rate,
    )
    accounts = (
        _penalties(performance, rate, limit, billed, amount)
        + _bonuses(book, intervals, events["month"].to_numpy(), bonus_mw, amount.sum(axis=0))
        + Accounts((), {"intervals": intervals.reset_index(drop=True)}, performance.notes)
    )
    return Assessment(accounts, frozenset(book.names[called]), outweighed)


def _net_cone(book: Book, rule: CapacityPerformance, area: Ints, wanted: Bools) -> Floats:
    """The installed net CONE of each resource's area. Zero for those that are not `wanted`."""
    names, value = book.zones.names, book.case.rules.value
    if not book.case.has("zones"):
        refuse_unknown("installed_net_cone", rule.installed_net_cone, names)
    ucap_per_icap = value("demand.ucap_per_icap") or np.nan
    known = {
        name: price * ucap_per_icap for name, price in (value("demand.net_cone") or {}).items()
    }
    by_area = np.array([(known | rule.installed_net_cone).get(name, np.nan) for name in names])
    refuse(
        Fault(
            f"the net CONE of {names[index]} is not known",
            f"Set settlement.installed_net_cone.{names[index]}.",
        )
        for index in np.unique(area[wanted & np.isnan(by_area[area])])
    )
    return np.where(wanted, by_area[area], 0.0)


def _charge_rate(book: Book, rule: CapacityPerformance, called: Bools) -> Floats:
    """Money for each MW short for one interval, in whole cents as PJM quotes it."""
    area = book.zones.codes(book.resources["zone"]) * (rule.net_cone_of == "area")
    intervals = rule.expected_h * 60 / rule.interval_minutes
    return pennies(_net_cone(book, rule, area, called) * book.year.days / intervals) / 100


def _stop_loss(book: Book, rule: CapacityPerformance, called: Bools) -> Floats:
    """The most that each resource can have been charged by the end of each month.

    It follows the most MW committed on any day so far, and the days of the resource's seasons.
    """
    year, lots = book.year, book.lots
    days = np.union1d(lots["first"], lots["after"])
    days = np.union1d(days[days < year.days], year.month_starts[:MONTHS])
    exposure = book.daily_mw(days)
    area = book.zones.codes(book.resources["zone"])
    if rule.stop_loss_on == "net_cone":
        exposure *= _net_cone(book, rule, area, called)[:, None]
    else:
        stated = stated_prices(book, rule)[area, None]
        exposure *= np.where(np.isnan(stated), book.daily_price(days), stated)
    month_ends = np.searchsorted(days, year.month_starts[1:]) - 1
    so_far = np.maximum.accumulate(exposure, axis=1)[:, month_ends]
    season_days = np.zeros(len(so_far))
    for season, months in book.seasons.items():
        elsewhere = lots["season"].isin(set(book.seasons) - {season})
        committed = np.bincount(lots["holder"], (lots["mw"] > 0) & ~elsewhere, len(so_far)) > 0
        season_days += committed * year.month_days[months].sum()
    return np.asarray(rule.stop_loss_multiple * so_far * season_days[:, None])


def _limit(
    charges: Floats, events: pd.DataFrame, limit: Floats, deficiency: Deficiency | None
) -> tuple[tuple[int, int], ...]:
    """Cut `charges` at the stop-loss in time order. Drop a day's if a deficiency outweighs them."""
    days, first = np.unique(events["day"], return_index=True)
    so_far = np.zeros(len(charges))
    outweighed: list[tuple[int, int]] = []
    for day, (start, stop) in zip(days, pairwise([*first, len(events)]), strict=True):
        today = charges[:, start:stop]
        room = (limit[:, events["month"].iloc[start]] - so_far).clip(min=0)
        capped = today.sum(axis=1) > room
        today[capped] = np.diff(
            np.minimum(today[capped].cumsum(axis=1), room[capped, None]), prepend=0
        )
        if deficiency is not None:
            rival = deficiency.mw[:, day] * deficiency.rate[:, day]
            larger = today[: len(rival)].sum(axis=1) > rival
            today[np.flatnonzero(~larger)] = 0.0
            outweighed += [
                (holder, day) for holder in np.flatnonzero(larger & (rival > 0)).tolist()
            ]
        so_far += today.sum(axis=1)
    return tuple(outweighed)


def _penalties(
    performance: Performance, rate: Floats, limit: Floats, billed: Floats, amount: Pennies
) -> Accounts:
    book, month_of = performance.book, performance.events["month"].to_numpy()
    expected = sum_columns(performance.expected_mw, month_of, MONTHS)
    cells = resource, month = np.nonzero(expected)
    short = sum_columns(performance.shortfall_mw, month_of, MONTHS)[cells]
    uncapped = short * rate[resource]
    cut = uncapped - billed[cells] > 0.005
    stopped = cut & (billed.cumsum(axis=1)[cells] > limit[cells] - 0.005)
    rule = "Non-performance: MW short x intervals x charge rate"
    rules = [rule, f"{rule}, less days billed as deficiency", f"{rule}, up to the stop-loss"]
    charges = lines(
        party=book.names[resource],
        month=month,
        kind="penalty",
        quantity=-quotient(billed[cells], rate[resource]),
        unit="MW-interval",
        rate=rate[resource],
        rule=np.array(rules, dtype=object)[cut.astype(int) + stopped],
        amount=-amount[cells],
    )
    working = {
        "resource_id": book.names[resource],
        "month": np.array(book.year.month_names)[month],
        "expected_mw_intervals": expected[cells],
        "excused_mw_intervals": sum_columns(performance.excused_mw, month_of, MONTHS)[cells],
        "shortfall_mw_intervals": short,
        "rate": rate[resource],
        "uncapped": uncapped,
        "stop_loss": limit[cells],
        "penalty": as_decimals(amount[cells]),
    }
    return Accounts((charges,), {"assessment": pd.DataFrame(working)})


def _bonuses(
    book: Book, intervals: pd.DataFrame, month_of: Ints, bonus_mw: Floats, pools: Pennies
) -> Accounts:
    earned = sum_columns(bonus_mw * intervals["bonus_rate"].fillna(0).to_numpy(), month_of, MONTHS)
    unclaimed = np.bincount(month_of, intervals["charges"] * intervals["bonus_rate"].isna(), MONTHS)
    claims = np.vstack([earned, unclaimed])
    amount = np.zeros(claims.shape, dtype=np.int64)
    for month in np.flatnonzero(pools):
        amount[:, month] = split(pools[month], claims[:, month])
    cells = resource, month_paid = np.nonzero(earned)
    quantity = sum_columns(bonus_mw, month_of, MONTHS)[cells]
    bonuses = lines(
        party=book.names[resource],
        month=month_paid,
        kind="bonus",
        quantity=quantity,
        unit="MW-interval",
        rate=earned[cells] / quantity,
        rule="Bonus: MW over x intervals x mean share of those intervals' charges",
        amount=amount[cells],
    )
    return Accounts(
        (bonuses, held(amount[-1], "Charges in intervals in which none over-performed"))
    )
