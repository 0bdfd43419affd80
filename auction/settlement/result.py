"""A settled delivery year."""

from collections.abc import Mapping
from typing import ClassVar

import pandas as pd

from auction.errors import Fault, InputError, suggest
from auction.market.output import Output

COMMON_KINDS = ("payment", "penalty", "bonus", "charge")


class Settlement(Output):
    """The ledger and its totals. Amounts are `Decimal`, and positive when the party receives."""

    kind: ClassVar[str] = "settlement"
    shown: ClassVar[Mapping[str, tuple[str, ...]]] = {
        "months": (),
        "parties": (),
        "load_zones": ("load_zone", "obligation_mw", "final_price", "rights_credit", "net_price"),
    }

    @property
    def ledger(self) -> pd.DataFrame:
        """Every line: party, month, kind, quantity, unit, rate, amount and rule."""
        return self.tables["ledger"]

    @property
    def parties(self) -> pd.DataFrame:
        """Each party's year by kind of line, and its `net`."""
        return self.tables["parties"]

    @property
    def months(self) -> pd.DataFrame:
        """Each month by kind of line. Its `net` is always zero."""
        return self.tables["months"]

    def highlights(self) -> dict[str, pd.DataFrame]:
        """The totals, with the rarer kinds of line added up as `other` to fit a screen."""
        tables = super().highlights()
        for name in {"months", "parties"} & set(tables):
            table = tables[name]
            if len(rare := table.columns[1:-1].difference(list(COMMON_KINDS))) > 1:
                folded = table.drop(columns=[*rare, "net"])
                tables[name] = folded.assign(other=table[rare].sum(axis=1), net=table["net"])
        return tables

    def statement(self, party: str) -> pd.DataFrame:
        """One party's lines."""
        ledger = self.ledger
        own = ledger[ledger["party"] == party]
        if own.empty:
            raise InputError(Fault(f"unknown party {party!r}", suggest(party, ledger["party"])))
        return own.reset_index(drop=True)
