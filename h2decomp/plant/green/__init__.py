"""The green rules: which power is renewable, what the hydrogen emits, and what that earns."""
