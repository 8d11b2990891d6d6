from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.travel.cache import TravelCache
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
