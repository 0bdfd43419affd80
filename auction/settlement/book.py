"""Who holds what obligation on which days."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import numpy.typing as npt
import pandas as pd

from auction.errors import Fault, suggest
from auction.market.arrays import Bools, Floats, Ints
from auction.market.case import Case
from auction.market.result import Result
from auction.market.zones import ZoneTree
from auction.settlement.ledger import lines
from auction.settlement.money import Pennies
from auction.settlement.year import MONTHS, DeliveryYear

MW_DECIMALS = 9
"""Net MW are rounded to this, so that an obligation sold in parts leaves exactly nothing."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Book:
    """What a settlement rule starts from."""

    case: Case
    year: DeliveryYear
    zones: ZoneTree
    seasons: Mapping[str, Bools]
    """Which of the year's months are in summer, and which in winter."""
    resources: pd.DataFrame
    """One row a resource, indexed by its id: `zone`, `firm_mw` and the rule's own columns."""
    lots: pd.DataFrame
    """Obligations, each of `mw` at `price` from the day `first` up to the day `after`.

    `holder` is a position in `resources`. `kind` and `origin` describe the lot's payment.
    `face_price` is what penalties and trades value it at: for MW that were bought back, the price
    at which they had been sold. The index holds the rows of the `obligations` table."""
    auction: Result | None = None
    """The auction, where the case was cleared to find its obligations."""

    @property
    def names(self) -> npt.NDArray[np.object_]:
        return self.resources.index.to_numpy(dtype=object)

    def positions(self, names: "Iterable[str]") -> Ints:
        """Each resource's position, or -1 where it is unknown."""
        return self.resources.index.get_indexer(pd.Index(list(names), dtype="str"))

    def unknown(self, name: str, table: pd.DataFrame, column: str = "resource_id") -> list[Fault]:
        """A fault for each row of a table that names no known resource."""
        given = table[column]
        return self.case.faults(
            name,
            ~given.isin(self.resources.index),
            column,
            lambda row: f"{given[row]!r} is in neither the obligations nor the resources",
            lambda row: suggest(given[row], self.resources.index),
        )

    def including(self, names: Iterable[str]) -> "Book":
        """This book with more resources, which lie in the root zone and hold nothing."""
        index = self.resources.index
        more = pd.Index(list(names), dtype="str").difference(index)
        resources = self.resources.reindex(index.append(more))
        zone = resources["zone"].fillna(self.zones.root)
        return replace(self, resources=resources.assign(zone=zone))

    def with_lots(self, more: pd.DataFrame) -> "Book":
        return replace(self, lots=pd.concat([self.lots, more])) if len(more) else self

    def daily_mw(self, days: Ints) -> Floats:
        """The MW that each resource (rows) holds on each of these days (columns)."""
        return daily_total(self.lots, self.lots["mw"], len(self.resources), days)

    def daily_price(self, days: Ints) -> Floats:
        """The MW-weighted price of what each resource holds. Zero where it holds nothing."""
        lots = self.lots
        value = daily_total(lots, lots["mw"] * lots["face_price"], len(self.resources), days)
        return quotient(value, self.daily_mw(days))

    def upgrades(self) -> pd.DataFrame:
        """Import limit bought at auction: `upgrade_id`, `zone`, `cleared_mw`, `price_paid`."""
        none = pd.DataFrame(columns=["upgrade_id", "zone", "cleared_mw", "price_paid"])
        table: pd.DataFrame = self.auction.tables.get("upgrades", none) if self.auction else none
        return table

    def monthly(self, entries: pd.DataFrame) -> Pennies:
        """What these lines come to for each resource (rows) in each month (columns)."""
        # The extra row takes the lines of parties that are not resources.
        totals = np.zeros((len(self.resources) + 1, MONTHS), dtype=np.int64)
        cells = (self.positions(entries["party"]), entries["month"].to_numpy())
        np.add.at(totals, cells, entries["pennies"].to_numpy())
        return totals[:-1]

    def payments(self, month_weights: Floats | None = None) -> pd.DataFrame:
        """A line for each lot and month. The year's money is spread by days, or by weights."""
        lots, year, ruleset = self._paid_lots(), self.year, self.case.ruleset
        days = year.days_in_months(lots["first"].to_numpy(), lots["after"].to_numpy())
        time_held: Floats = days.astype(float)
        unit, rate, rule = "MW-day", lots["price"], "MW x days x price"
        if month_weights is not None or ruleset.price_per != "MW-day":
            unit, rate = "MW-year", rate * ruleset.annual_factor(self.case.edition)
            if month_weights is None:
                time_held, rule = time_held / year.days, "MW x share of the year's days x price"
            else:
                time_held = time_held / year.month_days * month_weights
                rule = "MW x weighting factor x share of the month's days x price"
        return lines(
            party=lots[["party"]],
            month=np.arange(MONTHS),
            kind=lots[["kind"]],
            quantity=lots[["mw"]].to_numpy() * time_held,
            unit=unit,
            rate=rate.to_numpy()[:, None],
            rule=(lots["origin"] + f": {rule}").to_frame(),
        )

    def _paid_lots(self) -> pd.DataFrame:
        lots = self.lots.assign(party=self.names[self.lots["holder"]])
        if (upgrades := self.upgrades()).empty:
            return lots
        names = {"upgrade_id": "party", "cleared_mw": "mw", "price_paid": "price"}
        bought = (
            upgrades[list(names)]
            .rename(columns=names)
            .assign(first=0, after=self.year.days, kind="payment", origin="Upgrade")
        )
        return pd.concat([lots, bought])


def daily_total(ranges: pd.DataFrame, values: npt.ArrayLike, holders: int, days: Ints) -> Floats:
    """Each holder's (rows) sum of `values` over its ranges that cover each day (columns)."""
    holder, first, after = (ranges[name].to_numpy() for name in ("holder", "first", "after"))
    # Nothing changes between one range's edge and the next, so one day stands for each stretch.
    stretch = np.searchsorted(np.union1d(first, after), days, side="right")
    _, sample, position = np.unique(stretch, return_index=True, return_inverse=True)
    totals = np.zeros((holders, len(sample)))
    for column, day in enumerate(days[sample]):
        covered = (first <= day) & (day < after)
        totals[:, column] = np.bincount(holder[covered], np.asarray(values)[covered], holders)
    return totals.round(MW_DECIMALS).take(position, axis=1)


def quotient(top: npt.ArrayLike, bottom: npt.ArrayLike, otherwise: float = 0.0) -> Floats:
    """`top / bottom` where `bottom` is positive, and `otherwise` elsewhere."""
    top, bottom = np.broadcast_arrays(np.asarray(top, dtype=float), np.asarray(bottom, dtype=float))
    return np.asarray(
        np.divide(top, bottom, out=np.full(top.shape, otherwise, dtype=float), where=bottom > 0)
    )


def sum_columns(values: Floats, group: Ints, groups: int) -> Floats:
    """Sum the columns that share a group, such as a month. `group` must not decrease."""
    totals = np.zeros((len(values), groups))
    present, starts = np.unique(group, return_index=True)
    if len(present):
        totals[:, present] = np.add.reduceat(values, starts, axis=1, dtype=float)
    return totals
