"""Every bound against brute force on mixtures of all rules, and against the best known plans."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.exact import pooled, relaxation
from curbtime.engine.exact.flow_bound import flow_bound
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
SEEDS = range(1)


def mixture(seed):
    random = np.random.default_rng([seed, 3])
    problem = tiny_problem(seed, services=3)
    for group in GROUPS:
        if random.random() < 0.55:
            problem = group[random.integers(len(group))](problem, random)
    return problem


def check(problem):
    """Returns the flow's bound as a share of the optimum, if there is one."""
    problem = replace(problem, graph=replace(problem.graph, price=problem.graph.price * 0), fewest_trucks=False)
    if not (best := best_by_enumeration(problem, departures=3)):
        return None
    fewest, at_fewest = best_by_enumeration(replace(problem, fewest_trucks=True), departures=3)
    for known in (math.inf, best[1] * 1.01):
        quick = quick_bound(problem, known)
        flow = flow_bound(problem, Control(), Bound(0.0, 0), known)
        for bound in (quick, flow):
            assert 0 < bound.objective <= best[1]
            assert bound.trucks <= fewest
    assert flow_bound(problem, Control(), Bound(0.0, 0), at_fewest * 1.01, fewest).objective <= at_fewest
    return flow.objective / best[1]


def check_proof(problem):
    best = best_by_enumeration(problem, departures=3)
    result = prove(problem, Control(iterations=50), search(problem, Control(iterations=0)).solution)
    if not best:
        return
    assert result.lower_bound is not None, "a plan exists"
    assert result.least_trucks <= best_by_enumeration(replace(problem, fewest_trucks=True), departures=3)[0]
    if not problem.fewest_trucks or len(result.solution.routes) == best[0]:
        assert result.lower_bound <= best[1] * (1 + 2e-6)
    assert result.optimal or result.notes


@pytest.mark.parametrize(
    "mixed", rules.MIXTURES + rules.WITH_START_RANGE, ids=lambda m: "+".join(r.__name__ for r in m)
)
def test_each_rule_keeps_every_bound_below_the_optimum(mixed):
    for seed in SEEDS:
        problem = rules.problem_with((rules.no_rule, *mixed), seed)
        check(problem)
        check_proof(problem)


def test_random_mixtures_keep_every_bound_below_the_optimum():
    shares = []
    for seed in range(30 * len(SEEDS)):
        print("seed", seed)
        shares.append(check(mixture(seed)))
        check_proof(mixture(seed))
    assert np.median([share for share in shares if share]) > 0.6


def test_the_flow_stays_below_the_optimum_with_turns_and_hours():
    for seed in range(40 * len(SEEDS)):
        problem = hourly_problem(seed) if seed % 2 else varied_problem(seed, services=4)
        problem = replace(problem, graph=replace(problem.graph, price=problem.graph.price * 0), fewest_trucks=False)
        if (best := optimum(problem)) < math.inf:
            assert 0 < flow_bound(problem, Control(), Bound(0.0, 0), best * 1.01).objective <= best, seed


def test_a_feature_that_a_bound_does_not_list_is_refused(monkeypatch):
    assert pooled.SUPPORT.counted | pooled.SUPPORT.relaxed | STEERING == set(Feature)
    problem = rules.problem_with((rules.breaks,), 0)
    monkeypatch.setattr(relaxation, "SUPPORT", Support(frozenset(), frozenset()))
    assert relaxation.relax(problem, None).problem is None


@pytest.mark.parametrize(("table", "column"), [("tdcarp/published", "hgs_best"), ("carp/best-known", "best_known")])
def test_no_bound_is_above_a_published_plan(shared, table, column):
    """`python -m benchmarks.bounds known` takes them all, for longer."""
    with (shared / f"data/{table}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if int(row["services"]) < 100][::6]
    for row in rows:
        problem, best = (
            read_instance(next(shared.glob(f"data/*carp/{row['instance']}.dat"))).problem,
            float(row[column]),
        )
        quick = quick_bound(problem)
        assert best / 2 < quick.objective <= flow_bound(problem, Control(iterations=10), quick).objective <= best
