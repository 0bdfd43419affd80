"""Clearing one case under many changes of its rules, for the totals that a sweep keeps."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from auction.clearing.decision import decide
from auction.clearing.quick import QuickClearing
from auction.clearing.run import Run
from auction.clearing.sufficiency import Sufficiency
from auction.market.arrays import Floats
from auction.market.case import Case
from auction.market.market import Market
from auction.pipeline.preparation import build_amended, build_market
from auction.pipeline.steps import MarketRule
from auction.rules.rule import PREPARATION_SLOTS, Settings

_EARLY_SLOTS = PREPARATION_SLOTS[: PREPARATION_SLOTS.index("scenario")]


class Totals(NamedTuple):
    """An audited clearing's figures for each zone, with its sub-zones."""

    zones: tuple[str, ...]
    price: Floats
    cleared_mw: Floats
    make_whole_mw: Floats
    annual_payments: Floats
    shortfall_mw: Floats
    """NaN where a zone has no requirement."""
    gap: float


class Reruns:
    """Clears as a prepared case does, and keeps what one change leaves alone for the next."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._before_scenario: Market | None = None
        self._last: QuickClearing | None = None

    def totals(self, changes: Mapping[str, Any]) -> Totals:
        case = self.case.override(changes)
        case.read_settings(Settings)
        if self._last is not None:
            case.rules.reuse(self._last.terms.market.case.rules)
        only_scenario = all(k.startswith("scenario.") and k != "scenario.method" for k in changes)
        market = self._from_scenario(case) if only_scenario else build_market(case)
        if self._last is not None:
            market._reuse_arrays(self._last.terms.market)
        quick = self._last = QuickClearing.of(market, self._last)
        if quick is None:
            run = Run(*decide(market))
            outcome, by_zone = run.outcome, run.by_zone
            figures = (run.zone_mw, by_zone(outcome.make_whole_mw), by_zone(run.revenue))
            short = Sufficiency.of(outcome, run.zone_mw).shortfall_mw
            return Totals(run.market.zones.names, outcome.zone_price, *figures, short, outcome.gap)
        clearing, paid, _ = quick.clear()
        award, factor = clearing.award, case.ruleset.annual_factor(case.edition)
        revenue = (award.cleared_mw + award.make_whole_mw) * paid * factor
        cleared, made_whole, payments = map(
            quick.terms.inside, (award.cleared_mw, award.make_whole_mw, revenue)
        )
        price, gap = award.zone_price, clearing.chosen.gap
        held = Sufficiency.holding(market, price, cleared + made_whole, award.committed_mw)
        figures = (cleared, made_whole, payments)
        return Totals(market.zones.names, price, *figures, held.shortfall_mw, gap)

    def _from_scenario(self, case: Case) -> Market:
        """The market of a case that differs from the others only in its scenario."""
        if self._before_scenario is None:
            # Only rules that say what they read are trusted not to look ahead at the scenario.
            early = [case.rules.get(slot, MarketRule) for slot in _EARLY_SLOTS]
            if any(r.reads_offers or any("scenario" in k for k in r.reads) for r in early):
                return build_market(case)
            stages: dict[str, Market] = {}
            market = build_amended(case, lambda slot, m: _own_offers(stages.setdefault(slot, m)))
            self._before_scenario = stages[_EARLY_SLOTS[-1]]
            return market
        market = replace(self._before_scenario, case=case)
        later = [case.rules.get(s, MarketRule) for s in PREPARATION_SLOTS[len(_EARLY_SLOTS) :]]
        if self._last is None or any(rule.reads_offers for rule in later):
            market = _own_offers(market)
        for rule in later:
            market = rule.apply(market)
        return market


def _own_offers(market: Market) -> Market:
    """A copy, so that a rule which writes into the offers cannot reach the next variant."""
    return replace(market, offers=market.offers.copy())
