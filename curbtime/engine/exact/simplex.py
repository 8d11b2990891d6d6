"""SCIP's linear programming interface, solved in slices so that Stop holds and other threads get their turn."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscipopt import LP, SCIP_LPPARAM

SLICE = 250
MOST_SLICES = 4000


class StuckError(Exception):
    """The proof cannot go on; the message is a sentence for the user. The bounds found so far stand."""


def new_lp(pivots: int = SLICE) -> Any:
    lp = LP()
    lp.setIntParam(SCIP_LPPARAM.LPITLIM, pivots)
    lp.setIntParam(SCIP_LPPARAM.PRESOLVING, 0)
    lp.setIntParam(SCIP_LPPARAM.SCALING, 0)
    lp.setRealParam(SCIP_LPPARAM.FEASTOL, 1e-7)
    return lp


def entries(matrix: NDArray[Any], offset: int = 0) -> list[list[tuple[int, float]]]:
    """Each row's nonzeros, as SCIP takes them."""
    rows, columns = np.nonzero(matrix)
    pairs = list(zip((columns + offset).tolist(), matrix[rows, columns].astype(np.float64).tolist(), strict=True))
    return [pairs[start:end] for start, end in pairwise(np.searchsorted(rows, np.arange(len(matrix) + 1)).tolist())]


def sides(lp: Any, values: NDArray[np.float64]) -> list[float]:
    return [float(side) for side in np.clip(values, -lp.infinity(), lp.infinity())]


def optimise(lp: Any, dual: bool, pause: Callable[[], None]) -> float:
    """Solve a feasible, bounded programme. `pause` is called between slices."""
    failures = 0
    for _ in range(MOST_SLICES):
        pause()
        try:
            value = float(lp.solve(dual))
            if lp.isOptimal():
                return value
            if lp.getNIterations() >= lp.getIntParam(SCIP_LPPARAM.LPITLIM):
                continue
        except Exception:  # SCIP raises nothing more specific
            pass
        failures, dual = failures + 1, not dual
        if failures > 3:
            break
        lp.setBase([0] * lp.ncols(), [1] * lp.nrows())  # the slack basis
    raise StuckError("The proof stopped because a linear programme was numerically unstable.")
