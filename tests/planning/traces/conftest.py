import pytest

from curbtime.model.edits import keep_plan
from tests.planning.towns import Town, grid


@pytest.fixture(scope="session")
def refuse():
    """A project whose job takes two trucks at walking pace, on a grid of 150 m blocks; that job; and its plan."""
    town = Town(*grid(5, 4, 150))
    job = town.job(sides="both", service_speed_kmh=5, shift_s=1.3 * 3600)
    plan = town.solve(job)
    assert len(plan.routes) == 2
    project = keep_plan(town.project.with_job(job), job.name, plan)
    return project, project.job(job.name), plan
