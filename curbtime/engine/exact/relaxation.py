"""Turns any problem into one within the exact model, whose best plan is no worse."""

import math
from dataclasses import dataclass, replace

import numpy as np

from curbtime.engine.exact.quick_bound import fewest_trips, lower_bound
from curbtime.engine.problem import Graph, Problem, VehicleType
from curbtime.engine.solution import TOLERANCE, Solution
from curbtime.engine.travel.arrival import concatenate, constant


@dataclass(frozen=True, eq=False)
class Relaxation:
    problem: Problem | None  # None where the model has nothing to offer
    left_out: tuple[str, ...]  # rules, in a planner's words; with none, the model is exact
    others_bound: float = math.inf  # on the objective of any plan that `problem` has no counterpart of


def relax(problem: Problem, incumbent: Solution | None) -> Relaxation:
    """Services and modes keep their numbers. Prices go wherever legs can change, as a cheaper path may be slower."""
    fleet = [truck for truck in problem.fleet if truck.count != 0]
    if len({(truck.origin, truck.destination, truck.start) for truck in fleet}) != 1:
        return Relaxation(None, ("trucks that start or end at different places or times",))
    if any(truck.under_way for truck in fleet):
        return Relaxation(None, ("trucks that are already under way",))
    left_out, graph = [], problem.graph
    truck = VehicleType(
        fleet[0].origin,
        fleet[0].destination,
        count=None if any(truck.count is None for truck in fleet) else sum(truck.count or 0 for truck in fleet),
        capacity=max(truck.capacity - truck.initial_load for truck in fleet),
        start=fleet[0].start,
        end=max(truck.end for truck in fleet),
        links=fleet[0].links,
    )
    if len(fleet) > 1:
        left_out.append("the differences between kinds of truck")
    if any(other.links is not truck.links for other in fleet):
        truck, graph = replace(truck, links=None), replace(graph, price=graph.price * 0)
    if any(other.services is not None and not other.services.all() for other in fleet):
        left_out.append("which truck may serve which street")
    home_by = truck.start + _longest_better_route(problem, incumbent)
    if any(truck.start <= rest.latest < home_by for other in fleet for rest in other.breaks):
        left_out.append("breaks")
    relaxed = Problem(problem.functions, graph, problem.services, (truck,))
    if not problem.sites:
        return Relaxation(relaxed, tuple(left_out))
    must_unload = all(other.ends_empty for other in fleet) and bool(problem.services.demand.min(initial=1) > TOLERANCE)
    if (must_unload and len(problem.sites) == 1) or not any(other.ends_empty for other in fleet):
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


def fewest_routes(problem: Problem) -> int:
    """That the load alone calls for."""
    capacity = math.inf if problem.sites else max(truck.capacity for truck in problem.fleet)
    return min(int(fewest_trips(problem.services.demand.sum(), capacity)), max(len(problem.services), 1))


def _might_save_a_truck(problem: Problem, incumbent: Solution) -> bool:
    """Such a plan would be better however long it took."""
    return problem.fewest_trucks and len(incumbent.routes) > fewest_routes(problem)


def _longest_better_route(problem: Problem, incumbent: Solution | None) -> float:
    """In any plan that beats the incumbent. A break whose window stays open so long is never needed."""
    if not (incumbent and incumbent.feasible) or _might_save_a_truck(problem, incumbent):
        return math.inf
    return incumbent.objective + incumbent.price


def _with_a_second_trip(problem: Problem, incumbent: Solution | None, must_unload: bool) -> float:
    """A bound on the plans in which some truck stops at a site other than to unload at the end."""
    if not (incumbent and incumbent.feasible) or problem.objective != "total":
        return -math.inf
    if _might_save_a_truck(problem, incumbent):
        return -math.inf
    problem = with_no_more_trucks(problem, incumbent)
    instant = replace(problem, sites=tuple(replace(site, duration=0.0) for site in problem.sites))
    stops = (1 + must_unload) * min(site.duration for site in problem.sites)
    return min(lower_bound(instant, incumbent.objective) + stops, incumbent.objective)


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
        problem.services,
        (replace(truck, destination=truck.destination + size * must_unload, links=None),),
    )
