"""Plan a week: cut the town into days, route each, learn what each street truly costs, move the borders, repeat."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.engine.solve import default_time_limit_s
from curbtime.errors import CancelledError, InputError
from curbtime.model.clock import HOUR_S
from curbtime.model.columns import Texts
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.week import TODAYS_DAYS, TODAYS_ROUTES, DayPlan, Outcome, Week, Workday, frequency_of, weekdays_in
from curbtime.model.wording import counted
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.sequencing import sequence_territories
from curbtime.planning.solving.solve import solve
from curbtime.planning.week.days import by_pattern, unserved_streets, with_counts, works_of
from curbtime.planning.week.review import EVEN, Review
from curbtime.planning.week.zoning import Slot, Zoning

_ROUNDS = (0.1, 0.14, 0.18, 0.25, 0.4, 1.0)  # each one's share of the time that is left
_ROUNDS_BY_ITERATIONS = 4
_SETTLED = 0.03  # days this even need no more moving
_MOST_STRAYING = 0.05
_PRESSURE = 1.015  # on a day that needs a truck more than the others, each round
_LONGER_THAN_A_DAY = 1.6  # the default time, against that of one plan for all the work
_TINY_STREETS, _TINY_SOLVES, _TINY_WEEKS, _TINY_ITERATIONS = 200, 200, 3200, 60


@dataclass(frozen=True)
class WeekProgress:
    fraction: float
    text: str
    has_week: bool  # whether Stop would now keep one


class Rank(NamedTuple):
    """Less is better."""

    broken_days: int
    trucks: int
    uneven: int  # steps beyond what is tolerated
    scattered: int
    cost: float  # hours, or money if that is the objective


@dataclass(frozen=True, eq=False)
class _Draft:
    label: Ints
    review: Review
    rank: Rank
    unevenness: float


def plan_week(
    project: Project,
    week: Week,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[WeekProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
    *,
    keep_zones: bool = False,
    trial_shares: Sequence[float] = (),
) -> Week:
    """The best week found, feasible or not. Setting `cancel` keeps the best so far.

    With `keep_zones`, only days that have changed are routed, and only streets with no day are given one.
    `trial_shares` are further limits on changing today's days, whose results go to the week's `outcomes`.
    Raises CancelledError if it is stopped before every day has a first plan.
    """
    planner = _Planner(project, week, options, on_progress, cancel or threading.Event(), cache or SolveCache())
    return planner.keeping_zones() if keep_zones else planner.choosing_zones(trial_shares)


class _Planner:
    def __init__(
        self,
        project: Project,
        week: Week,
        options: SolveOptions,
        on_progress: Callable[[WeekProgress], None] | None,
        cancel: threading.Event,
        cache: SolveCache,
    ) -> None:
        self._project, self._options, self._cancel, self._cache = project, options, cancel, cache
        self._on_progress = on_progress or (lambda progress: None)
        self._started, self._stage = time.monotonic() - options.spent_s, "Preparing"
        self._works = works_of(project, week)
        for work in self._works:
            if work.job.rest:
                raise InputError(f"{work.job.name!r} is the rest of one shift. Plan the week of the whole job.")
            if not work.job.has_work:
                raise InputError(f"{work.job.name!r} serves no street yet. Choose its streets first.")
        passes = sum(2 * int(work.streets.sum()) for work in self._works)
        self._limit_s = options.time_limit_s
        if self._limit_s is None and options.iterations is None:
            self._limit_s = _LONGER_THAN_A_DAY * default_time_limit_s(passes)
        self._best: _Draft | None = None
        self._routed = 0
        self._week, self._closed = self._surveyed(week)
        self._zoning = Zoning(project, self._week, self._works, self._closed)

    def keeping_zones(self) -> Week:
        self._stage = "Routing"
        week = self._zoning.completed(self._week)
        return self._routed_week(week, self._left_s(), only_stale=True, is_last=True).week

    def choosing_zones(self, trial_shares: Sequence[float]) -> Week:
        week, outcomes = self._week, list[Outcome]()
        with suppress(CancelledError):
            if week.has_today:
                self._improve_on_today(trial_shares, outcomes)
            else:
                self._draw_afresh(week, self._left_s())
        if self._best is None:
            raise CancelledError("Stopped before every day had a plan.")
        return replace(self._best.review.week, outcomes=tuple(outcomes))

    def _surveyed(self, week: Week) -> tuple[Week, Flags]:
        """Fix each job's depot for the whole week, and find the work that each weekday's rules leave no way to do."""
        closed = np.zeros((len(self._works), len(self._project.network), 7), bool)
        todays = {day for each in week.schedules for own in np.unique(each.streets.today) for day in weekdays_in(own)}
        for place, work in enumerate(self._works):
            schedule = replace(week.schedules[place], depot=None)
            for weekday in (*week.weekdays, *sorted(todays - set(week.weekdays))):
                whole = work.on_weekday(week, schedule, weekday)
                model = self._cache.model(whole, whole.jobs[0], self._checkpoint)
                closed[place, unserved_streets(model.unserved, work.point_street), weekday] = True
                homes = zip(whole.jobs[0].fleet, model.layout.depots, strict=True)
                schedule = replace(schedule, depot=next((at.place for truck, at in homes if not truck.depot), None))
            week = week.with_schedule(schedule)
        return week, closed

    def _draw_afresh(self, week: Week, seconds: float | None) -> None:
        until_s = None if seconds is None else self._elapsed_s + seconds
        self._stage = "Drawing the zones"
        label = self._zoning.afresh(week, self._options.seed, self._checkpoint)
        self._stage = "Routing the first zones"
        if self._is_tiny:
            self._try_every_week(week)
        else:
            self._best = first = self._draft(week, label, self._share_s(until_s, _ROUNDS[0]))
            self._best = self._settled(first, math.inf, until_s)

    def _improve_on_today(self, trial_shares: Sequence[float], outcomes: list[Outcome]) -> None:
        """Each limit starts from the week of the limit below, and gets as much time as today's days do."""
        week, zoning = self._week, self._zoning
        shares = sorted({*trial_shares, week.most_changed} - {0.0})
        has_routes = any((schedule.streets.today_route != "").any() for schedule in week.schedules)
        parts = 1 + len(shares) + 0.4 * has_routes
        left_s = self._left_s()
        part_s = None if left_s is None else left_s / parts

        self._stage = "Timing today's days"
        today = self._routed_week(self._as_today(), part_s, is_last=True)
        outcomes.append(today.outcome(TODAYS_DAYS))
        learnt = [
            replace(own.with_streets(np.arange(len(own.streets)), **timed.streets.costs), plans=timed.plans)
            for own, timed in zip(week.schedules, today.week.schedules, strict=True)
        ]
        draft = self._draft(replace(week, schedules=tuple(learnt)), zoning.as_today(), part_s and part_s / 4)
        self._best = draft
        if has_routes:
            self._stage = "Timing today's routes"
            routes = self._routed_week(today.week, part_s and 0.4 * part_s, by_territory=True)
            outcomes.insert(0, routes.outcome(TODAYS_ROUTES))
        for number, share in enumerate(shares):
            kept, seconds = self._best, self._left_s(1 / (len(shares) - number))
            try:
                if share == 1:
                    self._draw_afresh(draft.review.week, seconds)
                    draft = self._best
                else:
                    draft = self._settled(draft, share, None if seconds is None else self._elapsed_s + seconds)
            finally:
                self._best = self._best if share <= week.most_changed else kept
            outcomes.append(draft.review.outcome(f"At most {100 * share:g}% change day"))

    def _as_today(self) -> Week:
        """Today's days and frequencies, whatever the new week's are to be."""
        week, rows = self._week, np.arange(len(self._project.network))
        schedules, weekdays = [], set[int]()
        for schedule in week.schedules:
            today = schedule.streets.today
            frequency = np.where(today > 0, by_pattern(today, frequency_of), np.minimum(schedule.streets.frequency, 1))
            schedules.append(schedule.with_streets(rows, frequency=frequency, pinned=0))
            weekdays |= {weekday for pattern in np.unique(today).tolist() for weekday in weekdays_in(pattern)}
        workdays: list[Workday] = [week.workday(weekday) for weekday in sorted(weekdays)]
        week = replace(week, schedules=tuple(schedules), workdays=tuple(workdays), most_changed=0.0)
        zoning = Zoning(self._project, week, self._works, np.zeros_like(self._closed))
        return zoning.applied(week, zoning.as_today())

    def _settled(self, first: _Draft, most_changed: float, until_s: float | None) -> _Draft:
        """Move borders by what the last routes showed; once they need no moving, spend the rest on the routes."""
        best = latest = first
        from_today, pressure = math.isfinite(most_changed), dict[Slot, float]()
        shares = _ROUNDS[1:] if until_s is not None else (1.0,) * (_ROUNDS_BY_ITERATIONS - 1)
        for number, share in enumerate(shares, 2):
            is_last, label = number > len(shares), best.label
            could_shed = self._press_on_busy_days(latest, pressure)
            must_move = best.unevenness > (EVEN if is_last else _SETTLED) or best.rank.broken_days > 0
            if (
                (must_move and not (is_last and from_today))
                or (could_shed and not is_last)
                or (from_today and number == 2)
            ):
                self._stage = f"Round {number}, moving borders"
                true_s = {slot: seconds * pressure.get(slot, 1.0) for slot, seconds in _true_s(latest.review).items()}
                label = self._zoning.adjusted(
                    latest.review.week,
                    latest.label,
                    true_s,
                    most_changed,
                    self._options.seed + number,
                    self._checkpoint,
                    boldly=from_today and number == 2,
                )
            elif not is_last:
                share = max(share, 0.6)
            is_same = np.array_equal(label, best.label)
            self._stage = f"Round {number}, routing"
            start = (best if is_same else latest).review.week
            latest = self._draft(start, label, self._share_s(until_s, share), again=True, is_last=is_last)
            # Further search on the same zones may trade a little time for tidier routes.
            allowance = 1.02 if is_same and not from_today else 1.0
            if latest.rank < best.rank._replace(cost=best.rank.cost * allowance):
                self._best = best = latest
            if self._left_s() == 0:
                break
        return best

    def _press_on_busy_days(self, draft: _Draft, pressure: dict[Slot, float]) -> bool:
        """Whether the busiest days could do without a truck if the others took some of their work."""
        review, could_shed = draft.review, False
        for fleet in review.fleets:
            name, days = review.week.schedules[fleet].job, review.week.days
            trucks, most = [review.trucks_on(day, name) for day in days], review.fleet_size(name)
            shift_s = max(truck.shift_s + truck.overtime_s for truck in self._works[fleet].job.fleet)
            if min(trucks) < most and review.fleet_seconds(fleet).mean() < (most - 1) * shift_s:
                could_shed = True
                for day in (day for day, count in zip(days, trucks, strict=True) if count == most):
                    pressure[fleet, day] = pressure.get((fleet, day), 1.0) * _PRESSURE
        return could_shed

    @property
    def _is_tiny(self) -> bool:
        solves = 2 ** min(len(self._zoning), 30) * len(self._zoning.days) * len(self._works)
        is_small = len(self._project.network) <= _TINY_STREETS
        return is_small and solves <= _TINY_SOLVES and self._zoning.labellings <= _TINY_WEEKS

    def _try_every_week(self, week: Week) -> None:
        """A few blocks are too lumpy for moving borders by estimates, and make few enough days to route them all."""
        self._options = replace(self._options, iterations=self._options.iterations or _TINY_ITERATIONS)
        known, best = dict[str, Plan](), None
        for label in self._zoning.every_labelling():
            draft = self._judged(label, self._routed_week(self._zoning.applied(week, label), None, known=known))
            if best is None or draft.rank < best.rank:
                self._best = best = draft
            if self._options.time_limit_s is not None and self._left_s() == 0:
                return

    def _draft(
        self, week: Week, label: Ints, seconds: float | None, *, again: bool = False, is_last: bool = False
    ) -> _Draft:
        week = self._zoning.applied(week, label)
        return self._judged(label, self._routed_week(week, seconds, only_stale=not again, is_last=is_last))

    def _judged(self, label: Ints, review: Review) -> _Draft:
        """From today's days, a change must save trucks or hours: evenness alone is no reason to move residents."""
        week, zoning, unevenness = review.week, self._zoning, 0.0
        for fleet in review.fleets:
            true_s = _true_s(review)
            seconds = np.array([true_s.get((fleet, day), 0.0) for day in zoning.days])
            targets_s = zoning.targets_s(week, fleet, max(seconds.sum(), 1e-9))
            unevenness = max(unevenness, float(np.abs(seconds / targets_s - 1).max()))
        shaping = not week.has_today or week.most_changed == 1
        uneven = math.ceil(max(unevenness - max(EVEN, zoning.largest_share), 0) / 0.02) * shaping
        scattered = math.ceil(max(zoning.stray_share(label) - _MOST_STRAYING, 0) / 0.05) * shaping
        money = review.cost if self._works[0].job.objective.is_money else None
        broken_days = len({finding.values["day"] for finding in review.broken})
        rank = Rank(broken_days, review.fleet_size(), uneven, scattered, money or review.hours)
        return _Draft(label, review, rank, unevenness)

    def _routed_week(
        self,
        week: Week,
        seconds: float | None,
        *,
        only_stale: bool = False,
        is_last: bool = False,
        by_territory: bool = False,
        known: dict[str, Plan] | None = None,
    ) -> Review:
        """Route each day from its earlier plan, in a share of the time that suits its work. Alike days share a plan."""
        review, known = Review(self._project, week, self._works), {} if known is None else known
        days = [day for day in review.days if day.has_work]
        projects = [review.project_of(day) for day in days]
        keys = [f"{day.job} {own.fingerprint(own.jobs[0])}" for day, own in zip(days, projects, strict=True)]
        for day, own, key in zip(days, projects, keys, strict=True) if only_stale else ():
            if day.plan and not own.is_stale(own.jobs[0], day.plan):
                known[key] = day.plan
        waiting_s = {key: day.seconds + 1 for day, key in zip(days, keys, strict=True) if key not in known}
        until_s = None if seconds is None else self._elapsed_s + seconds
        plans: list[list[DayPlan]] = [[] for _ in week.schedules]
        for day, own, key in zip(days, projects, keys, strict=True):
            if key not in known:
                share = waiting_s[key] / sum(waiting_s.values())
                del waiting_s[key]
                shares_with = [
                    place for place in range(day.schedule) if week.fleet_of(place) == week.fleet_of(day.schedule)
                ]
                taken = [each.plan for place in shares_with for each in plans[place] if each.day == day.day]
                if by_territory:
                    own = _with_territories(own, week.schedules[day.schedule].streets.today_route)
                options = replace(
                    self._options,
                    time_limit_s=self._share_s(until_s, share),
                    start_from=day.plan or week.schedules[day.schedule].plan_on(day.day % 7),
                    spent_s=0.0,
                    bound=is_last,
                    exact=self._options.exact and is_last,
                    fewest_trucks=not own.jobs[0].objective.is_money,
                )
                known[key] = self._routed_day(own, options, taken, review.title_of(day), by_territory)
            plans[day.schedule].append(DayPlan(day.day, known[key]))
        schedules = (
            work.learnt(week, replace(schedule, plans=tuple(own)))
            for work, schedule, own in zip(self._works, week.schedules, plans, strict=True)
        )
        return Review(self._project, replace(week, schedules=tuple(schedules)), self._works)

    def _routed_day(
        self, project: Project, options: SolveOptions, taken: list[Plan], title: str, by_territory: bool
    ) -> Plan:
        """A job that shares a fleet gets the trucks that the plans in `taken` leave."""
        job, began_s, is_compiling = project.jobs[0], self._elapsed_s, False

        def relay(progress: SolveProgress) -> None:
            nonlocal is_compiling
            is_compiling |= progress.phase == "compiling"
            if is_compiling:  # as in a single solve, the clock does not count it
                self._started = time.monotonic() - began_s
            is_compiling = progress.phase == "compiling"
            self._report("Compiling the engine, on this first run only" if is_compiling else f"{self._stage}: {title}")

        self._checkpoint()
        used = [route.vehicle for plan in taken for route in plan.routes]
        left = tuple(truck.count and max(truck.count - used.count(truck.name), 0) for truck in job.fleet)
        narrowed = replace(job, fleet=with_counts(job.fleet, left))
        search = sequence_territories if by_territory and job.services.has_territories else solve
        plan = search(project, narrowed, options, relay, self._cancel, self._cache)
        self._routed += 1
        if narrowed.fleet != job.fleet:  # it is a plan of the whole fleet too, though its bounds are not
            types = [truck.name for truck in job.fleet]
            routes = tuple(replace(route, vehicle_type=types.index(route.vehicle)) for route in plan.routes)
            plan = replace(plan, routes=routes, fingerprint=project.fingerprint(job), optimal=False)
            plan = replace(plan, lower_bound_s=None, lower_bound_cost=None, least_trucks=None)
        return replace(plan, name=title)

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def _left_s(self, share: float = 1.0) -> float | None:
        return self._share_s(self._limit_s, share)

    def _share_s(self, until_s: float | None, share: float) -> float | None:
        return None if until_s is None else max(until_s - self._elapsed_s, 0.0) * share

    def _checkpoint(self) -> None:
        if self._cancel.is_set():
            raise CancelledError("Stopped before every day had a plan.")
        self._report(self._stage)

    def _report(self, text: str) -> None:
        spent = self._elapsed_s / self._limit_s if self._limit_s else self._routed / (self._routed + 10)
        if best := self._best:
            hours = sum(day.seconds for day in best.review.days) / best.review.week.cycle_weeks / HOUR_S
            text += (
                f"{'.' if ':' in text else ':'} Best so far, {counted(best.rank.trucks, 'truck')} and {hours:,.1f} h"
            )
        self._on_progress(WeekProgress(min(spent, 1.0), text, best is not None))


def _true_s(review: Review) -> dict[Slot, float]:
    """Through a fortnight, even if the week repeats."""
    days, repeats = review.week.days, (0, 7) if review.week.cycle_weeks == 1 else (0,)
    return {
        (fleet, day + later): seconds
        for fleet in review.fleets
        for day, seconds in zip(days, review.fleet_seconds(fleet).tolist(), strict=True)
        for later in repeats
    }


def _with_territories(project: Project, today_route: Texts) -> Project:
    job = project.jobs[0]
    services = job.services.updated(np.arange(len(today_route)), territory=today_route)
    return replace(project, jobs=(replace(job, services=services),))
