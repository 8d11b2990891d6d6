from dataclasses import replace

import numpy as np
import pytest

from curbtime.model.fleet import Site
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.planning.reporting.change import describe_change
from tests.planning.towns import Town, grid

TOWN = Town(*grid(2, 2))
JOB = replace(TOWN.job(), unit="t")


def route(number, demand=1.0, **minutes):
    """Each keyword is a kind of step, with the minutes of each such step."""
    kinds = [StepKind[name.upper()] for name, each in minutes.items() for _ in each]
    times = 60.0 * np.cumsum(np.concatenate([[0], *minutes.values()]))
    demands = demand * (np.arange(len(kinds)) == 0)
    steps = Steps.filled(len(kinds), kind=kinds, depart_s=times[:-1], arrive_s=times[1:], demand=demands)
    return Route(number, "Truck", 0, steps)


def plan(*routes):
    return Plan(routes, 0.0, True)


@pytest.mark.parametrize(("kind", "noun", "verb"), [("unload", "load", "collect"), ("refill", "refill", "spread")])
def test_a_leap_in_time_is_put_down_to_its_load_and_its_break(kind, noun, verb):
    job = replace(TOWN.job(sites=[Site(TOWN.at("b"), kind)]), unit="t")
    light = plan(route(1, 5.99, serve=[325], **{kind: [20]}), route(2, serve=[60]))
    heavy = plan(route(1, 6.24, serve=[396], **{kind: [20, 20], "break": [30]}), route(2, serve=[53]))
    assert describe_change(job, light, heavy) == (
        f"Route 1: 2 h 01 min longer, with 1 more {noun} (6.24 t to {verb} instead of 5.99 t) and 1 more break.\n"
        "Route 2: 7 min shorter.\nIn all: 1 h 54 min longer."
    )
    assert f"1 fewer {noun} (5.99 t to {verb} instead of 6.24 t) and 1 fewer break." in describe_change(
        job, heavy, light
    )


def test_waiting_is_a_cause_and_a_new_route_needs_none():
    old, new = plan(route(1, serve=[60])), plan(route(1, serve=[50], wait=[40]), route(2, serve=[10], unload=[20]))
    assert describe_change(JOB, old, new) == (
        "Route 1: 30 min longer, with 40 min more waiting.\nRoute 2: new, 30 min.\nIn all: 1 h 00 min longer."
    )
    assert describe_change(JOB, old, old) == "The times are the same."


def test_the_route_that_changes_most_is_never_left_out():
    old = plan(*(route(number, serve=[60]) for number in range(1, 7)))
    new = plan(*(route(number, serve=[59]) for number in range(1, 6)), route(6, serve=[80]))
    assert describe_change(JOB, old, new).endswith("Route 6: 20 min longer.\nIn all: 15 min longer.")
