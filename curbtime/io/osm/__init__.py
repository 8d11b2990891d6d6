"""OpenStreetMap files as street networks."""
