"""Linear programs as arrays: HiGHS, scaling and duality."""
