"""Laying a planner's own lines, areas, points and names onto the streets."""
