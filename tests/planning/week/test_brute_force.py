"""Tiny weeks against an enumeration that shares no code with the planner."""

import math
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week import edits
from tests.planning.towns import Town
from tests.planning.week.towns import planned, week_for

TIPS = "bcde"


def wheel(random):
    """Served spokes meet at `a`, so any set of them is in one piece. The rim and the yard's road are only driven."""
    angles = np.arange(4) * np.pi / 2 + random.uniform(-0.5, 0.5, 4)
    reach = random.uniform(250, 600, 4)
    nodes = {tip: (r * math.cos(a), r * math.sin(a)) for tip, r, a in zip(TIPS, reach, angles, strict=True)}
    return Town({"a": (0, 0), **nodes, "y": (150, 90)}, "ab ac ad ae bc cd de eb ay")


def best_week(town, options, days, shift_s, capacity, demand):
    """The least (trucks, unevenness beyond one block's share, seconds). `options` has each spoke's patterns."""
    network, letters = town.project.network, list(town.nodes)
    seconds, matrix = network.length_m / 10, np.zeros((len(letters),) * 2)
    matrix[tuple(network.geometry.ends.T)] = seconds
    drive, yard = floyd_warshall(matrix, directed=False), letters.index("y")

    def route_s(spokes):
        tours = []
        for order, ways in product(permutations(spokes), product((1, -1), repeat=len(spokes))):
            at, total = yard, 0.0
            for spoke, way in zip(order, ways, strict=True):
                first, last = (0, spoke + 1)[::way]
                at, total = last, total + drive[at, first] + seconds[spoke]
            tours.append(total + drive[at, yard])
        return min(tours)

    @cache
    def day(loads):
        found = [(0, 0.0)] * (not loads)
        for trucks in product(range(len(loads)), repeat=len(loads)) if loads else ():
            routes = [[load for load, truck in zip(loads, trucks, strict=True) if truck == own] for own in set(trucks)]
            times = [route_s([spoke for spoke, _ in route]) for route in routes]
            if max(times) <= shift_s and all(sum(load for _, load in route) <= capacity for route in routes):
                found.append((len(routes), sum(times)))
        return min(found)

    def taken(pattern, today):
        return ((today - pattern[pattern.index(today) - 1]) % 7 or 7) / 7

    ranks, tolerated = [], len(days) / len(options)
    for week in product(*options):
        loads = [tuple((s, demand[s] * taken(own, d)) for s, own in enumerate(week) if d in own) for d in days]
        trucks, times = np.array([day(own) for own in loads]).T
        ranks.append(
            (trucks.max(), math.ceil(max(np.abs(times / times.mean() - 1).max() - tolerated, 0) / 0.02), times.sum())
        )
    return min(ranks)


@pytest.mark.parametrize(("seed", "days", "twice"), [(0, (0, 1), False), (1, (0, 1), False), (2, (0, 1, 3), True)])
def test_the_fleet_and_the_hours_are_the_least_possible(seed, days, twice):
    random = np.random.default_rng(seed)
    town, demand = wheel(random), random.uniform(1, 3, 4).round(2)
    shift_s, capacity = (200, 99) if seed == 1 else (3600, 3.5)
    job = town.job("ab ac ad ae", "y", ignore_turns=True, capacity=capacity, shift_s=shift_s, tidiness=0)
    job = town.asking(job, "ab ac ad ae", demand=np.column_stack([demand / 2] * 2))
    project = town.project.with_job(job)
    week, options = week_for(project, days), [[(day,) for day in days]] * 4
    if twice:
        week, options = edits.set_frequency(project, week, [0], 2), [[(0, 3)], *options[1:]]

    review = planned(project, week, SolveOptions(iterations=20, threads=1))

    trucks, _, seconds = best_week(town, options, days, shift_s, capacity, demand)
    assert review.feasible
    assert (review.fleet_size(), review.hours * 3600) == (trucks, pytest.approx(seconds, abs=0.1))
