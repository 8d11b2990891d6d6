"""What a week comes to: each day's figures, the yard's table of trucks, who changes day, and the findings."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.model.clock import HOUR_S
from curbtime.model.finding import INCOMPLETE, Finding, Unserved, in_order
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.project import Project
from curbtime.model.week import DayPlan, Outcome, Week, day_name, day_words, without_weekdays
from curbtime.model.wording import counted, listed
from curbtime.planning.week.days import JobWork, addresses_of, works_of
from curbtime.planning.week.patterns import keeps

EVEN = 0.05  # days within this share of their mean are even


@dataclass(frozen=True, eq=False)
class Day:
    """One job on one day."""

    schedule: int
    job: str
    day: int
    plan: Plan | None  # None if it has no work, or is not yet routed
    has_work: bool
    seconds: float  # the plan's; or an estimate, if streets have moved since

    @property
    def name(self) -> str:
        return day_name(self.day)

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.plan.routes if self.plan else ()

    @property
    def hours(self) -> float:
        return self.seconds / HOUR_S

    @property
    def demand(self) -> float:
        return sum(route.demand for route in self.routes)

    @property
    def metres(self) -> float:
        return sum(route.metres(StepKind.SERVE) + route.metres(StepKind.DRIVE) for route in self.routes)


class Truck(NamedTuple):
    """A row of the yard's table."""

    fleet: str  # the job that it belongs to
    vehicle: str
    number: int  # from 1, among its type
    duties: dict[int, list[tuple[str, Route]]]  # by day: the jobs and routes that it drives


class Review:
    def __init__(self, project: Project, week: Week, works: Sequence[JobWork] = ()) -> None:
        self.project, self.week = project, week
        self.works = list(works) or works_of(project, week)

    @cached_property
    def days(self) -> list[Day]:
        """Job by job, every working day of the cycle."""
        days = []
        for place, (schedule, work) in enumerate(zip(self.week.schedules, self.works, strict=True)):
            planned = {each.day: each for each in schedule.plans}
            for day in self.week.days:
                has_work, own = bool(work.built_up(schedule, day).any()), planned.get(day)
                seconds = (
                    max(work.predicted_s(self.week, schedule, day) + (own.unexplained_s if own else 0.0), 0.0)
                    * has_work
                )
                if own and has_work and abs(seconds - own.plan.total_s) < 1e-3:
                    seconds = own.plan.total_s
                days.append(Day(place, schedule.job, day, own.plan if own and has_work else None, has_work, seconds))
        return days

    def project_of(self, day: Day, *, titled: bool = False) -> Project:
        """The project whose one job is this day's. If `titled`, the job's name has the day, as a sheet needs."""
        project = self.works[day.schedule].on_day(self.week, self.week.schedules[day.schedule], day.day)
        name = f"{without_weekdays(day.job)}, {day_words(day.day, self.week.cycle_weeks)}" if titled else day.job
        return replace(project, jobs=(replace(project.jobs[0], name=name),))

    def title_of(self, day: Day) -> str:
        """`Tuesday`, or `Recycling, Tuesday of week 2`."""
        return f"{day.job}, " * (len(self.works) > 1) + day_words(day.day, self.week.cycle_weeks)

    @cached_property
    def stale(self) -> list[Day]:
        """The days that have no routes yet, or whose work or rules have changed since."""

        def is_stale(day: Day) -> bool:
            return day.plan is None or (own := self.project_of(day)).is_stale(own.jobs[0], day.plan)

        return [day for day in self.days if day.has_work and is_stale(day)]

    @cached_property
    def trucks(self) -> list[Truck]:
        """As few as can drive the routes. Jobs that share a fleet share a truck if their routes do not overlap."""
        trucks: list[Truck] = []
        duties = [(day, route) for day in self.days for route in day.routes]
        for day, route in sorted(duties, key=lambda duty: (duty[1].start_s, duty[0].schedule, duty[1].number)):
            fleet = self.week.schedules[self.week.fleet_of(day.schedule)].job
            alike = [truck for truck in trucks if (truck.fleet, truck.vehicle) == (fleet, route.vehicle)]
            free = [t for t in alike if all(old.finish_s <= route.start_s for _, old in t.duties.get(day.day, ()))]
            if not free:
                trucks.append(Truck(fleet, route.vehicle, len(alike) + 1, {}))
            (free[0] if free else trucks[-1]).duties.setdefault(day.day, []).append((day.job, route))
        return sorted(trucks, key=lambda truck: (truck.fleet != self.week.job, *truck[:3]))

    def trucks_on(self, day: int, fleet: str | None = None) -> int:
        return sum(day in truck.duties for truck in self.trucks if fleet in (None, truck.fleet))

    def fleet_size(self, fleet: str | None = None) -> int:
        """The most trucks on any day; with no fleet named, summed over the fleets."""
        fleets = {truck.fleet for truck in self.trucks} if fleet is None else {fleet}
        return sum(max(self.trucks_on(day, own) for day in self.week.days) for own in fleets)

    def fleet_seconds(self, fleet: int) -> Floats:
        """For each day of the cycle."""
        own = [day.seconds for day in self.days if self.week.fleet_of(day.schedule) == fleet]
        return np.asarray(np.reshape(own, (-1, len(self.week.days))).sum(axis=0))

    @property
    def fleets(self) -> list[int]:
        return sorted({self.week.fleet_of(place) for place in range(len(self.works))})

    @property
    def hours(self) -> float:
        """Of all jobs, for one week."""
        return sum(day.hours for day in self.days) / self.week.cycle_weeks

    @property
    def cost(self) -> float | None:
        """Money for one week, if any job has costs."""
        costs = [day.plan.cost.total for day in self.days if day.plan and day.plan.cost]
        return sum(costs) / self.week.cycle_weeks if costs else None

    @property
    def least_trucks(self) -> int | None:
        """With these zones, the first job cannot do with fewer. Other zones might."""
        known = [day.plan.least_trucks for day in self.days if day.plan and not day.schedule and day.plan.least_trucks]
        return max(known) if known and self.feasible else None

    @property
    def lower_bound(self) -> float | None:
        """With these zones, no week takes fewer seconds, or costs less where money is every job's objective."""
        plans = [day.plan for day in self.days if day.plan]
        objectives, bounds = {plan.objective for plan in plans}, [plan.lower_bound or 0.0 for plan in plans]
        holds = self.feasible and all(bounds) and len(objectives) == 1 and objectives.pop().adds_routes
        return sum(bounds) / self.week.cycle_weeks if holds else None

    def changes_in(self, place: int) -> Flags:
        """The streets on which one job leaves today's days."""
        streets = self.week.schedules[place].streets
        pairs, pair = np.unique(np.column_stack([streets.today, streets.days]), axis=0, return_inverse=True)
        moved = np.array([bool(days) and not keeps(today, days) for today, days in pairs.tolist()])
        return np.asarray(moved[pair.ravel()] & self.works[place].streets)

    @cached_property
    def changed(self) -> float:
        """The share of addresses at which any job leaves today's days."""
        moved = np.any([self.changes_in(place) for place in range(len(self.works))], axis=0)
        return float(addresses_of(self.works) @ moved)

    @cached_property
    def unserved(self) -> list[tuple[str, Unserved]]:
        """All that is left out, each with its day's title; a row that matched no street has no day."""
        rows = [Unserved.row(r.label, r.reason, r.source, r.lat, r.lon) for w in self.works for r in w.job.unmatched]
        network, found = self.project.network, [("", row) for row in rows]
        for schedule, work in zip(self.week.schedules, self.works, strict=True):
            for street in np.flatnonzero(work.streets & (schedule.streets.days == 0)).tolist():
                way, length_m = int(network.osm_way_id[street]), float(network.length_m[street])
                found.append(("", Unserved.of("no-day", street, str(network.name[street]), way, length_m)))
        return [(self.title_of(day), lost) for day in self.days if day.plan for lost in day.plan.unserved] + found

    @cached_property
    def broken(self) -> list[Finding]:
        """The rules that are not met, each with its day."""
        found = [
            _on_day(finding, self.title_of(day), day.name)
            for day in self.days
            for finding in (day.plan.findings if day.plan and not day.plan.feasible else ())
            if finding.severity == "error"
        ]
        return [*found, *self._short_of_trucks()]

    @property
    def feasible(self) -> bool:
        """Whether every day is routed as it now stands, and keeps every rule."""
        return not self.stale and not self.broken and all(day.plan.feasible for day in self.days if day.plan)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        found, week = list(self.broken), self.week
        if self.unserved:
            lost = {(each.street, each.name if each.street < 0 else "", each.point): each for _, each in self.unserved}
            what = listed(counted(count, noun) for noun, count in Counter(e.noun for e in lost.values()).items())
            found.append(Finding.of(INCOMPLETE, streets={street for street, *_ in lost if street >= 0}, what=what))
        if self.stale:
            found.append(Finding.of("week-stale", count=len(self.stale), days=listed(map(self.title_of, self.stale))))
        if week.has_today and self.changed > week.most_changed + 1e-9:
            found.append(Finding.of("week-changed", changed=self.changed, most=week.most_changed))
        for fleet in self.fleets:
            seconds = self.fleet_seconds(fleet)
            if seconds.any() and np.abs(seconds / seconds.mean() - 1).max() > EVEN:
                most, least = (
                    day_words(week.days[at], week.cycle_weeks) for at in (seconds.argmax(), seconds.argmin())
                )
                job, most_s, least_s = week.schedules[fleet].job, seconds.max(), seconds.min()
                found.append(Finding.of("week-uneven", job=job, most=most, least=least, most_s=most_s, least_s=least_s))
        found += [
            _on_day(finding, self.title_of(day), day.name)
            for day in self.days
            for finding in (day.plan.findings if day.plan else ())
            if finding.code == "new-sheets"
        ]
        return in_order(found)

    def with_plan(self, plan: Plan) -> Week | None:
        """The week with this plan on the days that it was made for, such as after a change by hand; None if none."""
        week = self.week
        for day in (day for day in self.days if day.has_work):
            if not (own := self.project_of(day)).is_stale(own.jobs[0], plan):
                schedule, kept = week.schedules[day.schedule], replace(plan, name=self.title_of(day), unchanged=())
                unexplained_s = plan.total_s - self.works[day.schedule].predicted_s(week, schedule, day.day)
                others = (each for each in schedule.plans if each.day != day.day)
                week = week.with_schedule(replace(schedule, plans=(*others, DayPlan(day.day, kept, unexplained_s))))
        return None if week is self.week else week

    def outcome(self, name: str) -> Outcome:
        trucks = tuple(map(self.trucks_on, self.week.days))
        hours = tuple(sum(own.hours for own in self.days if own.day == day) for day in self.week.days)
        days = tuple(self.week.days)
        return Outcome(name, self.changed, self.fleet_size(), self.hours, self.cost, self.feasible, days, trucks, hours)

    def _short_of_trucks(self) -> Iterator[Finding]:
        """A day's plan keeps to the fleet by itself, but two jobs that share one may need too many together."""
        week = self.week
        for day in week.days if any(schedule.shares_fleet for schedule in week.schedules) else ():
            for kind in self.works[0].on_weekday(week, week.schedules[0], day % 7).jobs[0].fleet:
                needed = sum(day in truck.duties for truck in self.trucks if truck[:2] == (week.job, kind.name))
                if kind.count and needed > kind.count:
                    finding = Finding.of("week-fleet", needed=needed, count=kind.count, vehicle=kind.name)
                    yield _on_day(finding, day_words(day, week.cycle_weeks), day_name(day))


def _on_day(finding: Finding, title: str, name: str) -> Finding:
    return replace(finding, message=f"{title}: {finding.message}", values={**finding.values, "day": name}, route=None)
