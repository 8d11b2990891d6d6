from itertools import groupby

import numpy as np
import pytest

from curbtime.planning.translation.kerbs import steady_kerbs
from curbtime.planning.translation.passes import Passes
from tests.planning.towns import Town


def test_a_truck_keeps_to_one_kerb_along_a_one_way_street():
    blocks = "abcdefghi"
    nodes = {letter: (100 * place, 0) for place, letter in enumerate(blocks)} | {"z": (400, 300)}
    one_way = " ".join(blocks[place : place + 2] for place in range(len(blocks) - 1))
    town = Town(nodes, " ".join(f">{street}" for street in [*one_way.split(), "iza"]))
    town.set(one_way, name="High Street")
    (route,) = town.plan(one_way, sides="kerbs").routes
    assert [side for side, _ in groupby(route.steps.side[route.steps.serving])] == ["right", "left"]


@pytest.mark.parametrize("seed", range(20))
def test_exchanges_change_no_street_no_stops_and_no_trips_load(seed):
    random, streets = np.random.default_rng(seed), np.repeat(np.arange(30), 2)
    demand, stops = random.integers(1, 3, (2, 60)).astype(float)
    passes = Passes(streets, np.tile([0, 1], 30), np.ones((60, 2), bool), demand, stops)
    services, trip = random.permutation(60)[:55], np.arange(55) // 20
    facts = (services * 0, random.random(55) < 0.7, trip)
    steady = steady_kerbs(passes, services, *facts)
    assert sorted(steady) == sorted(services)
    assert (streets[steady] == streets[services]).all()
    assert (stops[steady] == stops[services]).all()
    assert (np.bincount(trip, demand[steady]) == np.bincount(trip, demand[services])).all()
    assert (steady_kerbs(passes, steady, *facts) == steady).all(), "or a locked route would change"
