"""The window's step for the trucks' GPS logs."""
