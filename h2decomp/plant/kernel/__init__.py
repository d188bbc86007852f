"""The storage kernel: an exact, compiled recourse for a plant with one store."""
