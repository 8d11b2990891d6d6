"""One day of a week as an ordinary job, and what each street costs its day."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import HOUR_S
from curbtime.model.finding import Unserved
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.plan import Route, StepKind
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.model.speeds import Speeds
from curbtime.model.week import Schedule, Week, frequency_of, weeks_built_up
from curbtime.planning.formulation.passes import passes_of
from curbtime.planning.matching.points import has_frontage

_SHORTEST_M = 1.0
_DRIVING_ALLOWANCE = 1.3  # a first guess at a route's time for each unit of serving time
_USUAL_KMH = 30.0
_REMEMBERED = 0.4  # of a street's earlier cost, since one set of routes is partly chance


def by_pattern(patterns: Ints, value: Callable[[int], float]) -> Floats:
    """A function of each street's pattern."""
    distinct, place = np.unique(patterns, return_inverse=True)
    return np.array([value(pattern) for pattern in distinct.tolist()], float)[place]


class JobWork:
    """A job's work street by street, with each point stop counted on its nearest street."""

    def __init__(self, project: Project, job: Job) -> None:
        self.project, self.job = project, job
        self.length_m = np.maximum(project.network.length_m, _SHORTEST_M)
        self._paces: dict[Speeds, float] = {}

    @cached_property
    def point_street(self) -> Ints:
        geometry, points = self.project.network.geometry, self.job.points
        if not len(points):
            return np.empty(0, np.int64)
        streets = np.flatnonzero(has_frontage(self.project.network))
        places = shapely.points(geometry.to_metres(np.column_stack([points.lon, points.lat])))
        return np.asarray(streets[shapely.STRtree(geometry.lines[streets]).nearest(places)])

    @cached_property
    def streets(self) -> Flags:
        """Those with any work."""
        return np.asarray(self.job.services.required | (self._of_points(1.0) > 0))

    @cached_property
    def _passes(self) -> tuple[Floats, Floats]:
        """Per street: the length and the demand of all its passes."""
        passes, count = passes_of(self.project.network, self.job), len(self.length_m)
        demand = np.bincount(passes.street, passes.demand, count).astype(float)
        return self.length_m * np.bincount(passes.street, minlength=count), demand

    @cached_property
    def demand(self) -> Floats:
        return self._passes[1] + self._of_points(self.job.points.demand)

    @cached_property
    def addresses(self) -> Floats:
        """Bins and stops where the job counts them on its streets; otherwise metres of pass stand for them."""
        services = self.job.services
        stops = services.stops.sum(axis=1) * services.required
        if stops.any() or not services.required.any():
            return np.asarray(stops + self._of_points(1.0))
        return self._passes[0]

    def _of_points(self, values: Floats | float) -> Floats:
        weights = np.broadcast_to(values, len(self.point_street))
        return np.bincount(self.point_street, weights, len(self.length_m)).astype(float)

    def weekly_factor(self, schedule: Schedule) -> Floats:
        """Per street, from the job's demand to a week's."""
        today = schedule.streets.today * schedule.demand_per_visit
        return by_pattern(today, lambda pattern: frequency_of(pattern) or 1.0)

    def built_up(self, schedule: Schedule, day: int) -> Floats:
        """Per street, the weeks of demand that the day's visit takes; 0 if there is no visit."""
        return by_pattern(schedule.streets.days, lambda pattern: weeks_built_up(pattern, day)) * self.streets

    def point_streets_on(self, schedule: Schedule, day: int) -> Ints:
        """The street of each point of the day's job."""
        return self.point_street[self.built_up(schedule, day)[self.point_street] > 0]

    def on_day(self, week: Week, schedule: Schedule, day: int) -> Project:
        """A project whose one job is the day's: its streets, demand, weekday, speeds and trucks."""
        job, factor = self.job, self.built_up(schedule, day) * self.weekly_factor(schedule)
        scaled = job.services.required & (factor > 0) & (factor != 1)
        by_length = np.isnan(job.services.demand).all(axis=1, keepdims=True)
        demand = np.where(by_length, self._passes[1][:, None] / 2, job.services.demand) * factor[:, None]
        services = job.services.updated(factor == 0, sides=Sides.NONE).updated(scaled, demand=demand[scaled])
        of_point = factor[self.point_street]
        points = replace(job.points, demand=job.points.demand * of_point, volume_m3=job.points.volume_m3 * of_point)
        whole = self.on_weekday(week, schedule, day % 7)
        own = replace(whole.jobs[0], services=services, points=points.taken(of_point > 0), unmatched=())
        return replace(whole, jobs=(own,))

    def on_weekday(self, week: Week, schedule: Schedule, weekday: int) -> Project:
        """All of the job's work, under one weekday's rules."""
        workday, fleet = week.workday(weekday), self.job.fleet
        if schedule.shares_fleet or schedule.job == week.job:
            fleet = with_counts(self.project.job(week.job).fleet, workday.trucks)
        job = replace(self.job, depot=self.job.depot or schedule.depot, fleet=fleet, weekdays=(weekday,), plans=())
        return replace(self.project, speeds=workday.speeds or self.project.speeds, jobs=(job,), weeks=())

    def costs_s(self, schedule: Schedule) -> tuple[Floats, Floats]:
        """Per street, the time of a visit, and that of the tip runs for a week's demand. Guessed until learnt."""
        visit_s = schedule.streets.visit_s_per_m * self.length_m
        load_s, unknown = schedule.streets.load_s_per_m * self.length_m, np.isnan(visit_s)
        guessed_visit_s, guessed_load_s = self._guess_s
        visit_s = np.where(unknown, guessed_visit_s, visit_s)
        load_s = np.where(unknown, guessed_load_s * self.weekly_factor(schedule), load_s)
        return visit_s * self.streets, load_s * self.streets

    def pace(self, week: Week, day: int) -> float:
        """Roughly how many times longer the work takes at a day's own speeds than at the project's."""
        job, network, streets = self.job, self.project.network, self.streets

        def hours(speeds: Speeds) -> float:
            shift = int(job.fleet[0].start_s // HOUR_S) + np.arange(6)
            kmh = speeds.drive_kmh(network, (shift % 24).tolist())[streets]
            serving_kmh = np.minimum(kmh * job.service_factor, job.service_speed_kmh or np.inf)
            return float(self.length_m[streets] @ (1 / serving_kmh + 1 / kmh).mean(axis=(1, 2)))

        if (own := week.workday(day).speeds) is not None and own not in self._paces and streets.any():
            self._paces[own] = hours(own) / hours(self.project.speeds)
        return 1.0 if own is None else self._paces.get(own, 1.0)

    def predicted_s(self, week: Week, schedule: Schedule, day: int) -> float:
        (visit_s, load_s), built_up = self.costs_s(schedule), self.built_up(schedule, day)
        return float(visit_s @ (built_up > 0) + load_s @ built_up) * self.pace(week, day)

    @cached_property
    def _guess_s(self) -> tuple[Floats, Floats]:
        job, geometry = self.job, self.project.network.geometry
        kmh = np.nan_to_num(job.services.speed_kmh, nan=job.service_speed_kmh or _USUAL_KMH * job.service_factor)
        stops_s = job.services.stops.sum(axis=1) * job.services.required * job.stop_s
        visit_s = self._passes[0] / 1000 / kmh * HOUR_S + stops_s + self._of_points(job.points.duration_s)
        runs_s = [
            site.duration_s + 2 * np.hypot(*(geometry.middles - place).T) / 1000 / _USUAL_KMH * HOUR_S
            for site in job.sites
            for place in [geometry.to_metres([site.place.lon, site.place.lat])]
        ]
        loads = self.demand / max(truck.capacity for truck in job.fleet)
        return visit_s * _DRIVING_ALLOWANCE, loads * (np.min(runs_s, axis=0) if runs_s else 0.0)

    def learnt(self, week: Week, schedule: Schedule) -> Schedule:
        """With each street's cost taken from the plans, which must be of the days in force."""
        visit_s, load_s, visits, weeks = np.zeros((4, len(self.length_m)))
        for each in schedule.plans:
            built_up = self.built_up(schedule, each.day)
            visits, weeks = visits + (built_up > 0), weeks + built_up
            point_street, pace = self.point_streets_on(schedule, each.day), self.pace(week, each.day)
            for route in each.plan.routes:
                street, own_visit_s, own_load_s = _shares_s(route, point_street)
                np.add.at(visit_s, street, own_visit_s / pace)
                np.add.at(load_s, street, own_load_s / pace)
        rows, old = visits > 0, schedule.streets
        kept = np.where(np.isnan(old.visit_s_per_m), 0.0, _REMEMBERED)[rows]

        def blended(before: Floats, seconds: Floats, count: Floats) -> Floats:
            now = seconds[rows] / count[rows] / self.length_m[rows]
            return np.asarray(kept * np.nan_to_num(before[rows]) + (1 - kept) * now)

        schedule = schedule.with_streets(
            rows,
            visit_s_per_m=blended(old.visit_s_per_m, visit_s, visits),
            load_s_per_m=blended(old.load_s_per_m, load_s, weeks),
        )
        plans = [
            replace(each, unexplained_s=each.plan.total_s - self.predicted_s(week, schedule, each.day))
            for each in schedule.plans
        ]
        return replace(schedule, plans=tuple(plans))


def works_of(project: Project, week: Week) -> list[JobWork]:
    return [JobWork(project, project.job(schedule.job)) for schedule in week.schedules]


def addresses_of(works: Sequence[JobWork]) -> Floats:
    """Per street, its share of the week's addresses: the first job's, and a linked job's where that has none."""
    shares = np.zeros(len(works[0].length_m))
    for work in works:
        shares = np.where(shares > 0, shares, work.addresses / max(work.addresses.sum(), 1e-9))
    return np.asarray(shares / max(shares.sum(), 1e-9))


def unserved_streets(unserved: tuple[Unserved, ...], point_street: Ints) -> Ints:
    streets = [point_street[lost.point] if 0 <= lost.point < len(point_street) else lost.street for lost in unserved]
    return np.array([street for street in streets if street >= 0], np.int64)


def with_counts(fleet: tuple[Vehicle, ...], counts: tuple[int | None, ...]) -> tuple[Vehicle, ...]:
    """The fleet with so many trucks of each of its first types. A type that has none is left out."""
    every = (*counts, *(truck.count for truck in fleet[len(counts) :]))
    return tuple(replace(truck, count=count) for truck, count in zip(fleet, every, strict=False) if count != 0) or fleet


def _shares_s(route: Route, point_street: Ints) -> tuple[Ints, Floats, Floats]:
    """Share out all of a route's time among its serving steps: tip runs by demand, and the rest by serving time."""
    steps = route.steps
    seconds, is_point = steps.arrive_s - steps.depart_s, steps.kind == StepKind.STOP
    working = steps.serving | is_point
    street = steps.street.copy()
    street[is_point] = point_street[steps.ref[is_point]]
    gap = np.cumsum(working)  # the steps between two serving steps share a number
    at_site = np.isin(steps.kind, (StepKind.UNLOAD, StepKind.REFILL))
    tip_runs_s = seconds[~working & np.isin(gap, gap[at_site]) & (steps.kind != StepKind.BREAK)].sum()
    demand, own_s = steps.demand[working], seconds[working] + 1e-6
    load_s = tip_runs_s * demand / demand.sum() if demand.sum() > 0 else np.zeros(len(demand))
    return street[working], own_s * (route.duration_s - load_s.sum()) / max(own_s.sum(), 1e-6), load_s
