"""Dual values of a linear programme that is too large for the simplex method, by restarted primal-dual steps.

They are only near the best. `dual_bound` turns any such values into a bound that is valid all the same.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import norm

from curbtime.arrays import Floats

STEPS = 200  # between two answers
RESTART = 0.3  # of all steps so far, before the averages start again


class Programme(NamedTuple):
    """Some best solution has each column from 0 to `highest`. A row has one finite side, or two."""

    cost: Floats
    highest: Floats
    rows: csr_array
    lower: Floats
    upper: Floats


def dual_bound(programme: Programme, dual: Floats) -> float:
    cost, highest, rows, lower, upper = programme
    sides = dual[dual > 0] @ lower[dual > 0] + dual[dual < 0] @ upper[dual < 0]
    return float(sides + (cost - dual @ rows).clip(max=0) @ highest)


def dual_values(programme: Programme, units: Floats) -> Iterator[Floats]:
    """Ever better duals, each with a sign that its row allows, without end. `units` are the columns' usual sizes."""
    rows = programme.rows @ diags_array(units)
    by_row = norm(rows, axis=1).clip(min=1e-9) ** -1
    across = norm(diags_array(by_row) @ rows, axis=0).clip(min=0.1) ** -1
    rows, by_column = diags_array(by_row) @ rows @ diags_array(across), units * across
    stretched = np.random.default_rng(0).normal(size=len(units))
    for _ in range(50):
        stretched = rows.T @ (rows @ (stretched / np.linalg.norm(stretched)))
    largest = 1.05 * np.sqrt(np.linalg.norm(stretched))  # of the singular values; steps of 1 converge below 1
    rows, columns, by_row = csr_array(rows / largest), csr_array(rows.T / largest), by_row / largest
    cost, highest = programme.cost * by_column, programme.highest / by_column
    lower, upper = programme.lower * by_row, programme.upper * by_row
    primal, dual = np.zeros(len(cost)), np.zeros(len(lower))
    weight, taken = float(np.median(cost[cost > 0])), 0
    while True:
        first_primal, first_dual, since = primal, dual, 0
        primal_sum, dual_sum = np.zeros(len(primal)), np.zeros(len(dual))
        while since <= RESTART * taken:
            for _ in range(STEPS):
                moved = (primal - (cost - columns @ dual) / weight).clip(0.0, highest)
                reached = rows @ (2 * moved - primal) - dual / weight
                primal, dual = moved, weight * (reached.clip(lower, upper) - reached)
                primal_sum += primal
                dual_sum += dual
            since, taken = since + STEPS, taken + STEPS
            yield dual_sum / since * by_row
        primal, dual = primal_sum / since, dual_sum / since
        moves = np.linalg.norm(dual - first_dual), np.linalg.norm(primal - first_primal)
        weight = float(np.sqrt(weight * moves[0] / moves[1])) if min(moves) > 1e-9 else weight
