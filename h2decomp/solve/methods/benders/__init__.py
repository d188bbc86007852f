"""Benders decomposition with the level method."""
