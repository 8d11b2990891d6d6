"""Route the days of a week whose zones are given, several at a time, each from its earlier plan."""

import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from curbtime.engine.cores import usable_cores
from curbtime.engine.solve import TravelCache
from curbtime.errors import CancelledError
from curbtime.model.columns import digest
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.week import DayPlan, Week
from curbtime.model.wording import listed
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.run import POLL_S
from curbtime.planning.solving.sequencing import sequence_territories
from curbtime.planning.solving.solve import solve
from curbtime.planning.week.days import JobWork, with_counts
from curbtime.planning.week.review import Day, Review


@dataclass(frozen=True)
class WeekProgress:
    fraction: float
    text: str
    has_week: bool  # whether Stop would now keep one


class WeekRun:
    """A week's clock, its Stop button and its line to the caller. Times are None where iterations set the budget."""

    def __init__(
        self, options: SolveOptions, on_progress: Callable[[WeekProgress], None] | None, cancel: threading.Event | None
    ) -> None:
        self.limit_s, self.cancel = options.time_limit_s, cancel or threading.Event()
        self.stage, self.best, self.days_routed = "Preparing", "", 0
        self._on_progress, self._lock = on_progress or (lambda progress: None), threading.Lock()
        self._started = self._reported = time.monotonic() - options.spent_s
        self._is_compiling = False

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def until(self, until_s: float | None, share: float) -> float | None:
        """A share of the time from now to some moment of the run."""
        return None if until_s is None else max(until_s - self.elapsed_s, 0.0) * share

    def left_s(self, share: float = 1.0) -> float | None:
        return self.until(self.limit_s, share)

    def checkpoint(self) -> None:
        if self.cancel.is_set():
            raise CancelledError("Stopped before every day had a plan.")
        self.report()

    def report(self, days: str = "", search: SolveProgress | None = None) -> None:
        with self._lock:
            now = time.monotonic()
            self._started += (now - self._reported) * self._is_compiling  # as in one solve, the clock leaves it out
            self._reported, self._is_compiling = now, search is not None and search.phase == "compiling"
            spent = self.elapsed_s / self.limit_s if self.limit_s else self.days_routed / (self.days_routed + 10)
            details = "; ".join(filter(None, (days, self.best and f"best so far, {self.best}")))
            text = "Compiling the engine, on this first run only" if self._is_compiling else self.stage
            self._on_progress(WeekProgress(min(spent, 1.0), text + f": {details}" * bool(details), bool(self.best)))


class _Task(NamedTuple):
    day: Day
    project: Project  # whose one job is the day's
    key: str  # days that are alike share it, and so a plan


class Router:
    def __init__(self, project: Project, works: Sequence[JobWork], options: SolveOptions, run: WeekRun) -> None:
        self._project, self._works, self._options, self._run = project, works, options, run
        self._threads = options.threads or usable_cores()
        self._travel, self._lock = WeakValueDictionary[str, TravelCache](), threading.Lock()
        self._latest_travel = TravelCache()  # only this one outlives its day, since each can take 100 MB
        self.overhead_s = 0.0  # of the last routing: the time that was not spent searching

    def routed(
        self,
        week: Week,
        seconds: float | None,
        *,
        only_stale: bool = False,
        is_last: bool = False,
        by_territory: bool = False,
        known: dict[str, Plan] | None = None,
        free_trucks: Mapping[str, int] | None = None,
    ) -> Review:
        """The week with new plans, and with what they show each street to cost. Only the last ones get bounds.

        Each day has its job's `free_trucks` at no cost, and takes as few more as it can.
        """
        run, review = self._run, Review(self._project, week, self._works)
        known, tasks = {} if known is None else known, list[_Task]()
        for day in (day for day in review.days if day.has_work):
            own = review.project_of(day)
            tasks.append(_Task(day, own, f"{day.job} {own.fingerprint(own.jobs[0])}"))
            if only_stale and day.plan and not own.is_stale(own.jobs[0], day.plan):
                known[tasks[-1].key] = day.plan
        waiting = list({task.key: task for task in reversed(tasks) if task.key not in known}.values())
        waiting.sort(key=lambda task: (task.day.schedule, -task.day.seconds))
        began_s, searched_s = run.elapsed_s, 0.0
        for wave in self._waves(waiting):
            run.checkpoint()
            share = sum(task.day.seconds + 1 for task in wave) / sum(task.day.seconds + 1 for task in waiting)
            options = replace(
                self._options,
                time_limit_s=run.until(None if seconds is None else began_s + seconds, share),
                threads=self._threads // len(wave),
                spent_s=0.0,
                bound=is_last,
                exact=self._options.exact and is_last,
            )
            report = partial(run.report, listed(review.title_of(task.day) for task in wave))
            jobs = [_job_to_search(week, task, tasks, known, by_territory=by_territory) for task in wave]
            with ThreadPoolExecutor(len(wave)) as pool:
                plan_day = partial(self._plan, week, options, report, by_territory, free_trucks or {})
                solving = [pool.submit(plan_day, task, job) for task, job in zip(wave, jobs, strict=True)]
                while wait(solving, POLL_S).not_done:  # on Windows, Ctrl-C cannot interrupt a wait with no timeout
                    pass
            plans = [each.result() for each in solving]
            known |= {t.key: replace(plan, name=review.title_of(t.day)) for t, plan in zip(wave, plans, strict=True)}
            waiting, run.days_routed = waiting[len(wave) :], run.days_routed + len(wave)
            searched_s += min(plan.timing.search_s for plan in plans)
        if searched_s and not by_territory:
            self.overhead_s = run.elapsed_s - began_s - searched_s
        schedules = []
        for place, (work, schedule) in enumerate(zip(self._works, week.schedules, strict=True)):
            own_plans = tuple(DayPlan(task.day.day, known[task.key]) for task in tasks if task.day.schedule == place)
            schedules.append(work.learnt(week, replace(schedule, plans=own_plans)))
        return Review(self._project, replace(week, schedules=tuple(schedules)), self._works)

    def _waves(self, tasks: Sequence[_Task]) -> list[list[_Task]]:
        """With a day to each, threads also share the preparing. Jobs go in turn, as they may share trucks."""
        by_job = [list(own) for _, own in groupby(tasks, lambda task: task.day.schedule)]
        return [own[first : first + self._threads] for own in by_job for first in range(0, len(own), self._threads)]

    def _plan(
        self,
        week: Week,
        options: SolveOptions,
        report: Callable[[SolveProgress], None],
        by_territory: bool,
        free_trucks: Mapping[str, int],
        task: _Task,
        job: Job,
    ) -> Plan:
        day, project, whole = task.day, task.project, task.project.jobs[0]
        began_s, cache = time.monotonic(), self._cache_for(project, job)
        options = replace(
            options,
            spent_s=time.monotonic() - began_s,
            start_from=_worth_resuming(day.plan or week.schedules[day.schedule].plan_on(day.day % 7), job),
            fewest_trucks=not job.objective.is_money,
            free_trucks=free_trucks.get(day.job, 0),
        )
        options = options if options.start_from else replace(options, stability=0.0)
        search = sequence_territories if by_territory and job.services.has_territories else solve
        plan = search(project, job, options, report, self._run.cancel, cache)
        if job.fleet != whole.fleet:  # it is a plan of the whole fleet too, though more trucks might be quicker
            types = [truck.name for truck in whole.fleet]
            routes = tuple(replace(route, vehicle_type=types.index(route.vehicle)) for route in plan.routes)
            plan = replace(plan, routes=routes, optimal=False, lower_bound_s=None, lower_bound_cost=None)
            plan = plan if len(types) == 1 else replace(plan, least_trucks=None)
        return replace(plan, fingerprint=project.fingerprint(whole), unchanged=())  # a week's export has every sheet

    def _cache_for(self, project: Project, job: Job) -> SolveCache:
        """Days share travel times where their graphs are alike.

        They often are not: a street that is for access only may be driven on its own day, and not on the others.
        """
        cache = SolveCache()
        problem = cache.model(project, job, self._run.checkpoint).problem
        graph, shapes = problem.graph, np.diff(problem.functions.first)
        key = digest([graph.tail, graph.head, graph.price, shapes[graph.function], project.speeds])
        with self._lock:
            cache.travel = self._latest_travel = self._travel.setdefault(key, TravelCache())
        return cache


def _worth_resuming(plan: Plan | None, job: Job) -> Plan | None:
    """The routes of a zone that lay elsewhere are a worse start than none."""
    wanted = np.flatnonzero(job.services.required)
    served = [route.steps.street[route.steps.serving] for route in plan.routes] if plan else []
    return plan if served and 2 * np.isin(wanted, np.concatenate(served)).sum() >= len(wanted) else None


def _job_to_search(
    week: Week, task: _Task, tasks: Sequence[_Task], known: dict[str, Plan], *, by_territory: bool
) -> Job:
    """A job that shares a fleet gets the trucks that the jobs before it leave."""
    job, (place, day) = task.project.jobs[0], (task.day.schedule, task.day.day)
    before = (own for own in tasks if own.day.day == day and own.day.schedule < place)
    sharing = (own for own in before if week.fleet_of(own.day.schedule) == week.fleet_of(place))
    used = [route.vehicle for own in sharing for route in known[own.key].routes]
    left = tuple(truck.count and max(truck.count - used.count(truck.name), 0) for truck in job.fleet)
    if by_territory:
        today_route = week.schedules[place].streets.today_route
        job = replace(job, services=job.services.updated(np.arange(len(today_route)), territory=today_route))
    return replace(job, fleet=with_counts(job.fleet, left))
