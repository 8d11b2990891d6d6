"""Branch-and-cut over steps, for one truck or a few with long routes.

A linear programme at top speeds gives the first bound and rules out most steps. SCIP then searches the rest, in layers.
No solution is ever accepted by SCIP: each is timed exactly, offered as a plan and excluded, so the search ends when no
unseen plan can be better than the best.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_RESULT

from curbtime.engine.arrays import Flags, Floats, Ints
from curbtime.engine.exact import cuts, scip
from curbtime.engine.exact.layers import Constraint, Layers, speed_changes
from curbtime.engine.exact.ledger import Ledger
from curbtime.engine.exact.model import Model
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import boundary_row
from curbtime.engine.exact.settings import Settings
from curbtime.engine.exact.simplex import StuckError, entries, new_lp, optimise, sides

MOST_ROUNDS, FEW_ROUNDS = 150, 12
MOST_MODES = 320
MOST_COPIES = 40_000  # of steps, for SCIP
TOO_LONG = "The routes are too long for a full proof. The bound counts every street at its top speed."


def branch_and_cut(model: Model, settings: Settings, ledger: Ledger) -> None:
    """Close the ledger's gap, or raise StoppedError or StuckError."""
    if model.depot > MOST_MODES:
        raise StuckError(TOO_LONG)
    at_top_speed = Layers.over(model, *_usable(model), np.zeros(0))
    useful, binding = _first_bound(at_top_speed, settings, ledger, MOST_ROUNDS)
    if ledger.closed:
        return
    ledger.counts["fixed arcs"] += int(np.count_nonzero(~useful))
    copies = MOST_COPIES // max(int(np.count_nonzero(useful)), 1)
    if not copies:
        raise StuckError(TOO_LONG)
    changes = speed_changes(model)[: (copies - 1) // 2]  # each makes about two more copies of a step
    layers = Layers.over(model, at_top_speed.tail[useful], at_top_speed.head[useful], changes)
    rows = layers.structure() + [row._replace(coefficients=row.coefficients[useful][layers.step]) for row in binding]
    if len(layers.tail):
        _Search(layers, settings, ledger).solve(rows)
    ledger.raise_lower(ledger.upper)


def bound_at_top_speed(model: Model, settings: Settings, ledger: Ledger) -> None:
    """Only the first linear programme, with few rounds of cuts: a bound to show while pricing has none yet."""
    if model.depot <= MOST_MODES:
        _first_bound(Layers.over(model, *_usable(model), np.zeros(0)), settings, ledger, FEW_ROUNDS)


def _usable(model: Model) -> tuple[Ints, Ints]:
    tail, head = np.nonzero(model.latest > -np.inf)
    return tail, head


def _first_bound(layers: Layers, settings: Settings, ledger: Ledger, rounds: int) -> tuple[Flags, list[Constraint]]:
    """Cut, and take in steps as their reduced costs ask. Returns the steps of use to a better plan, and the cuts."""
    lp, rows, cost = new_lp(), layers.structure(), layers.cost
    fixed, taken, useful = len(rows), np.zeros(0, np.int64), np.ones(len(cost), np.bool_)
    lp.addCol([], 2 * ledger.upper + 1)  # meets every row alone
    fresh, rows, dual = rows, [], np.zeros(0)
    for _ in range(rounds):
        rows = rows + fresh
        lower, upper = np.array([(row.lower, row.upper) for row in rows]).T
        added = np.c_[np.maximum(lower[-len(fresh) :], 0), [row.coefficients[taken] for row in fresh]]
        lp.addRows(entries(added), sides(lp, lower[-len(fresh) :]), sides(lp, upper[-len(fresh) :]))
        use_dual = True
        while True:
            optimise(lp, use_dual, ledger.pause)
            dual = np.array(lp.getDual())
            dual[((dual > 0) & np.isinf(lower)) | ((dual < 0) & np.isinf(upper))] = 0.0
            reduced = cost.copy()
            for place in np.flatnonzero(dual):
                reduced -= dual[place] * rows[place].coefficients
            bound = (
                dual[dual > 0] @ lower[dual > 0] + dual[dual < 0] @ upper[dual < 0] + reduced[useful].clip(max=0).sum()
            )
            ledger.raise_lower(float(bound))
            useful &= bound + reduced.clip(min=0) < ledger.cutoff
            wanted = np.setdiff1d(np.flatnonzero((reduced < -1e-6) & useful), taken)
            if ledger.closed or not len(wanted):
                break
            wanted = wanted[np.argsort(reduced[wanted], kind="stable")[: 8 * layers.model.services]]
            lp.addCols(entries(np.array([row.coefficients[wanted] for row in rows]).T), cost[wanted].tolist())
            taken, use_dual = np.r_[taken, wanted], False
        amount = np.zeros(len(cost))
        amount[taken] = lp.getPrimal()[1:]
        fresh = [] if ledger.closed or lp.getPrimal()[0] > 1e-6 else layers.violated(amount, settings.cuts)
        ledger.counts.update(row.kind for row in fresh)
        if not fresh:
            break
    return useful, [rows[place] for place in fixed + np.flatnonzero(dual[fixed:])]


class _Search(pyscipopt.Conshdlr):  # type: ignore[misc]
    """SCIP's tree, with the cuts and the exact timing as a constraint handler."""

    def __init__(self, layers: Layers, settings: Settings, ledger: Ledger) -> None:
        self._layers, self._settings, self._ledger = layers, settings, ledger
        self._failure: BaseException | None = None
        self._nodes_before = ledger.counts["nodes"]

    def solve(self, rows: list[Constraint]) -> None:
        model, programme = self._layers.model, scip.new_programme()
        programme.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
        programme.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        programme.setSeparating(pyscipopt.SCIP_PARAMSETTING.FAST)
        programme.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False, "misc/usesymmetry": 0})
        self._variables = [programme.addVar(vtype="B", obj=cost) for cost in self._layers.cost.tolist()]
        for row in rows:
            scip.add_row(programme, self._terms(row), row.lower, row.upper)
        for junction, odd in enumerate(model.odd.tolist()):
            pairs = programme.addVar(vtype="I", ub=model.services)
            programme.chgVarBranchPriority(pairs, 1)
            degree = self._layers.on_steps(boundary_row(model, "degree", np.arange(len(model.odd)) == junction))
            scip.add_row(programme, [*self._terms(degree), (pairs, -2.0)], odd, odd)
        programme.includeConshdlr(
            self,
            "routes",
            "",
            sepapriority=1,
            enfopriority=-10_000_000,
            chckpriority=-10_000_000,
            sepafreq=1,
            needscons=False,
        )
        programme.setObjlimit(self._ledger.cutoff)
        complete = scip.run(programme, self._ledger)
        if not self._failure:
            self._note_progress()
        programme.freeProb()
        if self._failure:
            raise self._failure
        if not complete:
            self._ledger.pause()
            raise StuckError("The proof stopped because its search tree filled its memory.")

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
        for variable in self._variables:
            self.model.addVarLocksType(variable, locktype, nlockspos + nlocksneg, nlockspos + nlocksneg)

    def _guarded(self, work: Callable[[Floats], int]) -> dict[str, int]:
        """SCIP would lose an exception, so it is kept until the solve has ended."""
        try:
            if not self._failure:
                self._note_progress()
                self._ledger.pause()
                return {"result": work(np.array([self.model.getSolVal(None, one) for one in self._variables]))}
        except BaseException as failure:
            self._failure = failure
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}  # no later bound is read

    def _note_progress(self) -> None:
        self._ledger.counts["nodes"] = self._nodes_before + max(self.model.getNTotalNodes() - 1, 0)
        self._ledger.raise_lower(self.model.getDualbound())

    def _separate(self, amount: Floats) -> int:
        rows, programme, infeasible = self._layers.violated(amount, self._settings.cuts), self.model, False
        self._ledger.counts.update(row.kind for row in rows)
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

    def _enforce(self, amount: Floats) -> int:
        """Called last, for a whole solution that meets every row."""
        layers, model, ledger = self._layers, self._layers.model, self._ledger
        plan = layers.walks(amount)
        routes = Routes.timed(model, plan)
        served = routes.visits(model) > 0
        sets = [inside for inside in served if model.loads(inside) > 1]
        if not served.any(axis=0).all():
            sets.append(~served.any(axis=0))
        rows = [layers.on_steps(cuts.capacity_row(model, inside)) for inside in sets]
        rows = rows or [layers.forbidding([plan[late]]) for late in np.flatnonzero(np.isinf(routes.cost))]
        if not rows:
            ledger.offer(plan, float(routes.cost.sum()))
            self.model.setObjlimit(min(ledger.cutoff, self.model.getObjlimit()))
            rows = [layers.forbidding(plan)]
        ledger.counts.update(row.kind for row in rows)
        for row in rows:
            scip.add_row(self.model, self._terms(row), row.lower, row.upper, removable=True)
        return int(SCIP_RESULT.CONSADDED)

    def _terms(self, row: Constraint) -> list[tuple[Any, float]]:
        return [(self._variables[copy], float(value)) for copy, value in entries(row.coefficients[None])[0]]
