"""Other people's models, read as two-stage problems."""
