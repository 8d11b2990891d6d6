"""Checking jobs and plans, and saying in plain words what is wrong and what would help."""
