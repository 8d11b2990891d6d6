"""A route that nobody asked to change stays as its driver knows it, even if it could be quicker."""

from dataclasses import replace

import pytest

from curbtime.model.fleet import Site
from curbtime.planning.reporting.stability import unchanged_routes
from curbtime.planning.solving.adjust import move_streets, retime
from tests.planning.towns import QUICK, Town, grid, served


@pytest.fixture(scope="module")
def case():
    """A plan made with a far tip, and its job once there is a near one too."""
    town = Town(*grid(4, 3))
    far = town.job(capacity=60, demand_per_km=10, vehicles=3, objective="longest", tidiness=0)
    far = replace(far, sites=(Site(town.at("l"), duration_s=300),))
    return town, replace(far, sites=(*far.sites, Site(town.at("b"), duration_s=240))), town.solve(far)


def test_moving_a_block_leaves_the_other_routes_alone(case):
    town, job, plan = case
    moved = move_streets(town.project, job, plan, town.streets(served(plan.route(1))[0]), 2)
    assert unchanged_routes(plan, moved) == (3,)


def test_timing_again_improves_all_but_the_locked_routes(case):
    town, job, plan = case
    assert unchanged_routes(plan, retime(town.project, job, replace(plan, locked=(2,)))) == (2,)


def test_changing_little_gives_nobody_a_new_sheet_for_a_few_minutes(case):
    town, job, plan = case
    assert town.solve(job, replace(QUICK, start_from=plan, stability=1.0)).unchanged == (1, 2, 3)
