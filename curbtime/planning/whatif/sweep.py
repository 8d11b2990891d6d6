"""Compares start times and fleet sizes."""

import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from curbtime.engine.drive import NoPathError, drive
from curbtime.engine.solution import Solution
from curbtime.engine.solve import TravelCache, default_time_limit_s, search
from curbtime.engine.studies.batch import Batch, Effort, Packed, name_of, packed, unpacked
from curbtime.engine.studies.settings import Limits
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, format_clock, format_duration
from curbtime.model.finding import first_error
from curbtime.model.job import Job
from curbtime.model.objective import Objective
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.wording import counted, money
from curbtime.planning.formulation.numbering import route_numbers
from curbtime.planning.formulation.parts import services_in
from curbtime.planning.formulation.passes import passes_of
from curbtime.planning.formulation.prepare import JobModel, prepare
from curbtime.planning.formulation.shifts import first_start
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.limits import check_job
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.pacing import paced
from curbtime.planning.whatif.variants import delay_to, missed_deadline, usual_fleets, usual_starts, varied

MOST_CHOICES = 500
_LATER_SHARE = 0.4  # of a first plan's time, for each start
_LENDERS = 3
_SHARED_EVENLY = "These plans share the work evenly to finish early, which can take more hours. "


@dataclass(frozen=True, kw_only=True)
class SweepSettings(Limits):
    starts_s: tuple[float, ...] = ()  # times of day; by default, around the job's
    fleets: tuple[int, ...] = ()  # by default, from about what the work needs
    objective: Objective | None = None  # by default LONGEST if fleets are compared by hours, so that all work


@dataclass(frozen=True)
class Choice:
    """One start with one fleet. Times are seconds after the midnight before the start."""

    start_s: float
    trucks: int
    trucks_used: int = 0
    total_s: float | None = None  # None if there is no plan at all
    finish_s: float | None = None
    feasible: bool = False
    unserved: int = 0  # streets
    problem: str = ""
    routes: Packed = field(default_factory=list, repr=False)
    penalised_cost: float = 0.0  # what ranks one fleet's plans: it counts U-turns and alleys too
    cost: float | None = None  # money, if the job has costs

    def __str__(self) -> str:
        return f"{format_clock(self.start_s)} with {counted(self.trucks, 'truck')}"


@dataclass(frozen=True, eq=False)
class Sweep:
    project: Project
    job: Job  # with the sweep's objective
    choices: tuple[Choice, ...]  # by fleet and then by start
    known: tuple[Plan, ...] = ()  # the job's own plans that are up to date and keep every rule

    @property
    def title(self) -> str:
        return self.project.title_of(self.job)

    @property
    def sound(self) -> list[Choice]:
        """The choices that keep every rule, and leave out no street that another serves."""
        feasible = [choice for choice in self.choices if choice.feasible]
        fewest = min((choice.unserved for choice in feasible), default=0)
        return [choice for choice in feasible if choice.unserved == fewest]

    @property
    def best(self) -> Choice | None:
        """The sound choice with the fewest hours, or the cheapest if money is the aim."""
        by_money = self.job.objective.is_money
        return min(self.sound, key=lambda c: (round((c.cost if by_money else c.total_s) or 0), c.trucks), default=None)

    @property
    def title_of_best(self) -> str:
        return "The cheapest of these" if self.job.objective.is_money else "The fewest hours of these"

    @property
    def summary(self) -> str:
        if (best := self.best) is None:
            return "No choice keeps every rule. Try more trucks, other starts or a longer shift."
        fewest = min(self.sound, key=lambda choice: (choice.trucks_used, choice.total_s))
        text = _SHARED_EVENLY * (not self.job.objective.adds_routes) + f"{self.title_of_best}: {self._described(best)}."
        text += f" The fewest trucks: {self._described(fewest)}." * (fewest.trucks_used < best.trucks_used)
        if too_few := [choice.trucks for choice in self.choices if choice.trucks < fewest.trucks_used]:
            text += f" With {counted(max(too_few), 'truck')}, no plan was found that does it all and keeps every rule."
        return text if self.job.objective.is_money else text + self._quicker_plan(best)

    def _described(self, choice: Choice) -> str:
        total, finish_at = format_duration(choice.total_s or 0), format_clock(choice.finish_s or 0)
        cost = "" if choice.cost is None else f", for {money(choice.cost, self.job.currency)}"
        return f"start at {choice}, {total} in all, home by {finish_at}{cost}"

    def _quicker_plan(self, best: Choice) -> str:
        """A sentence, if the job already has a plan that serves as much in fewer hours."""
        rivals = [plan for plan in self.known if len(plan.unserved) <= best.unserved]
        plan = min(rivals, key=lambda plan: plan.total_s, default=None)
        if plan is None or plan.total_s > (best.total_s or 0) - 60:
            return ""
        return (
            f" {f'“{plan.name}”' if plan.name else 'A plan'}, which you already have, takes fewer hours: "
            f"{format_duration(plan.total_s)} with {counted(len(plan.routes), 'truck')}, "
            f"home by {format_clock(plan.finish_s)}."
        )

    def hours_from_midnight(self, choice: Choice) -> float:
        """A start on an axis that runs on through midnight."""
        return (first_start(self.job) + delay_to(self.job, choice.start_s)) / HOUR_S

    def adopt(self, choice: Choice | None) -> tuple[Job, Plan]:
        """The job with this start and fleet, and the very plan that the sweep found for it."""
        if choice is None:
            raise InputError(self.summary)
        if not isinstance(choice, Choice):
            raise InputError(f"choice must be one of the sweep's choices, not a value of type {type(choice).__name__}.")
        if choice.total_s is None:
            raise InputError(f"There is no plan for {choice}. {choice.problem}")
        job = varied(self.job, choice.start_s, choice.trucks)
        model, routes = prepare(self.project, job), unpacked(choice.routes)
        numbers = route_numbers(model, routes, routes_of(model, self.job.plans[-1]) if self.job.plans else {})
        plan = finish(self.project, job, model, drive(paced(model, TravelCache())[0].problem, routes), numbers)
        return job, replace(plan, name=f"Start at {choice}", tidiness=model.problem.tidiness)


def sweep(project: Project, job: Job, settings: SweepSettings, batch: Batch) -> Sweep:
    """Plan a job for each start time and fleet size.

    Each fleet is planned once, and every start begins from that plan, so that starts differ little by luck.

    A fleet for which the job has a plan begins from the newest.
    """
    if job.has_begun:
        raise InputError(f"{job.name!r} is the rest of a shift that has begun. Sweep the job that it came from.")
    check_job(project.network, replace(job, objective=Objective.TOTAL))
    valid = tuple(plan for plan in job.plans if plan.feasible and not project.is_stale(job, plan))
    known = {len(plan.routes): plan for plan in valid}
    starts = sorted({start % DAY_S for start in settings.starts_s or usual_starts(job)}, key=lambda s: delay_to(job, s))
    fleets = sorted(set(settings.fleets or usual_fleets(project, job)))
    if len(starts) * len(fleets) > MOST_CHOICES:
        raise InputError(f"That makes {len(starts) * len(fleets):,} choices. Sweep at most {MOST_CHOICES}.")
    by_hours = len(fleets) > 1 and not job.objective.is_money
    job = replace(job, objective=settings.objective or (Objective.LONGEST if by_hours else job.objective))
    for trucks in fleets:
        varied(job, starts[0], trucks)  # refuses an impossible fleet before any work is done

    first, later, share = _efforts(len(passes_of(project.network, job)), len(fleets), len(starts), settings, batch)
    key = name_of(project.fingerprint(job), job.spreads, settings.time_limit_s, settings.iterations, settings.seed)
    key = name_of(key, [plan.total_s for plan in known.values()])
    bare = replace(project, jobs=(replace(job, plans=()),))
    usual_s = min(starts, key=lambda start: abs(delay_to(job, start)))
    tasks = {name_of(key, usual_s, trucks): (usual_s, trucks) for trucks in fleets}
    found = batch.run("Planning each fleet", _try_choice, (bare, first, known), tasks, (0, share), first.time_limit_s)
    roots = Sweep(project, job, tuple(Choice(**result) for result in found), valid)
    if len(starts) == 1:
        return roots
    plans = {root.trucks: roots.adopt(root)[1] for root in roots.choices if root.total_s is not None}
    tasks = {name_of(key, root, root.routes, s): (s, root.trucks) for root in roots.choices for s in starts}
    found = batch.run("Trying each start", _try_choice, (bare, later, plans), tasks, (share, 1), later.time_limit_s)
    return _with_borrowing(replace(roots, choices=tuple(Choice(**result) for result in found)), bare, key, batch)


def _with_borrowing(found: Sweep, bare: Project, key: str, batch: Batch) -> Sweep:
    """Offer each fleet's best plans to all of its starts, so that one lucky search does not pass for a good hour."""
    lenders: dict[int, list[Plan]] = {choice.trucks: [] for choice in found.choices}
    for choice in sorted(found.sound, key=lambda choice: choice.penalised_cost):
        if len(lenders[choice.trucks]) < _LENDERS:
            batch.report(1.0, "Comparing the plans")
            lenders[choice.trucks].append(found.adopt(choice)[1])
    key = name_of(key, [(choice, choice.routes) for choice in found.choices])
    tasks = {name_of(key, choice): choice for choice in found.choices}
    results = batch.run("Comparing the plans", _borrow, (bare, lenders), tasks, (1, 1))
    return replace(found, choices=tuple(Choice(**result) for result in results))


def _efforts(passes: int, fleets: int, starts: int, limits: Limits, batch: Batch) -> tuple[Effort, Effort, float]:
    """The budgets of a fleet's first plan and of each start's, and the first plans' share of the whole."""
    firsts = batch.rounds(fleets)
    whole = firsts + _LATER_SHARE * batch.rounds(fleets * starts) * (starts > 1)
    first_s = default_time_limit_s(passes) if limits.iterations is None else None
    if limits.time_limit_s is not None:
        first_s = 0.9 * limits.time_limit_s / whole
    first = Effort(first_s, limits.iterations, limits.seed)
    return first, replace(first, time_limit_s=first_s and first_s * _LATER_SHARE), firsts / whole


def _try_choice(
    shared: tuple[Project, Effort, Mapping[int, Plan]], task: tuple[float, int], cancel: threading.Event
) -> dict[str, Any]:
    (project, effort, plans), (start_s, trucks) = shared, task
    control, job = effort.control(cancel), varied(project.jobs[0], start_s, trucks)
    if problem := missed_deadline(project.jobs[0], start_s):
        return asdict(Choice(start_s, trucks, problem=problem))
    try:
        model = prepare(project, job)
    except InputError as error:  # a depot's street may be closed at this hour and not at others
        return asdict(Choice(start_s, trucks, problem=str(error)))
    cache = TravelCache()
    steady, initial = paced(model, cache)
    initial = initial or (list(routes_of(model, plans[trucks]).values()) if trucks in plans else [])
    solution = search(steady.problem, control, initial, cache).solution
    return _judged(project, job, model, solution, start_s, trucks)


def _borrow(shared: tuple[Project, Mapping[int, list[Plan]]], own: Choice, _: threading.Event) -> dict[str, Any]:
    project, lenders = shared
    if own.total_s is None:
        return asdict(own)
    job = varied(project.jobs[0], own.start_s, own.trucks)
    model = paced(prepare(project, job), TravelCache())[0]
    offers = [drive(model.problem, unpacked(own.routes))]
    for plan in lenders[own.trucks]:
        routes = list(routes_of(model, plan).values())
        with suppress(NoPathError):
            if services_in(model.problem, routes).all() and (offer := drive(model.problem, routes)).feasible:
                offers.append(offer)

    best = min(offers, key=lambda offer: (not offer.feasible, _penalised_cost(job, offer, own.trucks)))
    return _judged(project, job, model, best, own.start_s, own.trucks)


def _penalised_cost(job: Job, solution: Solution, trucks: int) -> float:
    """What ranks the plans of one choice.

    Hours count even where the aim is the last finish, since they are what the sweep compares.
    """
    if job.objective.is_money:
        return solution.objective
    hours = sum(timed.duration + timed.price for timed in solution.routes)
    return float(hours + trucks * solution.objective * (not job.objective.adds_routes))


def _judged(
    project: Project, job: Job, model: JobModel, solution: Solution, start_s: float, trucks: int
) -> dict[str, Any]:
    routes = [timed.route for timed in solution.routes]
    plan = finish(project, job, model, solution, route_numbers(model, routes, {}))
    problem = error.message if (error := first_error(plan.findings)) else ""
    if not plan.routes:
        return asdict(Choice(start_s, trucks, problem=problem or "No street can be served."))
    figures = len(plan.routes), plan.total_s, plan.finish_s, bool(plan.feasible), len(plan.unserved)
    problem = "" if plan.feasible else problem
    penalised_cost, cost = _penalised_cost(job, solution, trucks), plan.cost.total if plan.cost else None
    return asdict(Choice(start_s, trucks, *figures, problem, packed(routes), penalised_cost, cost))
