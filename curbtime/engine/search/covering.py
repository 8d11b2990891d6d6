"""The set covering model. Covering is easier than partitioning, and dropping a repeated service seldom costs time."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum

_PARAMETERS = {
    "branching/pscost/priority": 100_000,  # strong branching would spend the whole budget at the root
    "conflict/enable": False,
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
}


class Cover(NamedTuple):
    chosen: list[int]  # empty if nothing cheap enough was found
    proved: bool  # that these columns allow nothing cheaper
    pivots: int


def cheapest_cover(
    columns: Sequence[tuple[float, Sequence[int]]],
    rows: int,
    sizes: tuple[int, int],
    ceiling: float,
    pivots: int,
    is_over: Callable[[], bool],
) -> Cover:
    """Choose from `sizes[0]` to `sizes[1]` columns, each a cost and its rows, that cost less than `ceiling`."""
    model = Model()
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams(_PARAMETERS)
    used = [model.addVar(vtype="B", obj=cost) for cost, _ in columns]
    covering: list[list[Any]] = [[] for _ in range(rows)]
    for variable, (_, covered) in zip(used, columns, strict=True):
        for row in covered:
            covering[row].append(variable)
    if not all(covering):
        return Cover([], True, 0)
    for variables in covering:
        model.addCons(quicksum(variables) >= 1)
    model.addCons(sizes[0] <= (quicksum(used) <= sizes[1]))
    if math.isfinite(ceiling):
        model.setObjlimit(ceiling)

    def watch(model: Any, _event: Any) -> None:
        if model.getNLPIterations() > pivots or is_over():
            model.interruptSolve()

    model.attachEventHandlerCallback(watch, [SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.NODESOLVED])
    model.optimizeNogil()
    chosen = []
    if model.getNSols() and model.getSolObjVal(best := model.getBestSol()) < ceiling:
        chosen = [index for index, variable in enumerate(used) if best[variable] > 0.5]
    cover = Cover(chosen, model.getStatus() in ("optimal", "infeasible"), model.getNLPIterations())
    model.freeProb()  # the handler and the model hold each other, so this would wait for the garbage collector
    return cover
