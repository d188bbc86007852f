"""What surrounds a run: threads, deadlines, signals, timing and checkpoints."""
