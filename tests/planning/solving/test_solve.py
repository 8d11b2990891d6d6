"""Solving, stopping, starting again and adjusting by hand."""

import gc
import threading
import weakref
from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import CancelledError, InputError
from curbtime.model import edits
from curbtime.model.fleet import Break
from curbtime.model.selection import whole_blocks
from curbtime.planning.reporting.compare import compare, saving
from curbtime.planning.solving.adjust import move_streets, retime
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.solving.sequencing import sequence_territories
from curbtime.planning.solving.solve import SolveCache, solve
from curbtime.workflows import solving
from curbtime.workflows.context import Context
from tests.planning.towns import QUICK, Town, findings, grid, path, served


@pytest.fixture
def town():
    return Town(*grid(4, 3))


@pytest.fixture
def job(town):
    return town.job(capacity=6.1, demand_per_km=10, vehicles=4)


def streets_of(route):
    return sorted(route.steps.street[route.steps.serving].tolist())


def test_a_seed_gives_the_same_plan_every_time(town, job):
    first, second = (list(map(path, town.solve(job).routes)) for _ in range(2))
    assert first == second


def test_a_plan_carries_a_bound_and_names_its_cross_streets(town, job):
    plan = town.solve(job)
    assert 0 < plan.lower_bound_s < plan.objective_s
    steps = plan.routes[0].steps
    assert all(chr(node) in name for node, name in zip(steps.from_node, steps.from_street, strict=True))
    assert (steps.from_street != steps.name).all()


def test_stop_before_the_search_has_nothing_to_keep(town, job):
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        solve(town.project, job, QUICK, lambda progress: cancel.set(), cancel)


def test_stop_in_the_search_keeps_the_best_plan(town, job):
    cancel, seen = threading.Event(), []

    def watch(progress):
        seen.append(progress)
        if progress.plan:
            cancel.set()

    plan = solve(town.project, job, SolveOptions(time_limit_s=3600, live_plans=True), watch, cancel)
    assert len(served(*plan.routes)) == len(town.names)
    assert (seen[0].phase, seen[-1].phase) == ("preparing", "checking")


def test_a_first_plan_is_finished_even_with_no_time(town, job):
    assert len(served(*town.solve(job, SolveOptions(time_limit_s=0)).routes)) == len(town.names)


def test_a_small_job_is_proved_optimal(town):
    plan = town.solve(town.job("ab fg kl", vehicles=2, allow_u_turns=True), replace(QUICK, exact=True))
    assert plan.optimal
    assert plan.gap == pytest.approx(0, abs=1e-4)


def test_the_cache_notices_an_edit(town, job):
    cache = SolveCache()
    assert cache.model(town.project, job).problem is cache.model(town.project, replace(job, name="Renamed")).problem
    solve(town.project, job, QUICK, cache=cache)
    plan = solve(town.set("bf", closed=True).project, job, QUICK, cache=cache)
    assert ([entry.name for entry in plan.unserved], plan.feasible) == (["bf"], True)


def test_a_warm_start_keeps_the_plan_and_its_numbers(town, job):
    plan = town.solve(job)
    plan = replace(
        plan, routes=tuple(replace(route, number=len(plan.routes) + 1 - route.number) for route in plan.routes)
    )
    again = town.solve(job, SolveOptions(iterations=0, threads=1, start_from=plan))
    assert {r.number: streets_of(r) for r in again.routes} == {r.number: streets_of(r) for r in plan.routes}


@pytest.mark.parametrize(("locked", "numbers"), [((), [1, 2, 3]), ((4,), [1, 2, 4])])
def test_solving_again_closes_a_gap_in_the_numbers_unless_the_route_is_locked(town, job, locked, numbers):
    plan = town.solve(job)
    plan = replace(plan, routes=(*plan.routes[:2], replace(plan.routes[2], number=4)), locked=locked)
    again = town.solve(job, SolveOptions(iterations=0, threads=1, start_from=plan))
    assert [route.number for route in again.routes] == numbers
    assert list(map(streets_of, again.routes)) == list(map(streets_of, plan.routes))


def test_locked_routes_stay_while_the_rest_takes_new_work(town):
    plan = replace(town.plan("ab bc cd ij jk kl", capacity=3.1, demand_per_km=10), locked=(2,))
    again = town.solve(town.job(capacity=3.1, demand_per_km=10), replace(QUICK, start_from=plan))
    assert (served(again.route(2)), path(again.route(2))) == (served(plan.route(2)), path(plan.route(2)))
    assert (again.locked, again.feasible, len(served(*again.routes))) == ((2,), True, len(town.names))


def test_locking_every_truck_leaves_none_for_new_work(town):
    plan = replace(town.plan("ab", vehicles=1), locked=(1,))
    options = replace(QUICK, start_from=plan)
    assert town.solve(town.job("ab", vehicles=1), options).objective_s == plan.objective_s
    with pytest.raises(InputError, match="Unlock"):
        town.solve(town.job(vehicles=1), options)


def test_moved_streets_change_route_and_what_that_breaks_is_said(town, job):
    plan = town.solve(job)
    chosen = streets_of(plan.route(1))[:3]
    moved = np.flatnonzero(whole_blocks(town.project.network, chosen)).tolist()
    after = move_streets(town.project, job, plan, chosen, 2)
    assert streets_of(after.route(2)) == sorted(streets_of(plan.route(2)) + moved)
    assert streets_of(after.route(3)) == streets_of(plan.route(3))
    assert (after.feasible, findings(after, "capacity")[0].route) == (False, 2)
    assert findings(after, "capacity")[0].remedy == "Undo the move, move streets out of route 2, or use larger trucks."


def test_a_move_that_overruns_the_shift_is_to_be_mended_by_hand():
    town = Town({"a": (0, 0), "b": (3000, 0), "c": (-1000, 0), "d": (-2000, 0), "e": (-3000, 0)}, "ab ac cd de")
    job = town.job(vehicles=2, shift_s=700, turn_delays_s=(0, 0, 0), allow_u_turns=True)
    plan = town.solve(job)
    east = next(route.number for route in plan.routes if streets_of(route) == town.streets("ab"))
    late = move_streets(town.project, job, plan, town.streets("ac"), east)
    advice = f"streets out of route {east}, or lengthen the shift by 10 min."
    assert findings(late, "shift")[0].remedy == f"Undo the move, move {advice}"
    later = move_streets(town.project, job, late, town.streets("cd"), east)
    assert findings(later, "shift")[0].remedy.startswith(f"Move streets out of route {east}, or"), "it was late before"
    shorter = replace(job, fleet=(replace(job.fleet[0], shift_s=500),))
    stale = move_streets(town.project, shorter, plan, town.streets("ac"), east)
    assert "Undo" not in findings(stale, "shift")[0].remedy


def test_a_move_to_another_truck_gives_up_a_bound_that_held_for_fewer():
    town = Town({"a": (0, 0), "b": (3000, 0), "c": (-3000, 0), "d": (0, 100)}, "ab ac ad")
    job = town.job(start_s=0, breaks=[Break(0, 900, 1800)], turn_delays_s=(0, 0, 0))
    proved = town.solve(job, replace(QUICK, exact=True))
    poor, good = (move_streets(town.project, job, proved, town.streets(street), 2) for street in ("ad", "ab"))
    assert (len(proved.routes), proved.optimal, good.feasible) == (1, True, True)
    assert 0 < poor.lower_bound_s <= good.objective_s < proved.lower_bound_s


def test_streets_can_move_to_a_spare_truck_or_empty_a_route(town):
    job = town.job(vehicles=2)
    split = move_streets(town.project, job, town.plan(vehicles=1), [0, 1], 2)
    assert (streets_of(split.route(2)), split.feasible) == ([0, 1], True)
    with pytest.raises(InputError, match="No spare truck"):
        move_streets(town.project, job, split, [2], 3)
    merged = move_streets(town.project, job, split, streets_of(split.route(1)), 2)
    assert [route.number for route in merged.routes] == [2]


def test_a_stale_plan_is_timed_again_in_its_own_order(town, job):
    plan, slower = town.solve(job), replace(job, service_factor=0.5)
    assert (town.project.is_stale(job, plan), town.project.is_stale(slower, plan)) == (False, True)
    again = retime(town.project, slower, plan)
    assert list(map(streets_of, again.routes)) == list(map(streets_of, plan.routes))
    assert (again.objective_s > plan.objective_s, town.project.is_stale(slower, again)) == (True, False)


def test_todays_territories_are_sequenced_and_compared(town):
    labels = np.where(np.arange(len(town.names)) % 2, "10", "9")
    job = town.job()
    job = replace(job, services=job.services.updated(np.arange(len(labels)), territory=labels))
    today, free = sequence_territories(town.project, job, QUICK), town.solve(job)
    assert [(route.territory, set(labels[streets_of(route)])) for route in today.routes] == [
        ("9", {"9"}),
        ("10", {"10"}),
    ]
    assert today.name == "Today's routes"
    assert saving(today, free).startswith("Saves")
    assert saving(free, today).endswith("and 1 truck.")
    assert {row.label: row.values for row in compare([today, free])}["Trucks"] == (2, 1)
    with pytest.raises(InputError, match="territory"):
        sequence_territories(town.project, town.job())


def test_the_cost_of_balance_is_stated(town, job):
    job = replace(job, balance=1.0)
    balanced = town.solve(job)
    found = solving.compare(solving.Compare(town.project, job, QUICK, balanced), Context())
    assert found.free.total_s <= balanced.total_s + 1e-6
    assert found.summary.startswith("Balance costs")


def test_saved_plans_have_distinct_names(town, job):
    plan, project = town.solve(job), town.project.with_job(job)
    for name in (None, None, "Plan 1"):
        project = edits.keep_plan(project, job.name, plan, name)
    project = edits.lock_routes(edits.remove_plan(project, job.name, 1), job.name, 0, [2, 99])
    assert [(saved.name, saved.locked) for saved in project.job().plans] == [("Plan 1", (2,)), ("Plan 1 (2)", ())]
    assert not project.is_stale(project.job(), plan)


def test_a_solve_frees_its_tables_without_waiting_for_the_garbage_collector(town, job):
    solve(town.project, job, QUICK)  # compiling and importing leave cycles of their own
    cache = SolveCache()
    gc.disable()
    try:
        solve(town.project, job, QUICK, cache=cache)
        graph = weakref.ref(cache.model(town.project, job).problem.graph.tail)
        del cache
        assert graph() is None
    finally:
        gc.enable()
