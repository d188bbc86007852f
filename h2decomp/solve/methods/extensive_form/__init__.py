"""All scenarios as one program."""
