import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from curbtime.engine.compiled import kernel
from curbtime.engine.travel.arrival import arrival, from_hourly
from curbtime.engine.travel.closures import with_closures
from curbtime.engine.travel.envelope import lower_envelope
from curbtime.engine.travel.profiles import quickest_profiles
from curbtime.errors import CancelledError, TooLargeError
from tests.engine.search.short_routes.plain import KINDS, dijkstra, random_problem


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("start", "end"), [(0, np.inf), (21600, 50000), (80000, 110000), (7200, 7200)])
@pytest.mark.parametrize("seed", range(4))
def test_profiles_equal_dijkstra(kind, start, end, seed):
    problem, rng = random_problem(seed, kind, vertices=14), np.random.default_rng(seed)
    count = len(problem.graph.tail)
    links = rng.random(count) < 0.6 if seed % 2 else None
    if seed >= 2:
        problem = replace(problem, graph=replace(problem.graph, price=rng.choice([0, 0, 0, 5, 600], count)))
    sources, targets = rng.choice(14, 4), rng.choice(14, 5)
    profiles = quickest_profiles(problem, sources, targets, start, end, links, threads=1 + seed % 2)
    for i, source in enumerate(sources):
        for time in rng.uniform(start, min(end, 2e5), 6) + 1e-3 * (start == end):
            settled = dijkstra(problem, source, time, links)
            for j, target in enumerate(targets):
                price, expected = settled.get(target, (0, np.inf))
                assert arrival(profiles.functions, 5 * i + j, time) == pytest.approx(expected, abs=1e-4)
                assert profiles.price[i, j] == price
                assert profiles.least[i, j] <= expected - time + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_profiles_are_exact_where_many_links_share_one_closure(seed):
    problem, rng = random_problem(seed, "hourly", vertices=30), np.random.default_rng(seed)
    closed = {int(function): [(28_800.0, 36_000.0)] for function in rng.choice(90, 50)}
    functions = with_closures(from_hourly(rng.choice([0, 60, 95], 90), rng.choice([0.7, 1.0], (90, 24))), closed)
    problem = replace(problem, functions=functions)
    profiles = quickest_profiles(problem, [0], range(30), 0, np.inf)
    for time in rng.uniform(28_000, 36_500, 30):
        settled = dijkstra(problem, 0, time)
        found = [arrival(profiles.functions, target, time) for target in range(30)]
        assert found == pytest.approx([settled[target][1] for target in range(30)], abs=1e-4)


@kernel
def merge(old, new, out):
    return lower_envelope(old, new, out, 1e-9)


def test_a_lead_inside_a_jump_is_no_help():
    old = np.array([[0.0, 1], [5, 6], [5, 12], [10, 12]])
    assert merge(old, np.insert(old, 2, [5, 8], axis=0), np.empty((20, 2))) == 0
    assert merge(old, old - [0, 0.5], np.empty((20, 2))) > 0


def test_no_sources_give_an_empty_table():
    assert quickest_profiles(random_problem(0, "hourly"), [], [0, 1], 0, 10).least.shape == (0, 2)


def test_cancelling_stops_the_preparation():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(CancelledError):
        quickest_profiles(random_problem(0, "hourly"), [0], [1], 0, 10, cancel=cancel)


def test_tables_past_the_free_memory_are_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=20_000))
    with pytest.raises(TooLargeError, match="memory"):
        quickest_profiles(random_problem(0, "hourly"), range(8), range(8), 0, np.inf)
