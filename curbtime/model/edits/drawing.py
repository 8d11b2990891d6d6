"""Edits that change where streets run."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.model.fleet import Place
from curbtime.model.geometry import Geometry
from curbtime.model.network import DRAWN, ROAD_CLASSES, Access
from curbtime.model.project import Project
from curbtime.model.selection import nearest_street
from curbtime.model.splitting import split_at

JOIN_WITHIN_M = 20.0  # a drawn street's end joins a street this near
NODE_WITHIN_M = 8.0  # and uses one of its nodes, rather than a new one, if that is this near


def split_street(project: Project, street: int, place: Place) -> Project:
    """Cut a street at its nearest point to a place. The second part becomes the last street."""
    split, _ = _junction_on(project, street, place, ends_within_m=1.0)
    if split is project:
        raise InputError(f"That is an end of {project.network.label(street)}. Click further along it.")
    return split


def draw_street(
    project: Project, places: Sequence[Place], name: str = "", highway: str = "residential", one_way: bool = False
) -> Project:
    """Add a street, which becomes the last. Its two ends join streets near them; it crosses others without joining."""
    if len(places) < 2:
        raise InputError("A street needs at least two points.")
    if highway.removesuffix("_link") not in ROAD_CLASSES:
        raise InputError(f"There is no road class {highway!r}. Choose from {', '.join(ROAD_CLASSES)}.")
    nodes = [-1] * len(places)
    for end in (0, -1):
        street = nearest_street(project.network, places[end], JOIN_WITHIN_M)
        if street is not None:
            project, nodes[end] = _junction_on(project, street, places[end], ends_within_m=NODE_WITHIN_M)
    if max(nodes) < 0:
        raise InputError(f"The street joins no other. Start or end it within {JOIN_WITHIN_M:.0f} m of one.")
    geometry = project.network.geometry
    for point, place in enumerate(places):
        if nodes[point] < 0:
            geometry, nodes[point] = _with_node(geometry, place.lon, place.lat)
    points = np.array(nodes)[np.append(True, np.diff(geometry.lonlat[nodes], axis=0).any(axis=1))]
    first_point = np.append(geometry.first_point, len(geometry.points) + len(points))
    geometry = replace(geometry, first_point=first_point, points=np.append(geometry.points, points))
    if geometry.length_m[-1] < 1:
        raise InputError("The street is less than a metre long. Draw it between two different places.")

    rows, added = np.append(np.arange(len(project.network)), -1), len(project.network)
    access = Access.LOCAL if highway in ("service", "track") else Access.PUBLIC
    network = project.network.taken(rows, geometry=geometry)
    return replace(
        project,
        network=network.updated(
            added, name=name.strip(), highway=highway, allowed=[[True, not one_way]], access=access, edited=DRAWN
        ),
        speeds=project.speeds.taken(rows),
        jobs=tuple(replace(job, services=job.services.taken(rows)) for job in project.jobs),
        weeks=tuple(week.carried(rows, lambda plan: plan) for week in project.weeks),
    )


def _junction_on(project: Project, street: int, place: Place, ends_within_m: float) -> tuple[Project, int]:
    """Make the street's nearest point to a place a junction, unless it is one, and give its node."""
    geometry = project.network.geometry
    nodes, line = geometry.nodes_of(street), geometry.lines[street]
    along_m = line.project(shapely.Point(geometry.to_metres([place.lon, place.lat])))
    node_m = np.append(0.0, np.cumsum(np.hypot(*np.diff(geometry.xy[nodes], axis=0).T)))
    if min(along_m, node_m[-1] - along_m) <= ends_within_m:
        return project, int(nodes[0 if along_m < node_m[-1] / 2 else -1])
    apart_m = np.abs(node_m[1:-1] - along_m)
    if len(apart_m) and apart_m.min() <= NODE_WITHIN_M:
        cut = int(apart_m.argmin()) + 1
        return split_at(project, street, cut), int(nodes[cut])
    cut = int(np.searchsorted(node_m, along_m))
    geometry, node = _with_node(geometry, *geometry.to_lonlat(line.interpolate(along_m).coords[0]).tolist())
    geometry = replace(
        geometry,
        first_point=geometry.first_point + (np.arange(len(geometry) + 1) > street),
        points=np.insert(geometry.points, geometry.first_point[street] + cut, node),
    )
    return split_at(replace(project, network=replace(project.network, geometry=geometry)), street, cut), node


def _with_node(geometry: Geometry, lon: float, lat: float) -> tuple[Geometry, int]:
    """Add a node, and give its index. The planner's own nodes have negative ids, as in OSM's editors."""
    node_id = np.append(geometry.node_id, min(geometry.node_id.min(), 0) - 1)
    lonlat = np.vstack([geometry.lonlat, np.round([lon, lat], 7)])
    return replace(geometry, node_id=node_id, lonlat=lonlat), len(node_id) - 1
