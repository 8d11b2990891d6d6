"""On tiny problems the search must match brute force, rule by rule and in mixtures."""

import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Feature
from curbtime.engine.search.evolve import Evolution
from curbtime.engine.search.strings.education import SUPPORTS, StringRemoval
from curbtime.engine.travel.cache import TravelCache
from tests.engine.rules import MIXTURES, WITH_START_RANGE, money, problem_with, tips
from tests.engine.tiny import best_by_enumeration

SEEDS = 5


def named(rules):
    return "+".join(rule.__name__ for rule in rules)


def searched(problem, best):
    objective_alone = best and not (problem.fewest_trucks or problem.graph.price.any())
    control = Control(iterations=200 if best else 20, target=best[1] + 1e-7 if objective_alone else None)
    return Evolution(StringRemoval(problem, control, TravelCache())).run().solution


@pytest.mark.parametrize("rules", MIXTURES, ids=named)
def test_the_search_matches_brute_force(rules):
    solvable = 0
    for seed in range(2 if rules == (tips, money) else SEEDS):  # its brute force is slow
        problem = problem_with(rules, seed)
        best = best_by_enumeration(problem)
        found = searched(problem, best)
        assert found.feasible == (best is not None), seed
        if best:
            solvable += 1
            assert (len(found.routes) * problem.fewest_trucks, found.objective + found.price) == pytest.approx(best), (
                seed
            )
    assert solvable


@pytest.mark.parametrize("rules", WITH_START_RANGE, ids=named)
def test_a_range_of_starts_does_as_well_as_the_best_of_nine_starts(rules):
    delays = []
    for seed in range(SEEDS):
        problem = problem_with(rules, seed)
        if best := best_by_enumeration(problem):
            found = searched(problem, best)
            assert found.feasible, seed
            assert found.objective <= best[1] * 1.001, seed
            delays += [timed.route.delay / problem.fleet[0].latest_start for timed in found.routes]
    assert 0 <= min(delays) < max(delays) <= 1


def test_every_rule_that_the_search_claims_is_tried_here_or_among_the_steering_terms():
    tried = set().union(*(problem_with(rules, 0).features for rules in MIXTURES + WITH_START_RANGE))
    elsewhere = {Feature.BALANCE, Feature.TIDINESS, Feature.STABILITY, Feature.UNDER_WAY, Feature.MANY_MODES}
    assert SUPPORTS - tried == elsewhere
