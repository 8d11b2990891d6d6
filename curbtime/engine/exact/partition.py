"""Set partitioning over a pool of routes, solved whole by SCIP."""

from collections.abc import Sequence

import numpy as np
import pyscipopt

from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.proof_bounds import ProofBounds
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import Row, RowTable
from curbtime.engine.exact.scip import add_row, new_programme, run
from curbtime.engine.exact.simplex import entries


def partition(model: ProofModel, routes: Routes, rows: Sequence[Row], proof: ProofBounds, nodes: int) -> bool:
    """Offer the best plan made of these routes, and say whether `nodes` of SCIP's tree were enough to be sure."""
    visits = routes.visits(model)
    once = visits.max(axis=1, initial=0) <= 1
    routes, visits, table = routes[once], visits[once], RowTable(model, rows)
    if not visits.any(axis=0).all():
        return True
    programme = new_programme()
    programme.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
    programme.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    programme.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
    programme.setParams({"limits/totalnodes": nodes, "propagating/probing/maxprerounds": 0})
    chosen = [programme.addVar(vtype="B", obj=cost) for cost in routes.cost.tolist()]
    ones = np.ones(model.services)
    matrix = entries(np.c_[visits, table.coefficients(routes)].T)
    for terms, lower, upper in zip(matrix, np.r_[ones, table.lower], np.r_[ones, table.upper], strict=True):
        add_row(programme, [(chosen[route], value) for route, value in terms], lower, upper)
    programme.setObjlimit(proof.cutoff)
    complete = run(programme, proof)
    if programme.getNSols():
        best = programme.getBestSol()
        plan = routes[np.array([programme.getSolVal(best, variable) > 0.5 for variable in chosen])]
        proof.offer(plan.sequences(), float(plan.cost.sum()))
    programme.freeProb()
    return complete
