"""Cut streets into parts, keeping their rules, speeds, work and saved plans."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from curbtime.arrays import Ints
from curbtime.model.columns import offsets, ranges
from curbtime.model.geometry import Geometry
from curbtime.model.job import Job
from curbtime.model.network import Network, Restriction
from curbtime.model.plan import Plan, Steps
from curbtime.model.project import Project
from curbtime.model.services import Services
from curbtime.model.speeds import Speeds


class _Cuts:
    """Streets cut at some of their inner points. A street keeps its first part, and further parts come last."""

    def __init__(self, whole: Network, points: Ints) -> None:
        old, count = whole.geometry, len(whole)
        starts = np.append(old.first_point[:-1], points)
        self.parent = old.street_of_point[starts]
        next_cut = np.append(points, len(old.points))[np.searchsorted(points, starts, side="right")]
        sizes = np.minimum(next_cut + 1, old.first_point[self.parent + 1]) - starts
        geometry = Geometry(old.node_id, old.lonlat, offsets(sizes), old.points[ranges(starts, sizes)])
        self._parts: dict[int, list[int]] = {}
        for part, street in enumerate(self.parent[count:].tolist(), count):
            self._parts.setdefault(street, [street]).append(part)
        self.network = whole.taken(
            self.parent,
            geometry=geometry,
            restrictions=tuple(map(self._restriction, whole.restrictions)),
            turning_places=tuple(self.along(link)[-1] for link in whole.turning_places),
            allowed_turns=tuple((self.along(a)[-1], self.along(b)[0]) for a, b in whole.allowed_turns),
        )

    def along(self, link: int) -> list[int]:
        """The parts of a link, in driving order."""
        street, direction = divmod(link, 2)
        return [2 * part + direction for part in self._parts.get(street, [street])[:: -1 if direction else 1]]

    def shared(self, services: Services) -> Services:
        """The services of the parts. Demand and stops are shared by length."""
        parts, length_m = np.isin(self.parent, list(self._parts)), self.network.length_m + 1e-9
        share = (length_m / np.bincount(self.parent, length_m)[self.parent])[parts, None]
        services = services.taken(self.parent)
        return services.updated(parts, demand=services.demand[parts] * share, stops=services.stops[parts] * share)

    def _restriction(self, rule: Restriction) -> Restriction:
        if not any(link // 2 in self._parts for link in rule.links):
            return rule
        source, *via, target = map(self.along, rule.links)
        return replace(rule, links=(source[-1], *(part for parts in via for part in parts), target[0]))


def split_at_nodes(
    network: Network, speeds: Speeds, services: Services, nodes: Iterable[int]
) -> tuple[Network, Speeds, Services, Ints]:
    """Make each node a junction. The last value is, per street, the old one that it is or is part of."""
    geometry = network.geometry
    inner = np.isin(geometry.points, list(nodes))
    inner[geometry.first_point[:-1]] = inner[geometry.first_point[1:] - 1] = False
    if not inner.any():
        return network, speeds, services, np.arange(len(network))
    cuts = _Cuts(network, np.flatnonzero(inner))
    return cuts.network, speeds.taken(cuts.parent), cuts.shared(services), cuts.parent


def split_at(project: Project, street: int, place: int) -> Project:
    """Cut at the street's node number `place`. The street keeps the first part, and the second is the last row."""
    old = project.network.geometry
    cuts = _Cuts(project.network, np.array([old.first_point[street] + place]))

    def carried(job: Job) -> Job:
        return replace(
            job.renumbered(
                lambda done: _steps(done, old, street, place, job.spreads), cuts.along, cuts.network.geometry
            ),
            services=cuts.shared(job.services),
            plans=tuple(_plan(plan, old, street, place, job.spreads) for plan in job.plans),
        )

    spreading = {job.name for job in project.jobs if job.spreads}
    return replace(
        project,
        network=cuts.network,
        speeds=project.speeds.taken(cuts.parent),
        jobs=tuple(map(carried, project.jobs)),
        weeks=tuple(
            week.carried(cuts.parent, lambda plan: _plan(plan, old, street, place, plan.made_for in spreading))
            for week in project.weeks
        ),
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
    """The steps after a cut. Steps on the second part move to it, and those that pass the cut become two."""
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
            cost=steps.cost[row] * shares,
            point_count=[len(before) + 1, len(after) + 1],
        )
    )
