"""The parts of the plant, one module each."""
