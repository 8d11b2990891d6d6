"""Proofs of optimality: branch-cut-and-price, and branch-and-cut where routes are long."""
