"""Which of a project's jobs a plan is for. It knows streets by number, which another network would misread."""

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.model.columns import digest
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Steps, Unserved
from curbtime.model.project import Project

ON_STREET_M = 1.0


def job_of(project: Project, plan: Plan, name: str | None = None) -> Job:
    """The named job, or else the one that holds the plan, or the one that it was made for.

    Refuses a plan of another network, but not one that the project holds: a newer extract may have moved its streets.
    """
    holders = [job for job in project.jobs if any(_is_same(old, plan) for old in job.plans)]
    if not holders:
        _check_streets(project.network, plan)
    if name is not None:
        return project.job(name)
    own = next((job for job in holders or project.jobs if job.name == plan.made_for), None)
    if plan.made_for and not (own or holders):
        raise InputError(
            f"The plan was made for {plan.made_for!r}, and this project has no such job. Give the project that it was "
            "solved for (after a re-plan, the result's own), or name a job."
        )
    return own or (holders or project.jobs)[0]


def _is_same(one: Plan, other: Plan) -> bool:
    return one.fingerprint == other.fingerprint and digest(one.routes) == digest(other.routes)


def _check_streets(network: Network, plan: Plan) -> None:
    driven = all(_runs_on(network, route.steps) for route in plan.routes)
    if not (driven and all(_is_in(network, lost) for lost in plan.unserved)):
        raise InputError(
            "The plan was made on another street network than this project's. "
            "Give the project that it was solved for, or solve this one."
        )


def _runs_on(network: Network, steps: Steps) -> bool:
    street = np.repeat(steps.street, steps.point_count)
    street, xy = street[street >= 0], network.geometry.to_metres(steps.lonlat[street >= 0])
    if (street >= len(network)).any() or not np.isfinite(xy).all():
        return False
    return bool((shapely.distance(network.geometry.lines[street], shapely.points(xy)) <= ON_STREET_M).all())


def _is_in(network: Network, lost: Unserved) -> bool:
    return lost.street < len(network) and bool(network.osm_way_id[lost.street] == lost.osm_way_id)
