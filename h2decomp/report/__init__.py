"""Presents results as terminal text, HTML reports and spreadsheets."""
