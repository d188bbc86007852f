"""Scenario sets: reading, importing, generating, reducing and describing them."""
