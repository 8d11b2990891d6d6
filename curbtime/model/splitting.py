"""Cut a street in two, keeping its rules, speeds, work and saved plans."""

from dataclasses import replace

import numpy as np

from curbtime.model.geometry import Geometry
from curbtime.model.job import Job
from curbtime.model.network import Restriction
from curbtime.model.plan import Plan, Steps
from curbtime.model.positions import carried_fleet
from curbtime.model.project import Project


def split_at(project: Project, street: int, place: int) -> Project:
    """Cut at the street's node number `place`. The street keeps the first part, and the second is the last row."""
    old, added = project.network.geometry, len(project.network)
    cut, end = old.first_point[street] + place, old.first_point[street + 1]
    points = np.concatenate([old.points[: cut + 1], old.points[end:], old.points[cut:end]])
    first_point = np.append(old.first_point, len(points))
    first_point[street + 1 : -1] -= end - cut - 1
    geometry = Geometry(old.node_id, old.lonlat, first_point, points)
    rows = np.append(np.arange(added), street)
    restrictions = tuple(_restriction(rule, street, added) for rule in project.network.restrictions)
    turning_places = tuple(split_links((link,), street, added)[-1] for link in project.network.turning_places)
    return replace(
        project,
        network=project.network.taken(
            rows, geometry=geometry, restrictions=restrictions, turning_places=turning_places
        ),
        speeds=project.speeds.taken(rows),
        jobs=tuple(_job(job, old, geometry, street, place) for job in project.jobs),
    )


def split_links(links: tuple[int, ...], street: int, added: int) -> tuple[int, ...]:
    """A sequence of links, with both parts of the street that was cut."""
    parts = {2 * street: (2 * street, 2 * added), 2 * street + 1: (2 * added + 1, 2 * street + 1)}
    return tuple(part for link in links for part in parts.get(link, (link,)))


def _restriction(rule: Restriction, street: int, added: int) -> Restriction:
    if 2 * street not in rule.links and 2 * street + 1 not in rule.links:
        return rule
    source, via, target = (split_links(x, street, added) for x in (rule.links[:1], rule.links[1:-1], rule.links[-1:]))
    return replace(rule, links=(source[-1], *via, target[0]))


def _job(job: Job, geometry: Geometry, new: Geometry, street: int, place: int) -> Job:
    added, segments_m = len(geometry), geometry.segment_m[geometry.first_point[street] :]
    share = segments_m[: place + 1].sum() / max(geometry.length_m[street], 1e-9)
    shares = np.array([[share], [1 - share]])
    services = job.services.taken(np.append(np.arange(added), street)).updated(
        [street, added], demand=job.services.demand[street] * shares, stops=job.services.stops[street] * shares
    )
    return replace(
        job,
        services=services,
        fleet=carried_fleet(job.fleet, lambda link: split_links((link,), street, added), new),
        done=None if job.done is None else _steps(job.done, geometry, street, place, job.spreads),
        plans=tuple(_plan(plan, geometry, street, place, job.spreads) for plan in job.plans),
    )


def _plan(plan: Plan, geometry: Geometry, street: int, place: int, spreads: bool) -> Plan:
    routes = tuple(replace(route, steps=_steps(route.steps, geometry, street, place, spreads)) for route in plan.routes)
    steps_of = {route.number: route.steps for route in routes}
    u_turns = tuple(
        replace(turn, step=int(np.searchsorted(steps_of[turn.route].arrive_s, turn.time_s, side="right")))
        for turn in plan.u_turns
    )
    return replace(plan, routes=routes, u_turns=u_turns)


def _steps(steps: Steps, geometry: Geometry, street: int, place: int, spreads: bool) -> Steps:
    """Steps on the second part move to it, and those that pass the cut become two."""
    for row in np.flatnonzero(steps.street == street)[::-1].tolist():
        direction = int(steps.direction[row])
        span = geometry.place_in(street, steps.from_node[row], steps.to_node[row], direction)
        if span is None or span[1] <= place:
            continue
        if span[0] >= place:
            steps = steps.updated(row, street=len(geometry))
            continue
        segments_m = geometry.segment_m[geometry.first_point[street] + 1 :]
        share = segments_m[span[0] : place].sum() / max(segments_m[span[0] : span[1]].sum(), 1e-9)
        node = geometry.nodes_of(street)[place]
        steps = _cut_step(steps, row, geometry, node, 1 - share if direction else share, spreads)
        steps = steps.updated(row + 1 - direction, street=len(geometry))
    return steps


def _cut_step(steps: Steps, row: int, geometry: Geometry, node: int, share: float, spreads: bool) -> Steps:
    first, last = steps.first_point[row : row + 2]
    line, lonlat = steps.lonlat[first:last], geometry.lonlat[node]
    # The node may be new, so look for the segment that it lies on.
    reach = np.hypot(*(line - lonlat).T)
    segment = int(np.argmin(reach[:-1] + reach[1:] - np.hypot(*np.diff(line, axis=0).T)))
    before, after = (part[np.any(part != lonlat, axis=1)] for part in (line[: segment + 1], line[segment + 1 :]))
    points = np.vstack([steps.lonlat[:first], before, lonlat, lonlat, after, steps.lonlat[last:]])
    shares, moving_s = np.array([share, 1 - share]), steps.depart_s[row] + steps.turn_s[row]
    time_s = moving_s + share * (steps.arrive_s[row] - moving_s)
    gained = -steps.demand[row] if spreads else steps.demand[row]
    return (
        steps.taken(np.insert(np.arange(len(steps)), row, row), lonlat=points)
        .updated(row, to_node=geometry.node_id[node], to_street="", arrive_s=time_s)
        .updated(row, load=steps.load[row] - (1 - share) * gained)
        .updated(row + 1, from_node=geometry.node_id[node], from_street="", depart_s=time_s, turn="straight", turn_s=0)
        .updated(
            [row, row + 1],
            length_m=steps.length_m[row] * shares,
            demand=steps.demand[row] * shares,
            point_count=[len(before) + 1, len(after) + 1],
        )
    )
