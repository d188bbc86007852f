"""The ways to solve a scenario's second stage."""
