"""Seeded street grids that are too large for exact profiles."""

import numpy as np

from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import from_hourly

START_S = 6 * 3600.0


def grid_problem(side=12, seed=0, steady=False, length_m=None, **truck):
    """Every street is served, in either direction, at a third of its driving speed."""
    random, corner = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    ends = np.r_[np.c_[corner[:, :-1].ravel(), corner[:, 1:].ravel()], np.c_[corner[:-1].ravel(), corner[1:].ravel()]]
    tail, head, links = ends.ravel(), ends[:, ::-1].ravel(), np.arange(ends.size)
    length = np.repeat(np.full(len(ends), length_m) if length_m else random.uniform(80, 160, len(ends)), 2)
    speed = (
        np.full((len(links), 24), 10.0)
        if steady
        else random.uniform(5, 12, 24) * random.uniform(0.8, 1.2, (len(links), 24))
    )
    position = np.c_[ends.mean(axis=1) // side, (ends % side).mean(axis=1)] * 120.0
    return Problem(
        from_hourly(np.r_[length, length], np.r_[speed, speed / 3]),
        Graph(corner.ravel(), tail, head, links, np.zeros(len(links), np.int64)),
        Services(np.ones(len(ends)), np.arange(len(ends) + 1) * 2, tail, head, links + len(links), position=position),
        (VehicleType(0, 0, start=START_S, **{"end": START_S + 8 * 3600, **truck}),),
    )


def served(problem, route):
    return [int(problem.services.of_mode[ref]) for kind, ref in route.visits if kind == 0]


def assert_serves_all_once(problem, solution):
    done = [service for timed in solution.routes for service in served(problem, timed.route)]
    assert sorted(done) == list(range(len(problem.services)))
