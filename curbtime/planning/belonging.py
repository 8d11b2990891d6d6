"""Whether a plan was made on a project's streets. It knows them by number, which another network would misread."""

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.planning.columns import digest
from curbtime.planning.network import Network
from curbtime.planning.plan import Plan, Steps, Unserved
from curbtime.planning.project import Project

ON_STREET_M = 1.0


def check_belongs(project: Project, plan: Plan) -> None:
    """A stale plan passes, and so does one that the project holds: a newer extract may have moved its streets."""
    network, saved = project.network, (old for job in project.jobs for old in job.plans)
    if any(old.fingerprint == plan.fingerprint and digest(old.routes) == digest(plan.routes) for old in saved):
        return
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
