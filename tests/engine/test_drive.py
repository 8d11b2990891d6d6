from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.drive import Driver, NoPathError, drive
from curbtime.engine.problem import Break, Graph, Problem, Services, Site, VehicleType
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.engine.travel.arrival import arrival, constant, from_speeds
from curbtime.engine.travel.closures import with_closures
from tests.engine.tiny import quickest, tiny_problem

SERVE = Visit(Kind.SERVE, 0)


def shuttle(functions, links, **truck):
    """One service from vertex 1 back to the depot, timed by the last function."""
    tail, head = np.array(links).T
    graph = Graph(np.arange(2), tail, head, np.arange(len(links)), np.zeros(len(links), np.int64))
    last = len(functions.first) - 2
    service = Services(np.array([5.0]), np.array([0, 1]), np.array([1]), np.array([0]), np.array([last]))
    return Problem(functions, graph, service, (VehicleType(0, 0, **truck),))


@pytest.mark.parametrize("seed", range(15))
def test_legs_take_the_least_price_and_then_the_least_time(seed):
    problem = tiny_problem(seed)
    prices = np.random.default_rng(seed).choice([0, 0, 7, 30], len(problem.graph.tail))
    problem = replace(problem, graph=replace(problem.graph, price=prices))
    services, modes = problem.services, problem.services.first_mode[:-1].tolist()
    at, time, price = 0, 0.0, 0
    for mode in modes:
        paid, time = quickest(problem, at, services.entry[mode], time)
        at, time, price = services.exit[mode], arrival(problem.functions, services.function[mode], time), price + paid
    paid, time = quickest(problem, at, 0, time)
    (route,) = drive(problem, [Route(0, tuple(Visit(Kind.SERVE, mode) for mode in modes))]).routes
    assert (route.duration, route.price) == (pytest.approx(time), price + paid)
    assert np.array_equal(route.steps.depart[1:], route.steps.arrive[:-1])


@pytest.mark.parametrize(("start", "link"), [(0.0, 0), (100.0, 1)])
def test_the_path_follows_the_clock(start, link):
    functions = from_speeds([10, 10, 10], [0, 2, 4, 5], [0, 50, 0, 50, 0], [2, 1, 1, 2, 1])
    (route,) = drive(shuttle(functions, [(0, 1), (0, 1)], start=start), [Route(0, (SERVE,))]).routes
    assert (route.steps.ref[0], route.duration) == (link, 15)


def test_waits_for_closures_and_breaks_are_steps():
    functions = with_closures(constant([10.0, 20.0]), {1: [(0, 100)]})
    problem = shuttle(functions, [(0, 1)], breaks=(Break(5, 6, 30),))
    (route,) = drive(problem, [Route(0, (Visit(Kind.BREAK, 0), SERVE))]).routes
    assert route.steps.kind.tolist() == [Kind.WAIT, Kind.BREAK, Kind.DRIVE, Kind.WAIT, Kind.SERVE]
    assert route.steps.arrive.tolist() == [5, 35, 45, 100, 120]
    assert route.feasible


def test_each_broken_rule_is_measured():
    problem = shuttle(constant([10.0, 20.0]), [(0, 1)], capacity=3, end=25, breaks=(Break(5, 26, 1),))
    (route,) = drive(problem, [Route(0, (SERVE,))]).routes
    assert (route.overload, route.overtime, route.lateness) == (2, 5, 4)


def test_a_load_brought_home_counts_when_the_truck_must_end_empty():
    problem = replace(shuttle(constant([10.0, 20.0]), [(0, 1)], ends_empty=True), sites=(Site(0, 0, 7),))
    assert not drive(problem, [Route(0, (SERVE,))]).feasible
    emptied = drive(problem, [Route(0, (SERVE, Visit(Kind.SITE, 0)))])
    assert (emptied.feasible, emptied.objective) == (True, 37)


def test_a_leg_with_no_path_is_refused():
    with pytest.raises(NoPathError):
        drive(shuttle(constant([10.0, 20.0]), [(1, 0)]), [Route(0, (SERVE,))])


@pytest.mark.parametrize("seed", range(15))
def test_guided_legs_are_those_of_the_plain_search(seed, monkeypatch):
    monkeypatch.setattr("curbtime.engine.drive._CITY", 0)
    problem, random = tiny_problem(seed), np.random.default_rng(seed)
    graph = replace(problem.graph, price=random.choice([0, 0, 7, 30], len(problem.graph.tail)))
    rests = (replace(problem.fleet[0], breaks=(Break(0, 1e6, 3),)),)
    problem = replace(problem, graph=graph, sites=(Site(1, 1, 2.0),), fleet=rests)
    visits = [Visit(Kind.SERVE, mode) for mode in problem.services.first_mode[:-1].tolist()]
    visits += [Visit(Kind.SITE, 0), Visit(Kind.BREAK, 0)]
    routes = [Route(0, tuple(visits[at] for at in random.permutation(len(visits))), delay) for delay in (0, 0, 0, 9)]
    guided, plain = (Driver(problem, is_busy=is_busy).drive(routes).routes for is_busy in (True, False))
    for one, other in zip(guided, plain, strict=True):
        assert (one.finish, one.price) == (pytest.approx(other.finish), other.price)
        assert np.array_equal(one.steps.depart[1:], one.steps.arrive[:-1])


def test_a_guided_leg_with_no_path_is_refused(monkeypatch):
    monkeypatch.setattr("curbtime.engine.drive._CITY", 0)
    with pytest.raises(NoPathError, match="visit 1 "):
        Driver(shuttle(constant([1.0, 1.0]), [(1, 0)]), is_busy=True).drive([Route(0, (SERVE,))])


def test_only_routes_that_changed_are_driven_again():
    driver = Driver(shuttle(constant([10.0, 20.0]), [(0, 1)]))
    known = driver.drive([Route(0, (SERVE,))])
    same, later = driver.drive([Route(0, (SERVE,)), Route(0, (SERVE,), 5.0)], known).routes
    assert same is known.routes[0]
    assert later.finish == 35
