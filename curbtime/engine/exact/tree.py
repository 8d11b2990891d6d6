"""Branch-cut-and-price: a best-bound search, and when each node cuts, proves its bound, calls SCIP or branches."""

import heapq
import itertools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from curbtime.engine.exact import branching, cuts, neighbours
from curbtime.engine.exact.generation import KEPT_ROUTES, Generation, Node
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.partition import partition
from curbtime.engine.exact.pricing import FAST, NARROW, Effort, Pricer
from curbtime.engine.exact.proof_bounds import Plan, ProofBounds
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import Row, fleet_row
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simplex import StuckError

EASY_FIXING = 300_000  # labels, below which it comes before rank-1 cuts
SHRUNK = 0.6  # of the gap at the last arc fixing, before cutting pauses for another
TAILING_OFF = 0.03  # of the gap, closed by one round of cuts
HARD_NODE = 20_000  # labels of an exact run
POOL_CUTS = 50  # in one round, once the routes are enumerated
SCIP_NODES = 300


class Stage(NamedTuple):
    """Of strong branching: each candidate gets so many rounds of pricing, and the best are kept."""

    kept: int
    rounds: int = 0
    effort: Effort = FAST


def branch_cut_and_price(model: ProofModel, settings: ProofSettings, proof: ProofBounds, plan: Plan) -> None:
    """Close the proof's gap, or raise StoppedError or StuckError. `plan` gives the first routes."""
    pricer, order = Pricer(model, settings, proof), itertools.count()
    alone = np.flatnonzero(np.minimum(model.latest[-1], model.latest[:, -1]) > -np.inf)
    routes = Routes.timed(model, plan + [(node,) for node in alone.tolist()])
    waiting = [
        (
            proof.lower,
            next(order),
            Node(proof.lower, [fleet_row(model)], routes[np.isfinite(routes.cost)], model.latest),
        )
    ]
    while waiting and waiting[0][0] < proof.cutoff:
        bound, _, node = heapq.heappop(waiting)
        proof.raise_lower(bound)
        for child in _children(Generation(pricer, node, waiting[0][0] if waiting else math.inf)):
            heapq.heappush(waiting, (child.bound, next(order), child))
        proof.counts["nodes"] += 1
        proof.on_node()
    proof.raise_lower(proof.upper)


def _children(work: Generation) -> list[Node]:
    node, proof, slow_rounds = work.node, work.proof, 0
    while True:
        had_pool = node.pool is not None
        _add_robust_cuts(work, rounds=60)
        slow_rounds, paused = _add_rank_one_cuts(work, slow_rounds)
        was_sure = work.pricer.forecast.is_sure
        fixed_at, complete = node.fixed_at, work.certify()
        whole = node.bound < proof.cutoff and _offer_if_whole(work)
        if node.bound >= proof.cutoff or (whole and complete):
            return []
        if paused and node.fixed_at == fixed_at and was_sure:
            node.fixed_at = min(fixed_at, work.gap)
        if had_pool != (node.pool is not None):
            slow_rounds = 0
        elif not (paused or whole or work.master.uses_artificials()):
            break
    work.master.tidy(KEPT_ROUTES)
    if node.pool is not None and _suits_scip(work):
        proof.counts["SCIP finishes"] += 1
        proof.activity = f"choosing among {len(node.pool):,} routes"
        if partition(work.model, node.pool, work.master.rows, proof, SCIP_NODES):
            return []
    elif proof.counts["nodes"] % 16 == 0 and proof.upper > 1.02 * node.bound:
        partition(work.model, work.master.routes, node.rows[:1], proof, SCIP_NODES)
    return _branch(work)


def _suits_scip(work: Generation) -> bool:
    return work.node.pool is not None and len(work.node.pool) <= work.settings.routes_for_scip


def _add_robust_cuts(work: Generation, rounds: int) -> None:
    """Cuts on steps and larger ng-sets, which leave pricing about as easy as it was."""
    model, slow_rounds = work.model, 0
    work.generate()
    for _ in range(rounds):
        gap, (routes, amount) = work.gap, work.master.solution()
        if gap <= 0 or slow_rounds == 3 or work.master.uses_artificials():
            return
        flow, rows = routes.flow(amount), list[Row]()
        if "odd-edge" in work.settings.cuts:
            rows += cuts.odd_edge_cuts(model, flow)
        if "capacity" in work.settings.cuts:
            rows += cuts.capacity_cuts(model, flow)
        cycles = 0 if len(rows) > 20 else neighbours.forbid_cycles(model, work.pricer.neighbours, routes)
        work.proof.counts["ng growth"] += cycles
        if rows or cycles:
            work.add_cuts(rows)
        elif rounds == 1 or not work.look_thoroughly(TAILING_OFF * gap):
            return
        else:
            continue
        slow_rounds += gap - work.gap < TAILING_OFF / 3 * gap


def _add_rank_one_cuts(work: Generation, slow_rounds: int) -> tuple[int, bool]:
    """Cut for as long as it pays. Returns the slow rounds, and whether this is only a pause to price exactly."""
    node, forecast = work.node, work.pricer.forecast
    work.look_thoroughly()
    while "rank-1" in work.settings.cuts and work.gap > 0 and slow_rounds < 2 and not _suits_scip(work):
        gap, labelling = work.gap, node.pool is None
        fixable = forecast.within(gap) < EASY_FIXING and gap < SHRUNK * node.fixed_at
        if labelling and (fixable or not forecast.is_sure):
            return slow_rounds, True
        if labelling and not forecast.allows_cuts:
            break
        most = forecast.cuts_at_once if labelling else POOL_CUTS
        rows = cuts.rank_one_cuts(work.model, *work.master.solution(), most, limit_memory=labelling)
        if not rows:
            break
        work.add_cuts(list(rows))
        forecast.saw_cuts()
        _add_robust_cuts(work, rounds=1)
        work.look_thoroughly()
        slow_rounds += gap - work.gap < TAILING_OFF * gap
    return slow_rounds, False


def _offer_if_whole(work: Generation) -> bool:
    model, (routes, amount) = work.model, work.master.solution()
    if work.master.uses_artificials() or not branching.is_whole(model, routes.flow(amount)):
        return False
    routes = routes[amount > 10 * branching.FRACTIONAL]
    routes = routes[np.argsort(routes.cost)]
    plan = routes[np.unique(model.steps.service[routes.paths[:, 0]], return_index=True)[1]]
    if (plan.visits(model).sum(axis=0) != 1).any():
        raise StuckError("The proof stopped because a linear programme was numerically unstable.")
    work.proof.offer(plan.sequences(), float(plan.cost.sum()))
    return True


def _strong_branching(work: Generation) -> tuple[int, list[Stage]]:
    """How many candidates to try, and how. The dearer a node is, the more a good choice saves."""
    if work.node.pool is not None:
        return 12, [Stage(kept=1)]
    if work.pricer.forecast.exact < HARD_NODE:
        return 12, [Stage(kept=3), Stage(kept=1, rounds=4)]
    return 48, [Stage(kept=14), Stage(kept=3, rounds=6), Stage(kept=1, rounds=2, effort=NARROW)]


def _branch(work: Generation) -> list[Node]:
    """Strong branching: many candidates over the routes in hand, then ever fewer with more pricing."""
    node, master = work.node, work.master
    work.proof.activity = "choosing a branch"
    routes, amount = master.solution()
    most, stages = _strong_branching(work)
    found = branching.candidates(work.model, routes.flow(amount), work.settings.branching, most)
    if not found:  # tidying led to another optimum, and a whole one
        _offer_if_whole(work)
        return [replace(node, rows=master.rows, routes=master.routes)]
    for kept, rounds, effort in stages:
        if len(found) > kept:
            found.sort(key=lambda branch: -branching.rank(*(work.estimate(row, rounds, effort) for row in branch)))
            del found[kept:]
    work.proof.counts[f"{found[0][0].kind} branches"] += 1
    return [replace(node, rows=[*master.rows, row], routes=master.routes, depth=node.depth + 1) for row in found[0]]
