"""Turns any problem into one within the exact model, whose best plan is no worse."""

import math
from dataclasses import dataclass, replace

import numpy as np

from curbtime.engine.arrival import concatenate, constant
from curbtime.engine.problem import Graph, Problem, VehicleType
from curbtime.engine.solution import TOLERANCE


@dataclass(frozen=True, eq=False)
class Relaxation:
    problem: Problem | None  # None where the model has nothing to offer
    left_out: tuple[str, ...]  # rules, in a planner's words; with none, the model is exact


def relax(problem: Problem) -> Relaxation:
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
    if any(other.breaks for other in fleet):
        left_out.append("breaks")
    relaxed = Problem(problem.functions, graph, problem.services, (truck,))
    if problem.sites:
        left_out.append("unloading and refilling trips")
        must_unload = all(other.ends_empty for other in fleet) and problem.services.demand.min() > TOLERANCE
        relaxed = _through_sites(relaxed, problem, bool(must_unload))
    return Relaxation(relaxed, tuple(left_out))


def _through_sites(relaxed: Problem, problem: Problem, must_unload: bool) -> Problem:
    """Capacity goes, and a visit to a site becomes a link.

    If every truck `must_unload`, its destination lies in a second copy of the graph that only those links lead to.
    """
    graph, truck, size = relaxed.graph, relaxed.fleet[0], relaxed.graph.vertex_count
    allowed = slice(None) if truck.links is None else truck.links
    visits = len(problem.functions.first) - 1 + np.arange(len(problem.sites))
    entry, leave = np.array([(site.entry, site.exit) for site in problem.sites], np.int64).T
    junction, function = graph.junction, np.r_[graph.function[allowed], visits]
    tail, head = np.r_[graph.tail[allowed], entry], np.r_[graph.head[allowed], leave]
    if must_unload:
        junction, function = np.r_[junction, junction], np.r_[function, function, visits]
        tail, head = np.r_[tail, tail + size, entry], np.r_[head, head + size, leave + size]
    return Problem(
        concatenate([problem.functions, constant([site.duration for site in problem.sites])]),
        Graph(junction, tail, head, function, np.zeros(len(tail), np.int64)),
        problem.services,
        (replace(truck, destination=truck.destination + size * must_unload, capacity=math.inf, links=None),),
    )
