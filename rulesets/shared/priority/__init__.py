"""Priority pricing: households choose how reliable each kW is, and so reveal what it is worth.

The method is that of "Reforming Capacity Markets: How to Incorporate the Flexibility of
Residential Consumers?" (Oxford Institute for Energy Studies, 2024).
"""

from rulesets.shared.priority.menu import design_menu
from rulesets.shared.priority.rule import PriorityPricing, priority_study

__all__ = ["PriorityPricing", "design_menu", "priority_study"]
