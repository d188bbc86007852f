"""Planning, evaluation and their results."""
