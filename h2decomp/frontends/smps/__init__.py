"""Reading and writing two-stage instances in SMPS (Birge and others, 1987)."""
