"""On tiny problems the search must match brute force, rule by rule and in mixtures."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Break, Site
from curbtime.engine.search.strings.schedule import anneal
from curbtime.engine.travel.cache import TravelCache
from curbtime.engine.travel.closures import with_closures
from tests.engine.tiny import best_by_enumeration, tiny_problem

SEEDS = 6


def trucks(problem, **changes):
    return replace(problem, fleet=tuple(replace(truck, **changes) for truck in problem.fleet))


def no_rule(problem, random):
    return problem


def tips(problem, random):
    sites = tuple(Site(v, v, random.uniform(1, 6)) for v in random.choice(6, 2, replace=False).tolist())
    return trucks(replace(problem, sites=sites), capacity=5.0, ends_empty=True)


def refills(problem, random):
    return trucks(replace(problem, sites=(Site(3, 3, 2.0),)), capacity=4.0, count=1)


def breaks(problem, random):
    opens = random.uniform(10, 40)
    return trucks(problem, breaks=(Break(opens, opens + random.uniform(2, 20), 8.0),))


def deadlines(problem, random):
    deadline = np.where(random.random(len(problem.services)) < 0.5, random.uniform(30, 60), np.inf)
    return replace(problem, services=replace(problem.services, deadline=deadline))


def barred_hours(problem, random):
    closed = [*problem.services.function[:3].tolist(), *random.choice(len(problem.graph.tail), 2).tolist()]
    windows = {function: [(random.uniform(0, 20), random.uniform(25, 60))] for function in closed}
    return replace(problem, functions=with_closures(problem.functions, windows))


def priced_turns(problem, random):
    return replace(problem, graph=replace(problem.graph, price=random.choice([0, 0, 0, 40], len(problem.graph.tail))))


def mixed_fleet(problem, random):
    first = replace(problem.fleet[0], count=1)
    links = np.arange(len(problem.graph.tail)) < 12  # the ring
    on_ring = np.isin(problem.services.function[problem.services.first_mode[:-1]] - len(links), np.flatnonzero(links))
    second = replace(
        first, origin=3, destination=3, start=10.0, capacity=first.capacity + 2, links=links, services=on_ring
    )
    return replace(problem, fleet=(replace(first, count=2), second))


def under_way(problem, random):
    return trucks(problem, origin=2, initial_load=1.0)


def earliest_finish(problem, random):
    return replace(problem, objective="longest")


def fewest_trucks(problem, random):
    return replace(trucks(problem, count=None, end=random.uniform(70, 130)), fewest_trucks=True)


CASES = [
    *[(rule,) for rule in (no_rule, tips, refills, breaks, deadlines, barred_hours, priced_turns)],
    *[(rule,) for rule in (mixed_fleet, under_way, earliest_finish, fewest_trucks)],
    (tips, breaks),
    (refills, deadlines, under_way),
    (breaks, barred_hours, earliest_finish),
    (tips, mixed_fleet, deadlines),
    (tips, breaks, priced_turns, fewest_trucks),
]


@pytest.mark.parametrize("rules", CASES, ids=lambda rules: "+".join(rule.__name__ for rule in rules))
def test_the_search_matches_brute_force(rules):
    solvable = 0
    for seed in range(SEEDS):
        problem, random = tiny_problem(seed, services=4 if len(rules) > 1 else 5), np.random.default_rng(seed)
        for rule in rules:
            problem = rule(problem, random)
        best = best_by_enumeration(problem)
        objective_alone = best and not (problem.fewest_trucks or problem.graph.price.any())
        control = Control(iterations=200 if best else 20, target=best[1] + 1e-7 if objective_alone else None)
        found = anneal(problem, control, (), TravelCache()).solution
        assert found.feasible == (best is not None), seed
        if best:
            solvable += 1
            value = found.objective + sum(route.price for route in found.routes)
            assert (len(found.routes) * problem.fewest_trucks, value) == pytest.approx(best), seed
    assert solvable
