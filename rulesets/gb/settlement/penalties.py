"""Penalties, their caps and over-delivery payments (Schedule 1, paragraphs 5 to 7)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from auction.market.arrays import Floats
from auction.settlement.book import Book, quotient, sum_columns
from auction.settlement.ledger import Accounts, held, lines, monthly_pennies
from auction.settlement.meters import has_events
from auction.settlement.money import Pennies, as_decimals, pennies, split
from auction.settlement.payers import Payers
from auction.settlement.schemas import PERFORMANCE
from auction.settlement.year import AFTER_THE_YEAR, MONTHS
from rulesets.gb.settlement.delivery import REALLOCATIONS, Delivery, measure

if TYPE_CHECKING:
    from rulesets.gb.settlement.rule import StressEvents

_PERIOD_COLUMNS = ["timestamp", "ratio", "ratio_basis", "committed_mw", "delivered_mw"]


def assess(book: Book, rule: StressEvents, payments: pd.DataFrame, suppliers: Payers) -> Accounts:
    """Penalties are held until the year ends. They then pay for over-delivery, or are refunded."""
    if not has_events(book.case, PERFORMANCE.name, REALLOCATIONS.name):
        return Accounts()
    delivery = measure(book, rule)
    book, periods = delivery.book, delivery.periods
    per_mw = book.case.ruleset.annual_factor(book.case.edition)
    rate = book.daily_price(periods["day"].to_numpy()) * per_mw / rule.penalty_h
    penalties = _penalties(delivery, rate, book.monthly(payments), rule)

    collected = -monthly_pennies(*penalties.lines)
    pot = int(collected.sum())
    over_mwh = delivery.surplus_mwh.clip(min=0) * (rate > 0)
    bonuses = _over_delivery(book, over_mwh, rate, pot)
    released = np.zeros_like(collected)
    released[AFTER_THE_YEAR] = pot
    closing = (
        held(collected, "Penalties held until the year ends"),
        held(-released, "The year's penalties, released"),
        bonuses,
        suppliers.share_out(released - monthly_pennies(bonuses), "refund", "Penalties left over"),
    )
    intervals = periods[_PERIOD_COLUMNS].assign(
        shortfall_mwh=(-delivery.surplus_mwh).clip(min=0).sum(axis=0),
        over_delivery_mwh=over_mwh.sum(axis=0),
    )
    tables = {"intervals": intervals.reset_index(drop=True)}
    return penalties + Accounts(closing, tables, delivery.notes)


def _penalties(delivery: Delivery, rate: Floats, paid: Pennies, rule: StressEvents) -> Accounts:
    book = delivery.book

    def monthly(values: Floats) -> Floats:
        return sum_columns(values, delivery.periods["month"].to_numpy(), MONTHS)

    short_mwh = (-delivery.surplus_mwh).clip(min=0)
    uncapped, greatest = monthly(short_mwh * rate), monthly(delivery.obligation_mwh * rate)
    monthly_cap = (paid / 100 * rule.monthly_cap).clip(min=0)
    # The monthly cap scales the charge: it is not the lesser of the two.
    scale = quotient(np.minimum(greatest, monthly_cap), greatest, 1.0)
    scaled = pennies(uncapped * scale)

    penalised = monthly(np.sign(short_mwh * rate))
    heavy_months = (penalised >= rule.annual_cap_periods).cumsum(axis=1)
    annual_applies = heavy_months >= rule.annual_cap_months
    annual_cap = pennies(paid.sum(axis=1).clip(min=0) / 100, rule.annual_cap)
    charged = np.zeros_like(scaled)
    for month in range(MONTHS):
        room = (annual_cap - charged.sum(axis=1)).clip(min=0)
        due = scaled[:, month]
        charged[:, month] = np.where(annual_applies[:, month], np.minimum(due, room), due)

    unit, month_of = np.nonzero(greatest > 0)
    cells, mwh = (unit, month_of), monthly(short_mwh)[unit, month_of]
    rules = np.array(
        [
            f"Penalty: MWh short x price / {rule.penalty_h:g}{monthly_words}{annual_words}"
            for annual_words in ("", ", cut by the annual cap")
            for monthly_words in ("", ", scaled by the monthly cap")
        ],
        dtype=object,
    )
    charges = lines(
        party=book.names[unit],
        month=month_of,
        kind="penalty",
        quantity=-mwh,
        unit="MWh",
        rate=quotient(np.where(charged < scaled, charged / 100, uncapped * scale)[cells], mwh),
        rule=rules[((scale < 1) + 2 * (charged < scaled))[cells]],
        amount=-charged[cells],
    )
    working = {
        "resource_id": book.names[unit],
        "month": np.array(book.year.month_names)[month_of],
        "obligation_mwh": monthly(delivery.obligation_mwh)[cells],
        "shortfall_mwh": mwh,
        "periods_penalised": penalised[cells].astype(int),
        "uncapped": uncapped[cells],
        "if_nothing_delivered": greatest[cells],
        "monthly_cap": monthly_cap[cells],
        "annual_cap": np.where(annual_applies[cells], annual_cap[unit] / 100, np.nan),
        "penalty": as_decimals(charged[cells]),
    }
    return Accounts((charges,), {"assessment": pd.DataFrame(working)})


def _over_delivery(book: Book, over_mwh: Floats, penalty_rate: Floats, pot: int) -> pd.DataFrame:
    pot_rate = quotient(pot / 100, over_mwh.sum())
    earned, mwh = (over_mwh * np.minimum(penalty_rate, pot_rate)).sum(axis=1), over_mwh.sum(axis=1)
    amount = pennies(earned)
    if amount.sum() > pot or (pot and pennies(earned.sum())[0] == pot):
        amount = split(pot, earned)
    return lines(
        party=book.names,
        month=AFTER_THE_YEAR,
        kind="bonus",
        quantity=mwh,
        unit="MWh",
        rate=quotient(earned, mwh),
        rule="Over-delivery: MWh x the lesser of the penalty rate and penalties per MWh",
        amount=amount,
    )
