"""Utilities that every job uses: MPI ranks, errors, file output and text."""
