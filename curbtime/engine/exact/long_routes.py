"""Branch-and-cut over steps, for one truck or a few with long routes.

SCIP searches the copies that the linear programmes have left. It never accepts a solution: each is timed exactly,
offered as a plan and excluded, so the search ends when no unseen plan can be better than the best.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact import cuts, scip
from curbtime.engine.exact.layer_cuts import Mix, hour_cuts, violated
from curbtime.engine.exact.layers import Constraint, Layers
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.narrowing import MOST_MODES, narrow
from curbtime.engine.exact.proof_bounds import ProofBounds
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import boundary_row
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simplex import StuckError, entries

MOST_ROUNDS = 150
MOST_COPIES = 40_000  # of steps, for SCIP
WHOLE = 1e-4
TOO_LONG = "The routes are too long for a full proof. The bound is that of a looser problem."
PARAMETERS = {
    "misc/allowstrongdualreds": False,  # SCIP does not see all the rules
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "branching/relpscost/maxreliable": 1.0,  # the programmes are wide, so strong branching is dear
    "branching/relpscost/inititer": 50,
    "branching/relpscost/initcand": 10,
}


def branch_and_cut(model: ProofModel, settings: ProofSettings, proof: ProofBounds) -> None:
    """Close the proof's gap, or raise StoppedError or StuckError."""
    if model.depot > MOST_MODES:
        raise StuckError(TOO_LONG)
    layers, binding = narrow(model, settings, proof, MOST_ROUNDS)
    if len(layers.tail) and not proof.closed:
        if len(layers.tail) > MOST_COPIES:
            raise StuckError(TOO_LONG)
        proof.activity = "branching on moves"
        _Search(layers, settings, proof).solve(layers.structure() + binding)
    proof.raise_lower(proof.upper)


class _Search(pyscipopt.Conshdlr):  # type: ignore[misc]
    """SCIP's tree, with a variable for each corner. The cuts and the exact timing are a constraint handler."""

    def __init__(self, layers: Layers, settings: ProofSettings, proof: ProofBounds) -> None:
        self._layers, self._settings, self._proof = layers, settings, proof
        self._failure: BaseException | None = None
        self._nodes_before = proof.counts["nodes"]

    def solve(self, rows: list[Constraint]) -> None:
        programme = self._build(rows)
        programme.setObjlimit(self._proof.cutoff)
        complete = scip.run(programme, self._proof)
        if not self._failure:
            self._note_progress()
        programme.freeProb()
        if self._failure:
            raise self._failure
        if not complete:
            self._proof.pause()
            raise StuckError("The proof stopped because its search tree filled its memory.")

    def _build(self, rows: list[Constraint]) -> Any:
        layers, programme = self._layers, scip.new_programme()
        programme.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        programme.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        programme.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
        programme.setParams(PARAMETERS)
        alone = np.bincount(layers.copy)[layers.copy] == 1
        self._variables = [
            programme.addVar(vtype="B" if whole else "C", ub=1, obj=cost)
            for whole, cost in zip(alone.tolist(), layers.cost.tolist(), strict=True)
        ]
        self._waits = [programme.addVar(ub=layers.model.most_routes, obj=width) for width in layers.widths.tolist()]
        for row in rows:
            scip.add_row(programme, self._terms(row), row.lower, row.upper)
        self._add_sums_to_branch_on(programme)
        last = -10_000_000
        programme.includeConshdlr(
            self, "routes", "", sepapriority=1, enfopriority=last, chckpriority=last, sepafreq=1, needscons=False
        )
        return programme

    def _add_sums_to_branch_on(self, programme: Any) -> None:
        """Another copy easily stands in for one, but not for a junction's degree or a service's hour."""
        layers, model = self._layers, self._layers.model

        def add(counted: Flags, unit: int, rest: int, most: int) -> None:
            count = programme.addVar(vtype="I", ub=most)
            programme.chgVarBranchPriority(count, 1)
            scip.add_row(programme, [*self._terms(Constraint("sum", counted, rest)), (count, -unit)], rest, rest)

        for junction, odd in enumerate(model.odd.tolist()):
            legs = boundary_row(model, "degree", np.arange(len(model.odd)) == junction)
            add(legs.counted[layers.tail, layers.head], 2, odd, model.services)
        service = model.steps.service[layers.head]
        for layer in range(len(layers.edges) - 2):
            for one in range(model.services):
                add((service == one) & (layers.ends <= layer), 1, 0, 1)

    def conssepalp(self, constraints: Any, nusefulconss: int) -> dict[str, int]:
        return self._guarded(self._separate)

    def consenfolp(self, constraints: Any, nusefulconss: int, solinfeasible: bool) -> dict[str, int]:
        return self._guarded(self._enforce)

    def consenfops(
        self, constraints: Any, nusefulconss: int, solinfeasible: bool, objinfeasible: bool
    ) -> dict[str, int]:
        return self._guarded(self._enforce)

    def conscheck(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, constraint: Any, locktype: int, nlockspos: int, nlocksneg: int) -> None:
        for variable in self._variables + self._waits:
            self.model.addVarLocksType(variable, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)

    def _guarded(self, work: Callable[[Mix], int]) -> dict[str, int]:
        """SCIP would lose an exception, so it is kept until the solve has ended."""
        try:
            if not self._failure:
                self._note_progress()
                self._proof.pause()
                return {"result": work(Mix(self._values(self._variables), self._values(self._waits)))}
        except BaseException as failure:
            self._failure = failure
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}  # no later bound is read

    def _values(self, variables: list[Any]) -> Floats:
        return np.array([self.model.getSolVal(None, variable) for variable in variables])

    def _note_progress(self) -> None:
        self._proof.counts["nodes"] = self._nodes_before + max(self.model.getNTotalNodes() - 1, 0)
        self._proof.raise_lower(self.model.getDualbound())

    def _separate(self, mix: Mix) -> int:
        rows, programme, infeasible = violated(self._layers, mix, self._settings.cuts), self.model, False
        self._proof.counts.update(row.kind for row in rows)
        for row in rows:
            cut = programme.createEmptyRowUnspec(lhs=row.lower, rhs=None, local=False, removable=True)
            programme.cacheRowExtensions(cut)
            for variable, value in self._terms(row):
                programme.addVarToRow(cut, variable, value)
            programme.flushRowExtensions(cut)
            infeasible |= programme.addCut(cut, forcecut=True)
            programme.addPoolCut(cut)
            programme.releaseRow(cut)
        return int(SCIP_RESULT.CUTOFF if infeasible else SCIP_RESULT.SEPARATED if rows else SCIP_RESULT.DIDNOTFIND)

    def _enforce(self, mix: Mix) -> int:
        """Called last, for a solution that meets every row and whose integer variables are whole."""
        layers, model, proof = self._layers, self._layers.model, self._proof
        amount = layers.by_copy(mix.shares)
        doubt = np.minimum(amount, 1 - amount)
        if doubt.max() > WHOLE:
            return self._branch_on(int(doubt.argmax()))
        plan = layers.walks(amount)
        routes = Routes.timed(model, plan)
        served = routes.visits(model) > 0
        sets = [inside for inside in served if model.loads(inside) > 1]
        if not served.any(axis=0).all():
            sets.append(~served.any(axis=0))
        rows = [layers.on_steps(cuts.capacity_row(model, inside)) for inside in sets]
        rows = rows or [layers.forbidding([plan[late]]) for late in np.flatnonzero(np.isinf(routes.cost))]
        if not rows:
            proof.offer(plan, float(routes.cost.sum()))
            self.model.setObjlimit(min(proof.cutoff, self.model.getObjlimit()))
            rows = [layers.forbidding(plan)]
        rows += hour_cuts(layers, mix, 1e-5)
        proof.counts.update(row.kind for row in rows)
        for row in rows:
            scip.add_row(self.model, self._terms(row), row.lower, row.upper, removable=True)
        return int(SCIP_RESULT.CONSADDED)

    def _branch_on(self, copy: int) -> int:
        """Either this copy is left out, or every other way to its service is; on the way home, from its service."""
        layers, programme = self._layers, self.model
        self._proof.counts["copy branches"] += 1
        service = layers.model.steps.service[layers.tail if layers.head[copy] == layers.model.depot else layers.head]
        own = layers.copy == copy
        for barred in (own, (service == service[copy])[layers.copy] & ~own):
            variables = [programme.getTransformedVar(self._variables[corner]) for corner in np.flatnonzero(barred)]
            if any(variable.getLbLocal() > WHOLE for variable in variables):
                continue
            child = programme.createChild(0.0, programme.getLocalEstimate())
            for variable in variables:
                if variable.getUbLocal() > 0:
                    programme.chgVarUbNode(child, variable, 0.0)
        return int(SCIP_RESULT.BRANCHED if programme.getNChildren() else SCIP_RESULT.CUTOFF)

    def _terms(self, row: Constraint) -> list[tuple[Any, float]]:
        coefficients = self._layers.at_corners(row, np.arange(len(self._variables)))
        terms = [(self._variables[corner], value) for corner, value in entries(coefficients[None])[0]]
        return terms if row.wait is None else [*terms, (self._waits[row.wait], 1.0)]
