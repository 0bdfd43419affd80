"""What an auction buys beyond annual MW in zones: the tables, and their checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from auction.clearing.stack import Stack
from auction.errors import Fault, refuse
from auction.market.arrays import Floats, Ints
from auction.market.case import Case
from auction.market.market import Market
from auction.market.schemas import OFFERS
from auction.market.zones import ZoneTree
from auction.pipeline.intake import empty_table
from auction.tables.names import respelt
from auction.tables.raw import row_faults
from auction.tables.schema import Column, Schema

SEASONS = ("annual", "summer", "winter")
_SEASON_CODES = {name: code for code, name in enumerate(SEASONS)}

OFFER_COLUMNS = (
    Column("season", "text", "Summer and winter MW clear in pairs. Blank: annual", choices=SEASONS),
    Column("exclusive_group", "text", "At most one offer of a group clears", caseless=True),
)

REQUIREMENTS = Schema(
    "requirements",
    "Minimums and caps on a product or a technology",
    (
        Column("requirement_id", "text", "A name for the requirement", required=True, unique=True),
        Column("product", "text", "A product of `contributions`, or a technology", required=True),
        Column("zone", "text", "Only offers inside this zone count. A blank means the root"),
        Column("min_mw", "number", "At least this much must clear"),
        Column("max_mw", "number", "At most this much may clear"),
        Column(
            "shortage_price",
            "number",
            "The price at which the minimum goes short. If blank, a shortage is an error",
        ),
    ),
)

CONTRIBUTIONS = Schema(
    "contributions",
    "How much of each product a cleared MW supplies. An offer that is not listed supplies none",
    (
        Column("product", "text", "A time slice, a ramp, a class of resource", required=True),
        Column("technology", "text", "The row holds for every offer of this technology"),
        Column("offer_id", "text", "Or for this one offer, in place of its technology's row"),
        Column("factor", "number", "MW of the product for each MW cleared", required=True),
    ),
)

UPGRADES = Schema(
    "upgrades",
    "Offers to raise a zone's import limit",
    (
        Column("upgrade_id", "text", "A name for it", required=True, unique=True),
        Column("zone", "text", "The zone that could import more", required=True),
        Column("mw", "number", "The added limit", required=True),
        Column("price", "number", "The least adder accepted", required=True),
    ),
)


@dataclass(frozen=True, eq=False)
class Constraint:
    """`per_mw @ cleared_mw >= floor_mw`. A cap has both sides negated."""

    name: str
    row: int
    product: str
    zone: str
    is_cap: bool
    per_mw: Floats
    floor_mw: float
    shortage_price: float | None


@dataclass(frozen=True, eq=False)
class Products:
    constraints: tuple[Constraint, ...]
    season: Ints
    """For each offer, its index in `SEASONS`."""
    season_share: Floats
    """The part of the year in each of `SEASONS`. A seasonal price is for its own days."""
    upgrades: pd.DataFrame

    @cached_property
    def year_share(self) -> Floats:
        return self.season_share[self.season]

    def followed_by(self, entries: int) -> "Products":
        """For a stack that ends with this many bids, which are annual and supply no product."""
        if not entries:
            return self
        constraints = (replace(c, per_mw=np.pad(c.per_mw, (0, entries))) for c in self.constraints)
        return replace(
            self, constraints=tuple(constraints), season=np.pad(self.season, (0, entries))
        )

    def upgrade_terms(self, tree: ZoneTree) -> list[tuple[int, float, float]]:
        """Each upgrade's zone, MW and price."""
        if not len(table := self.upgrades):
            return []
        return list(zip(tree.codes(table["zone"]), table["mw"], table["price"], strict=True))

    def kinds(self, stack: Stack) -> tuple[Ints, Ints]:
        """An example of each kind, and each offer's kind. Within one, only prices differ."""
        kind = stack.zone * len(SEASONS) + self.season
        traits = [constraint.per_mw for constraint in self.constraints]
        if (stack.group >= 0).any():
            traits.append(np.where(stack.group < 0, -1.0, np.arange(len(kind))))
        if len(stack.bid_turn):
            traits.append(np.pad(stack.bid_turn, (stack.offers, 0)))
        for trait in traits:
            code, distinct = pd.factorize(trait)
            kind = pd.factorize(kind * len(distinct) + code)[0]
        if not traits:
            kind = pd.factorize(kind)[0]
        example = np.zeros(kind.max(initial=-1) + 1, dtype=np.intp)
        example[kind] = np.arange(len(kind))
        return example, kind


def products_in_use(market: Market) -> list[str]:
    """The tables and columns of a market that only joint clearing can honour."""
    case, offers = market.case, market.offers
    used = [s.name for s in (REQUIREMENTS, CONTRIBUTIONS, UPGRADES) if case.has(s.name)]
    if market.adders or not market.zones.adder_zones.isdisjoint(market.curves):
        used.append("curves that add")
    if market.zones.export_limit_mw:
        used.append("export_limit_mw")
    if "exclusive_group" in offers and (market.codes("exclusive_group") >= 0).any():
        used.append("exclusive_group")
    if "season" in offers and seasons_of(market).any():
        used.append("season")
    return used


def seasons_of(market: Market) -> Ints:
    """For each offer, its index in `SEASONS`."""
    return _by_name(market, "season", _SEASON_CODES).astype(np.intp)


def read_products(market: Market, summer_months: tuple[int, ...]) -> Products:
    case, offers = market.case, market.offers
    season = seasons_of(market)
    blocks = offers.index[(market.numbers("min_mw") > 0) & (season > 0)]
    remedy = "Remove the minimum: seasonal offers are divisible."
    faults = row_faults(case.file(OFFERS.name), blocks, "min_mw", "a seasonal block", remedy)
    upgrades, requirements, contributions = (
        _optional(market, schema, faults) for schema in (UPGRADES, REQUIREMENTS, CONTRIBUTIONS)
    )
    requirements, contributions = _in_known_spellings(market, requirements, contributions)
    if len(upgrades):
        at_root, problem = upgrades["zone"] == market.zones.root, "the root cannot import"
        faults += case.faults(UPGRADES.name, at_root, "zone", problem, "Name a sub-zone.")
        upgrades = upgrades.sort_values("upgrade_id")
    faults += _adder_faults(market, season, upgrades)
    faults += _contribution_faults(market, contributions, requirements)
    faults += _requirement_faults(market, requirements, contributions)
    refuse(faults)
    constraints = tuple(_constraints(market, requirements, contributions))
    summer = _summer_share(case, summer_months)
    return Products(constraints, season, np.array([1.0, summer, 1 - summer]), upgrades)


def no_products(offers: int) -> Products:
    return Products(
        (), np.zeros(offers, dtype=np.intp), np.ones(len(SEASONS)), empty_table(UPGRADES)
    )


def _in_known_spellings(
    market: Market, requirements: pd.DataFrame, contributions: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if requirements.empty:
        return requirements, contributions
    used = [column for column in ("technology", "offer_id") if _names(contributions[column])]
    named = {column: respelt(contributions[column], market.names_in(column)) for column in used}
    known = _names(contributions["product"]) | market.names_in("technology")
    product = respelt(requirements["product"], known)
    return requirements.assign(product=product), contributions.assign(**named)


def _texts(column: "pd.Series[str]") -> list[str]:
    """A column of names, with the empty text for a blank."""
    return [name if isinstance(name, str) else "" for name in column.tolist()]


def _names(column: "pd.Series[str]") -> set[str]:
    """The names in a column, without its blanks."""
    return set(_texts(column)) - {""}


def _optional(market: Market, schema: Schema, faults: list[Fault]) -> pd.DataFrame:
    if not market.case.has(schema.name):
        return empty_table(schema)
    table, found = market.case.checked(schema)
    faults += found
    if any(column.name == "zone" for column in schema.columns):
        table, misplaced = market.zones.place(market.case, schema.name, table)
        faults += misplaced
    return table


def _adder_faults(market: Market, season: Ints, upgrades: pd.DataFrame) -> Iterator[Fault]:
    """A zone's adder stands in for its total curve and for its limits."""
    case, tree = market.case, market.zones
    for zone in sorted((tree.adder_zones | market.adders.keys()) & market.curves.keys()):
        problem = f"the curve of {zone!r} is an adder, but the demand rule gives it a total curve"
        yield Fault(problem, "Give its points in a demand table, or make its curve `total`.")
    for zone, limit_mw in zip(tree.names, tree.export_limit_mw, strict=False):
        if zone in market.adders and limit_mw < np.inf:
            problem = f"{zone!r} has both an adder and an export limit"
            yield Fault(problem, "Let the adder fall below zero instead.", column="export_limit_mw")
    if market.adders:
        yield from case.faults(
            UPGRADES.name,
            upgrades["zone"].isin(list(market.adders)),
            "zone",
            "an upgrade cannot enter a zone that has an adder",
            "Make it an offer inside the zone.",
        )
        yield from case.faults(
            OFFERS.name,
            pd.Series(season > 0, market.offers.index),
            "season",
            "seasonal offers cannot be paired where a curve is an adder",
            "Offer them for the whole year, or give every zone a total curve.",
        )


def _summer_share(case: Case, summer_months: tuple[int, ...]) -> float:
    common_year = (date(2001, 1, 1), date(2002, 1, 1))
    first, after = case.ruleset.period(case.edition) if case.edition.delivery_year else common_year
    return _share_of_days(first, after, summer_months)


@cache
def _share_of_days(first: date, after: date, months: tuple[int, ...]) -> float:
    days = range(first.toordinal(), after.toordinal())
    return sum(date.fromordinal(day).month in months for day in days) / len(days)


def _contribution_faults(
    market: Market, table: pd.DataFrame, requirements: pd.DataFrame
) -> Iterator[Fault]:
    if table.empty:
        return
    case, name = market.case, CONTRIBUTIONS.name
    file, columns = case.file(name), ("product", "technology", "offer_id")
    keys = zip(*(_texts(table[column]) for column in columns), strict=True)
    rows = dict(zip(table.index.tolist(), keys, strict=True))
    unclear = [
        row for row, (_, technology, offer) in rows.items() if bool(technology) == bool(offer)
    ]
    remedy = "Give a technology or an offer_id, not both."
    yield from row_faults(file, unclear, "offer_id", "whose row is it", remedy)
    first = {key: row for row, key in reversed(rows.items())}
    repeated = rows.keys() - first.values()
    yield from row_faults(
        file, repeated, "factor", "a second factor for the same thing", "Keep one."
    )
    yield from case.unknown(name, table["product"], _names(requirements["product"]))
    for column in ("technology", "offer_id"):
        if _names(table[column]):
            yield from case.unknown(name, table[column], market.names_in(column))


def _requirement_faults(
    market: Market, table: pd.DataFrame, contributions: pd.DataFrame
) -> Iterator[Fault]:
    if table.empty:
        return
    case, name = market.case, REQUIREMENTS.name
    file, rows = case.file(name), table.index.to_numpy()
    least, most, price = (table[c].to_numpy() for c in ("min_mw", "max_mw", "shortage_price"))
    empty, crossed = rows[np.isnan(least) & np.isnan(most)], rows[least > most]
    yield from row_faults(file, empty, "min_mw", "it requires nothing", "Give min_mw or max_mw.")
    yield from row_faults(file, crossed, "min_mw", "the minimum is above the cap", "Lower it.")
    priced_cap = rows[np.isnan(least) & ~np.isnan(price)]
    problem = "there is no minimum to fall short of"
    yield from row_faults(file, priced_cap, "shortage_price", problem, "Leave it blank.")
    known = _names(contributions["product"]) | market.names_in("technology")
    yield from case.unknown(name, table["product"], known)


def _by_name(
    market: Market, column: str, values: Mapping[str, float], other: float = 0.0
) -> Floats:
    """For each offer, the value for its text in a column, or else `other`."""
    codes, names = market._factorized(column)
    return np.array([*(values.get(name, other) for name in names), other], dtype=float)[codes]


def _factors(market: Market, product: str, contributions: pd.DataFrame) -> Floats:
    """The MW of a product that each offer supplies for each MW that it clears."""
    columns = (
        contributions[name].tolist() for name in ("product", "technology", "offer_id", "factor")
    )
    rows = [row for row in zip(*columns, strict=True) if row[0] == product]
    by_technology = {name: factor for _, name, _, factor in rows if isinstance(name, str)}
    by_offer = {name: factor for _, _, name, factor in rows if isinstance(name, str)}
    factor = _by_name(market, "technology", by_technology if rows else {product: 1.0})
    if by_offer:
        own = _by_name(market, "offer_id", by_offer, np.nan)
        factor = np.where(np.isnan(own), factor, own)
    return factor


def _constraints(
    market: Market, table: pd.DataFrame, contributions: pd.DataFrame
) -> Iterator[Constraint]:
    """Each requirement's minimum and then its cap, in the order of the requirements' names."""
    columns = (table[column.name].tolist() for column in REQUIREMENTS.columns)
    for *given, row in sorted(zip(*columns, table.index.tolist(), strict=True)):
        name, product, zone, min_mw, max_mw, shortage_price = given
        inside = market.zones.holds(market.zones.names.index(zone), market.zone_codes)
        per_mw = _factors(market, product, contributions) * inside
        if not np.isnan(min_mw):
            price = None if np.isnan(shortage_price) else shortage_price
            yield Constraint(name, row, product, zone, False, per_mw, min_mw, price)
        if not np.isnan(max_mw):
            yield Constraint(name, row, product, zone, True, 0.0 - per_mw, -max_mw, None)
