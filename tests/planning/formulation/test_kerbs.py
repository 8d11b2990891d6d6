from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from curbtime.engine.drive import drive
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.planning.formulation.kerbs import Places, steady_kerbs
from curbtime.planning.formulation.passes import Passes
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.solving.adjust import move_streets, retime
from curbtime.planning.solving.finish import finish
from tests.planning.towns import QUICK, Town

HIGH_STREET = "ab bc cd de"
ZIGZAG = [["right", "left", "right", "left"], ["left", "right", "left", "right"]]


@pytest.fixture
def town():
    nodes = {letter: (100 * place, 0) for place, letter in enumerate("abcde")} | {"z": (200, 300), "y": (200, -300)}
    return Town(nodes, ">ab >bc >cd >de >ez >za >ya >yb >yc >yd >ye >yz").set(HIGH_STREET, name="High Street")


def sides(plan):
    return [[side for side, _ in groupby(route.steps.side[route.steps.serving])] for route in plan.routes]


def zigzag(town, job, kept=(), more=(), also=()):
    """Two trucks that both cross High Street at every block."""
    model = prepare(town.project, job)
    modes = model.problem.services.first_mode.tolist()
    owns = (0, 3, 4, 7), (1, 2, 5, 6, *also), *more
    routes = [Route(0, tuple(Visit(Kind.SERVE, modes[s]) for s in own)) for own in owns]
    plan = finish(town.project, job, model, drive(model.problem, routes), [1, 2, 3][: len(routes)], kept=kept)
    assert plan.feasible
    return plan


def test_a_truck_keeps_to_one_kerb_along_a_one_way_street():
    blocks = "abcdefghi"
    nodes = {letter: (100 * place, 0) for place, letter in enumerate(blocks)} | {"z": (400, 300)}
    one_way = " ".join(blocks[place : place + 2] for place in range(len(blocks) - 1))
    town = Town(nodes, " ".join(f">{street}" for street in [*one_way.split(), "iza"]))
    town.set(one_way, name="High Street")
    (route,) = town.plan(one_way, sides="kerbs").routes
    assert [side for side, _ in groupby(route.steps.side[route.steps.serving])] == ["right", "left"]


def test_two_trucks_take_a_kerb_each_in_the_same_time(town):
    job = town.job(HIGH_STREET, sides="kerbs", demand_per_km=1)
    before, after = zigzag(town, job, kept=(1, 2)), zigzag(town, job)
    assert (sides(before), sides(after)) == (ZIGZAG, [["right"], ["left"]])
    for old, new in zip(before.routes, after.routes, strict=True):
        assert (old.steps.arrive_s == new.steps.arrive_s).all()
        assert (old.steps.load == new.steps.load).all()


@pytest.mark.parametrize("columns", [{"territory": [["A", "B"]]}, {"demand": [[1, 2]]}, {"stops": [[1, 2]]}])
def test_trucks_do_not_exchange_kerbs_that_differ(town, columns):
    job = town.asking(town.job(HIGH_STREET, sides="kerbs"), HIGH_STREET, **columns)
    assert sides(zigzag(town, job)) == ZIGZAG


def test_a_locked_route_keeps_its_kerbs(town):
    job = town.job(HIGH_STREET, sides="kerbs", demand_per_km=10, capacity=4.1)
    plan = zigzag(town, job, kept=(1, 2))
    locked = replace(plan, locked=(1,))
    assert sides(town.solve(job, replace(QUICK, start_from=locked))) == ZIGZAG
    assert sides(retime(town.project, job, locked)) == ZIGZAG
    assert sides(retime(town.project, job, plan)) == [["right"], ["left"]]


def test_a_move_leaves_the_kerbs_of_other_routes_alone(town):
    job = town.job(f"{HIGH_STREET} ez za", sides="kerbs")
    plan = zigzag(town, job, kept=(1, 2), more=[(8, 10, 9, 11)])
    assert sides(move_streets(town.project, job, plan, town.streets("za"), 4))[:2] == ZIGZAG


def test_a_locked_route_keeps_its_kerbs_when_it_is_given_a_street(town):
    job = town.job(f"{HIGH_STREET} ez za", sides="kerbs")
    plan = zigzag(town, job, kept=(1, 2), also=(8, 10, 9, 11))
    steps = move_streets(town.project, job, replace(plan, locked=(1,)), town.streets("za"), 1).route(1).steps
    assert steps.side[steps.serving & (steps.name == "High Street")].tolist() == ZIGZAG[0]


@pytest.mark.parametrize("seed", range(20))
def test_exchanges_change_only_sides_and_never_add_a_crossing(seed):
    random, streets = np.random.default_rng(seed), np.repeat(np.arange(60), 2)
    demand, stops, territory = 1.0 + (random.random((3, 120)) < 0.2)
    passes = Passes.filled(120, street=streets, kerb=np.tile([0, 1], 60), demand=demand, territory=territory)
    twins = np.where(stops == stops[np.arange(120) ^ 1], np.arange(120) ^ 1, -1)
    services, trip, route = random.permutation(120)[:115], np.arange(115) // 15, np.arange(115) // 30
    places = Places(services, services * 0, random.random(115) < 0.7, route, trip % 2, route == 2)
    steady = steady_kerbs(passes, twins, places)
    assert sorted(steady) == sorted(services)
    assert (streets[steady] == streets[services]).all()
    assert (stops[steady] == stops[services]).all()
    assert (steady == services)[places.is_kept].all()
    assert (np.bincount(trip, demand[steady]) == np.bincount(trip, demand[services])).all()
    assert (np.bincount(route, territory[steady]) == np.bincount(route, territory[services])).all()
    before, after = (np.count_nonzero(np.diff(passes.kerb[each])[places.goes_on[1:]]) for each in (services, steady))
    assert after <= before
    assert (steady_kerbs(passes, twins, places._replace(service=steady)) == steady).all()
