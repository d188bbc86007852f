"""The methods that search for the best design."""
