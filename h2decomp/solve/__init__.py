"""Two-stage machinery that knows nothing of hydrogen."""
