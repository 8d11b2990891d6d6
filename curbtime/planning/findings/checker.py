"""Check a finished plan against the project alone: with no kernel, no graph and nothing that the search computed.

A breach is a rule that the search could not meet. A fault is a plan that is illegal or mistimed, and so a bug,
unless the plan is stale.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import HOUR_S, by_hours, overlaps
from curbtime.model.fleet import Place
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.project import Project
from curbtime.model.turns import turn_delays
from curbtime.planning.formulation.passes import kerbs_served, pass_key, passes_of, serving_kmh
from curbtime.planning.formulation.permits import permitted, restrictions_in_force
from curbtime.planning.formulation.shifts import breaks_of, deadlines, first_start, shifts
from curbtime.planning.snapping import SNAP_LIMIT_M

SLACK = 1e-5  # for rules; timing gets TIMING_SLACK_S
TIMING_SLACK_S = 0.05


@dataclass(frozen=True)
class Breach:
    rule: str  # "shift", "capacity", "loaded", "deadline", "break", "fleet", or "fault"
    route: int | None
    amount: float = 0.0  # in seconds, the job's unit or trucks
    streets: tuple[int, ...] = ()
    detail: str = ""


def check(project: Project, job: Job, plan: Plan) -> list[Breach]:
    """Everything that is wrong with a plan: nothing, if it is feasible."""
    checker = _Checker(project, job)
    found = [breach for route in plan.routes for breach in checker.route(route)]
    return [*found, *checker.coverage(plan), *checker.totals(plan)]


def arrivals(depart_s: Floats, length_m: Floats, kmh: Floats) -> Floats:
    """Drive each row hour by hour at its 24 speeds."""
    clock, left_m, rows = depart_s.copy(), length_m.copy(), np.arange(len(depart_s))
    while len(rows):
        hour = np.floor(clock[rows] / HOUR_S)
        speed_ms, hour_end = kmh[rows, hour.astype(int) % 24] / 3.6, (hour + 1) * HOUR_S
        reach_m = speed_ms * (hour_end - clock[rows])
        arrived = reach_m >= left_m[rows]
        clock[rows] = np.where(arrived, clock[rows] + left_m[rows] / speed_ms, hour_end)
        left_m[rows] -= reach_m
        rows = rows[~arrived]
    return clock


class _Checker:
    def __init__(self, project: Project, job: Job) -> None:
        self._network, self._speeds, self._job = project.network, project.speeds_of(job), job
        self._kmh = self._speeds.drive_kmh(project.network).reshape(-1, 24)
        ids = project.network.geometry.node_id
        self._tail_id, self._head_id = ids[project.network.tails], ids[project.network.heads]
        self._barrier_ids = ids[list(project.network.barriers)]
        passes = passes_of(project.network, job)
        self._wanted = np.bincount(passes.key, minlength=3 * len(project.network))
        self._demand, self._stops = np.zeros((2, len(self._wanted)))
        self._directions = np.zeros((len(self._wanted), 2), bool)
        self._demand[passes.key], self._stops[passes.key] = passes.demand, passes.stops
        self._directions[passes.key] = passes.directions
        self._deadline_s = deadlines(job)
        self._permitted = [permitted(project.network, vehicle) for vehicle in job.fleet]
        self._rules = defaultdict(list)
        for rule in restrictions_in_force(project.network, job):
            self._rules[rule.links[0]].append(rule)

    def route(self, route: Route) -> Iterator[Breach]:
        steps = route.steps
        for test in (self._continuity, self._legality, self._turning, self._timing, self._stopping):
            for detail, wrong in test(route):
                if np.any(wrong):
                    row = int(np.argmax(wrong))
                    streets = tuple({int(steps.street[row])} - {-1})
                    yield Breach("fault", route.number, streets=streets, detail=f"step {row + 1} {detail}")
        yield from self._loads(route)
        yield from self._hours(route)

    def coverage(self, plan: Plan) -> Iterator[Breach]:
        made = np.zeros(len(self._wanted))
        for steps in [route.steps for route in plan.routes] + ([self._job.done] if self._job.done else []):
            np.add.at(made, self._keys(steps)[steps.serving], self._shares(steps)[steps.serving])
        streets = np.arange(len(made)) // 3
        counted = ~np.isin(streets, self._job.done.street[self._job.done.serving] if self._job.done else [])
        missed = (made < self._wanted - SLACK) & ~np.isin(streets, [entry.street for entry in plan.unserved])
        repeated = (made > self._wanted + SLACK) & ((self._wanted > 0) | counted)
        for detail, wrong in (("is neither served nor listed as unserved", missed), ("is served too often", repeated)):
            if wrong.any():
                found = tuple(np.unique(streets[wrong]).tolist())
                yield Breach("fault", None, streets=found, detail=f"{self._network.label(found[0])} {detail}")

    def totals(self, plan: Plan) -> Iterator[Breach]:
        for vehicle_type, used in Counter(route.vehicle_type for route in plan.routes).items():
            vehicle = self._job.fleet[vehicle_type]
            if vehicle.count is not None and used > vehicle.count:
                yield Breach("fleet", None, used - vehicle.count, detail=vehicle.name)
        objective_s = plan.total_s if self._job.objective == "total" else plan.finish_s - first_start(self._job)
        if plan.routes and abs(objective_s - plan.objective_s) > TIMING_SLACK_S:
            yield Breach("fault", None, detail="the objective is not what the routes add up to")

    def _keys(self, steps: Steps) -> Ints:
        return pass_key(np.maximum(steps.street, 0), kerbs_served(self._network, steps))

    def _shares(self, steps: Steps) -> Floats:
        """How much of its street each step covers."""
        whole_m = self._network.length_m[steps.street]
        return np.asarray(np.divide(steps.length_m, whole_m, out=np.ones(len(steps)), where=whole_m > 0))

    def _is_whole(self, steps: Steps) -> Flags:
        links = _links(steps)
        return np.asarray((steps.from_node == self._tail_id[links]) & (steps.to_node == self._head_id[links]))

    def _is_near(self, lonlat: Floats, place: Place) -> bool:
        here, there = self._network.geometry.to_metres(np.vstack([lonlat, [place.lon, place.lat]]))
        return bool(np.hypot(*(here - there)) <= SNAP_LIMIT_M + 1)

    def _continuity(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, vehicle = route.steps, self._job.fleet[route.vehicle_type]
        ready_s = np.append(shifts(self._job)[route.vehicle_type][0], steps.arrive_s[:-1])
        yield "does not start when the one before ends", np.abs(steps.depart_s - ready_s) > SLACK
        start = vehicle.position.node_id if vehicle.position else steps.to_node[-1]
        yield "does not start where the one before ends", steps.from_node != np.append(start, steps.to_node[:-1])
        yield "ends before it starts", ~(steps.arrive_s >= steps.depart_s)
        yield "moves along no street", (steps.street < 0) & (steps.from_node != steps.to_node)
        if (depot := vehicle.depot or self._job.depot) and not self._is_near(steps.lonlat[-1], depot):
            yield "does not end at the depot", np.arange(len(steps)) == len(steps) - 1

    def _legality(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, network, geometry = route.steps, self._network, self._network.geometry
        moving, length_m = steps.street >= 0, network.length_m[steps.street]
        for row in np.flatnonzero(moving & ~self._is_whole(steps)):
            span = geometry.place_in(steps.street[row], steps.from_node[row], steps.to_node[row], steps.direction[row])
            segments_m = geometry.segment_m[geometry.first_point[steps.street[row]] + 1 :]
            length_m[row] = segments_m[span[0] : span[1]].sum() if span else np.inf
        yield "does not follow its street", moving & (np.abs(length_m - steps.length_m) > 0.01)
        yield "drives a closed street, or against a one-way", moving & ~network.drivable.ravel()[_links(steps)]
        yield "breaks a size limit or a ban on trucks", moving & ~self._permitted[route.vehicle_type][steps.street]
        yield "serves in the wrong direction", steps.serving & ~self._directions[self._keys(steps), steps.direction]
        for hours, applies in ((network.closed_hours, moving), (self._job.services.barred_hours, steps.serving)):
            wrong = np.zeros(len(steps), bool)
            for windows, rows in by_hours(np.where(applies, hours[steps.street], "")):
                for row in np.flatnonzero(rows):
                    start_s, end_s = steps.depart_s[row] + steps.turn_s[row], steps.arrive_s[row]
                    wrong[row] = overlaps(windows, start_s + TIMING_SLACK_S, end_s - TIMING_SLACK_S)
            yield "is on a street in its closed or barred hours", wrong

    def _turning(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, rules = route.steps, self._job.turns
        rows = np.flatnonzero(steps.street >= 0)
        links, whole = _links(steps)[rows], self._is_whole(steps)[rows]
        joined = np.diff(np.cumsum(_at_site(steps))[rows]) == 0  # a truck may turn round at a site
        at_junction = steps.from_node[rows[1:]] == self._tail_id[links[1:]]
        turning_back = links[1:] == links[:-1] ^ 1

        def flagged(turns: Flags) -> Flags:
            return np.isin(np.arange(len(steps)), rows[1:][turns])

        yield "passes a barrier", flagged(np.isin(steps.from_node[rows[1:]], self._barrier_ids) & ~turning_back)
        due_s = turn_delays(self._network, rules, links[:-1], links[1:]) * (not rules.ignore)
        taken_s = np.diff(np.cumsum(steps.turn_s)[rows])
        # The angle of a turn is measured afresh on a street that is cut at a depot or a site.
        comparable = joined & ((whole[1:] & whole[:-1]) | turning_back)
        yield "has the wrong turn delay", flagged(comparable & (np.abs(taken_s - due_s) > TIMING_SLACK_S))

        fresh = np.append(True, ~joined | (turning_back & ~at_junction))[: len(rows)]
        counted = fresh | np.append(True, at_junction)[: len(rows)]
        driven, wrong = links[counted].tolist(), np.zeros(len(steps), bool)
        for first, end in pairwise([*np.flatnonzero(fresh[counted]).tolist(), len(driven)]):
            for place in range(first, end):
                if driven[place] in self._rules and self._forbidden(tuple(driven[place : min(end, place + 64)])):
                    wrong[rows[counted][place]] = True
        yield "is followed by a forbidden turn", wrong

    def _forbidden(self, ahead: tuple[int, ...]) -> bool:
        rules = self._rules[ahead[0]]
        obeyed = [ahead[: len(rule.links)] == rule.links[: len(ahead)] for rule in rules if rule.only]
        banned = any(ahead[: len(rule.links)] == rule.links for rule in rules if not rule.only)
        return banned or (bool(obeyed) and not any(obeyed))

    def _timing(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, links, serving = route.steps, _links(route.steps), route.steps.serving
        kmh = self._kmh[links]
        kmh[serving] = serving_kmh(self._network, self._speeds, self._job, links[serving], kmh[serving])
        stops_s = serving * self._stops[self._keys(steps)] * self._shares(steps) * self._job.stop_s
        due_s = arrivals(steps.depart_s + steps.turn_s, steps.length_m, kmh) + stops_s
        slack_s = np.where(steps.length_m < 0.01, 1.0, TIMING_SLACK_S)
        yield "does not take what its speeds give", (steps.street >= 0) & (np.abs(steps.arrive_s - due_s) > slack_s)

    def _stopping(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, wrong = route.steps, np.zeros(len(route.steps), bool)
        took_s = steps.arrive_s - steps.depart_s - steps.turn_s
        for row in np.flatnonzero(_at_site(steps)):
            site = self._job.sites[steps.ref[row]]
            there = self._is_near(steps.lonlat[steps.first_point[row]], site.place)
            wrong[row] = not there or abs(took_s[row] - site.duration_s) > TIMING_SLACK_S
        rests = breaks_of(self._job, route.vehicle_type)
        for row in np.flatnonzero(steps.kind == StepKind.BREAK):
            rest = rests[steps.ref[row]]
            wrong[row] = (
                steps.depart_s[row] < rest.earliest - SLACK or abs(took_s[row] - rest.duration) > TIMING_SLACK_S
            )
        yield "is a stop at the wrong place or time, or of the wrong length", wrong

    def _loads(self, route: Route) -> Iterator[Breach]:
        steps, vehicle = route.steps, self._job.fleet[route.vehicle_type]
        demand = steps.serving * self._demand[self._keys(steps)] * self._shares(steps)
        if not np.allclose(demand, steps.demand, rtol=1e-6, atol=SLACK):
            yield Breach("fault", route.number, detail="the demands are not those of the streets")
        trip = np.cumsum(_at_site(steps))
        loads = np.bincount(trip, demand, trip[-1] + 1).astype(float)
        loads[0] += vehicle.position.used_capacity if vehicle.position else 0.0
        over = loads > vehicle.capacity * (1 + 1e-9) + SLACK
        if over.any():
            yield Breach("capacity", route.number, loads.max() - vehicle.capacity, _served(steps, over[trip]))
        if self._job.sites and not self._job.spreads and loads[-1] > SLACK:
            yield Breach("loaded", route.number, loads[-1], _served(steps, trip == trip[-1]))

    def _hours(self, route: Route) -> Iterator[Breach]:
        steps, end_s = route.steps, shifts(self._job)[route.vehicle_type][1]
        if route.finish_s > end_s + SLACK:
            yield Breach("shift", route.number, route.finish_s - end_s, _served(steps, steps.arrive_s > end_s))
        late_s = np.where(steps.serving, steps.arrive_s - self._deadline_s[steps.street], 0.0)
        if late_s.max() > SLACK:
            yield Breach("deadline", route.number, late_s.max(), _served(steps, late_s > SLACK))
        for place, rest in breaks_of(self._job, route.vehicle_type).items():
            began_s = steps.depart_s[(steps.kind == StepKind.BREAK) & (steps.ref == place)].min(initial=route.finish_s)
            if began_s > rest.latest + SLACK:
                yield Breach("break", route.number, began_s - rest.latest)


def _links(steps: Steps) -> Ints:
    return np.asarray(2 * np.maximum(steps.street, 0) + steps.direction)


def _at_site(steps: Steps) -> Flags:
    return np.isin(steps.kind, (StepKind.UNLOAD, StepKind.REFILL))


def _served(steps: Steps, rows: Flags) -> tuple[int, ...]:
    return tuple(np.unique(steps.street[rows & steps.serving]).tolist())
