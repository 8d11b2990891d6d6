from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Break, Site
from curbtime.engine.search.strings import postman
from curbtime.engine.solution import Kind, Route
from curbtime.engine.solve import decode, reassign, search
from curbtime.errors import CancelledError, InputError
from tests.engine.grids import START_S, assert_serves_all_once, grid_problem, served


def routes(result):
    return [timed.route for timed in result.solution.routes]


def test_the_first_plan_for_one_truck_is_the_postman_optimum():
    # A 10 x 10 grid has 8 odd junctions a side, which pair up over 4 blocks each.
    problem = grid_problem(10, steady=True, length_m=100, count=1)
    assert search(problem, Control(iterations=0)).solution.objective == pytest.approx(180 * 30 + 16 * 10)


def test_measuring_only_near_legs_gives_nearly_as_good_a_first_plan(monkeypatch):
    problem = grid_problem(16, count=1)
    full = search(problem, Control(iterations=0)).solution
    monkeypatch.setattr(postman, "_FULL_MATRIX_EFFORT", 0)
    sparing = search(problem, Control(iterations=0)).solution
    assert_serves_all_once(problem, sparing)
    assert sparing.objective < 1.01 * full.objective


def test_a_seed_and_an_iteration_limit_repeat_the_plan():
    problem = grid_problem(capacity=70)
    first, again = (search(problem, Control(iterations=30, seed=4)) for _ in range(2))
    assert routes(first) == routes(again)
    assert first.solution.objective < search(problem, Control(iterations=0)).solution.objective


@pytest.mark.parametrize(("threads", "shift_s"), [(1, 1900), (2, 1900), (3, 7200)])
def test_threads_keep_every_rule_on_long_routes(threads, shift_s):
    rest = Break(START_S + 600, START_S + 900, 120)
    problem = grid_problem(14, capacity=25, end=START_S + shift_s, breaks=(rest,), ends_empty=True)
    problem = replace(problem, sites=(Site(50, 50, 30.0), Site(140, 140, 30.0)), fewest_trucks=True)
    solution = search(problem, Control(iterations=150, threads=threads)).solution
    assert_serves_all_once(problem, solution)
    assert solution.feasible


def test_the_fewest_trucks_are_found():
    problem = replace(grid_problem(steady=True, length_m=100, end=START_S + 3100), fewest_trucks=True)
    solution = search(problem, Control(iterations=200)).solution
    assert (solution.feasible, len(solution.routes)) == (True, 3)  # serving alone takes 264 x 30 s


def test_balance_evens_out_the_routes():
    problem = grid_problem(capacity=120, count=3)
    free, even = (search(replace(problem, balance=b), Control(iterations=200)).solution for b in (0.0, 1.0))
    assert np.ptp([r.duration for r in even.routes]) < np.ptp([r.duration for r in free.routes]) / 2


def test_stop_keeps_the_best_plan_so_far():
    problem, reports = grid_problem(capacity=70), []
    control = Control(time_limit_s=600)
    control.on_progress = lambda report: report.solution and (reports.append(report), control.cancel.set())
    result = search(problem, control)
    assert result.solution.objective == reports[-1].objective
    assert_serves_all_once(problem, result.solution)


def test_stop_before_any_plan_is_an_error():
    control = Control()
    control.cancel.set()
    with pytest.raises(CancelledError):
        search(grid_problem(capacity=70), control)


def test_a_warm_start_keeps_its_plan_and_adds_what_is_missing():
    problem = grid_problem(capacity=70)
    first = search(problem, Control(iterations=50))
    assert search(problem, Control(iterations=0), routes(first)).solution.objective <= first.solution.objective + 1
    partial = [Route(route.vehicle, route.visits[5:]) for route in routes(first)]
    assert_serves_all_once(problem, search(problem, Control(iterations=0), partial).solution)


def test_decoding_keeps_the_order_and_chooses_directions():
    problem = grid_problem(count=1)
    (route,) = routes(best := search(problem, Control(iterations=0)))
    forwards = Route(0, tuple(visit._replace(ref=visit.ref & ~1) for visit in route.visits))
    (decoded,) = decode(problem, [forwards]).routes
    assert served(problem, decoded.route) == served(problem, route)
    assert decoded.duration == pytest.approx(best.solution.objective)


def test_reassigned_services_go_to_the_chosen_route_even_past_its_capacity():
    problem = grid_problem(capacity=66)
    before = routes(search(problem, Control(iterations=100)))
    moved = served(problem, before[0])[:40]
    after = reassign(problem, before, moved, 1)
    assert_serves_all_once(problem, after)
    assert set(served(problem, after.routes[1].route)) == {*moved, *served(problem, before[1])}
    assert not after.feasible


def test_a_truck_is_not_given_services_that_it_may_not_do():
    problem = grid_problem(6, count=1)
    problem = replace(problem, fleet=(problem.fleet[0], replace(problem.fleet[0], services=np.arange(60) > 0)))
    (route,) = routes(search(replace(problem, fleet=problem.fleet[:1]), Control(iterations=0, seed=1)))
    last = next(visit for visit in route.visits if visit.kind == Kind.SERVE and visit.ref > 1)
    split = [Route(0, tuple(visit for visit in route.visits if visit != last)), Route(1, (last,))]
    with pytest.raises(InputError, match="cannot serve"):
        reassign(problem, split, [0], 1)


def test_a_truck_with_a_sliver_of_work_is_shed():
    problem = replace(grid_problem(steady=True, length_m=100, end=START_S + 3100), fewest_trucks=True)
    first, *others = routes(search(problem, Control(iterations=200)))
    with_sliver = [Route(0, first.visits[:-4]), Route(0, first.visits[-4:]), *others]
    solution = search(problem, Control(iterations=20), with_sliver).solution
    assert (solution.feasible, len(solution.routes)) == (True, 3)
