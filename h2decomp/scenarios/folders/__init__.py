"""Reading and writing scenario folders."""
