"""Reproduces the tables and main figures of the five papers, from their public data."""

PAPERS = ("palmer", "palmer-2025", "gaspar", "bessin", "matute", "zwickl-bernhard")
"""Each has a module of its name, with its `SOURCES` and a function `reproduce`."""
