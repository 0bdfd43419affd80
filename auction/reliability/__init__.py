"""Adequacy: how often a fleet falls short, what each resource is worth, and who causes the cost."""
