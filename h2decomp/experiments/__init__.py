"""Comparisons, frontiers, sweeps and confidence intervals."""
