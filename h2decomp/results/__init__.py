"""Plans, their costs and LCOH, and the result folder."""
