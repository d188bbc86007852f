"""From a few years to many."""
