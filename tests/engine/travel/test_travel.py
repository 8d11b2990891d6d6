from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.drive import drive
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.search.strings.snapshot import routes_of
from curbtime.engine.travel import cache as travel_cache
from curbtime.engine.travel.arrival import constant
from curbtime.engine.travel.cache import TravelCache
from curbtime.engine.travel.times import NO_PATH, leg_costs
from tests.engine.grids import grid_problem
from tests.engine.tiny import quickest, tiny_problem


def steady_problem(seed, vertices):
    random = np.random.default_rng(seed)
    problem = tiny_problem(seed, services=2 * vertices, vertices=vertices)
    links = len(problem.graph.tail)
    return replace(
        problem,
        functions=constant(random.integers(0, 9, 2 * links)),
        graph=replace(problem.graph, price=random.choice([0, 0, 0, 0, 50], links) * (seed % 2)),
        fleet=(replace(problem.fleet[0], links=random.random(links) < 0.7),),
    )


@pytest.mark.parametrize("seed", range(6))
def test_hub_labels_equal_dijkstra(seed):
    problem, every = steady_problem(seed, 24), np.arange(24)
    times = TravelCache().travel_times(problem)
    costs = leg_costs(times.travel, times.new_memory(), every[:, None], every)
    expected = [[sum(quickest(problem, u, v, 0.0, problem.fleet[0].links)) for v in every] for u in every]
    assert costs == pytest.approx(np.minimum(expected, NO_PATH), abs=1e-3)


def test_labels_are_kept_until_the_streets_change(monkeypatch):
    calls, label = [], travel_cache.label
    monkeypatch.setattr(travel_cache, "label", lambda *arguments: calls.append(1) or label(*arguments))
    cache, problem = TravelCache(), steady_problem(0, 12)
    cache.travel_times(problem)
    cache.travel_times(replace(problem, services=replace(problem.services, demand=problem.services.demand + 1)))
    assert len(calls) == 1
    cache.travel_times(steady_problem(1, 12))
    assert len(calls) == 2


def test_sampled_legs_stay_close_to_exact_driving():
    problem = grid_problem(capacity=8)
    times = TravelCache().travel_times(problem)
    chain = Chain(build_setting(problem, times, times.new_memory()), [times.new_memory()], np.random.SeedSequence(0))
    chain.load({})
    exact = [route.duration for route in drive(problem, routes_of(chain.setting, chain.snapshot())).routes]
    assert not times.is_exact
    assert chain.state.outcomes["duration"][chain.used] == pytest.approx(exact, rel=0.04)
