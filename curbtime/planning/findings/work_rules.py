"""The checker's rules for the work: all of it is done, once, by a truck that may, and within its hours."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.loads import names_in
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.planning.findings.breaches import FAULT, SLACK, TIMING_SLACK_S, Breach
from curbtime.planning.findings.truck_rules import breach_at, outside_s
from curbtime.planning.formulation.passes import kerbs_served, pass_key, passes_of, rounds_of
from curbtime.planning.formulation.permits import directions_of
from curbtime.planning.formulation.shifts import day_began, deadlines
from curbtime.planning.formulation.stands import POINT_REACH_M

_MIDDLE_M = 1.0  # a point this near to a street's line, or to the line through its end, is on either side


class WorkRules:
    """What a job asks of each kerb, by the key of its passes, and of each point."""

    def __init__(self, network: Network, job: Job) -> None:
        self._network, self._job = network, job
        passes = passes_of(network, job)
        self._done = job.done
        self._wanted = np.bincount(passes.key, minlength=3 * len(network))
        self._demand, self._stops = np.zeros((2, len(self._wanted)))
        self._directions = np.zeros((len(self._wanted), 2), bool)
        self._window, self._trucks = np.full((2, len(self._wanted)), "", object)
        self._demand[passes.key], self._stops[passes.key] = passes.demand, passes.stops
        self._directions[passes.key] = passes.directions
        self._window[passes.key], self._trucks[passes.key] = passes.window, passes.trucks
        self._two_way = np.asarray(directions_of(network, job).all(axis=1))
        self._deadline_s, self._rounds = deadlines(job), rounds_of(job)

    def stopping_s(self, steps: Steps) -> Floats:
        """Per step: the time spent at bins and addresses."""
        return np.asarray(steps.serving * self._stops[self._keys(steps)] * self._shares(steps) * self._job.stop_s)

    def faults(self, route: Route) -> Iterator[tuple[str, Flags]]:
        """What may be wrong with a step, and the steps of which it is true."""
        steps, truck, points = route.steps, self._job.fleet[route.vehicle_type], self._job.points
        keys, at_point = self._keys(steps), steps.kind == StepKind.STOP
        demand = steps.serving * self._demand[keys] * self._shares(steps)
        demand[at_point] = points.demand[steps.ref[at_point]]
        yield "does not have the demands of its street or stop", ~np.isclose(demand, steps.demand, 1e-6, SLACK)
        yield "serves in the wrong direction", steps.serving & ~self._directions[keys, steps.direction]
        allowed = self._of_steps(steps, self._trucks, points.trucks)
        own = truck.name.strip().casefold()
        barred = [text for text in set(allowed.tolist()) - {""} if own not in names_in(text.casefold())]
        yield "is work that this type of truck may not do", np.isin(allowed, barred)
        near = "left" if self._network.left_hand else "right"
        far = (steps.serving | at_point) & (steps.side != near)
        yield "serves a kerb that the truck's arm cannot reach", far & truck.one_armed
        yield "is not beside its stop, or is across the street from it", self._away_from_points(steps)

    def late(self, route: Route) -> Iterator[Breach]:
        steps = route.steps
        once = steps.serving & (self._rounds[steps.street] == 1)
        late_s = np.where(once, steps.arrive_s - self._deadline_s[steps.street], 0.0)
        if late_s.max() > SLACK:
            yield breach_at("deadline", route, late_s.max(), late_s > SLACK)
        windows, out_s = self._of_steps(steps, self._window, self._job.points.window), np.zeros(len(steps))
        for hours in set(windows.tolist()) - {""}:
            rows = windows == hours
            out_s[rows] = outside_s(self._job, hours, (steps.depart_s + steps.turn_s)[rows], steps.arrive_s[rows])
        if out_s.max() > TIMING_SLACK_S:
            yield breach_at("window", route, out_s.max(), out_s > TIMING_SLACK_S)

    def coverage(self, plan: Plan) -> Iterator[Breach]:
        done, points = self._done, self._job.points
        made, visits = np.zeros(len(self._wanted)), np.zeros(len(points))
        for steps in (done, *(route.steps for route in plan.routes)):
            np.add.at(made, self._keys(steps)[steps.serving], self._shares(steps)[steps.serving])
            np.add.at(visits, steps.ref[(steps.kind == StepKind.STOP) & (steps.ref < len(points))], 1)
        streets = np.arange(len(made)) // 3
        missed = (made < self._wanted - SLACK) & ~np.isin(streets, [entry.street for entry in plan.unserved])
        repeated = (made > self._wanted + SLACK) & ((self._wanted > 0) | ~np.isin(streets, done.street[done.serving]))
        unvisited = (visits == 0) & ~np.isin(np.arange(len(points)), [entry.point for entry in plan.unserved])
        for detail, kerbs, stops in (
            ("is neither served nor listed as unserved", missed, unvisited),
            ("is served too often", repeated, visits > 1),
        ):
            if found := tuple(np.unique(streets[kerbs]).tolist()):
                yield Breach(FAULT, None, streets=found, detail=f"{self._network.label(found[0])} {detail}")
            if found := tuple(np.flatnonzero(stops).tolist()):
                yield Breach(FAULT, None, points=found, detail=f"{points.label(found[0])} {detail}")

    def repeats(self, plan: Plan) -> Iterator[Breach]:
        """The rounds of repeated passes that come too late.

        A kerb's first round is due by its deadline, and each round within a period of the start or the last.
        """
        job, ends = self._job, defaultdict(list)
        for number, steps in ((0, self._done), *((route.number, route.steps) for route in plan.routes)):
            rows = steps.serving & (job.services.every_s[steps.street] > 0)
            columns = (self._keys(steps), np.where(steps.direction, steps.to_node, steps.from_node), steps.arrive_s)
            for key, node, end_s in zip(*(column[rows].tolist() for column in columns), strict=True):
                ends[key, node].append((end_s, number))
        began_s = day_began(job)
        for (key, _), passes in ends.items():
            street, each = key // 3, max(self._wanted[key] // self._rounds[key // 3], 1)
            passes.sort()
            for place, (end_s, number) in enumerate(passes):
                due_s = (passes[place - each][0] if place >= each else began_s) + job.services.every_s[street]
                if number and end_s > due_s + SLACK:
                    yield Breach("repeat", number, end_s - due_s, (street,))
                if number and place < each and self._rounds[street] > 1 and end_s > self._deadline_s[street] + SLACK:
                    yield Breach("deadline", number, end_s - self._deadline_s[street], (street,))

    def _keys(self, steps: Steps) -> Ints:
        return pass_key(np.maximum(steps.street, 0), kerbs_served(self._network, steps))

    def _shares(self, steps: Steps) -> Floats:
        """How much of its street each step covers."""
        whole_m = self._network.length_m[steps.street]
        return np.asarray(np.divide(steps.length_m, whole_m, out=np.ones(len(steps)), where=whole_m > 0))

    def _of_steps(self, steps: Steps, by_key: Texts, by_point: Texts) -> Texts:
        texts, at_point = np.where(steps.serving, by_key[self._keys(steps)], ""), steps.kind == StepKind.STOP
        texts[at_point] = by_point[steps.ref[at_point]]
        return texts

    def _away_from_points(self, steps: Steps) -> Flags:
        """The stops that are not made at their points.

        A stop is made on the way into or out of the node at which the truck stands.

        With no turn rules, a truck can turn to any street there, at no cost.
        """
        geometry = self._network.geometry
        moves, wrong, points = np.flatnonzero(steps.street >= 0), np.zeros(len(steps), bool), self._job.points
        for row in np.flatnonzero(steps.kind == StepKind.STOP):
            xy = geometry.to_metres(np.array([[points.lon[steps.ref[row]], points.lat[steps.ref[row]]]]))
            after = int(np.searchsorted(moves, row))
            ways = [(steps.street[move], steps.direction[move]) for move in moves[max(after - 1, 0) : after + 1]]
            if self._job.turns.ignore:
                streets = geometry.street_of_point[geometry.node_id[geometry.points] == steps.to_node[row]]
                ways = list(product(streets, (0, 1)))
            wrong[row] = not any(self._reaches(street, direction, xy[0]) for street, direction in ways)
        return wrong

    def _reaches(self, street: int, direction: int, xy: Floats) -> bool:
        line, point = self._network.geometry.lines[street], shapely.Point(xy)
        if line.distance(point) > POINT_REACH_M + 1:
            return False
        along_m = line.project(point)
        behind, ahead = shapely.get_coordinates(line.interpolate(np.clip([along_m - 0.5, along_m + 0.5], 0, None)))
        (east, north), (to_east, to_north) = ahead - behind, xy - behind
        rightward_m = (north * to_east - east * to_north) / max(float(np.hypot(east, north)), 1e-9)
        nearward_m = -rightward_m if bool(direction) ^ self._network.left_hand else rightward_m
        return bool(nearward_m > -_MIDDLE_M or not self._two_way[street])
