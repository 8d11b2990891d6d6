"""Both files of format 1 were saved by the release that wrote it, and must never be saved again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from curbtime.io.project_file.load import load_project
from curbtime.io.project_file.migrations import FORMAT, MIGRATIONS
from curbtime.io.project_file.save import save_project
from curbtime.model.objective import Objective
from tests.io.project_file.projects import HOSTILE, assert_same, run_sql

FOLDER = Path(__file__).parents[1]


def opened_and_saved(file, tmp_path):
    """The project in an old file, once it has come through a save in today's format unchanged."""
    path = Path(shutil.copyfile(file, tmp_path / "old.gpkg"))
    project = load_project(path)
    assert not save_project(project, path).notes
    assert run_sql(path, "SELECT format FROM curbtime_project") == (FORMAT,)
    assert_same(project, again := load_project(path))
    return again


def test_every_earlier_format_has_a_migration():
    assert list(MIGRATIONS) == list(range(1, FORMAT))


def test_a_file_of_format_1_opens_whole(tmp_path):
    project = opened_and_saved(FOLDER / "format-1.gpkg", tmp_path)
    job = project.job("Monday")
    assert (len(project.network), project.network.name[0], project.network.left_hand) == (13, HOSTILE, True)
    assert (job.depot.name, job.fleet[0].capacity, job.fleet[1].capacity) == ("Yard", 9, np.inf)
    assert (job.services.territory[1].tolist(), job.plans[0].routes[0].duration_s) == (["A", "B"], 400)
    assert (job.fleet[1].position.used, project.network.backdrop[0].shape.geom_type) == ((0.5,), "Polygon")
    assert project.speeds.drive_kmh(project.network)[1, 1, 8] == 12.5


def test_a_shift_under_way_goes_on_and_each_plan_is_as_fresh_as_it_was(tmp_path):
    project = opened_and_saved(FOLDER / "format-1-mid-shift.gpkg", tmp_path)
    rest, day = project.jobs
    assert [project.is_stale(job, plan) for job in (rest, day) for plan in job.plans] == [False, True, False]
    assert (len(rest.rest.done), rest.rest.began_s, rest.rest.whole_job, day.rest) == (6, 7 * 3600, "Job 1", None)
    assert [(truck.duty.number, truck.position and truck.position.node_id) for truck in rest.fleet] == [
        (1, 101),
        (3, 121),
        (4, None),
    ]
    assert (day.plans[1].objective, day.plans[1].total_s) == (Objective.LONGEST, pytest.approx(2736.186))
    assert project.network.restrictions[-1].hours == "22:00-03:00"
    assert all(route.steps.line.all() for route in day.plans[0].routes)


@pytest.mark.parametrize(("town", "steps"), [("kotka", [402, 504, 801]), ("manhattan", [214])])
def test_real_projects_of_format_1_keep_their_steps_and_stay_fresh(shared, tmp_path, town, steps):
    project = opened_and_saved(shared / f"released/format-1-{town}.gpkg", tmp_path)
    plans = [(job, plan) for job in project.jobs for plan in job.plans]
    assert [sum(len(route.steps) for route in plan.routes) for _, plan in plans] == steps
    assert not any(project.is_stale(job, plan) for job, plan in plans)
