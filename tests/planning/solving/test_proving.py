from dataclasses import replace

import pytest

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.exact.quick_bound import quick_bound
from curbtime.engine.solve import search
from curbtime.planning.solving import proving
from tests.engine.tiny import tiny_problem

PROBLEM = tiny_problem(3, services=9, vertices=9)


@pytest.fixture(scope="module")
def plan():
    return search(PROBLEM, Control(iterations=20)).solution


def solved(monkeypatch, plan, tick_s, stop=False):
    """A search of 100 s that reports each tenth, on a clock that ticks whenever the bound looks at it."""
    now, pauses = [0.0], {}

    def clock():
        now[0] += tick_s
        return now[0]

    def scripted(problem, control, *_):
        for tenth in range(10):
            now[0] = 10.0 * tenth
            control.report(Progress("searching", now[0], tenth / 10, plan.objective, tenth > 0))
            pauses[tenth] = now[0] - 10.0 * tenth
        return Result(plan, 0.0, 100.0, 0.0, 10)

    def new_control(limit_s, iterations, _):
        control = Control(limit_s, iterations, clock=clock)
        if stop:
            control.cancel.set()
        return control

    monkeypatch.setattr(proving, "search", scripted)
    return proving.search_then_prove(PROBLEM, new_control, 100.0, None, exact=False), pauses


def test_the_bound_takes_one_pause_of_a_tenth_at_most_after_the_first_plans(monkeypatch, plan):
    result, pauses = solved(monkeypatch, plan, tick_s=0.25)
    assert [tenth for tenth, pause in pauses.items() if pause] == [3]
    assert pauses[3] <= 10 + 6 * 0.25
    assert quick_bound(PROBLEM, plan.objective).objective < result.lower_bound <= plan.objective
    assert result.least_trucks == 2


def test_stop_leaves_the_quick_bound(monkeypatch, plan):
    result, _ = solved(monkeypatch, plan, tick_s=0.0, stop=True)
    assert result.lower_bound == quick_bound(PROBLEM, plan.objective).objective


def test_a_solve_by_iterations_has_the_same_bound_on_any_clock():
    def bound(clock):
        def new_control(limit_s, iterations, _):
            return replace(Control(limit_s, iterations), clock=clock)

        return proving.search_then_prove(PROBLEM, new_control, None, 300, exact=False).lower_bound

    ticks = iter(range(10**9))
    assert bound(lambda: 0.0) == bound(lambda: 1e-3 * next(ticks)) > quick_bound(PROBLEM).objective
