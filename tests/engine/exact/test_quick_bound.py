import math
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.exact import quick_bound as bound
from curbtime.engine.exact.pooled import least_within
from curbtime.engine.exact.quick_bound import quick_bound
from curbtime.engine.problem import Break, Site
from curbtime.engine.travel.arrival import from_hourly
from tests.engine.exact.variants import optimum, streets, varied_problem, with_truck
from tests.engine.tiny import best_by_enumeration, tiny_problem


def lower_bound(problem, known=math.inf):
    return quick_bound(problem, known).objective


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
