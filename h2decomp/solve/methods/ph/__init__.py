"""Progressive hedging, and the Lagrangian bound."""
