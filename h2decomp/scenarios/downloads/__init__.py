"""From files as portals hand them out to hourly series on one clock."""
