"""The tables and charts under the map."""
