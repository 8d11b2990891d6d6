"""Timed, legal truck routes for street services."""
