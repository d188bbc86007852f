"""Recipes: TOML files that say where a scenario set comes from, and how to generate more years."""
