"""A built plant: how it really runs, and whether it can be funded."""
