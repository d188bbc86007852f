"""Scenario sets: read from folders of tables, or made up from a seed."""
