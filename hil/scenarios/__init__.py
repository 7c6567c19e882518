"""Scenario files: their keys, budgets, faults and campaigns, and the bundled ones."""
