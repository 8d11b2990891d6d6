"""The terms that only steer, and the choices that patches make, on grids of streets."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Services, Site, Stability
from curbtime.engine.solution import Kind, Route
from curbtime.engine.solve import search
from curbtime.engine.travel.arrival import from_hourly
from curbtime.engine.travel.cache import TravelCache
from tests.engine.grids import START_S, assert_serves_all_once, grid_problem, served


def both_kerbs(side, **truck):
    """Every street takes a slow pass each way."""
    problem = grid_problem(side, steady=True, length_m=100, **truck)
    graph, links = problem.graph, np.arange(len(problem.graph.tail))
    functions = from_hourly(np.full(2 * len(links), 100.0), np.repeat([10.0, 1.0], 24 * len(links)))
    low, high = np.minimum(graph.tail, graph.head), np.maximum(graph.tail, graph.head)
    services = Services(
        np.ones(len(links)),
        np.arange(len(links) + 1),
        graph.tail,
        graph.head,
        links + len(links),
        position=np.repeat(problem.services.position, 2, axis=0),
        length=np.full(len(links), 100.0),
        partner=links ^ 1,
        street=np.where(high - low == 1, low // side, side + low % side),
    )
    return replace(problem, functions=functions, graph=replace(graph, length=services.length), services=services)


def untidiness(problem, solution):
    """The shares of streets on two trucks and with an hour between their kerbs, and of passes driven past first."""
    truck, time, passed = np.zeros(len(problem.services)), np.zeros(len(problem.services)), 0
    for number, timed in enumerate(solution.routes):
        driven = set()
        for kind, ref, depart, _ in zip(*timed.steps, strict=True):
            if kind == Kind.SERVE:
                truck[ref], time[ref], passed = number, depart, passed + (ref in driven)
            elif kind == Kind.DRIVE:
                driven.add(ref)
    apart = truck[::2] != truck[1::2]
    return apart.mean(), (~apart & (abs(time[::2] - time[1::2]) > 3600)).mean(), passed / len(truck)


def test_tidiness_keeps_kerbs_together_and_is_no_part_of_the_objective():
    problem = replace(both_kerbs(10, end=START_S + 4 * 3600), fewest_trucks=True)
    quick, tidy = (search(replace(problem, tidiness=t), Control(iterations=600)).solution for t in (0.0, 0.5))
    apart, late, passed = untidiness(problem, tidy)
    assert (apart, passed) == pytest.approx((0, 0), abs=0.02)
    assert late < 0.1 < untidiness(problem, quick)[1]
    assert quick.objective <= tidy.objective == pytest.approx(sum(route.duration for route in tidy.routes))
    assert tidy.objective < 1.04 * quick.objective


def test_a_tidy_plan_has_no_scrap_of_a_route():
    problem = replace(both_kerbs(7, capacity=160), tidiness=0.5)  # 168 passes
    shorter, longer = sorted(route.duration for route in search(problem, Control(iterations=400)).solution.routes)
    assert shorter > 0.25 * longer


def test_new_work_disturbs_one_driver_where_a_free_plan_would_change_more():
    problem = grid_problem(capacity=70, count=4)
    earlier = [timed.route for timed in search(problem, Control(iterations=0)).solution.routes]
    earlier[0] = Route(0, earlier[0].visits[:10] + earlier[0].visits[13:])

    def unchanged(price):
        stable = replace(problem, stability=Stability(tuple(earlier), 10 * price, price))
        solution = search(stable, Control(iterations=150)).solution
        assert_serves_all_once(problem, solution)
        orders = [served(problem, timed.route) for timed in solution.routes]
        return sum(served(problem, route) in orders for route in earlier)

    assert (unchanged(0.0), unchanged(600.0)) == (0, 3)


def test_long_routes_make_no_more_trips_than_the_load_needs():
    problem = both_kerbs(12, end=START_S + 7.5 * 3600, capacity=110, ends_empty=True)  # 528 passes: 4.8 loads
    problem = replace(problem, sites=(Site(0, 0, 1200.0),), fewest_trucks=True)
    solution = search(problem, Control(iterations=800)).solution
    trips = sum(visit.kind == Kind.SITE for timed in solution.routes for visit in timed.route.visits)
    assert (solution.feasible, len(solution.routes), trips) == (True, 3, 5)


def test_trucks_that_are_there_anyway_are_used_where_they_save_time():
    problem = both_kerbs(4, end=START_S + 8 * 3600, capacity=16, ends_empty=True)  # 48 passes: 3 loads
    far_tip = Site(15, 15, 60.0)
    late_speeds = np.where(np.arange(24) == START_S // 3600, 1.0, 0.5) * np.repeat([10.0, 1.0], 48)[:, None]
    problem = replace(problem, functions=from_hourly(np.full(96, 100.0), late_speeds), sites=(far_tip,))
    fewest, two = (
        search(replace(problem, fewest_trucks=True, free_trucks=free), Control(iterations=100)).solution
        for free in (0, 2)
    )
    assert (len(fewest.routes), len(two.routes)) == (1, 2)
    assert two.objective < fewest.objective


def test_work_that_opens_late_takes_no_more_trucks_than_its_hours_need():
    problem = replace(both_kerbs(8, end=START_S + 6 * 3600), fewest_trucks=True)  # 6.2 hours of serving
    late = replace(problem.services, release=np.full(len(problem.services), START_S + 3 * 3600))
    solution = search(replace(problem, services=late), Control(iterations=100)).solution
    assert (solution.feasible, len(solution.routes)) == (True, 3)


def test_a_first_plan_keeps_the_shifts():
    problem = replace(grid_problem(20, end=START_S + 3000), fewest_trucks=True)
    assert search(problem, Control(iterations=0)).solution.feasible


def test_each_half_of_a_town_is_served_in_its_quick_hour():
    problem = grid_problem(12, length_m=100, count=1)
    is_east = np.tile(problem.graph.tail % 12 >= 6, 2)
    speed = (
        np.where(is_east[:, None] == (np.arange(24) == 6), 12.0, 4.0) / np.repeat([1, 2], len(is_east) // 2)[:, None]
    )
    problem = replace(problem, functions=from_hourly(np.full(len(is_east), 100.0), speed))
    assert len(set(TravelCache().travel_times(problem).travel.layer)) > 1
    (route,) = search(problem, Control(iterations=300)).solution.routes
    first_hour = route.steps.ref[(route.steps.kind == Kind.SERVE) & (route.steps.arrive < START_S + 3600)]
    assert is_east[first_hour].sum() > 0.95 * is_east.sum() / 4
