"""Turn the engine's timed routes into the steps that a planner reads."""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.solution import Kind, Solution, TimedRoute
from curbtime.model.columns import Texts, ranges
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.turns import TURN_NAMES, turn_kinds
from curbtime.planning.formulation.kerbs import Places, steady_kerbs
from curbtime.planning.formulation.passes import BOTH_KERBS, side_names
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.shifts import breaks_of


class _Rows(NamedTuple):
    """The engine's steps of a route that a planner is shown."""

    kind: Ints
    ref: Ints
    link: Ints  # -1 for a stop
    begun: Floats
    arrive: Floats


class Scheduler:
    """Writes out solutions of one model."""

    def __init__(self, model: Model) -> None:
        self._model, self._network, self._job = model, model.layout.network, model.layout.job
        self._service_of_mode = model.problem.services.of_mode
        self._arc_link = model.reach.graph.arcs.link[model.arcs]
        site = StepKind.REFILL if self._job.spreads else StepKind.UNLOAD
        self._step_kind = np.array([site if kind == Kind.SITE else StepKind[kind.name] for kind in Kind], np.int64)
        self._cross_street = _cross_streets(self._network)

    def plan(self, solution: Solution, numbers: list[int] | None = None, kept: Container[int] = ()) -> Plan:
        """A plan that is not yet checked. Without `numbers`, routes are numbered in their order.

        The routes whose numbers are `kept` exchange no kerbs.
        """
        numbers = numbers or list(range(1, len(solution.routes) + 1))
        pass_number, rows = self._pass_numbers(solution), [self._rows(timed) for timed in solution.routes]
        services, routes = self._services(rows, [number in kept for number in numbers]), []
        for number, timed, own_rows, own_services in zip(numbers, solution.routes, rows, services, strict=True):
            vehicle = timed.route.vehicle
            steps = self._steps(vehicle, own_rows, own_services, pass_number)
            routes.append(Route(number, self._job.fleet[vehicle].name, vehicle, steps, timed.feasible))
        return Plan(
            tuple(sorted((route for route in routes if len(route.steps)), key=lambda route: route.number)),
            solution.objective,
            solution.feasible,
            self._model.unserved,
            fingerprint=self._model.fingerprint,
            made_for=self._job.name,
        )

    def _pass_numbers(self, solution: Solution) -> Ints:
        """Per service: repeated passes of a kerb are numbered in the order that they are made."""
        keys, begun = self._model.passes.key, np.zeros(len(self._model.passes))
        for route in solution.routes:
            serving = route.steps.kind == Kind.SERVE
            begun[self._service_of_mode[route.steps.ref[serving]]] = route.steps.depart[serving]
        numbers = np.empty(len(keys), np.int64)
        numbers[np.lexsort((begun, keys))] = np.arange(len(keys)) - np.searchsorted(keys, keys) + 1
        return numbers + self._model.made[keys]

    def _rows(self, timed: TimedRoute) -> _Rows:
        kind, ref, begun, arrive = timed.steps
        link = np.full(len(kind), -1)
        link[kind == Kind.DRIVE] = self._arc_link[ref[kind == Kind.DRIVE]]
        link[kind == Kind.SERVE] = self._model.mode_link[ref[kind == Kind.SERVE]]
        # Turns have no step of their own, nor have waits that come from rounding.
        shown = (link >= 0) | ((kind != Kind.DRIVE) & ((kind != Kind.WAIT) | (arrive - begun > 1e-6)))
        return _Rows(kind[shown], ref[shown], link[shown], begun[shown], arrive[shown])

    def _services(self, routes: Sequence[_Rows], is_kept: Sequence[bool]) -> list[Ints]:
        """Per route, the service of each serving step, once kerbs have been exchanged."""
        if not routes:
            return []
        parts = [self._places(rows, route, is_kept[route]) for route, rows in enumerate(routes)]
        places = Places(*map(np.concatenate, zip(*parts, strict=True)))
        steady = steady_kerbs(self._model.passes, self._model.territory, places)
        return np.split(steady, np.cumsum([len(part.service) for part in parts])[:-1])

    def _places(self, rows: _Rows, route: int, is_kept: bool) -> Places:
        serving = rows.kind == Kind.SERVE
        return Places(
            service=self._service_of_mode[rows.ref[serving]],
            direction=rows.link[serving] % 2,
            goes_on=self._goes_on(rows.link, serving),
            route=np.full(serving.sum(), route),
            trip=np.cumsum(rows.kind == Kind.SITE)[serving],
            is_kept=np.full(serving.sum(), is_kept),
        )

    def _steps(self, vehicle: int, rows: _Rows, services: Ints, pass_number: Ints) -> Steps:
        network, layout = self._network, self._model.layout
        kind, ref, link, begun, arrive = rows
        depart = np.append(self._model.problem.fleet[vehicle].start, arrive)[:-1]
        moving, serving, at_site = link >= 0, kind == Kind.SERVE, kind == Kind.SITE
        moves, trip = link[moving], np.cumsum(at_site)

        position = self._job.fleet[vehicle].position
        start = layout.node_of(position) if position else layout.depots[vehicle].node
        node = np.append(start, network.heads[moves])[np.cumsum(moving)]
        counts, nodes = self._points(moving, moves, node)
        demand = np.zeros(len(kind))
        demand[serving] = self._model.passes.demand[services]
        steps = Steps.filled(
            len(kind),
            kind=self._step_kind[kind],
            from_node=network.geometry.node_id[np.append(start, node)[:-1]],
            to_node=network.geometry.node_id[node],
            depart_s=depart,
            arrive_s=arrive,
            turn_s=begun - depart,
            demand=demand,
            load=self._loads(vehicle, demand, at_site),
            point_count=counts,
            lonlat=network.geometry.lonlat[nodes],
        )
        history = layout.history(position) if position else ()
        steps = self._with_moves(steps, moving, moves, trip[moving], history[-1] if history else -1)
        steps = self._with_services(steps, serving, link[serving], services, pass_number[services])
        places = np.array(list(breaks_of(self._job, vehicle)), np.int64)
        names = [self._job.sites[k].place.name or network.name[layout.sites[k].street] for k in ref[at_site].tolist()]
        steps = steps.updated(kind == Kind.BREAK, ref=places[ref[kind == Kind.BREAK]])
        return steps.updated(at_site, ref=ref[at_site], name=names)

    def _goes_on(self, link: Ints, serving: Flags) -> Flags:
        """Per serving step: whether the truck was serving a street of the same name just before, and did not turn."""
        rows = np.flatnonzero(serving)
        links, before = link[rows], np.roll(link[rows], 1)
        straight = turn_kinds(self._network, before, links) == TURN_NAMES.index("straight")
        same_name = self._network.name[links // 2] == self._network.name[before // 2]
        return np.asarray(straight & same_name & (np.diff(rows, prepend=-2) == 1))

    def _points(self, moving: Flags, moves: Ints, node: Ints) -> tuple[Ints, Ints]:
        first, along = self._network.geometry.along(moves)
        counts = np.ones(len(moving), np.int64)
        counts[moving] = np.diff(first)
        nodes = np.repeat(node, counts)
        nodes[ranges((np.cumsum(counts) - counts)[moving], counts[moving])] = along
        return counts, nodes

    def _with_moves(self, steps: Steps, moving: Flags, moves: Ints, trip: Ints, came_by: int) -> Steps:
        network, streets = self._network, moves // 2
        before = np.where(np.diff(trip, prepend=0) > 0, -1, np.append(came_by, moves)[:-1])
        turns = np.array(TURN_NAMES, object)[turn_kinds(network, np.maximum(before, 0), moves)]
        return steps.updated(
            moving,
            street=self._model.layout.parent[streets],
            direction=moves % 2,
            length_m=network.length_m[streets],
            name=network.name[streets],
            from_street=self._cross_street[moves],
            to_street=self._cross_street[moves ^ 1],
            osm_way_id=network.osm_way_id[streets],
            turn=np.where(before >= 0, turns, ""),
        )

    def _with_services(self, steps: Steps, serving: Flags, links: Ints, services: Ints, numbers: Ints) -> Steps:
        kerb, ids = self._model.passes.kerb[services], self._job.services.source_id[links // 2]
        own, other = (ids[np.arange(len(links)), side] for side in (kerb % 2, 1 - kerb % 2))
        two = (kerb == BOTH_KERBS) & (other != own) & (other != "")
        own[two] = np.where(own[two] == "", other[two], own[two] + ";" + other[two])
        side = side_names(self._network, kerb, links % 2)
        return steps.updated(serving, side=side, pass_number=numbers, source_id=own)

    def _loads(self, vehicle: int, demand: Floats, at_site: Flags) -> Floats:
        """A truck that spreads starts each trip full; with no stated capacity, with what the trip needs."""
        truck, trip = self._model.problem.fleet[vehicle], np.cumsum(at_site)
        total = truck.initial_load + np.cumsum(demand)
        used = total - np.append(0.0, total[at_site])[trip]
        if not self._job.spreads:
            return np.asarray(used)
        if np.isfinite(truck.capacity):
            return np.asarray(truck.capacity - used)
        return np.asarray(total[np.searchsorted(trip, trip, side="right") - 1] - total)


def _cross_streets(network: Network) -> Texts:
    """Per link, the name of the most important other street at its first node."""
    names = np.repeat(network.name, 2)
    order = np.lexsort((np.repeat(network.class_rank, 2), network.tails))[::-1]  # the last one written to a node stays
    first, second = np.full((2, len(network.geometry.node_id)), "", object)
    order = order[names[order] != ""]
    first[network.tails[order]] = names[order]
    order = order[names[order] != first[network.tails[order]]]
    second[network.tails[order]] = names[order]
    return np.asarray(np.where(first[network.tails] == names, second[network.tails], first[network.tails]))
