import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.exact import quick_bound as bound
from curbtime.engine.exact.quick_bound import least_within, lower_bound
from curbtime.engine.problem import Break, Graph, Problem, Services, Site, VehicleType
from curbtime.engine.travel.arrival import constant, from_hourly
from curbtime.io.benchmark_file import read_instance
from tests.engine.exact.variants import optimum, ruled_problem, varied_problem, with_truck
from tests.engine.tiny import best_by_enumeration, tiny_problem


def streets(edges, served, **truck):
    """Two-way streets that take 1 to drive or serve. `served` holds each service's links; street e is 2e and 2e + 1."""
    tail, head = np.array([pair for u, v in edges for pair in ((u, v), (v, u))]).T.copy()
    modes, zeros = np.concatenate(served), np.zeros(len(tail), np.int64)
    services = Services(np.ones(len(served)), np.cumsum([0, *map(len, served)]), tail[modes], head[modes], modes * 0)
    graph = Graph(np.arange(tail.max() + 1), tail, head, zeros, zeros)
    return Problem(constant([1.0]), graph, services, (VehicleType(0, 0, **truck),))


def test_parity_counts_the_way_back_from_dead_ends():
    assert lower_bound(streets([(0, 1), (0, 2), (0, 3)], [[0, 1], [2, 3], [4, 5]])) == pytest.approx(6)


def test_balance_counts_the_way_back_along_one_way_services():
    assert lower_bound(streets([(0, 1), (0, 1)], [[0], [2]])) == pytest.approx(4)


def test_connection_counts_the_way_to_each_cluster_and_back():
    loops_on_a_star = streets([(0, 1), (0, 2), (0, 3), (1, 1), (2, 2), (3, 3)], [[6], [8], [10]])
    assert lower_bound(loops_on_a_star) == pytest.approx(9)


def test_capacity_counts_every_load():
    far_loops = streets([(0, 1), (1, 2), (2, 2), (2, 2), (2, 2)], [[4], [6], [8]], capacity=1.0, ends_empty=True)
    assert lower_bound(far_loops) == pytest.approx(15)
    assert lower_bound(replace(far_loops, sites=(Site(0, 0, 10.0),))) == pytest.approx(15 + 30)
    assert lower_bound(replace(far_loops, objective="longest")) == pytest.approx(5)


@pytest.mark.parametrize(("trucks", "rests"), [(None, 0), (4, 0), (3, 1), (2, 2)])
def test_breaks_count_for_the_trucks_that_cannot_be_home_before_them(trucks, rests):
    loops = streets([(0, 0)] * 12, [[2 * k] for k in range(12)], count=trucks, end=8.0, breaks=(Break(1.0, 3.0, 2.0),))
    assert lower_bound(loops) == pytest.approx(12 + 2 * rests)


def test_never_above_the_optimum_with_breaks():
    raised = 0
    for seed in range(24):
        problem = with_truck(
            tiny_problem(seed, services=3, trucks=1 + seed % 2), breaks=(Break(0.0, 12.0 + seed, 30.0),)
        )
        if best := best_by_enumeration(problem):
            assert lower_bound(problem, best[1] * 1.01) <= best[1], seed
            raised += lower_bound(problem) > lower_bound(with_truck(problem, breaks=()))
    assert raised


def test_only_the_working_hours_count():
    functions = from_hourly([100.0], [[10.0] * 6 + [5.0] * 18])
    assert least_within(functions, 7 * 3600, 15 * 3600) == pytest.approx([20])
    assert least_within(functions, 22 * 3600, 25 * 3600) == pytest.approx([10])
    assert least_within(functions, 7 * 3600, math.inf) == pytest.approx([10])


@pytest.mark.parametrize("scans", [3, 10**6])
def test_never_above_the_optimum_even_when_cut_short(monkeypatch, scans):
    monkeypatch.setattr(bound, "FLOW_SCANS", scans)
    monkeypatch.setattr(bound, "MOAT_SCANS", scans)
    for seed in range(120):
        problem = varied_problem(seed, services=4)
        problem = replace(problem, graph=replace(problem.graph, price=problem.graph.price * 0))
        best = optimum(problem)
        assert 0 < lower_bound(problem) <= best, seed
        assert lower_bound(problem, best * 1.01) <= best, seed


def test_never_above_the_optimum_of_scattered_work():
    for seed in range(60):
        random = np.random.default_rng(seed)
        edges = [(int(random.integers(max(v - 3, 0), v)), v) for v in range(1, 14)]
        edges += random.integers(14, size=(3, 2)).tolist()
        served = [[2 * e, 2 * e + 1][: random.integers(1, 3)] for e in random.choice(len(edges), 4, replace=False)]
        problem = streets(edges, served, capacity=float(random.integers(1, 5)))
        assert 0 < lower_bound(problem) <= optimum(problem), seed


def test_never_above_the_optimum_under_other_rules():
    for seed in range(42):
        problem = ruled_problem(seed, services=3)
        best = best_by_enumeration(problem)
        assert 0 < lower_bound(problem) <= (best[1] if best else math.inf), seed


def test_never_above_a_published_plan(shared):
    with (shared / "data/tdcarp/published.csv").open() as table:
        for row in list(csv.DictReader(table))[::6]:
            best = float(row["hgs_best"])
            assert best / 2 < lower_bound(read_instance(shared / f"data/tdcarp/{row['instance']}.dat").problem) <= best
