"""PJM's settlement, after Manual 18: Capacity Performance, demand resources and the load side."""

from rulesets.pjm.settlement.rule import CapacityPerformance

__all__ = ["CapacityPerformance"]
