"""Read a plan back as the engine's routes, even after edits."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.model import plan as planned
from curbtime.model.plan import Plan, StepKind
from curbtime.planning.formulation.passes import kerbs_served
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.shifts import breaks_of

LONGEST_RESTRICTION = 32  # links


def routes_of(model: JobModel, plan: Plan) -> dict[int, Route]:
    """By route number, locked routes first. Trucks and work that the job no longer has are left out.

    A block goes where the plan first serves a piece of it.
    """
    reader, job, routes = _Reader(model), model.layout.job, {}
    used: Counter[int] = Counter()
    for route in sorted(plan.routes, key=lambda route: route.number not in plan.locked):
        vehicle = job.vehicle_type_of(route)
        truck = model.problem.fleet[vehicle]
        if used[vehicle] < (truck.count or np.inf):
            visits = reader.visits(route, vehicle)
            if truck.under_way or any(visit.kind == Kind.SERVE for visit in visits):
                delay = max(min(route.start_s, truck.latest_start) - truck.start, 0.0)
                routes[route.number] = Route(vehicle, tuple(visits), delay)
                used[vehicle] += 1
    return routes


def modes_of(route: Route) -> Ints:
    return np.array([visit.ref for visit in route.visits if visit.kind == Kind.SERVE], np.int64)


class _Reader:
    """Hands out each service once."""

    def __init__(self, model: JobModel) -> None:
        self._model, passes, services = model, model.work.passes, model.joined.service_of_pass.tolist()
        self._waiting: defaultdict[int, list[int]] = defaultdict(list)  # by key, in the order of the rounds
        self._keys: defaultdict[int, list[int]] = defaultdict(list)  # by service, as is the next
        self._stops: defaultdict[int, list[int]] = defaultdict(list)
        self._lone_stops = {point: service for service, point in enumerate(model.passes.point.tolist()) if point >= 0}
        for key, service, point in zip(passes.key.tolist(), services, passes.point.tolist(), strict=True):
            if point < 0:
                self._waiting[key].append(service)
                self._keys[service].append(key)
            else:
                self._stops[service].append(point)
        self._taken: set[int] = set()
        self._round = model.passes.round.tolist()
        self._lanes = np.zeros(3 * len(model.layout.network), np.int64)
        np.maximum.at(self._lanes, passes.key, passes.lane + 1)

    def visits(self, route: planned.Route, vehicle: int) -> list[Visit]:
        layout, steps, able = self._model.layout, route.steps, self._model.problem.fleet[vehicle].services
        breaks, visits = list(breaks_of(layout.job, vehicle)), []
        history: list[int] = []
        to_come: Counter[int] = Counter()  # keys of the further pieces of the services that it has begun
        link_of_step, kerbs = 2 * steps.street + steps.direction, kerbs_served(layout.network, steps)
        columns = (steps.kind, link_of_step, steps.from_node, steps.to_node, kerbs, steps.ref, steps.pass_number)
        for row, step in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            kind, whole_link, from_id, to_id, kerb, ref, number = step
            if kind == StepKind.BREAK and ref in breaks:
                visits.append(Visit(Kind.BREAK, breaks.index(ref)))
            elif kind in (StepKind.UNLOAD, StepKind.REFILL) and len(self._model.site_of):
                visits.append(Visit(Kind.SITE, self._site(ref, steps.arrive_s[row])))
                history.clear()
            elif kind == StepKind.STOP and ref in self._lone_stops:
                if able is None or able[self._lone_stops[ref]]:
                    service = self._lone_stops.pop(ref)
                    came_by = history + self._link_ahead(service, ref)
                    visits.append(Visit(Kind.SERVE, self._mode(service, came_by, vehicle)))
            elif 0 <= whole_link < 2 * len(layout.original):
                for link in layout.links_between(whole_link, from_id, to_id):
                    history.append(link)
                    if kind != StepKind.SERVE:
                        continue
                    key = 3 * (link // 2) + kerb
                    if (
                        not to_come[key]
                        and (service := self._next(key, number, steps, kerbs, row)) >= 0
                        and (able is None or able[service])
                    ):
                        self._taken.add(service)
                        to_come.update(self._keys[service])
                        visits.append(Visit(Kind.SERVE, self._mode(service, history, vehicle)))
                    to_come[key] = max(to_come[key] - 1, 0)
        return visits

    def _next(self, key: int, pass_number: int, steps: planned.Steps, kerbs: Ints, row: int) -> int:
        """A service with this piece that no route has yet, or -1.

        Of several, one of this round that runs as far as the truck goes on serving, and has the stops that it makes.
        """
        left = [service for service in self._waiting.get(key, ()) if service not in self._taken]

        def mismatch(service: int) -> tuple[bool, bool, int, int]:
            stops, keys = self._stops.get(service, []), self._keys[service]
            near = slice(max(row - len(stops), 0), row + len(stops) + len(keys))
            made = np.isin(stops, steps.ref[near][steps.kind[near] == StepKind.STOP])
            runs_on = not set(keys) <= set(islice(self._keys_ahead(key, steps, kerbs, row), len(keys)))
            is_other_round = self._round[service] != (pass_number - 1) // self._lanes[key]
            return is_other_round, runs_on, int((~made).sum() - made.sum()), -len(keys)

        return min(left, key=mismatch) if len(left) > 1 else next(iter(left), -1)

    def _keys_ahead(self, key: int, steps: planned.Steps, kerbs: Ints, first: int) -> Iterator[int]:
        """The pieces that a truck serves in one go, from this one."""
        layout = self._model.layout
        for row in range(first, len(steps)):
            if steps.kind[row] in (StepKind.STOP, StepKind.WAIT):
                continue
            if steps.kind[row] != StepKind.SERVE or steps.street[row] >= len(layout.original):
                return
            whole = int(2 * steps.street[row] + steps.direction[row])
            links = layout.links_between(whole, steps.from_node[row], steps.to_node[row])
            keys = [3 * (link // 2) + int(kerbs[row]) for link in links]
            yield from keys[keys.index(key) :] if row == first else keys

    def _link_ahead(self, stop: int, point: int) -> list[int]:
        """The stop's own link, if the truck stands at the start of it and has yet to drive it."""
        layout, link = self._model.layout, int(self._model.mode_link[self._model.joined.first_mode[stop]])
        return [link] * bool(layout.network.heads[link] != layout.stands.node[point])

    def _site(self, place: int, left_s: float) -> int:
        """The last of the site's spans that had opened by then; any site, if that one is gone."""
        spans = np.flatnonzero(self._model.site_of == place).tolist() or [0]
        return max((span for span in spans if self._model.problem.sites[span].opens <= left_s), default=spans[0])

    def _mode(self, service: int, history: list[int], vehicle: int) -> int:
        """The mode that a truck with this history is in; any mode, if that direction is no longer open."""
        model, graph, first = self._model, self._model.reach.graph, self._model.joined.first_member
        every, circuit = range(*model.joined.first_mode[service : service + 2]), model.reach.circuit[vehicle]
        modes = [mode for mode in every if circuit[model.member_arc[first[mode]]]] or list(every)
        if len(modes) == 1 or not history:
            return modes[0]
        alike = [mode for mode in modes if history[-1] in model.member_link[first[mode] : first[mode + 1]]]
        if len(alike) > 1 and graph.bans:
            arc = graph.copies.get(graph.bans.state(tuple(history[-LONGEST_RESTRICTION:])))
            alike = [mode for mode in alike if model.member_arc[first[mode]] == arc] or alike
        return (alike or modes)[0]
