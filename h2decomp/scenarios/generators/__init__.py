"""Scenario generation and reduction, and synthetic years."""
