"""Each function adds one rule to a tiny problem, at random."""

from dataclasses import replace

import numpy as np

from curbtime.engine.objective import Rates
from curbtime.engine.problem import Break, Site
from curbtime.engine.travel.arrival import concatenate, constant, least_durations
from curbtime.engine.travel.closures import with_closures
from tests.engine.tiny import tiny_problem


def problem_with(rules, seed):
    problem, random = tiny_problem(seed, services=4 if len(rules) > 1 else 5), np.random.default_rng(seed)
    for rule in rules:
        problem = rule(problem, random)
    return problem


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


def lengths(problem, random):
    """With steady speeds, since the search takes a leg's length from one path, whatever the hour."""
    length = random.uniform(1, 9, len(problem.graph.tail))
    services = replace(problem.services, length=length[problem.services.function - len(length)])
    steady = constant(least_durations(problem.functions))
    return replace(problem, functions=steady, graph=replace(problem.graph, length=length), services=services)


def money(problem, random):
    dear = Rates(random.uniform(0, 40), 2.0, random.uniform(0, 2), 5.0, random.uniform(20, 60))
    small = replace(problem.fleet[0], count=2, capacity=4.0, rates=Rates(5.0, 1.5, 0.5, 1.5))
    sites = tuple(replace(site, fee=float(random.integers(4))) for site in problem.sites)
    return replace(
        lengths(problem, random), objective="cost", fleet=(replace(problem.fleet[0], rates=dear), small), sites=sites
    )


def battery(problem, random):
    return trucks(lengths(problem, random), count=3, max_distance=random.uniform(30, 50))


def two_parts(problem, random):
    demand = np.c_[problem.services.demand, random.integers(0, 5, len(problem.services))]
    return trucks(replace(problem, services=replace(problem.services, demand=demand)), capacity=(8.0, 6.0))


def split_body(problem, random):
    sites = (Site(2, 2, 3.0, empties=(True, False)), Site(4, 4, 2.0, empties=(False, True)))
    return trucks(replace(two_parts(problem, random), sites=sites), ends_empty=True)


def sweeper(problem, random):
    return trucks(split_body(problem, random), ends_empty=(True, False), count=1)


def site_hours(problem, random):
    hours = ({"opens": random.uniform(30, 80)}, {"closes": random.uniform(30, 70)})
    return replace(problem, sites=tuple(replace(site, **own) for site, own in zip(problem.sites, hours, strict=True)))


def posted_windows(problem, random):
    opens = np.where(random.random(len(problem.services)) < 0.6, random.uniform(10, 70, len(problem.services)), -np.inf)
    closes = np.where(np.isfinite(opens), opens + 45, np.inf)
    return replace(problem, services=replace(problem.services, release=opens, deadline=closes))


def start_range(problem, random):
    return trucks(problem, latest_start=random.uniform(10, 50), max_duration=random.uniform(80, 140))


def break_after_work(problem, random):
    return trucks(problem, breaks=(Break(20.0, random.uniform(25, 40), 6.0, from_departure=True),))


def two_breaks(problem, random):
    return trucks(problem, count=1, capacity=99.0, breaks=(Break(15.0, 35.0, 4.0), Break(50.0, 75.0, 6.0)))


def other_yard(problem, random):
    return trucks(problem, destination=4)


def serving_speeds(problem, random):
    modes, first = len(problem.services.entry), replace(problem.fleet[0], count=1)
    functions = concatenate([problem.functions, constant(random.uniform(2, 25, modes))])
    second = replace(first, serving=len(problem.functions.first) - 1 + np.arange(modes))
    return replace(problem, functions=functions, fleet=(first, second))


def point_stops(problem, random):
    services = problem.services
    return replace(
        problem, services=replace(services, exit=np.where(services.of_mode < 2, services.entry, services.exit))
    )


MIXTURES = [
    *[(rule,) for rule in (no_rule, tips, refills, breaks, deadlines, barred_hours, priced_turns, mixed_fleet)],
    *[(rule,) for rule in (under_way, earliest_finish, fewest_trucks, money, battery, two_parts, posted_windows)],
    *[(rule,) for rule in (break_after_work, two_breaks, other_yard, serving_speeds, point_stops)],
    (no_rule, split_body),
    (no_rule, sweeper),
    (tips, site_hours),
    (tips, breaks),
    (tips, money),
    (refills, deadlines, under_way),
    (breaks, barred_hours, earliest_finish),
    (tips, mixed_fleet, deadlines),
    (tips, breaks, priced_turns, fewest_trucks),
    (split_body, site_hours, point_stops),
    (battery, posted_windows, other_yard),
    (serving_speeds, two_parts, break_after_work),
]
WITH_START_RANGE = [
    (no_rule, start_range),
    (posted_windows, start_range),
    (posted_windows, break_after_work, start_range),
]
