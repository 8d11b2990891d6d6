"""Plan a week: cut the town into days, route each, learn what each street truly costs, move the borders, repeat."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.engine.solve import default_time_limit_s
from curbtime.errors import CancelledError, InputError
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.week import TODAYS_DAYS, TODAYS_ROUTES, Outcome, Week, Workday, frequency_of, weekdays_in
from curbtime.model.wording import counted
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.options import CHANGE_LITTLE, SolveOptions
from curbtime.planning.week.days import by_pattern, unserved_streets, works_of
from curbtime.planning.week.review import EVEN, Review
from curbtime.planning.week.routing import Router, WeekProgress, WeekRun
from curbtime.planning.week.zoning import Slot, Zoning

_FIRST_SHARE, _LATER_SHARES = 0.12, (0.15, 0.18, 0.22, 0.5, 1.0)  # each round's, of the time that is left
_SETTLED_SHARE, _TODAYS_ROUTES_PART = 0.65, 0.4
_SETTLED = 0.03  # days this even need no more moving
_LEAST_ROUND = 2.0  # times what a round spends on other things than searching
_COMFORTABLE = 0.96  # how full shifts may be, by the hours of routes that a longer search will shorten
_SPARE = 0.7  # of a truck, which the days' rounding up wastes on average
_MOST_STRAYING = 0.05
_MOST_PRESSURE = 1.12  # more would leave the days uneven
_STEEP = 0.7  # of the hours that such a day lacks: what second loads will add by themselves
_LONGER_THAN_A_DAY = 1.6  # the default time, against that of one plan for all the work
_TINY_STREETS, _TINY_SOLVES, _TINY_WEEKS, _TINY_ITERATIONS = 200, 200, 3200, 60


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

    With `keep_zones`, only days that have changed are routed, changing little, and streets with no day get one.
    `trial_shares` are further limits on changing today's days, whose results go to the week's `outcomes`.
    Raises CancelledError if it is stopped before every day has a first plan.
    """
    planner = _Planner(project, week, options, WeekRun(options, on_progress, cancel), cache or SolveCache())
    return planner.keeping_zones() if keep_zones else planner.choosing_zones(trial_shares)


class _Planner:
    def __init__(self, project: Project, week: Week, options: SolveOptions, run: WeekRun, cache: SolveCache) -> None:
        self._project, self._options, self._run, self._cache = project, options, run, cache
        self._works = works_of(project, week)
        for work in self._works:
            if work.job.has_begun:
                raise InputError(f"{work.job.name!r} is the rest of one shift. Plan the week of the whole job.")
            if not work.job.has_work:
                raise InputError(f"{work.job.name!r} serves no street yet. Choose its streets first.")
        if options.time_limit_s is None and options.iterations is None:
            passes = sum(2 * int(work.streets.sum()) for work in self._works)
            run.limit_s = _LONGER_THAN_A_DAY * default_time_limit_s(passes)
        self._best: _Draft | None = None
        self._router = Router(project, self._works, options, run)
        self._week, self._closed = self._surveyed(week)
        self._zoning = Zoning(project, self._week, self._works, self._closed)

    def keeping_zones(self) -> Week:
        self._run.stage = "Routing"
        week = self._zoning.completed(self._week)
        router = Router(self._project, self._works, replace(self._options, stability=CHANGE_LITTLE), self._run)
        return router.routed(week, self._run.left_s(), only_stale=True, is_last=True).week

    def choosing_zones(self, trial_shares: Sequence[float]) -> Week:
        week, outcomes = self._week, list[Outcome]()
        try:
            if week.has_today:
                self._improve_on_today(trial_shares, outcomes)
            else:
                self._draw_afresh(week, self._run.limit_s)
        except CancelledError:
            if self._best is None:
                raise
        assert self._best
        ours = self._best.review.outcome("The planned week")
        if outcomes and not any(map(ours.is_like, outcomes)):  # its days or frequencies are not today's
            outcomes.append(ours)
        return replace(self._best.review.week, outcomes=tuple(outcomes))

    def _keep(self, draft: _Draft) -> _Draft:
        self._best = draft
        self._run.best = f"{counted(draft.rank.trucks, 'truck')} and {draft.review.hours:,.1f} h"
        return draft

    def _surveyed(self, week: Week) -> tuple[Week, Flags]:
        """Fix each job's depot for the whole week, and find the work that each weekday's rules leave no way to do."""
        closed = np.zeros((len(self._works), len(self._project.network), 7), bool)
        for place, work in enumerate(self._works):
            schedule = replace(week.schedules[place], depot=None)
            for weekday in week.weekdays:
                whole = work.on_weekday(week, schedule, weekday)
                model = self._cache.model(whole, whole.jobs[0], self._run.checkpoint)
                closed[place, unserved_streets(model.unserved, work.point_street), weekday] = True
                homes = zip(whole.jobs[0].fleet, model.layout.depots, strict=True)
                schedule = replace(schedule, depot=next((at.place for truck, at in homes if not truck.depot), None))
            week = week.with_schedule(schedule)
        return week, closed

    def _draw_afresh(self, week: Week, until_s: float | None) -> _Draft:
        run = self._run
        run.stage = "Drawing the zones"
        if self._is_tiny:
            return self._try_every_week(week)
        label = self._zoning.afresh(week, self._options.seed, run.checkpoint)
        run.stage = "Routing the first zones"
        first = self._keep(self._draft(week, label, run.until(until_s, _FIRST_SHARE)))
        return self._settled(first, math.inf, until_s)

    def _improve_on_today(self, trial_shares: Sequence[float], outcomes: list[Outcome]) -> None:
        """Each limit starts from the week of the limit below, and gets as much time as today's days do."""
        week, run = self._week, self._run
        shares = sorted({*trial_shares, week.most_changed} - {0.0})
        has_routes = any((schedule.streets.today_route != "").any() for schedule in week.schedules)
        part_s = run.left_s(1 / (1 + len(shares) + _TODAYS_ROUTES_PART * has_routes))

        run.stage = "Timing today's days"
        today = self._router.routed(self._as_today(), part_s, is_last=True)
        outcomes.append(today.outcome(TODAYS_DAYS))
        learnt = [
            replace(own.with_streets(np.arange(len(own.streets)), **timed.streets.costs), plans=timed.plans)
            for own, timed in zip(week.schedules, today.week.schedules, strict=True)
        ]
        week = replace(week, schedules=tuple(learnt))
        draft = self._keep(self._draft(week, self._zoning.as_today(), part_s and part_s / 4))
        if has_routes:
            run.stage = "Timing today's routes"
            routes = self._router.routed(today.week, part_s and part_s * _TODAYS_ROUTES_PART, by_territory=True)
            outcomes.insert(0, routes.outcome(TODAYS_ROUTES))
        for number, share in enumerate(shares):
            kept, seconds = self._best or draft, run.left_s(1 / (len(shares) - number))
            until_s = None if seconds is None else run.elapsed_s + seconds
            try:
                if share == 1:
                    draft = self._draw_afresh(draft.review.week, until_s)
                else:
                    draft = self._settled(draft, share, until_s)
            finally:
                if share > week.most_changed:  # it was only tried
                    self._keep(kept)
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
        best, latest, relieved, is_settled = first, first, set[Slot](), False
        run, from_today = self._run, math.isfinite(most_changed)
        for number, share in enumerate(_LATER_SHARES, 2):
            left_s, least_s = run.until(until_s, 1.0), _LEAST_ROUND * self._router.overhead_s
            if left_s is not None and left_s < least_s / 2 and not (from_today and number == 2):
                break
            is_last = share == 1 or is_settled or (left_s is not None and left_s < 2.5 * least_s)
            # The latest routes say most about the days' hours, and a short search can hide the worth of even zones.
            is_setback = latest.rank[:2] > best.rank[:2] and best.unevenness <= max(latest.unevenness, _SETTLED)
            start = best if is_setback else latest
            label, is_first_change, aims = start.label, from_today and number == 2, self._aims(start.review)
            is_uneven = start.unevenness > (0.9 * EVEN if is_last else _SETTLED) and not (is_last and from_today)
            pressure = {} if is_last else self._pressure(start.review, aims)
            if is_first_change or is_uneven or pressure:
                run.stage = f"Round {number}, moving borders"
                true_s, relieved = _weighed_s(start.review, pressure, relieved), {*relieved, *pressure}
                how = most_changed, self._options.seed + number, run.checkpoint
                label = self._zoning.adjusted(start.review.week, label, true_s, *how, boldly=is_first_change)
            is_settled = np.array_equal(label, start.label) and (from_today or not pressure or number > 2)
            is_last |= is_settled and from_today
            share = 1.0 if is_last else max(share, _SETTLED_SHARE * is_settled)
            run.stage, seconds = f"Round {number}, routing", run.until(until_s, share)
            seconds = seconds if is_last or seconds is None else max(seconds, least_s)
            week = self._zoning.applied(start.review.week, label)
            free = {} if week.has_today else aims  # today's days had none, and savings are measured against them
            latest = self._judged(label, self._router.routed(week, seconds, is_last=is_last, free_trucks=free))
            # Further search on the same zones may trade a little time for tidier routes.
            allowance = 1.02 if np.array_equal(label, best.label) and not from_today else 1.0
            if latest.rank < best.rank._replace(cost=best.rank.cost * allowance):
                best = self._keep(latest)
            if is_last:
                break
        return best

    def _aims(self, review: Review) -> dict[str, int]:
        """For each job that has a fleet to itself: the trucks that an average day's hours need, with room to spare."""
        aims = {}
        for fleet in review.fleets:
            job = self._works[fleet].job
            if fleet or not any(own.shares_fleet for own in review.week.schedules):
                shift_s = min(truck.shift_s + truck.overtime_s for truck in job.fleet)
                by_hours = math.ceil(review.fleet_seconds(fleet).mean() / (_COMFORTABLE * shift_s))
                aims[job.name] = min(by_hours, review.fleet_size(job.name))
        return aims

    def _pressure(self, review: Review, aims: Mapping[str, int]) -> dict[Slot, float]:
        """The hours that a day counts for if it has too many trucks: far from the tip, shifts cannot be filled."""
        pressure = dict[Slot, float]()
        for fleet in review.fleets:
            name, days = review.week.schedules[fleet].job, review.week.days
            trucks = np.array([review.trucks_on(day, name) for day in days])
            aim = max(aims.get(name, 0), math.ceil(trucks.mean() - _SPARE), trucks.min(), 1)
            others_s = review.fleet_seconds(fleet)[trucks <= aim].mean()
            for day, count in zip(days, trucks.tolist(), strict=True):
                if count > aim:
                    pressure[fleet, day] = others_s * min((count - 0.4) / aim, _MOST_PRESSURE)
        return pressure

    @property
    def _is_tiny(self) -> bool:
        solves = 2 ** min(len(self._zoning), 30) * len(self._zoning.days) * len(self._works)
        is_small = len(self._project.network) <= _TINY_STREETS
        return is_small and solves <= _TINY_SOLVES and self._zoning.labellings <= _TINY_WEEKS

    def _try_every_week(self, week: Week) -> _Draft:
        """A few blocks are too lumpy for moving borders by estimates, and make few enough days to route them all."""
        options = replace(self._options, iterations=self._options.iterations or _TINY_ITERATIONS)
        router, known, best = Router(self._project, self._works, options, self._run), dict[str, Plan](), None
        for label in self._zoning.every_labelling():
            draft = self._judged(label, router.routed(self._zoning.applied(week, label), None, known=known))
            best = best if best and best.rank <= draft.rank else self._keep(draft)
            if options.time_limit_s is not None and self._run.left_s() == 0:
                break
        assert best
        return best

    def _draft(self, week: Week, label: Ints, seconds: float | None) -> _Draft:
        week = self._zoning.applied(week, label)
        return self._judged(label, self._router.routed(week, seconds, only_stale=True))

    def _judged(self, label: Ints, review: Review) -> _Draft:
        """From today's days, a change must save trucks or hours: evenness alone is no reason to move residents."""
        week, zoning, unevenness = review.week, self._zoning, 0.0
        for fleet in review.fleets:
            true_s = _true_s(review)
            seconds = np.array([true_s.get((fleet, day), 0.0) for day in zoning.days])
            targets_s = zoning.targets_s(week, fleet, max(seconds.sum(), 1e-9))
            unevenness = max(unevenness, float(np.abs(seconds / targets_s - 1).max()))
        shaping = not week.has_today or week.most_changed == 1
        uneven = math.ceil(max(unevenness - max(EVEN, zoning.unit_share), 0) / 0.02) * shaping
        scattered = math.ceil(max(zoning.stray_share(label) - _MOST_STRAYING, 0) / 0.05) * shaping
        money = review.cost if self._works[0].job.objective.is_money else None
        broken_days = len({finding.values["day"] for finding in review.broken})
        rank = Rank(broken_days, review.fleet_size(), uneven, scattered, money or review.hours)
        return _Draft(label, review, rank, unevenness)


def _true_s(review: Review) -> dict[Slot, float]:
    """Through a fortnight, even if the week repeats."""
    days, repeats = review.week.days, (0, 7) if review.week.cycle_weeks == 1 else (0,)
    return {
        (fleet, day + later): seconds
        for fleet in review.fleets
        for day, seconds in zip(days, review.fleet_seconds(fleet).tolist(), strict=True)
        for later in repeats
    }


def _weighed_s(review: Review, pressure: Mapping[Slot, float], relieved: set[Slot]) -> dict[Slot, float]:
    """The hours by which borders are moved. A day that was `relieved` of a truck's work takes little of it back."""
    weighed_s = _true_s(review)
    for (fleet, day), seconds in weighed_s.items():
        lacking_s = (review.fleet_seconds(fleet).mean() - seconds) * ((fleet, day) in relieved)
        weighed_s[fleet, day] = max(seconds, seconds + _STEEP * lacking_s, pressure.get((fleet, day), 0.0))
    return weighed_s
