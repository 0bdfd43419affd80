"""Clear, replay and settle electricity capacity auctions.

The names in `__all__` are the public interface. Each is imported on first use, so that
`import auction` costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from auction.clearing.clock import open_clock
    from auction.clearing.pipeline import clear
    from auction.errors import AuctionError, AuditError, Fault, InputError, SolverError
    from auction.io.case_folder import load_case
    from auction.io.importing import import_case
    from auction.io.result_folder import load_result
    from auction.market.case import Case
    from auction.market.curve import Curve
    from auction.market.market import Market
    from auction.market.outcome import Outcome
    from auction.market.output import Output
    from auction.market.result import Result
    from auction.market.rules import ClearingRule, MarketRule, PricingRule, Unit
    from auction.market.ruleset import Edition, Ruleset, load_parameters
    from auction.reliability.commands import adequacy, allocate, derate
    from auction.report.charts import figures
    from auction.report.save import save
    from auction.settlement.run import settle
    from auction.studies.catalogue import describe_rules, list_cases, new_case
    from auction.studies.comparison import compare
    from auction.studies.energy.equilibrium import equilibrium
    from auction.studies.energy.subscription import subscription
    from auction.studies.incremental import incremental
    from auction.studies.replay import replay, replay_all
    from auction.studies.sweeping import sweep
    from auction.tables.schema import Column, Schema

__all__ = [
    "AuctionError",
    "AuditError",
    "Case",
    "ClearingRule",
    "Column",
    "Curve",
    "Edition",
    "Fault",
    "InputError",
    "Market",
    "MarketRule",
    "Outcome",
    "Output",
    "PricingRule",
    "Result",
    "Ruleset",
    "Schema",
    "SolverError",
    "Unit",
    "adequacy",
    "allocate",
    "clear",
    "compare",
    "derate",
    "describe_rules",
    "equilibrium",
    "figures",
    "import_case",
    "incremental",
    "list_cases",
    "load_case",
    "load_parameters",
    "load_result",
    "new_case",
    "open_clock",
    "replay",
    "replay_all",
    "save",
    "settle",
    "subscription",
    "sweep",
]

_HOMES = {
    "clearing.clock": ("open_clock",),
    "clearing.pipeline": ("clear",),
    "errors": ("AuctionError", "AuditError", "Fault", "InputError", "SolverError"),
    "io.case_folder": ("load_case",),
    "studies.catalogue": ("describe_rules", "list_cases", "new_case"),
    "io.importing": ("import_case",),
    "io.result_folder": ("load_result",),
    "market.case": ("Case",),
    "market.curve": ("Curve",),
    "market.market": ("Market",),
    "market.outcome": ("Outcome",),
    "market.output": ("Output",),
    "market.result": ("Result",),
    "market.rules": ("ClearingRule", "MarketRule", "PricingRule", "Unit"),
    "market.ruleset": ("Edition", "Ruleset", "load_parameters"),
    "reliability.commands": ("adequacy", "allocate", "derate"),
    "report.charts": ("figures",),
    "report.save": ("save",),
    "settlement.run": ("settle",),
    "studies.comparison": ("compare",),
    "studies.energy.equilibrium": ("equilibrium",),
    "studies.energy.subscription": ("subscription",),
    "studies.incremental": ("incremental",),
    "studies.replay": ("replay", "replay_all"),
    "studies.sweeping": ("sweep",),
    "tables.schema": ("Column", "Schema"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"auction.{home}"), name)
        raise AttributeError(f"module 'auction' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
