"""Great Britain's settlement, after Schedule 1 of the Electricity Capacity Regulations 2014."""

from rulesets.gb.settlement.rule import StressEvents

__all__ = ["StressEvents"]
