"""Checks of the installation: solver, kernel and MPI."""
