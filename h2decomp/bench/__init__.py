"""Benchmarks of the solution methods against reference solvers, which are called peers."""
