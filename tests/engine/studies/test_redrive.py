import itertools
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.drive import drive
from curbtime.engine.problem import Break, Graph, Problem, Services, Site, VehicleType
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.engine.studies.redrive import Redriver
from curbtime.engine.travel.arrival import arrival, constant
from tests.engine.tiny import tiny_problem


def some_route(problem):
    return Route(0, tuple(Visit(Kind.SERVE, mode) for mode in problem.services.first_mode[:-1].tolist()))


@pytest.mark.parametrize("seed", range(12))
def test_keeping_the_order_finds_the_best_of_all_directions(seed):
    problem, site = replace(tiny_problem(seed, services=6), sites=(Site(2, 2, 7.0),)), Visit(Kind.SITE, 0)
    modes = itertools.starmap(range, itertools.pairwise(problem.services.first_mode.tolist()))
    orders = [[Visit(Kind.SERVE, mode) for mode in choice] for choice in itertools.product(*modes)]
    routes = [Route(0, (*visits[:3], site, *visits[3:])) for visits in orders]
    best = min(timed.finish for timed in drive(problem, routes).routes)
    assert Redriver(problem).in_order(routes[-1]) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(6))
def test_as_printed_takes_the_same_links_at_other_speeds(seed):
    problem = tiny_problem(seed)
    (timed,) = drive(problem, [some_route(problem)]).routes
    assert Redriver(problem).as_printed(0, timed.steps) == pytest.approx(timed.finish)
    other, time = replace(problem, functions=constant(np.random.default_rng(seed).uniform(1, 30, 60))), 0.0
    for kind, ref in zip(timed.steps.kind, timed.steps.ref, strict=True):
        time = arrival(other.functions, (other.graph if kind == Kind.DRIVE else other.services).function[ref], time)
    assert Redriver(other).as_printed(0, timed.steps) == pytest.approx(time)
    assert Redriver(other).in_order(timed.route) <= time + 1e-9


@pytest.mark.parametrize(
    ("each", "finish"), [(10, 45), (4, 16), (6, 29), (30, 145)], ids=["planned", "home first", "taken later", "sooner"]
)
def test_a_break_moves_to_fit_its_window(each, finish):
    def loops(time):
        zeros, truck = np.zeros(4, np.int64), VehicleType(0, 0, breaks=(Break(20.0, 22.0, 5.0),))
        services = Services(np.ones(4), np.arange(5), zeros, zeros, zeros)
        return Problem(constant([time]), Graph(zeros[:1], *[zeros[:1]] * 4), services, (truck,))

    visits = some_route(loops(10)).visits
    (timed,) = drive(loops(10), [Route(0, (*visits[:2], Visit(Kind.BREAK, 0), *visits[2:]))]).routes
    waited = 2 * (each == 6)  # at 18 the next street would end after the window
    assert Redriver(loops(each)).as_printed(0, timed.steps) == finish + waited
