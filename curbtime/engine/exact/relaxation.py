"""Turns any problem into one within the exact model, whose best plan is no worse."""

import math
from dataclasses import dataclass, replace

import numpy as np

from curbtime.engine.exact.pooled import PooledFleet, breaks_due
from curbtime.engine.exact.quick_bound import quick_bound
from curbtime.engine.exact.support import Support
from curbtime.engine.problem import Feature, Graph, Problem, VehicleType
from curbtime.engine.solution import TOLERANCE, Solution
from curbtime.engine.travel.arrival import concatenate, constant

SUPPORT = Support(
    counted=frozenset(
        {Feature.DEADLINES, Feature.MAX_DURATION, Feature.INITIAL_LOAD, Feature.MANY_MODES, Feature.LONGEST}
        # `relax` keeps these where it can, and names them where it cannot.
        | {Feature.SITES, Feature.BREAKS, Feature.LINK_LIMITS, Feature.SERVICE_LIMITS, Feature.SERVING_SPEEDS}
    ),
    relaxed=frozenset(
        {Feature.MIXED_FLEET, Feature.SITE_HOURS, Feature.LOAD_VECTOR, Feature.RELEASES, Feature.MAX_DISTANCE}
    ),
)


@dataclass(frozen=True, eq=False)
class Relaxation:
    problem: Problem | None  # None where the model has nothing to offer
    left_out: tuple[str, ...]  # rules, in a planner's words; with none, the model is exact
    others_bound: float = math.inf  # on the objective of any plan that `problem` has no counterpart of


def refused(problem: Problem) -> tuple[str, ...]:
    """What keeps a problem out of the model, in a planner's words."""
    fleet = PooledFleet(problem)
    if len({(truck.origin, truck.destination, truck.start) for truck in fleet.trucks}) > 1:
        return ("trucks that start or end at different places or times",)
    return SUPPORT.refused(problem) or (Feature.SERVING_SPEEDS.value,) * (len(fleet.serving) > 1)


def relax(problem: Problem, incumbent: Solution | None) -> Relaxation:
    """Services and modes keep their numbers. Prices go wherever legs can change, as a cheaper path may be slower."""
    if reasons := refused(problem):
        return Relaxation(None, reasons)
    pooled, graph, left_out = PooledFleet(problem), problem.graph, list(SUPPORT.left_out(problem))
    fleet, loads = pooled.trucks, problem.services.loads
    room = (pooled.capacities - [problem.vector(truck.initial_load) for truck in fleet]).max(axis=0)
    part = int((loads.sum(axis=0) / room.clip(min=TOLERANCE)).argmax())  # the one that fills a truck first
    services = replace(problem.services, demand=loads[:, part].copy(), function=pooled.serving[0], release=None)
    truck = VehicleType(
        fleet[0].origin,
        fleet[0].destination,
        count=None if pooled.counts.sum() == math.inf else int(pooled.counts.sum()),
        capacity=float(room[part]),
        start=fleet[0].start,
        end=max(min(truck.end, truck.start + truck.max_duration) for truck in fleet),
        links=fleet[0].links,
    )
    if any(other.links is not truck.links for other in fleet):
        truck, graph = replace(truck, links=None), replace(graph, price=graph.price * 0)
    if any(other.services is not None and not other.services.all() for other in fleet):
        left_out.append(Feature.SERVICE_LIMITS.value)
    longest = _longest_better_route(problem, incumbent)
    if any(without < longest for other in fleet for _, without in breaks_due(other)):
        left_out.append(Feature.BREAKS.value)
    relaxed = Problem(problem.functions, graph, services, (truck,))
    if not problem.sites:
        return Relaxation(relaxed, tuple(left_out))
    must_unload = bool(((loads > TOLERANCE) @ pooled.ends_empty.T).all())
    if loads.shape[1] == 1 and ((must_unload and len(problem.sites) == 1) or not pooled.ends_empty.any()):
        bound = _with_a_second_trip(problem, incumbent, must_unload)
        if incumbent and bound >= incumbent.objective:
            return Relaxation(_through_sites(relaxed, problem, must_unload, on_the_way=False), tuple(left_out), bound)
    loose = replace(relaxed, graph=replace(graph, price=graph.price * 0), fleet=(replace(truck, capacity=math.inf),))
    return Relaxation(
        _through_sites(loose, problem, must_unload, on_the_way=True), (*left_out, "unloading or refilling trips")
    )


def with_no_more_trucks(problem: Problem, incumbent: Solution | None) -> Problem:
    """Where the fewest trucks come first, a plan with more than the incumbent's is of no interest."""
    if not (problem.fewest_trucks and incumbent and incumbent.feasible and incumbent.routes):
        return problem
    most = len(incumbent.routes)
    fleet = (replace(truck, count=most if truck.count is None else min(truck.count, most)) for truck in problem.fleet)
    return replace(problem, fleet=tuple(fleet))


def _might_save_a_truck(problem: Problem, incumbent: Solution) -> bool:
    """Such a plan would be better however long it took."""
    return problem.fewest_trucks and len(incumbent.routes) > quick_bound(problem).trucks


def _longest_better_route(problem: Problem, incumbent: Solution | None) -> float:
    """In any plan that beats the incumbent. A break whose window stays open so long is never needed."""
    if not (incumbent and incumbent.feasible) or _might_save_a_truck(problem, incumbent):
        return math.inf
    return incumbent.objective + incumbent.price


def _with_a_second_trip(problem: Problem, incumbent: Solution | None, must_unload: bool) -> float:
    """A bound on the plans in which some truck stops at a site other than to unload at the end."""
    if not (incumbent and incumbent.feasible) or not problem.objective.is_sum:
        return -math.inf
    if _might_save_a_truck(problem, incumbent):
        return -math.inf
    problem = with_no_more_trucks(problem, incumbent)
    instant = replace(problem, sites=tuple(replace(site, duration=0.0) for site in problem.sites))
    stops = (1 + must_unload) * min(site.duration for site in problem.sites)
    return min(quick_bound(instant, incumbent.objective).objective + stops, incumbent.objective)


def _through_sites(relaxed: Problem, problem: Problem, must_unload: bool, on_the_way: bool) -> Problem:
    """A visit to a site becomes a link, which any leg may take if `on_the_way`.

    If every truck `must_unload`, its destination lies in a second copy of the graph that only such links lead to.
    """
    graph, truck, size = relaxed.graph, relaxed.fleet[0], relaxed.graph.vertex_count
    first_visit = len(problem.functions.first) - 1
    visits = np.array([(site.entry, site.exit, first_visit + k, 0) for k, site in enumerate(problem.sites)], np.int64)
    links = np.c_[graph.tail, graph.head, graph.function, graph.price]
    links, junction = links if truck.links is None else links[truck.links], graph.junction
    if on_the_way:
        links = np.r_[links, visits]
    if must_unload:
        links = np.r_[links, links + np.array([size, size, 0, 0]), visits + np.array([0, size, 0, 0])]
        junction = np.r_[junction, junction]
    return Problem(
        concatenate([problem.functions, constant([site.duration for site in problem.sites])]),
        Graph(junction, *links.T.copy()),
        relaxed.services,
        (replace(truck, destination=truck.destination + size * must_unload, links=None),),
    )
