"""Timing methods and their peers, each run in its own process."""
