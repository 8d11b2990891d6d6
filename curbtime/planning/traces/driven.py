"""A day's traces as routes: just as they were driven, and as the territories and the order of a job's work."""

import datetime
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from curbtime.arrays import Floats, Ints
from curbtime.errors import InputError
from curbtime.model.blocks import blocks_of
from curbtime.model.finding import Unserved
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.traces import Passages, midnight_of
from curbtime.planning.formulation.passes import BOTH_KERBS, side_names
from curbtime.planning.traces.coverage import Coverage, passes_made, streets_beside
from curbtime.planning.traces.kerbs import is_whole
from curbtime.planning.traces.results import Traces
from curbtime.planning.traces.serving import SeenPasses, ownership, places_in_groups

_LEAST_SHARE = 0.02  # of the busiest truck's work; one that did less only came through


@dataclass(frozen=True)
class Shift:
    """One truck's day, beside the route of the plan that it followed most."""

    truck: str
    from_s: float  # after the day's midnight
    to_s: float
    driven_m: float
    serving_m: float
    route: Route | None
    share_made: float  # of that route's work, by this truck


def as_driven(traces: Traces, day: datetime.date, coverage: Coverage | None = None) -> Plan:
    """A plan to look at, with a route for each truck and the log's own times. What was missed is listed as unserved."""
    passages, network, routes = traces.on(day), traces.network, list[Route]()
    passages, blocks = passages.taken(is_whole(network, passages)), blocks_of(network)
    for truck in np.unique(passages.truck).tolist():
        own = passages.taken(passages.truck == truck)
        steps = _moves(network, own.link, own.enter_s - midnight_of(day), own.leave_s - midnight_of(day))
        kinds = np.where(own.serving, StepKind.SERVE, StepKind.DRIVE)
        sides = np.where(own.serving, "left" if network.left_hand else "right", "")
        steps = steps.updated(np.arange(len(own)), kind=kinds, side=sides, block=blocks[own.link // 2])
        routes.append(Route(len(routes) + 1, traces.trucks[truck], 0, steps))
    unserved = tuple(_unserved(network, coverage)) if coverage else ()
    return Plan(tuple(routes), sum(route.duration_s for route in routes), True, unserved, name=f"Driven on {day}")


def side_by_side(planned: Plan, driven: Plan) -> Plan:
    """Both plans' routes on one clock. The trucks that served are numbered on from the planned ones."""
    last = max((route.number for route in planned.routes), default=0)
    routes = [replace(route, vehicle="Planned") for route in planned.routes]
    routes += [replace(route, number=last + route.number) for route in driven.routes if route.steps.serving.any()]
    return replace(driven, routes=tuple(routes))


def _unserved(network: Network, coverage: Coverage) -> list[Unserved]:
    kerbs, points = coverage.missed_kerbs, coverage.job.points
    streets = [
        Unserved.of(
            "missed",
            street,
            network.label(street),
            int(network.osm_way_id[street]),
            network.length_m[street],
            one_kerb=not kerbs[street].all(),
        )
        for street in np.flatnonzero(kerbs.any(axis=1)).tolist()
    ]
    stops = coverage.missed_points.tolist()
    return streets + [Unserved.stop("missed", at, points.label(at), points.lat[at], points.lon[at]) for at in stops]


def _moves(network: Network, links: Ints, depart_s: Floats, arrive_s: Floats) -> Steps:
    geometry, streets = network.geometry, links // 2
    first, nodes = geometry.along(links)
    depart_s = np.maximum.accumulate(depart_s)  # also when the clocks go back
    return Steps.filled(
        len(links),
        street=streets,
        direction=links % 2,
        from_node=geometry.node_id[network.tails[links]],
        to_node=geometry.node_id[network.heads[links]],
        depart_s=depart_s,
        arrive_s=np.maximum(arrive_s, depart_s),
        length_m=network.length_m[streets],
        name=network.name[streets],
        osm_way_id=network.osm_way_id[streets],
        point_count=np.diff(first),
        lonlat=geometry.lonlat[nodes],
    )


def shares_made(network: Network, plan: Plan, passages: Passages, trucks: int) -> Floats:
    """[truck, route]: the share of the route's work that the truck drove, or for one with none, of its length."""
    shares = np.zeros((trucks, len(plan.routes)))
    for truck in np.unique(passages.truck).tolist():
        made = passes_made(network, passages.taken(passages.truck == truck)).reshape(-1, 2) > 0
        for place, steps in enumerate(route.steps for route in plan.routes):
            rows = np.flatnonzero(steps.serving if steps.serving.any() else steps.street >= 0)
            rows = rows[steps.street[rows] < len(network)]
            own = made[steps.street[rows]]
            is_made = np.where(
                steps.side[rows] == "both", own.any(axis=1), own[np.arange(len(rows)), steps.direction[rows]]
            )
            shares[truck, place] = steps.length_m[rows] @ is_made / max(steps.length_m[rows].sum(), 1.0)
    return shares


def paired(shares: Floats) -> dict[int, int]:
    """For each truck that followed one, a place in the plan's routes. No two trucks get the same."""
    pairs = zip(*(own.tolist() for own in linear_sum_assignment(shares, maximize=True)), strict=True)
    return {truck: place for truck, place in pairs if shares[truck, place] > 0}


def shifts(traces: Traces, day: datetime.date, plan: Plan | None) -> list[Shift]:
    passages, found = traces.on(day), []
    shares = shares_made(traces.network, plan, passages, len(traces.trucks)) if plan else np.zeros((0, 0))
    place_of = paired(shares)
    for truck in np.unique(passages.truck).tolist():
        own, place = passages.taken(passages.truck == truck), place_of.get(truck)
        times_s = float(own.enter_s[0] - midnight_of(day)), float(own.leave_s[-1] - midnight_of(day))
        metres = float(own.length_m.sum()), float(own.length_m[own.serving].sum())
        followed = (plan.routes[place], float(shares[truck, place])) if plan and place is not None else (None, 0.0)
        found.append(Shift(traces.trucks[truck], *times_s, *metres, *followed))
    return found


def todays_routes(traces: Traces, job: Job, day: datetime.date) -> tuple[Job, Plan]:
    """The job with each truck's work as a territory, and a sketch that holds only the order of that work.

    A job with no work takes on what was served, or with no switch all that was driven.
    """
    network, passages = traces.network, traces.on(day)
    passages = passages.taken(is_whole(network, passages) & passages.counts)
    if not job.has_work:
        served = np.unique(passages.link // 2)
        job = replace(
            job, services=job.services.updated(served[network.drivable[served].any(axis=1)], sides=job.default_sides)
        )
    work = SeenPasses(network, job)
    row, made = _makers(work, passages)
    metres = np.bincount(passages.truck[row], work.passes.length_m[made], len(traces.trucks))
    if (came_through := metres < _LEAST_SHARE * metres.max()).any():
        passages = passages.taken(~came_through[passages.truck])
        row, made = _makers(work, passages)
    point, street = streets_beside(network, job)
    maker = np.full(len(network), -1)
    by_merit = np.argsort(passages.serving, kind="stable")
    maker[passages.link[by_merit] // 2] = by_merit
    point_row = np.full(len(job.points), -1)
    np.maximum.at(point_row, point, maker[street])
    stops = np.flatnonzero(point_row >= 0)
    if not len(row) + len(stops):
        raise InputError(f"On {day} no truck served any of the work of {job.name!r}. Choose another day or job.")

    names, kerb = np.array(traces.trucks, object), work.passes.kerb[made]
    territory, of_points = np.full((len(network), 2), "", object), np.full(len(job.points), "", object)
    for side in (0, 1):
        own = kerb != 1 - side
        territory[work.passes.street[made[own]], side] = names[passages.truck[row[own]]]
    of_points[stops] = names[passages.truck[point_row[stops]]]
    job = replace(
        job, services=replace(job.services, territory=territory), points=replace(job.points, territory=of_points)
    )

    rows, stop = np.append(row, point_row[stops]), np.append(np.full(len(row), -1), stops)
    kerb, routes = np.append(kerb, np.full(len(stops), BOTH_KERBS)), list[Route]()
    kinds = [kind for kind, truck in enumerate(job.fleet) for _ in range(min(truck.count or len(names), len(names)))]
    for truck in np.unique(passages.truck[rows]).tolist():
        own = np.flatnonzero(passages.truck[rows] == truck)
        own = own[np.argsort(rows[own], kind="stable")]
        links, time_s = passages.link[rows[own]], passages.enter_s[rows[own]] - midnight_of(day)
        steps = _moves(network, links, time_s, time_s).updated(
            np.arange(len(own)),
            kind=np.where(stop[own] < 0, StepKind.SERVE, StepKind.STOP),
            ref=stop[own],
            side=side_names(network, kerb[own], links % 2),
            pass_number=1,
        )
        kind = kinds[min(len(routes), len(kinds) - 1)]
        routes.append(Route(len(routes) + 1, job.fleet[kind].name, kind, steps, territory=names[truck]))
    return job, Plan(tuple(routes), 0.0, True, name=f"As driven on {day}")


def _makers(work: SeenPasses, passages: Passages) -> tuple[Ints, Ints]:
    """Pairs of a passage and the pass that it made. One that was serving, and in its own district, comes first."""
    key = work.key_of(passages.link)
    place = places_in_groups(key, -2.0 * passages.serving - ownership(passages, key))
    rows, by_key = np.flatnonzero(place < work.wanted[key]), np.argsort(work.key, kind="stable")
    return rows, by_key[np.searchsorted(work.key[by_key], key[rows]) + place[rows]]
