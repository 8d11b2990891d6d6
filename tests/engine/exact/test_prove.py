import math
import threading
import time
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.drive import drive
from curbtime.engine.exact import narrowing
from curbtime.engine.exact import prove as prove_module
from curbtime.engine.exact.prove import Proof, prove
from curbtime.engine.exact.relaxation import relax
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simplex import StuckError
from curbtime.engine.problem import Break, Site
from curbtime.engine.solution import Kind, Route, Visit
from tests.engine.exact.variants import hourly_problem, optimum, varied_problem, with_truck, with_turns
from tests.engine.tiny import best_by_enumeration, tiny_problem

SMALL_NG = ProofSettings(method="routes", flow=False, first_neighbours=2, most_neighbours=4)
STEPS = ProofSettings(method="steps", flow=False)
NO_POOL = replace(SMALL_NG, most_routes=0)
BARE = replace(NO_POOL, cuts=(), arc_fixing=False, most_neighbours=2)
# Each way of proving, with the parts that it must be seen to use.
WAYS = {
    "default": (ProofSettings(), ["fast pricing", "narrow pricing", "heuristic dominance", "exact pricing", "plans"]),
    "cuts": (NO_POOL, ["odd-edge", "capacity", "ng growth"]),
    "rank-1": (replace(NO_POOL, cuts=("rank-1",)), ["rank-1", "fixed arcs"]),
    "SCIP": (replace(SMALL_NG, cuts=()), ["enumerations", "SCIP finishes"]),
    "pool": (replace(SMALL_NG, cuts=(), routes_for_scip=0), ["enumerations"]),
    "degree": (replace(BARE, branching=("degree",), completion_bounds="top_speed"), ["degree branches"]),
    "deadhead": (replace(BARE, branching=("deadhead",), heuristic_dominance=False), ["deadhead branches"]),
    "required": (replace(BARE, branching=("required",), completion_bounds="none"), ["required branches"]),
    "steps": (STEPS, ["odd-edge", "capacity", "connection", "exclusion", "fixed arcs"]),
    "cluster": (replace(BARE, branching=("cluster",)), ["cluster branches"]),
    "hours": (STEPS, ["hour", "copy branches"]),
}


def cost_of(solution):
    return solution.objective + sum(route.price for route in solution.routes)


def poor_plan(problem):
    """The services in their own order, dealt out in turn. It may break the rules."""
    trucks = problem.fleet[0].count or 3
    modes = problem.services.first_mode[:-1].tolist()
    return drive(problem, [Route(0, tuple(Visit(Kind.SERVE, m) for m in modes[k::trucks])) for k in range(trucks)])


def case(seed, way):
    services = 4 if WAYS[way][0].method == "steps" else 6  # wild speeds make this method try many plans one by one
    problem = hourly_problem(seed, services) if seed % 3 == 0 or way == "hours" else varied_problem(seed, services)
    return problem, optimum(problem)


def check(problem, best, incumbent, settings):
    reports = []
    proof = Proof(
        problem, Control(time_limit_s=15, on_progress=reports.append, clock=time.process_time), incumbent, settings
    )
    result = proof.run()
    served = [ref for route in result.solution.routes for _, ref in route.route.visits]
    assert sorted(problem.services.of_mode[served]) == list(range(len(problem.services)))
    if best == math.inf:
        assert (result.optimal, result.solution.feasible, result.lower_bound) == (False, False, None)
        assert "no plan" in result.notes[0]
    else:
        assert result.optimal
        assert result.solution.feasible
        assert cost_of(result.solution) == pytest.approx(best, rel=2e-6)
        assert result.lower_bound == result.solution.objective
        if not problem.fewest_trucks and not problem.graph.price.any():
            assert max(report.lower_bound or 0 for report in reports) <= best * (1 + 2e-6)
    return result.solution, proof.counts


@pytest.mark.parametrize("way", WAYS)
def test_the_proof_matches_brute_force_from_no_plan_a_poor_one_and_the_best(way, monkeypatch):
    monkeypatch.setattr(prove_module, "REPORT_EVERY_S", 0.0)
    (settings, parts), counts, offset = WAYS[way], Counter(), 24 * list(WAYS).index(way)
    for seed in range(offset, offset + 24):
        print("seed", seed)
        problem, best = case(seed, way)
        found, used = check(problem, best, poor_plan(problem) if seed % 2 else None, settings)
        counts += used + check(problem, best, found, settings)[1]
    assert [part for part in parts if not counts[part]] == []


def test_the_load_alone_can_prove_that_no_plan_has_fewer_trucks():
    problem = tiny_problem(1)
    problem = with_truck(problem, count=None, capacity=0.7 * problem.services.demand.sum(), end=math.inf)
    problem = replace(problem, fewest_trucks=True)
    plan = prove(problem, Control(), None).solution
    stopped = prove(problem, Control(time_limit_s=0.0), plan)
    assert (len(plan.routes), stopped.optimal) == (2, False)
    assert stopped.notes[-1].endswith("one. No plan has fewer trucks.")


def test_a_programme_that_fails_leaves_the_proof_to_the_tree(monkeypatch):
    def fail(*_):
        raise StuckError("unstable")

    monkeypatch.setattr(narrowing, "optimise", fail)
    check(*case(3, "steps"), None, STEPS)


def test_a_break_that_no_better_plan_needs_is_not_called_left_out():
    problem = with_truck(tiny_problem(1), capacity=math.inf)
    plan = poor_plan(problem)
    for latest, left_out in ((plan.objective + 1, ()), (plan.objective - 1, ("breaks",))):
        assert relax(with_truck(problem, breaks=(Break(0.0, latest, 5.0),)), plan).left_out == left_out
    problem = replace(with_truck(problem, breaks=(Break(0.0, plan.objective + 1, 5.0),)), fewest_trucks=True)
    assert relax(problem, plan).left_out == ("breaks",), "a plan with fewer trucks is better, however long"


@pytest.mark.parametrize("ends_empty", [True, False])
def test_a_job_of_one_load_is_proved_although_it_has_a_site(ends_empty):
    problem = with_truck(tiny_problem(4, services=4), count=1, capacity=99.0, ends_empty=ends_empty)
    problem = replace(problem, sites=(Site(3, 3, 150.0),))
    visits = poor_plan(problem).routes[0].route.visits + (Visit(Kind.SITE, 0),) * ends_empty
    result = prove(problem, Control(), drive(problem, [Route(0, visits)]))
    assert (result.optimal, result.notes) == (True, ())
    assert result.solution.objective == pytest.approx(best_by_enumeration(problem)[1])


@pytest.mark.parametrize("method", ["routes", "steps"])
def test_the_earliest_finish_is_proved_by_shortening_the_shift(method):
    for seed in range(6):
        problem = replace(tiny_problem(seed, services=4), objective="longest")
        result = Proof(problem, Control(), poor_plan(problem), ProofSettings(method=method, flow=False)).run()
        assert result.optimal
        assert result.solution.objective == pytest.approx(best_by_enumeration(problem)[1], rel=2e-6)


def test_prices_stay_out_of_the_bound_and_the_note_says_how_to_read_it():
    problem = with_turns(tiny_problem(3), np.random.default_rng(0), 9)
    result = prove(problem, Control(), None)
    assert result.optimal
    assert result.lower_bound == sum(route.duration for route in result.solution.routes)
    assert "U-turns" in result.notes[0]


def test_a_balanced_plan_is_bounded_but_kept():
    problem = replace(with_truck(tiny_problem(1), capacity=math.inf), balance=0.5)
    plan = poor_plan(problem)
    result = prove(problem, Control(), plan)
    assert result.solution is plan
    assert not result.optimal
    assert result.lower_bound == pytest.approx(optimum(problem))


@pytest.mark.parametrize("settings", [BARE, STEPS])
def test_stopping_at_any_moment_leaves_a_plan_and_a_valid_bound(settings, monkeypatch):
    monkeypatch.setattr(prove_module, "REPORT_EVERY_S", 0.0)
    problem = with_truck(tiny_problem(5, services=7, trucks=3), capacity=8.0, count=None)
    best, plan = (
        optimum(problem),
        drive(problem, [Route(0, (Visit(Kind.SERVE, m),)) for m in problem.services.first_mode[:-1]]),
    )
    bounds = []
    for reports in (1, 3, 10, 20, 30, 45, 70, 100):
        cancel, left = threading.Event(), iter(range(reports))
        control = Control(
            cancel=cancel, on_progress=lambda _, left=left, cancel=cancel: next(left, None) is None and cancel.set()
        )
        result = Proof(problem, control, plan, settings).run()
        assert result.solution.feasible
        assert result.lower_bound <= best * (1 + 2e-6) <= result.solution.objective * (1 + 4e-6)
        assert not result.optimal or result.solution.objective == pytest.approx(best)
        bounds.append(result.lower_bound)
    assert bounds[0] < bounds[-1]


def test_no_time_or_too_large_a_job_still_gives_a_bound(monkeypatch):
    problem = with_truck(tiny_problem(2), capacity=math.inf)
    plan = poor_plan(problem)
    hurried = prove(problem, Control(time_limit_s=0.0), plan)
    monkeypatch.setattr(prove_module, "MOST_MODES", 3)
    refused = prove(problem, Control(), plan)
    assert hurried.solution is refused.solution is plan
    assert 0 < hurried.lower_bound < refused.lower_bound <= optimum(problem)
    assert "too large" in refused.notes[0]


def test_running_out_of_labels_is_reported_and_proves_nothing():
    problem = with_truck(tiny_problem(2, services=12, vertices=10), capacity=math.inf)
    settings = replace(BARE, completion_bounds="none", most_labels=10, method="routes")
    result = Proof(problem, Control(), poor_plan(problem), settings).run()
    assert not result.optimal
    assert "memory" in result.notes[0]
