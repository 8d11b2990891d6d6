"""Educating children by string removal, for long routes, whole cities and every rule beyond the paper's problem."""
