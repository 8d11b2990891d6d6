from dataclasses import replace

import pytest

from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model.plan import Plan, Unserved
from curbtime.planning.matching.refresh import refresh_network
from curbtime.planning.solving.solve import SolveCache, solve
from tests.planning.towns import QUICK, Town, grid, place


def refused(project, plan):
    try:
        project.job_for_plan(plan)
    except InputError:
        return True
    return False


@pytest.fixture(scope="module")
def planned():
    town = Town(*grid(3, 2))
    job = town.job(depot=place(40, 0))
    return town.project.with_job(job), town.solve(job)


def test_streets_must_have_the_same_places_and_numbers(planned):
    project, plan = planned
    nodes, streets = grid(3, 2)
    assert not refused(edits.close_streets(project, [1]), plan)
    assert refused(Town(*grid(3, 2, block_m=110)).project, plan)
    assert refused(Town(nodes, " ".join(reversed(streets.split()))).project, plan)
    assert refused(Town(*grid(2, 2)).project, plan)


def test_a_saved_plan_follows_its_project_onto_a_newer_extract(planned):
    project, plan = planned
    nodes, streets = grid(3, 2)
    newer = Town({name: (x + 3, y + 3) for name, (x, y) in nodes.items()}, " ".join(reversed(streets.split())))
    project = refresh_network(edits.keep_plan(project, "Job 1", plan), newer.project.network).project
    assert not refused(project, replace(project.job().plans[0]))
    assert refused(project, plan)


def test_a_plan_with_no_routes_is_known_by_its_unserved_streets(planned):
    plans = [Plan((), 0, False, (Unserved(street, "", way, 1, ""),)) for street, way in ((0, 1), (0, 77), (77, 78))]
    assert [refused(planned[0], plan) for plan in plans] == [False, True, True]


def test_a_plan_stays_with_the_job_that_holds_it_under_a_new_name(planned):
    project, plan = planned
    renamed = replace(edits.keep_plan(project, "Job 1", plan).job(), name="Monday")
    project = replace(project, jobs=(project.job(), renamed))
    assert project.job_for_plan(plan) is renamed
    assert project.job_for_plan(plan, "Job 1") is project.job()


def test_a_copy_of_a_job_gets_plans_in_its_own_name():
    town, cache = Town(*grid(3, 2)), SolveCache()
    jobs = [town.job(name=name) for name in ("Monday", "Tuesday")]
    assert [solve(town.project, job, QUICK, cache=cache).made_for for job in jobs] == ["Monday", "Tuesday"]
