"""Playing the price game, and varying it."""
