"""Solution methods for two-stage stochastic programs. They know nothing of hydrogen."""
