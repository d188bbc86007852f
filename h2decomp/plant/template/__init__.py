"""The plant's model, built and compiled once for all scenarios that share a structure."""
