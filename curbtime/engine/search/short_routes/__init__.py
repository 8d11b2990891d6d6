"""Educating children by the paper's local search, for its own problem on exact tables of travel times."""
