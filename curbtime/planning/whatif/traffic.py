"""A job's speeds, laid out so that a study can change each of them."""

from dataclasses import dataclass, replace

import numpy as np

from curbtime.engine.problem import Problem
from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.travel.arrival import constant, least_durations
from curbtime.engine.travel.chains import Chains, with_chains
from curbtime.model.clock import DAY_S, HOUR_S, by_hours
from curbtime.planning.formulation.driving import SHORTEST_M
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.formulation.prepare import JobModel


@dataclass(frozen=True, eq=False)
class _BlockTraffic(Traffic):
    """Its moves serve pieces of street, which each problem chains into blocks."""

    chains: tuple[Chains, ...] = ()  # per serving speed; the first is the services' own
    speed_of_type: tuple[int, ...] = ()

    def forecast(self) -> Problem:
        return self._chained(super().forecast())

    def scenario(self, sigma: float, number: int, seed: int, correlation: float = 0.0) -> Problem:
        return self._chained(super().scenario(sigma, number, seed, correlation))

    def steady(self, *, uniform: bool) -> Problem:
        return self._chained(super().steady(uniform=uniform))

    def _chained(self, problem: Problem) -> Problem:
        functions, serving = problem.functions, []
        for chains in self.chains:
            functions, numbers = with_chains(functions, chains)
            serving.append(numbers)
        types = zip(problem.fleet, self.speed_of_type, strict=True)
        fleet = tuple(replace(truck, serving=serving[speed] if speed else None) for truck, speed in types)
        services = replace(problem.services, function=serving[0])
        return replace(problem, functions=functions, services=services, fleet=fleet)


def traffic_of(model: JobModel) -> Traffic:
    """A job's speeds, as a study varies them.

    Its links and modes are numbered as the model's are. Turns, bins and sites take the same time in any traffic.
    """
    problem, layout, work, arcs = model.problem, model.layout, model.work, model.reach.graph.arcs
    network, job, driving = layout.network, layout.job, arcs.link[model.arcs] >= 0
    fixed, fixed_of = np.unique(
        least_durations(problem.functions)[problem.graph.function[~driving]], return_inverse=True
    )
    by_speed = {truck.service_speed_kmh: place for place, truck in enumerate(job.fleet)}

    # The copies of a link share a move, unless their hours differ.
    hours = np.unique(arcs.hours.astype(str), return_inverse=True)[1]
    kind = arcs.link * (hours.max() + 1) + hours
    driven = np.append(model.arcs[driving], work.way_arc)
    kinds, first = np.unique(kind[driven], return_index=True)
    driven, served = driven[first], np.tile(work.way_arc, len(by_speed))
    moves, way_pass = np.append(driven, served), np.tile(work.way_pass, len(by_speed))
    function = np.searchsorted(kinds, kind[model.arcs]).astype(np.int64)
    function[~driving] = len(moves) + fixed_of

    links, kmh, chains = arcs.link[work.way_arc], [layout.drive_kmh[arcs.link[driven]]], []
    for place in by_speed.values():
        members = sum(map(len, kmh)) + model.joined.member_way
        chains.append(model.serving[place].chains._replace(function=members))
        kmh.append(serving_kmh(network, layout.speeds, job, links, layout.drive_kmh[links], truck=job.fleet[place]))
    length_m = np.append(network.length_m[arcs.link[driven] // 2], work.passes.length_m[way_pass])
    shut = by_hours(np.append(arcs.hours[driven], np.tile(work.way_hours, len(by_speed))))
    return _BlockTraffic(
        replace(problem, functions=constant([0.0]), graph=replace(problem.graph, function=function)),
        links=len(driven),
        link=np.searchsorted(arcs.link[driven], arcs.link[moves]),
        length=np.maximum(length_m, SHORTEST_M),
        first=24 * np.arange(len(moves) + 1, dtype=np.int64),
        since=np.tile(np.arange(24) * HOUR_S, len(moves)),
        speed=np.concatenate(kmh).ravel() / 3.6,
        period=DAY_S,
        extra=np.append(np.zeros(len(driven)), work.passes.standing_s[way_pass]),
        fixed=fixed,
        closed={move: windows for windows, rows in shut for move in np.flatnonzero(rows).tolist()},
        chains=tuple(chains),
        speed_of_type=tuple(list(by_speed).index(truck.service_speed_kmh) for truck in job.fleet),
    )
