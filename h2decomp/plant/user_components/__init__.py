"""Components and constraints that users write in Python, outside the package."""
