"""Solving a user's own two-stage Pyomo model."""
