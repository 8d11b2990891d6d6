import numpy as np
import pytest

from curbtime.model.edits import keep_plan
from tests.planning.towns import Town, grid


@pytest.fixture(scope="session")
def refuse():
    """A town of 5 by 4 junctions, 150 m apart, whose job takes two trucks at walking pace; and the plan."""
    town = Town(*grid(5, 4, 150))
    job = town.job(sides="both", service_speed_kmh=5, shift_s=1.2 * 3600)
    plan = town.solve(job)
    assert len(plan.routes) == 2
    assert np.isclose(sum(route.metres(0) for route in plan.routes), 31 * 2 * 150, rtol=1e-3)
    town.project = keep_plan(town.project.with_job(job), job.name, plan)
    return town, town.project.job(job.name), plan
