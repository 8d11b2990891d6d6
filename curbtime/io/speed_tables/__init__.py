"""Hourly speeds from tables: our own, Uber Movement, OSRM, Mapbox and timestamped readings."""
