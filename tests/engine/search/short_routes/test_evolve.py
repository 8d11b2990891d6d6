import itertools
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.search.evolve import Evolution
from curbtime.engine.search.short_routes.education import LocalSearch
from curbtime.engine.travel.arrival import constant
from curbtime.io.benchmark_file import read_instance
from tests.engine.search.short_routes.plain import KINDS, brute_force, random_problem


def evolve(problem, control, initial=()):
    return Evolution(LocalSearch(problem, control), initial).run()


def served(problem, result):
    modes = [visit.ref for route in result.solution.routes for visit in route.route.visits]
    return sorted(problem.services.of_mode[modes])


def routes(result):
    return [timed.route for timed in result.solution.routes]


@pytest.fixture(scope="module")
def town():
    return random_problem(1, "hourly", services=60, vertices=40, capacity=20.0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("seed", "truck"),
    list(enumerate([{}, {"capacity": 6.0}, {"capacity": 8.0, "count": 2}, {"start": 3600.0, "end": 30_000.0}])),
)
def test_the_search_equals_brute_force(kind, seed, truck):
    problem = random_problem(seed, kind, services=5, **truck)
    result, least = evolve(problem, Control(iterations=200)), brute_force(problem)
    assert served(problem, result) == list(range(5))
    assert result.solution.feasible == np.isfinite(least)
    if result.solution.feasible:
        assert result.solution.objective == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize("services", [1, 2, 3])
def test_the_smallest_problems_end_by_themselves(services):
    problem = random_problem(0, "changing", services)
    problem = replace(problem, services=replace(problem.services, demand=np.zeros(services)))
    assert evolve(problem, Control()).solution.objective == pytest.approx(brute_force(problem))


def test_services_that_no_path_joins_get_a_truck_each():
    tail, head = np.array([0, 0, 1, 2]), np.array([1, 2, 3, 3])
    graph = Graph(np.arange(4), tail, head, np.arange(4), np.zeros(4, np.int64))
    services = Services(np.ones(2), np.arange(3), tail[2:], head[2:], np.array([2, 3]))
    result = evolve(Problem(constant([1, 2, 3, 4]), graph, services, (VehicleType(0, 3),)), Control(iterations=30))
    assert (result.solution.objective, len(result.solution.routes)) == (10, 2)


def test_too_small_a_fleet_gives_the_least_overload():
    problem = random_problem(0, "changing", services=12, count=2, capacity=5.0)
    result = evolve(problem, Control(iterations=100))
    assert served(problem, result) == list(range(12))
    assert sum(route.overload for route in result.solution.routes) == problem.services.demand.sum() - 10


def test_a_seed_and_an_iteration_limit_repeat_a_run(town):
    first, again, other = (evolve(town, Control(iterations=60, seed=seed)) for seed in (1, 1, 2))
    assert first.iterations == 60
    assert routes(first) == routes(again) != routes(other)


def test_a_warm_start_is_completed_and_never_made_worse(town):
    good = evolve(town, Control(iterations=120))
    assert evolve(town, Control(iterations=0), routes(good)).solution.objective <= good.solution.objective + 1e-6
    assert served(town, evolve(town, Control(iterations=0), routes(good)[1:] * 2)) == list(range(60))


def test_threads_share_one_budget(town):
    result = evolve(town, Control(iterations=100, threads=3))
    assert result.solution.feasible
    assert served(town, result) == list(range(60))
    assert 100 <= result.iterations < 150


def test_progress_is_reported_and_cancelling_keeps_the_best_plan(town):
    reports = []

    def watch(progress):
        reports.append(progress)
        if len(reports) == 8:
            control.cancel.set()

    control = Control(iterations=10**9, on_progress=watch, clock=itertools.count().__next__)
    result = evolve(town, control)
    shown = [report for report in reports if report.solution]
    assert [report.phase for report in reports] == ["preparing"] + ["searching"] * 7
    assert shown[0].solution.objective == pytest.approx(shown[0].objective)
    assert result.solution.objective <= reports[-1].objective + 1e-6


def test_a_target_ends_the_search(town):
    assert evolve(town, Control(iterations=10**9, target=1e12)).iterations == 1


def test_recombination_runs_and_leaves_a_whole_plan(town, monkeypatch):
    monkeypatch.setattr("curbtime.engine.search.recombine._FIRST_EFFORT", 1e6)
    evolution = Evolution(LocalSearch(town, Control(iterations=150)))
    result = evolution.run()
    assert evolution.recombiner.attempts > 0
    assert result.solution.feasible
    assert served(town, result) == list(range(60))


@pytest.mark.parametrize(("name", "optimum"), [("tdcarp/H-C06", 1566.24), ("carp/egl-e1-A", 3548)])
def test_published_optima_are_reached(shared, name, optimum):
    problem = read_instance(shared / "data" / f"{name}.dat").problem
    result = evolve(problem, Control(iterations=20_000, target=optimum + 0.005))
    assert result.solution.feasible
    assert result.solution.objective == pytest.approx(optimum, abs=0.005)
