"""Changes to a case's inputs: load, import limits, plant and offers."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from auction.errors import Fault, numbers_in, refuse, suggest
from auction.market.arrays import Floats
from auction.market.market import Market
from auction.pipeline.steps import MarketRule
from auction.rules.rule import Settings, Unit
from auction.tables.names import respelt, spellings

Factor = Annotated[float, Field(ge=0, le=1000)]
Megawatts = Annotated[float, Field(ge=-1e9, le=1e9)]

RETIREMENT_FIELDS = ("retire", "retire_technology", "retire_owner")

# A unit's other prices and sizes move with its offer, so that they keep their order.
_PRICE_COLUMNS = ("price", "amendment_price", "pre_refurbishment_price")
_MW_COLUMNS = ("mw", "min_mw", "installed_mw", "pre_refurbishment_mw")


class Plant(Settings):
    """A plant to add. Its MW are firm, and it is taken to have qualified."""

    mw: float = Field(ge=0)
    price: float = 0.0
    zone: str | None = None
    min_mw: float = Field(0.0, ge=0)
    technology: str | None = None
    owner: str | None = None


class Scenario(MarketRule):
    """Scales first, then adds. By default it changes nothing.

    >>> import auction
    >>> offers = pd.DataFrame({"offer_id": ["a", "b"], "mw": [80, 50], "price": [10, 40]})
    >>> case = auction.Case(offers=offers, demand=pd.DataFrame({"mw": [100], "price": [300]}))
    >>> auction.clear(case.override({"scenario.load_scale": 0.75})).price
    10.0
    """

    slot: ClassVar[str] = "scenario"
    method: ClassVar[str] = "adjust"
    offer_neutral: ClassVar[tuple[str, ...]] = (
        *("load_scale", "added_load_mw", "import_scale", "added_import_mw"),
        *("price_scale", "add"),
    )

    load_scale: Factor = Field(1.0, gt=0, description="Stretches every curve along its MW")
    added_load_mw: Annotated[dict[str, Megawatts], Unit("MW")] = Field(
        default_factory=dict, description="By zone: moves its curve, and each that encloses it"
    )
    import_scale: Factor = Field(1.0, description="Multiplies every import limit")
    added_import_mw: Annotated[dict[str, Megawatts], Unit("MW")] = Field(
        default_factory=dict, description="By zone: added to its import limit"
    )
    price_scale: Factor = Field(1.0, description="Multiplies every offer's price")
    technology_price_scale: dict[str, Factor] = Field(
        default_factory=dict, description="By technology: multiplies its offers' prices"
    )
    mw_scale: Factor = Field(1.0, description="Multiplies every offer's MW")
    technology_mw_scale: dict[str, Factor] = Field(
        default_factory=dict, description="By technology: multiplies its offers' MW"
    )
    retire: tuple[str, ...] = Field((), description="Resources or offers that leave")
    retire_technology: tuple[str, ...] = Field((), description="Technologies that leave")
    retire_owner: tuple[str, ...] = Field((), description="Owners whose offers leave")
    add: dict[str, Plant] = Field(
        default_factory=dict, description="By name: mw, price, zone, min_mw, technology, owner"
    )

    @field_validator(*RETIREMENT_FIELDS, mode="before")
    @classmethod
    def _one_or_several(cls, names: object) -> object:
        return names if isinstance(names, list | tuple) else (names,)

    @property
    def picks_offers(self) -> bool:
        """Whether its effect depends on which offer is which, or on MW that never cleared."""
        factors = [self.mw_scale, *self.technology_mw_scale.values()]
        factors += self.technology_price_scale.values()
        return any(getattr(self, name) for name in RETIREMENT_FIELDS) or set(factors) != {1.0}

    @property
    def reads_offers(self) -> bool:
        return self.picks_offers or self.price_scale != 1 or bool(self.add)

    def apply(self, market: Market) -> Market:
        if not self.model_fields_set:
            return market
        rule = self._in_known_spellings(market)
        refuse(rule._unknown_names(market))
        for step in (rule._load, rule._imports, rule._scaled, rule._retired, rule._added):
            market = step(market)
        return market

    def _load(self, market: Market) -> Market:
        if self.load_scale == 1 and not self.added_load_mw:
            return market
        tree = market.zones
        if not market.curves:
            remedy = "Add a demand table, or edit the bids: a scenario leaves them as they are."
            refuse([Fault("there is no demand curve for a change of load to move", remedy)])
        added_mw = tree.inside(np.array([self.added_load_mw.get(z, 0.0) for z in tree.names]))
        by_zone = dict(zip(tree.names, added_mw.tolist(), strict=True))
        end_mw = {zone: curve.mw[-1] * self.load_scale for zone, curve in market.curves.items()}
        refuse(
            Fault(
                f"scenario.added_load_mw takes {-by_zone[zone]:g} MW from {zone!r}, "
                f"whose curve ends at {mw:g} MW",
                "Take less.",
            )
            for zone, mw in end_mw.items()
            if by_zone[zone] < -mw
        )
        required = {z: mw * self.load_scale + by_zone[z] for z, mw in market.requirement_mw.items()}
        peak_mw = market.firm_peak_mw
        if peak_mw and market.requirement_mw.get(tree.root):
            peak_mw *= required[tree.root] / market.requirement_mw[tree.root]
        return replace(
            market.with_load(dict.fromkeys(tree.names, self.load_scale), by_zone),
            requirement_mw={zone: max(mw, 0.0) for zone, mw in required.items()},
            addback_mw={zone: mw * self.load_scale for zone, mw in market.addback_mw.items()},
            firm_peak_mw=peak_mw,
        )

    def _imports(self, market: Market) -> Market:
        if self.import_scale == 1 and not self.added_import_mw:
            return market
        tree = market.zones
        if len(tree) == 1:
            refuse([Fault("one zone has no import limit to scale", "Leave out import_scale.")])
        limits = {
            zone: limit * self.import_scale + self.added_import_mw.get(zone, 0.0)
            for zone, limit in zip(tree.names, tree.import_limit_mw, strict=True)
        }
        refuse(
            Fault(f"scenario.added_import_mw leaves {zone!r} a limit of {mw:g} MW", "Take less.")
            for zone, mw in limits.items()
            if mw < 0
        )
        return replace(market, zones=replace(tree, import_limit_mw=tuple(limits.values())))

    def _scaled(self, market: Market) -> Market:
        offers = market.offers
        columns: dict[str, Floats] = {}
        for names, factor, by_technology in (
            (_PRICE_COLUMNS, self.price_scale, self.technology_price_scale),
            (_MW_COLUMNS, self.mw_scale, self.technology_mw_scale),
        ):
            if factor == 1 and not by_technology:
                continue
            each = np.full(len(offers), factor)
            for technology, own in by_technology.items():
                each[(offers["technology"] == technology).to_numpy()] *= own
            read = {column.name for column in market.case.offer_schema.columns}
            columns |= {name: offers[name].to_numpy() * each for name in names if name in read}
        return replace(market, offers=offers.assign(**columns)) if columns else market

    def _retired(self, market: Market) -> Market:
        offers = market.offers
        picked = [
            offers[column].isin(names).to_numpy()
            for column, names in (
                ("offer_id", self.retire),
                ("resource_id", self.retire),
                ("plant", self.retire),
                ("technology", self.retire_technology),
                ("owner", self.retire_owner),
            )
            if names and column in offers
        ]
        if not picked:
            return market
        reasons = pd.Series("retired", index=offers.index).where(np.any(picked, axis=0))
        return market.refuse_offers(reasons)

    def _added(self, market: Market) -> Market:
        if not self.add:
            return market
        taken = market.names_in("offer_id", "resource_id")
        faults = [
            Fault(f"scenario.add.{name} has the name of an offer or resource", "Choose another.")
            for name in self.add
            if name in taken
        ]
        faults += [
            Fault(f"scenario.add.{name}.min_mw is above its mw", "Lower it.")
            for name, plant in self.add.items()
            if plant.min_mw > plant.mw
        ]
        refuse(faults)
        rows = [{"offer_id": name, **plant.model_dump()} for name, plant in self.add.items()]
        plants = pd.DataFrame(rows)
        zones = pd.Series([plant.zone or market.zones.root for plant in self.add.values()])
        return market.with_added_offers(plants.assign(zone=respelt(zones, market.zones.names)))

    def _in_known_spellings(self, market: Market) -> "Scenario":
        """This scenario with each name in the letter case that the market has for it."""
        changes: dict[str, Any] = {}
        for key, known, _ in self._named(market):
            given = getattr(self, key)
            meant = spellings(given, known)
            names = tuple(meant.get(name, name) for name in given)
            # A name that is given in two spellings is left to be refused.
            if meant and len(set(names)) == len(names):
                by_name = isinstance(given, Mapping)
                changes[key] = dict(zip(names, given.values(), strict=True)) if by_name else names
        return self.model_copy(update=changes) if changes else self

    def _unknown_names(self, market: Market) -> Iterator[Fault]:
        for key, known, what in self._named(market):
            yield from _unknown(key, getattr(self, key), known, what)
        zones = market.zones.names
        for name, plant in self.add.items():
            if plant.zone and not spellings([plant.zone], zones):
                yield from _unknown(f"add.{name}.zone", [plant.zone], zones, "zone")

    def _named(self, market: Market) -> Iterator[tuple[str, Collection[str], str]]:
        """Each key that names things, with the names that it may use and the word for them."""
        yield "added_load_mw", market.zones.names, "zone"
        yield "added_import_mw", market.zones.names[1:], "sub-zone"
        plant = ("plant",) if "plant" in market.offers else ()
        for key, *columns in (
            ("technology_price_scale", "technology"),
            ("technology_mw_scale", "technology"),
            ("retire", "resource_id", "offer_id", *plant),
            ("retire_technology", "technology"),
            ("retire_owner", "owner"),
        ):
            if getattr(self, key):
                yield key, market.names_in(*columns), columns[0].removesuffix("_id")


def _unknown(key: str, names: Iterable[str], known: Iterable[str], what: str) -> Iterator[Fault]:
    for name in names:
        if name not in known:
            problem = f"scenario.{key} names {name!r}, and the case has no such {what}"
            # A plant's full name is often longer than the one that it goes by.
            longer = [full for full in known if name.casefold() in full.casefold()]
            same = [full for full in longer if numbers_in(full) == numbers_in(name)]
            if longer and not same:
                yield Fault(problem, suggest("", longer))
            else:
                yield Fault(problem, suggest(min(sorted(same), key=len, default=name), known))
