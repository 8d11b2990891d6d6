import numpy as np
import pytest

from curbtime.engine.rng import make_stream
from curbtime.engine.search.crossover import CROSSED, RANDOM
from curbtime.engine.search.population import admit, make_population, orders_of, select_parents
from curbtime.engine.search.short_routes.breeder import BROOD, Breeder
from curbtime.engine.search.short_routes.decoder import decode
from curbtime.engine.search.short_routes.prepare import prepare
from curbtime.engine.search.short_routes.settings import SearchSettings
from tests.engine.search.short_routes.plain import KINDS, random_problem

SERVICES = 24
PENALTIES = (2000.0, 2.0)


def tables_for(seed, kind, settings):
    trucks = {"count": 6 if seed % 2 else None, "capacity": 11.0, "start": 3600.0, "end": 60_000.0}
    return prepare(random_problem(seed, kind, SERVICES, 16, **trucks), settings)


def routes_of(plans, row):
    return orders_of(plans.tour[row, : SERVICES + plans.score[row]["routes"]], SERVICES)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_every_child_does_each_service_once_and_is_scored_exactly(kind, seed):
    settings = SearchSettings(order_share=0.1)
    tables = tables_for(seed, kind, settings)
    breeder, population = Breeder(tables, settings, seed, 0), make_population(SERVICES, tables.trucks, 6, 8)
    children = breeder.brood.children
    for source in (RANDOM, CROSSED, CROSSED, CROSSED):
        born = breeder.breed(source, BROOD, PENALTIES)
        for row in np.flatnonzero(children.score["routes"][: 2 * born]):
            routes, score = routes_of(children, row), children.score[row]
            times = np.array([decode(tables.timetable, tables.legs.start, route)[0] for route in routes])
            loads = np.array([tables.demand[route].sum() for route in routes])
            assert sorted(np.concatenate(routes)) == list(range(SERVICES))
            assert len(routes) == score["routes"] <= tables.trucks
            assert score["cost"] == pytest.approx(times.sum())
            assert score["overload"] == pytest.approx((loads - tables.capacity).clip(0).sum())
            assert score["overtime"] == pytest.approx((times - tables.shift).clip(0).sum())
        admit(population, children, 2 * born, *PENALTIES)
        select_parents(population, breeder.brood.parents, breeder.work.stream)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_filter_no_improving_move(kind, seed):
    outcomes, decoded = [], []
    for bounds in (True, False):
        settings = SearchSettings(bounds=bounds, screen=False, mutation_share=0.0)
        breeder = Breeder(tables_for(seed, kind, settings), settings, seed, 0)
        breeder.breed(RANDOM, 1, PENALTIES)
        outcomes.append((breeder.brood.children.tour[0].tolist(), breeder.work.state["applied"][0]))
        decoded.append(breeder.work.state["decoded"][0])
    assert outcomes[0] == outcomes[1]
    assert decoded[0] < decoded[1]


def test_survivors_keep_the_cheapest_plan_and_know_their_closest_others():
    settings = SearchSettings(mutation_share=0.0)
    tables = tables_for(0, "changing", settings)
    breeder, population, least = Breeder(tables, settings, 0, 0), make_population(SERVICES, tables.trucks, 8, 5), np.inf
    for _ in range(8):
        born = breeder.breed(RANDOM, BROOD, (1e6, 1e3))
        scores = breeder.brood.children.score[: 2 * born]
        kept = (scores["routes"] > 0) & (scores["overload"] + scores["overtime"] == 0)
        least = min(least, scores["cost"][kept].min())
        admit(population, breeder.brood.children, 2 * born, *PENALTIES)
    size, plans = population.sizes[0], population.plans
    assert 8 <= size < 13
    assert population.cost[0, :size].min() == least
    pairs = np.stack([plans.before[:size], plans.after[:size]], axis=2)
    broken = (pairs[:, None, :, :, None] != pairs[None, :, :, None, :]).all(axis=4).sum(axis=(2, 3))
    distance = population.distance[0, :size, :size] * (1 - np.eye(size, dtype=int))
    assert ((distance == broken) | (distance == broken.T)).all()
    assert population.spread[0, :size].tolist() == np.sort(distance)[:, :6].sum(axis=1).tolist()
    select_parents(population, breeder.brood.parents, make_stream(1))
    assert sorted(np.concatenate(routes_of(breeder.brood.parents, 0))) == list(range(SERVICES))
