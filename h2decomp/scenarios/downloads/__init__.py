"""Turning files downloaded from data portals into hourly series in UTC."""
