import itertools

import numpy as np
import pytest

from curbtime.engine.compiled import kernel
from curbtime.engine.search.short_routes.bounds import bound_step
from curbtime.engine.search.short_routes.decoder import decode
from curbtime.engine.search.short_routes.prepare import prepare
from curbtime.engine.search.short_routes.routes import STATE
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.search.short_routes.split import make_cuts, split
from tests.engine.search.short_routes.plain import KINDS, random_problem


@kernel
def bound(legs, start, order):
    done, left = (start, start), legs.places - 1
    for place in order:
        done, left = bound_step(legs, done, left, place), place
    return bound_step(legs, done, left, legs.places - 1)[0] - start


@kernel
def cut(tables, state, cuts, order, tour):
    return split(tables, state[0], cuts, order, tour)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cells", [2, 7, 32, 400])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_never_above_the_exact_duration(kind, cells, seed):
    problem = random_problem(seed, kind, services=12, **({"start": 7200.0, "end": 50400.0} if seed else {}))
    tables, rng = prepare(problem, SearchSettings(cells=cells)), np.random.default_rng(seed)
    shares = []
    for _ in range(60):
        order = rng.permutation(12)[: rng.integers(1, 9)]
        exact, least = (
            decode(tables.timetable, tables.legs.start, order)[0],
            bound(tables.legs, tables.legs.start, order),
        )
        assert least <= exact + 1e-6
        shares.append((least + 1) / (exact + 1))
    if kind == "constant" or cells == 400:
        assert np.max(shares) > 0.97


@pytest.mark.parametrize("kind", ["constant", "changing"])
@pytest.mark.parametrize("trucks", [1, 2, 3, None])
@pytest.mark.parametrize("seed", range(3))
def test_split_finds_the_best_cuts_within_the_fleet(kind, trucks, seed):
    problem = random_problem(seed, kind, services=8, count=trucks, capacity=20.0, start=0.0, end=80_000.0)
    tables, order = prepare(problem, SearchSettings()), np.random.default_rng(seed).permutation(8)
    state, tour = np.zeros(1, STATE), np.zeros(16, np.int32)
    state["load_penalty"], state["time_penalty"] = 5000.0, 3.0

    def cost(routes):
        times = np.array([bound(tables.legs, 0.0, route.astype(np.int64)) for route in routes])
        loads = np.array([tables.demand[route].sum() for route in routes])
        return (times + 3 * (times - tables.shift).clip(0) + 5000 * (loads - tables.capacity).clip(0)).sum()

    tour = tour[: cut(tables, state, make_cuts(tables), order, tour)]
    routes = [part[:-1] for part in np.split(tour, np.flatnonzero(tour == 8) + 1)[:-1]]
    choices = (at for count in range(trucks or 8) for at in itertools.combinations(range(1, 8), count))
    assert np.concatenate(routes).tolist() == order.tolist()
    assert len(routes) <= (trucks or 8)
    assert cost(routes) == pytest.approx(min(cost(np.split(order, at)) for at in choices))
