"""Timed, legal truck routes for street services."""

__version__ = "0.1.0"
