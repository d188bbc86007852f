"""Statistics of a series or a scenario set."""
