"""Turn the engine's timed routes into the steps that a planner reads."""

from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.solution import Kind, Solution, TimedRoute
from curbtime.engine.travel.chains import member_times
from curbtime.model.blocks import blocks_of
from curbtime.model.columns import Texts, ranges
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.turns import TURN_NAMES, turn_kinds
from curbtime.planning.formulation.kerbs import Places, steady_kerbs, twins_of
from curbtime.planning.formulation.passes import BOTH_KERBS, side_names
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.shifts import breaks_of

_STEP_KINDS = np.array([StepKind.UNLOAD if kind == Kind.SITE else StepKind[kind.name] for kind in Kind], np.int64)


class _Rows(NamedTuple):
    """What a truck does, one thing after another, with no turns."""

    kind: Ints  # the engine's
    ref: Ints
    link: Ints  # that it moves along, or stops on for a point; else -1
    begun: Floats
    arrive: Floats

    def taken(self, rows: Ints | Flags) -> "_Rows":
        return _Rows(self.kind[rows], self.ref[rows], self.link[rows], self.begun[rows], self.arrive[rows])


class Scheduler:
    """Writes out solutions of one model."""

    def __init__(self, model: JobModel) -> None:
        self._model, self._network, self._job = model, model.layout.network, model.layout.job
        self._passes, self._twins = model.work.passes, twins_of(model)
        self._service_of_mode = model.problem.services.of_mode
        self._arc_link = model.reach.graph.arcs.link[model.arcs]
        self._cross_street, self._block = _cross_streets(self._network), blocks_of(model.layout.original)

    def plan(self, solution: Solution, numbers: list[int] | None = None, kept: Container[int] = ()) -> Plan:
        """A plan that is not yet checked, and has no loads or money. Without `numbers`, routes are numbered in order.

        The routes whose numbers are `kept` exchange no kerbs.
        """
        numbers, timed = numbers or list(range(1, len(solution.routes) + 1)), solution.routes
        rows = self._on_steady_kerbs([self._rows(each) for each in timed], [number in kept for number in numbers])
        rows = [self._piece_by_piece(own, each.route.vehicle) for own, each in zip(rows, timed, strict=True)]
        pass_number, routes = self._pass_numbers(rows), []
        for number, each, own in zip(numbers, timed, rows, strict=True):
            vehicle, steps = each.route.vehicle, self._steps(each, own, pass_number)
            routes.append(Route(number, self._job.fleet[vehicle].name, vehicle, steps, each.feasible))
        objective = self._job.objective
        return Plan(
            tuple(sorted((route for route in routes if len(route.steps)), key=lambda route: route.number)),
            sum(each.duration for each in timed) if objective.is_money else solution.objective,
            solution.feasible,
            self._model.unserved,
            fingerprint=self._model.fingerprint,
            made_for=self._job.name,
            objective=objective,
            streams=tuple(stream.name for stream in self._job.streams),
        )

    def _rows(self, timed: TimedRoute) -> _Rows:
        """A route as rows. A service is one row, with its mode and its first link."""
        kind, ref, begun, arrive = timed.steps
        link = np.full(len(kind), -1)
        link[kind == Kind.DRIVE] = self._arc_link[ref[kind == Kind.DRIVE]]
        link[kind == Kind.SERVE] = self._model.mode_link[ref[kind == Kind.SERVE]]
        # Turns have no step of their own, nor have waits that come from rounding.
        shown = (link >= 0) | ((kind != Kind.DRIVE) & ((kind != Kind.WAIT) | (arrive - begun > 1e-6)))
        return _Rows(kind, ref, link, begun, arrive).taken(shown)

    def _on_steady_kerbs(self, routes: list[_Rows], is_kept: Sequence[bool]) -> list[_Rows]:
        if not routes or (self._twins < 0).all():
            return routes
        parts = [self._places(rows, route, is_kept[route]) for route, rows in enumerate(routes)]
        places, first_mode = Places(*map(np.concatenate, zip(*parts, strict=True))), self._model.joined.first_mode
        moved_by = first_mode[steady_kerbs(self._model.passes, self._twins, places)] - first_mode[places.service]
        for rows, own in zip(routes, np.split(moved_by, np.cumsum([len(p.service) for p in parts])[:-1]), strict=True):
            rows.ref[rows.kind == Kind.SERVE] += own
        return routes

    def _places(self, rows: _Rows, route: int, is_kept: bool) -> Places:
        model, serving = self._model, np.flatnonzero(rows.kind == Kind.SERVE)
        modes, first = rows.ref[serving], model.joined.first_member
        services, sizes = self._service_of_mode[modes], np.diff(first)[modes]
        links, direction = model.member_link[ranges(first[modes], sizes)], np.zeros(len(modes), np.int64)
        is_longest = links // 2 == np.repeat(model.passes.street[services], sizes)
        direction[np.repeat(np.arange(len(modes)), sizes)[is_longest]] = links[is_longest] % 2
        before, onto = np.roll(model.member_link[first[modes + 1] - 1], 1), rows.link[serving]
        straight = turn_kinds(self._network, before, onto) == TURN_NAMES.index("straight")
        same_name = self._network.name[onto // 2] == self._network.name[before // 2]
        return Places(
            service=services,
            direction=direction,
            goes_on=straight & same_name & (np.diff(serving, prepend=-2) == 1),
            route=np.full(len(serving), route),
            trip=np.cumsum(rows.kind == Kind.SITE)[serving],
            is_kept=np.full(len(serving), is_kept),
        )

    def _piece_by_piece(self, rows: _Rows, vehicle: int) -> _Rows:
        """Spell out the services.

        Each service gives way to its pieces and stops, whose `ref` is their pass, and to any wait between them.
        """
        model, chains, serving = self._model, self._model.serving[vehicle].chains, rows.kind == Kind.SERVE
        modes, sizes = rows.ref[serving], np.ones(len(serving), np.int64)
        sizes[serving] = np.diff(chains.first)[modes]
        members, last = ranges(chains.first[modes], sizes[serving]), np.cumsum(sizes[serving]) - 1
        ready, begun, arrive = member_times(model.problem.functions, chains, modes, rows.begun[serving]).T
        arrive[last], first = rows.arrive[serving], last + 1 - sizes[serving]
        begun[first] = ready[first]
        pieces, at = rows.taken(np.repeat(np.arange(len(sizes)), sizes)), np.flatnonzero(np.repeat(serving, sizes))
        pieces.ref[at], pieces.link[at] = model.member_pass[members], model.member_link[members]
        pieces.begun[at], pieces.arrive[at] = begun, np.maximum(arrive, begun)
        waits = begun > ready
        added = (Kind.WAIT, -1, -1, ready[waits], begun[waits])
        return _Rows(*(np.insert(own, at[waits], new) for own, new in zip(pieces, added, strict=True)))

    def _pass_numbers(self, routes: Sequence[_Rows]) -> Ints:
        """Per pass of a street: repeated passes of a kerb are numbered in the order that they are made."""
        keys, begun = self._passes.key[self._passes.point < 0], np.zeros(len(self._passes))
        for rows in routes:
            begun[rows.ref[rows.kind == Kind.SERVE]] = rows.begun[rows.kind == Kind.SERVE]
        numbers = np.empty(len(keys), np.int64)
        numbers[np.lexsort((begun[: len(keys)], keys))] = np.arange(len(keys)) - np.searchsorted(keys, keys) + 1
        return numbers + self._model.work.made[keys]

    def _steps(self, timed: TimedRoute, rows: _Rows, pass_number: Ints) -> Steps:
        network, layout, vehicle = self._network, self._model.layout, timed.route.vehicle
        kind, ref, link, begun, arrive = rows
        depart = np.append(self._model.problem.fleet[vehicle].start + timed.route.delay, arrive)[:-1]
        stopping, at_site = (kind == Kind.SERVE) & (ref >= len(pass_number)), kind == Kind.SITE
        moving, serving = (link >= 0) & ~stopping, (kind == Kind.SERVE) & ~stopping
        moves, trip = link[moving], np.cumsum(at_site)

        position = self._job.fleet[vehicle].position
        start = layout.node_of(position) if position else layout.depots[vehicle].node
        node = np.append(start, network.heads[moves])[np.cumsum(moving)]
        counts, nodes = self._points(moving, moves, node)
        steps = Steps.filled(
            len(kind),
            kind=_STEP_KINDS[kind],
            from_node=network.geometry.node_id[np.append(start, node)[:-1]],
            to_node=network.geometry.node_id[node],
            depart_s=depart,
            arrive_s=arrive,
            turn_s=begun - depart,
            point_count=counts,
            lonlat=network.geometry.lonlat[nodes],
        )
        history = layout.history(position) if position else ()
        steps = self._with_moves(steps, moving, moves, trip[moving], history[-1] if history else -1)
        steps = self._with_services(steps, serving, link[serving], ref[serving], pass_number[ref[serving]])
        steps = self._with_stops(steps, stopping, link[stopping], ref[stopping])
        places = np.array(list(breaks_of(self._job, vehicle)), np.int64)
        steps = steps.updated(kind == Kind.BREAK, ref=places[ref[kind == Kind.BREAK]])
        return self._with_sites(steps, at_site, self._model.site_of[ref[at_site]].tolist())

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
            block=self._block[self._model.layout.parent[streets]],
            length_m=network.length_m[streets],
            name=network.name[streets],
            from_street=self._cross_street[moves],
            to_street=self._cross_street[moves ^ 1],
            osm_way_id=network.osm_way_id[streets],
            turn=np.where(before >= 0, turns, ""),
        )

    def _with_services(self, steps: Steps, serving: Flags, links: Ints, rows: Ints, numbers: Ints) -> Steps:
        kerb, ids = self._passes.kerb[rows], self._job.services.source_id[links // 2]
        own, other = (ids[np.arange(len(links)), side] for side in (kerb % 2, 1 - kerb % 2))
        two = (kerb == BOTH_KERBS) & (other != own) & (other != "")
        own[two] = np.where(own[two] == "", other[two], own[two] + ";" + other[two])
        side = side_names(self._network, kerb, links % 2)
        return steps.updated(serving, side=side, pass_number=numbers, source_id=own, demand=self._passes.demand[rows])

    def _with_stops(self, steps: Steps, stopping: Flags, links: Ints, rows: Ints) -> Steps:
        points, point = self._job.points, self._passes.point[rows]
        return steps.updated(
            stopping,
            kind=StepKind.STOP,
            ref=point,
            name=[points.label(each) for each in point.tolist()],
            demand=self._passes.demand[rows],
            side=side_names(self._network, self._passes.kerb[rows], links % 2),
            source_id=points.source_id[point],
        )

    def _with_sites(self, steps: Steps, at_site: Flags, places: list[int]) -> Steps:
        sites, snaps = self._job.sites, self._model.layout.sites
        names = [sites[place].place.name or self._network.name[snaps[place].street] for place in places]
        return steps.updated(at_site, kind=[StepKind[sites[k].kind.upper()] for k in places], ref=places, name=names)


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
