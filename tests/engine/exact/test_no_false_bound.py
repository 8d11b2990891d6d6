"""Every bound against brute force on mixtures of all rules, and against the best known plans."""

import csv
import math
import os
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from curbtime.engine.control import Control
from curbtime.engine.exact import pooled, relaxation
from curbtime.engine.exact.flow_bound import Flow, flow_bound
from curbtime.engine.exact.flow_layers import LayeredNetwork, layer_count
from curbtime.engine.exact.flow_network import FlowNetwork
from curbtime.engine.exact.prove import prove
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.exact.support import STEERING, Support
from curbtime.engine.problem import Feature
from curbtime.engine.solve import search
from curbtime.io.benchmark_file import read_instance
from tests.engine import rules
from tests.engine.exact.variants import hourly_problem, optimum, varied_problem
from tests.engine.tiny import best_by_enumeration, tiny_problem

# One rule of each group may join a mixture, in this order.
GROUPS = [
    [rules.tips, rules.refills, rules.two_parts, rules.split_body, rules.sweeper],
    [rules.breaks, rules.break_after_work, rules.two_breaks],
    [rules.deadlines, rules.posted_windows, rules.barred_hours],
    [rules.under_way, rules.other_yard, rules.point_stops],
    [rules.start_range, rules.battery, rules.fewest_trucks],
    [rules.earliest_finish, rules.money, rules.serving_speeds],
]
MIXED = rules.MIXTURES + rules.WITH_START_RANGE
ROUNDS = int(os.environ.get("CURBTIME_BOUND_ROUNDS", "1"))


def mixture(seed):
    random = np.random.default_rng([seed, 3])
    problem = tiny_problem(seed, services=3)
    for group in GROUPS:
        if random.random() < 0.55:
            problem = group[random.integers(len(group))](problem, random)
    return problem


def flow_bounds(problem, known, most_trucks=math.inf):
    """The flat flow's bound in whole numbers, and the exact value of the programme in layers."""
    network = FlowNetwork(pooled.PooledFleet(problem, known))
    flow = Flow(network, Control(), Bound(0.0, 0), known, most_trucks, lambda bound: None)
    flow.cut()
    layered, layers = 0.0, min(layer_count(network, flow.hours), 5)
    if layers > 1 and problem.objective.is_sum:
        cost, highest, rows, lower, upper = flow.in_layers(LayeredNetwork(network, flow.hours, layers))
        layered = milp(cost, bounds=Bounds(0, highest), constraints=LinearConstraint(rows, lower, upper)).fun
    flow.solve_in_whole_numbers()
    return flow.bound, (layered + network.fleet.least_fees) * (1 - 1e-7)


def check(problem):
    """Returns the flow's bound as a share of the optimum, if there is one."""
    best = best_by_enumeration(replace(problem, fewest_trucks=False), departures=3)
    if not best:
        return None
    fewest, at_fewest = best_by_enumeration(replace(problem, fewest_trucks=True), departures=3)
    for known in (math.inf, best[1] * 1.01):
        assert 0 < quick_bound(problem, known).objective <= best[1]
        assert quick_bound(problem, known).trucks <= fewest
    flow, layered = flow_bounds(problem, best[1] * 1.01 if problem.fewest_trucks else math.inf)
    assert 0 < max(flow.objective, layered) <= best[1]
    assert flow.trucks <= fewest
    among_the_fewest, layered = flow_bounds(problem, at_fewest * 1.01, fewest)
    assert max(among_the_fewest.objective, layered) <= at_fewest

    proof = prove(problem, Control(iterations=50), search(problem, Control(iterations=0)).solution)
    allowed = at_fewest if problem.fewest_trucks else best[1]
    assert proof.lower_bound <= allowed * (1 + 2e-6)
    assert proof.least_trucks <= fewest
    assert proof.optimal or proof.notes
    return flow.objective / best[1]


@pytest.mark.parametrize("mixed", MIXED, ids=lambda mixed: "+".join(rule.__name__ for rule in mixed))
def test_each_rule_keeps_every_bound_below_the_optimum(mixed):
    for seed in range(ROUNDS):
        problem, random = tiny_problem(seed, services=3), np.random.default_rng(seed)
        for rule in mixed:
            problem = rule(problem, random)
        check(problem)


def test_random_mixtures_keep_every_bound_below_the_optimum():
    shares = []
    for seed in range(20 * ROUNDS):
        print("seed", seed)
        shares.append(check(mixture(seed)))
    assert np.median([share for share in shares if share]) > 0.6


def test_the_flow_stays_below_the_optimum_with_turns_and_hours():
    for seed in range(16 * ROUNDS):
        problem = hourly_problem(seed) if seed % 2 else varied_problem(seed, services=4)
        problem = replace(problem, graph=replace(problem.graph, price=problem.graph.price * 0), fewest_trucks=False)
        if (best := optimum(problem)) < math.inf:
            flow, layered = flow_bounds(problem, best * 1.01)
            assert 0 < max(flow.objective, layered) <= best, seed
            assert seed % 4 != 1 or flow_bound(problem, Control(), flow, best * 1.1).objective <= best, seed


def test_a_feature_that_a_bound_does_not_list_is_refused(monkeypatch):
    assert pooled.SUPPORT.counted | pooled.SUPPORT.relaxed | STEERING == set(Feature)
    problem = rules.problem_with((rules.breaks,), 0)
    monkeypatch.setattr(relaxation, "SUPPORT", Support(frozenset(), frozenset()))
    assert relaxation.relax(problem, None).problem is None


@pytest.mark.parametrize(("table", "column"), [("tdcarp/published", "hgs_best"), ("carp/best-known", "best_known")])
def test_no_bound_is_above_a_published_plan(shared, table, column):
    """`python -m benchmarks.bounds known` takes them all, for longer."""
    with (shared / f"data/{table}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["services"]) < 100][::12]
    for row in rows:
        problem, best = (
            read_instance(next(shared.glob(f"data/*carp/{row['instance']}.dat"))).problem,
            float(row[column]),
        )
        quick = quick_bound(problem)
        assert (
            best / 2
            < quick.objective
            <= flow_bound(problem, Control(iterations=10), quick, thorough=False).objective
            <= best
        )
