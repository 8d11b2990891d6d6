"""Check a finished plan against the project alone: with no kernel, no graph and nothing that the search computed.

A breach is a rule that the search could not meet. A fault is a plan that is illegal or mistimed, and so a bug,
unless the plan is stale. This file follows each truck along the streets; `map_rules`, `work_rules` and `truck_rules`
have the rest.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import HOUR_S, WeekHours
from curbtime.model.fleet import Place
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.project import Project
from curbtime.model.turns import turn_delays
from curbtime.planning.findings.breaches import FAULT, SLACK, TIMING_SLACK_S, Breach
from curbtime.planning.findings.map_rules import map_faults
from curbtime.planning.findings.truck_rules import fleet_breaches, truck_breaches
from curbtime.planning.findings.work_rules import WorkRules
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.formulation.permits import restrictions_in_force
from curbtime.planning.formulation.snapping import SNAP_LIMIT_M
from curbtime.planning.reporting.accounts import at_site


def check(project: Project, job: Job, plan: Plan) -> list[Breach]:
    """Everything that is wrong with a plan: nothing, if it is feasible."""
    checker = Checker(project, job)
    found = [breach for route in plan.routes for breach in checker.route(route)]
    return [*found, *checker.work.coverage(plan), *checker.work.repeats(plan), *fleet_breaches(job, plan)]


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


class Checker:
    """Judges the routes of one job, one at a time."""

    def __init__(self, project: Project, job: Job) -> None:
        self._network, self._speeds, self._job = project.network, project.speeds_of(job), job
        self._kmh = self._speeds.drive_kmh(project.network).reshape(-1, 24)
        ids = project.network.geometry.node_id
        self._tail_id, self._head_id = ids[project.network.tails], ids[project.network.heads]
        self.work = WorkRules(project.network, job)
        self._rules = defaultdict(list)
        for rule in restrictions_in_force(project.network, job):
            self._rules[rule.links[0]].append(rule)

    def route(self, route: Route) -> Iterator[Breach]:
        steps, job = route.steps, self._job
        lists = ((at_site(steps), job.sites), (steps.kind == StepKind.STOP, job.points))
        if any((steps.ref[rows] >= len(known)).any() for rows, known in lists):
            yield Breach(FAULT, route.number, detail="it visits a site or a stop that the job does not have")
            return
        for test in (self._continuity, self._legality, self._turning, self._timing, self._standing, self.work.faults):
            for detail, wrong in test(route):
                if np.any(wrong):
                    row = int(np.argmax(wrong))
                    streets = tuple({int(steps.street[row])} - {-1})
                    yield Breach(FAULT, route.number, streets=streets, detail=f"step {row + 1} {detail}")
        yield from self.work.late(route)
        yield from truck_breaches(job, route)

    def speeds_kmh(self, route: Route) -> Floats:
        """[step, hour], for the steps that move."""
        links, serving, truck = _links(route.steps), route.steps.serving, self._job.fleet[route.vehicle_type]
        kmh = self._kmh[links]
        kmh[serving] = serving_kmh(self._network, self._speeds, self._job, links[serving], kmh[serving], truck=truck)
        return kmh

    def _is_whole(self, steps: Steps) -> Flags:
        links = _links(steps)
        return np.asarray((steps.from_node == self._tail_id[links]) & (steps.to_node == self._head_id[links]))

    def _is_near(self, lonlat: Floats, place: Place) -> bool:
        here, there = self._network.geometry.to_metres(np.vstack([lonlat, [place.lon, place.lat]]))
        return bool(np.hypot(*(here - there)) <= SNAP_LIMIT_M + 1)

    def _continuity(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, truck = route.steps, self._job.fleet[route.vehicle_type]
        rows, depot = np.arange(len(steps)), truck.depot or self._job.depot
        ready_s = np.append(route.start_s, steps.arrive_s[:-1])
        yield "does not start when the one before ends", np.abs(steps.depart_s - ready_s) > SLACK
        start = truck.position.node_id if truck.position else steps.from_node[0] if truck.end else steps.to_node[-1]
        yield "does not start where the one before ends", steps.from_node != np.append(start, steps.to_node[:-1])
        yield "ends before it starts", ~(steps.arrive_s >= steps.depart_s)
        yield "moves along no street", (steps.street < 0) & (steps.from_node != steps.to_node)
        if depot and not truck.position and not self._is_near(steps.lonlat[0], depot):
            yield "does not start at the depot", rows == 0
        if (yard := truck.end or depot) and not self._is_near(steps.lonlat[-1], yard):
            yield "does not end at the truck's yard", rows == rows[-1]

    def _legality(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, geometry = route.steps, self._network.geometry
        moving, length_m = steps.street >= 0, self._network.length_m[steps.street]
        for row in np.flatnonzero(moving & ~self._is_whole(steps)):
            span = geometry.place_in(steps.street[row], steps.from_node[row], steps.to_node[row], steps.direction[row])
            segments_m = geometry.segment_m[geometry.first_point[steps.street[row]] + 1 :]
            length_m[row] = segments_m[span[0] : span[1]].sum() if span else np.inf
        yield "does not follow its street", moving & (np.abs(length_m - steps.length_m) > 0.01)
        yield from map_faults(self._network, self._job, route)
        hours, barred = self._job.services.barred_hours[steps.street], np.zeros(len(steps), bool)
        for row in np.flatnonzero(steps.serving & (hours != "")):
            start_s, end_s = steps.depart_s[row] + steps.turn_s[row], steps.arrive_s[row]
            spans = WeekHours.parse(hours[row]).spans(self._job.days, start_s, end_s)
            barred[row] = any(until_s - from_s > TIMING_SLACK_S for from_s, until_s in spans)
        yield "serves a street in its barred hours", barred

    def _turning(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, rules = route.steps, self._job.turns
        rows = np.flatnonzero(steps.street >= 0)
        links, whole = _links(steps)[rows], self._is_whole(steps)[rows]
        joined = np.diff(np.cumsum(at_site(steps))[rows]) == 0  # a truck may turn round at a site
        at_junction = steps.from_node[rows[1:]] == self._tail_id[links[1:]]
        turning_back = links[1:] == links[:-1] ^ 1

        def flagged(turns: Flags) -> Flags:
            return np.isin(np.arange(len(steps)), rows[1:][turns])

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
        steps = route.steps
        due_s = arrivals(steps.depart_s + steps.turn_s, steps.length_m, self.speeds_kmh(route))
        wrong_s = np.abs(steps.arrive_s - due_s - self.work.stopping_s(steps))
        slack_s = np.where(steps.length_m < 0.01, 1.0, TIMING_SLACK_S)
        yield "does not take what its speeds give", (steps.street >= 0) & (wrong_s > slack_s)

    def _standing(self, route: Route) -> Iterator[tuple[str, Flags]]:
        steps, first_point = route.steps, route.steps.first_point
        took_s = steps.arrive_s - steps.depart_s - steps.turn_s
        due_s, elsewhere, at_point = took_s.copy(), np.zeros(len(steps), bool), steps.kind == StepKind.STOP
        due_s[at_point] = self._job.points.duration_s[steps.ref[at_point]]
        for row in np.flatnonzero(at_site(steps)):
            site = self._job.sites[steps.ref[row]]
            due_s[row], elsewhere[row] = site.duration_s, not self._is_near(steps.lonlat[first_point[row]], site.place)
        yield (
            "is a stop at the wrong place, or of the wrong length",
            elsewhere | (np.abs(took_s - due_s) > TIMING_SLACK_S),
        )


def _links(steps: Steps) -> Ints:
    return np.asarray(2 * np.maximum(steps.street, 0) + steps.direction)
