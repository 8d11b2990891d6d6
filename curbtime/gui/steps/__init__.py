"""The side panels, one for each step of the work."""
