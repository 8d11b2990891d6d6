"""The search for long routes, whole cities and every rule beyond the paper's problem.

Moves are proposed on constant-time estimates and accepted on a full timing of the routes that they change.
"""
