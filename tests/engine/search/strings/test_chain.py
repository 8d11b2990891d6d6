from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Control
from curbtime.engine.problem import Site
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.solve import search
from curbtime.engine.travel.arrival import from_speeds
from curbtime.engine.travel.cache import TravelCache
from curbtime.errors import InputError
from tests.engine.grids import START_S, grid_problem
from tests.engine.tiny import tiny_problem


def loaded_chain(deadline):
    problem = tiny_problem(1, services=5)
    problem = replace(problem, services=replace(problem.services, deadline=np.full(5, deadline)))
    times = TravelCache().travel_times(problem, lambda: None)
    memory = times.new_memory()
    chain = Chain(build_setting(problem, times, memory), [memory], np.random.SeedSequence(0))
    chain.load({0: problem.services.first_mode[:-1]})
    return chain


def test_each_service_knows_how_many_after_it_are_late():
    leave = loaded_chain(np.inf).state.nodes["leave"][:5]
    nodes = loaded_chain(leave[1:3].mean()).state.nodes
    assert nodes["late_after"][:5].tolist() == [3, 3, 2, 1, 0]


@pytest.mark.parametrize("act", [Chain.restore, lambda chain, _: chain.anneal(0, 0.0)])
def test_routes_are_timed_again_after_another_thread_brings_the_limits_forward(act):
    chain = loaded_chain(10_000.0)
    before = chain.snapshot()
    assert not before.outcomes["lateness"].any()
    chain.setting.bring_limits_forward(9_999.0)
    act(chain, before)
    assert chain.state.outcomes["lateness"].sum() > 0


def test_a_tour_does_not_keep_services_that_its_truck_may_not_do():
    problem = tiny_problem(1, services=5)
    barred = replace(problem.fleet[0], count=1, services=np.arange(5) > 1)
    problem = replace(problem, fleet=(barred, replace(barred, services=None)))
    times = TravelCache().travel_times(problem)
    chain = Chain(build_setting(problem, times, times.new_memory()), [times.new_memory()], np.random.SeedSequence(0))
    chain.load({0: problem.services.first_mode[:-1]})
    assert chain.state.nodes["truck"][:5].tolist() == [1, 1, 0, 0, 0]


def test_slots_whose_ends_round_down_are_still_crossed():
    problem = grid_problem(13, end=START_S + 28800.1, count=1)
    count = len(problem.functions.first) - 1
    changing = from_speeds(
        np.full(count, 400.0), np.arange(count + 1) * 2, np.tile([0, START_S + 900], count), np.tile([6, 8], count)
    )
    assert search(replace(problem, functions=changing), Control(iterations=5)).solution.feasible


def test_a_truck_with_a_long_shift_makes_all_the_trips_that_it_can():
    problem = grid_problem(8, steady=True, length_m=100, capacity=2, count=1, ends_empty=True)
    short = replace(problem.fleet[0], count=30, end=START_S + 1)
    problem = replace(problem, sites=(Site(0, 0, 1.0),), fleet=(problem.fleet[0], short))
    assert search(problem, Control(iterations=50)).solution.feasible


def test_a_fleet_of_no_trucks_is_refused():
    with pytest.raises(InputError, match="no trucks"):
        search(replace(grid_problem(4, count=0), fewest_trucks=True), Control(iterations=1))
