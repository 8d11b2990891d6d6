import math
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.exact.dual_ascent import distances, sort_arcs
from curbtime.engine.exact.flow_bound import flow_bound
from curbtime.engine.exact.flow_network import FlowNetwork
from curbtime.engine.exact.pooled import PooledFleet
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.objective import Rates
from curbtime.engine.problem import Break, Site
from curbtime.engine.travel.arrival import from_hourly
from tests.engine.exact.variants import streets, with_truck, with_turns
from tests.engine.tiny import tiny_problem

NOTHING = Bound(0.0, 0)


def bound(problem, **options):
    return flow_bound(problem, Control(), NOTHING, **options)


def loops(services, **truck):
    """So many services, all one street away from the depot."""
    return streets([(0, 1)] + [(1, 1)] * services, [[2 * k + 2] for k in range(services)], **truck)


def test_parity_and_connection_are_counted():
    assert bound(streets([(0, 1), (0, 2), (0, 3)], [[0, 1], [2, 3], [4, 5]])).objective == pytest.approx(6)
    assert bound(streets([(0, 1), (1, 2), (2, 3), (3, 3)], [[6]])).objective == pytest.approx(7)


def test_each_load_goes_to_the_tip_and_the_last_leg_is_from_there():
    problem = streets([(0, 1), (1, 2), (1, 1), (1, 1), (1, 1)], [[4], [6], [8]], capacity=2.0, ends_empty=True)
    assert bound(replace(problem, sites=(Site(2, 2, 10.0),))).objective == pytest.approx(3 + 20 + 6)


def test_the_fleet_counts_the_drive_to_the_work_and_the_breaks():
    assert quick_bound(loops(12, end=6.0)).trucks == 3
    assert bound(loops(12, end=5.0)) == (pytest.approx(20), 4)
    resting = bound(loops(12, end=8.0, breaks=(Break(1.0, 3.0, 2.0),)))
    assert resting == (pytest.approx(12 + 6 + 6), 3)


def test_money_weighs_a_truck_against_overtime():
    def cost(overtime):
        rates = Rates(fixed=10.0, time=1.0, overtime=overtime, regular=8.0)
        return bound(replace(loops(12, end=20.0, rates=rates), objective="cost")).objective

    assert cost(2.0) == pytest.approx(10 + 8 + 2 * 6)
    assert cost(5.0) == pytest.approx(2 * (10 + 8))


def test_the_quick_hour_holds_only_so_much_work():
    problem = replace(loops(10, count=1, end=5 * 3600.0), functions=from_hourly([600.0], [[1.0] + [0.5] * 23]))
    assert quick_bound(problem).objective == pytest.approx(2 * 3600)
    assert bound(problem).objective == pytest.approx(3 * 3600, rel=1e-3)


def test_a_street_counts_at_its_quick_hour_only_with_the_way_back():
    """Each way round the ring is quick in one of the first two hours, and slow in the other."""
    problem = streets([(0, 1), (1, 0)] * 4, [[2 * k] for k in range(8)], count=1, end=4 * 3600.0)
    speeds = [[1.0, 0.25] + [0.25] * 22, [0.25, 1.0] + [0.25] * 22, [0.01] * 24]
    graph, services = (
        replace(problem.graph, function=np.full(16, 2)),
        replace(problem.services, function=np.arange(8) % 2),
    )
    problem = replace(problem, functions=from_hourly([300.0] * 3, speeds), graph=graph, services=services)
    layered = flow_bound(problem, Control(), NOTHING, known=4 * 3600.0)
    assert 1.3 * quick_bound(problem).objective < layered.objective < 8 * 750


def test_the_bound_among_fewer_trucks_is_higher():
    problem = with_truck(loops(12, end=20.0, breaks=(Break(1.0, 8.0, 5.0),)))
    assert bound(problem).objective == pytest.approx(16)
    assert bound(problem, most_trucks=1).objective == pytest.approx(19)


def test_bypassing_vertices_keeps_every_distance():
    for seed in range(5):
        random = np.random.default_rng(seed)
        problem = with_turns(tiny_problem(seed, services=2, vertices=12), random, 0)
        graph, network = problem.graph, FlowNetwork(PooledFleet(problem))
        cost, drives = random.uniform(1, 9, len(graph.tail)), network.drives
        moves = network.costs(cost, np.zeros(len(problem.services.entry)), np.zeros(0))
        whole = distances(sort_arcs(graph.vertex_count, graph.tail, graph.head, cost)[0], problem.services.exit[:1])
        arcs = sort_arcs(network.size, network.tail[drives], network.head[drives], moves[drives])[0]
        reduced = distances(arcs, network.head[network.modes][:1])
        assert network.size < graph.vertex_count / 2
        assert reduced[network.tail[network.modes]] == pytest.approx(whole[problem.services.entry])
        amount = random.random(len(moves))
        assert network.on_links(amount, cost) @ cost == pytest.approx(amount[drives] @ moves[drives])


def test_stop_ends_the_work_at_once_with_the_bound_so_far():
    problem, seen = tiny_problem(3, services=9, vertices=9), []
    control = Control()

    def stop_at_the_third(so_far):
        seen.append(so_far)
        if len(seen) == 3:
            control.cancel.set()

    stopped = flow_bound(problem, control, NOTHING, math.inf, on_pause=stop_at_the_third)
    assert len(seen) == 3
    assert 0 < stopped.objective == seen[-1].objective < bound(problem).objective
