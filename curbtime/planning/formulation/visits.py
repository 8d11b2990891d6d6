"""Read a plan back as the engine's routes, even after edits."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.model import plan as planned
from curbtime.model.plan import Plan, StepKind
from curbtime.planning.formulation.passes import kerbs_served
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.shifts import breaks_of

LONGEST_RESTRICTION = 32  # links


def routes_of(model: Model, plan: Plan) -> dict[int, Route]:
    """By route number, locked routes first. Trucks and passes that the job no longer has are left out."""
    waiting = defaultdict(list)
    for service, key in reversed(list(enumerate(model.passes.key.tolist()))):
        waiting[key].append(service)
    fleet, routes = model.layout.job.fleet, {}
    used: Counter[int] = Counter()
    for route in sorted(plan.routes, key=lambda route: route.number not in plan.locked):
        vehicle = model.layout.job.vehicle_type_of(route)
        if used[vehicle] < (fleet[vehicle].count or np.inf):
            visits = _visits(model, route, vehicle, waiting)
            if fleet[vehicle].position or any(visit.kind == Kind.SERVE for visit in visits):
                routes[route.number] = Route(vehicle, tuple(visits))
                used[vehicle] += 1
    return routes


def _visits(model: Model, route: planned.Route, vehicle: int, waiting: Mapping[int, list[int]]) -> list[Visit]:
    layout, steps, able = model.layout, route.steps, model.problem.fleet[vehicle].services
    breaks, visits = list(breaks_of(layout.job, vehicle)), []
    history: list[int] = []
    link_of_step, kerbs = 2 * steps.street + steps.direction, kerbs_served(layout.network, steps)
    columns = (steps.kind, link_of_step, steps.from_node, steps.to_node, kerbs, steps.ref)
    for kind, whole_link, from_id, to_id, kerb, ref in zip(*(column.tolist() for column in columns), strict=True):
        if kind == StepKind.BREAK and ref in breaks:
            visits.append(Visit(Kind.BREAK, breaks.index(ref)))
        elif kind in (StepKind.UNLOAD, StepKind.REFILL) and layout.sites:
            visits.append(Visit(Kind.SITE, ref if ref < len(layout.sites) else 0))
            history.clear()
        elif 0 <= whole_link < 2 * len(layout.original):
            for link in layout.links_between(whole_link, from_id, to_id):
                history.append(link)
                services = waiting.get(3 * (link // 2) + kerb) if kind == StepKind.SERVE else None
                if services and (able is None or able[services[-1]]):
                    visits.append(Visit(Kind.SERVE, _mode(model, services.pop(), history)))
    return visits


def _mode(model: Model, service: int, history: list[int]) -> int:
    """The mode that a truck with this history is in; any mode, if that direction is no longer open."""
    graph, modes = model.reach.graph, range(*model.problem.services.first_mode[service : service + 2])
    alike = [mode for mode in modes if model.mode_link[mode] == history[-1]]
    if len(alike) > 1 and graph.bans:
        arc = graph.copies.get(graph.bans.state(tuple(history[-LONGEST_RESTRICTION:])))
        alike = [mode for mode in alike if model.mode_arc[mode] == arc] or alike
    return (alike or modes)[0]


def modes_of(route: Route) -> Ints:
    return np.array([visit.ref for visit in route.visits if visit.kind == Kind.SERVE], np.int64)
