"""Something went wrong at 09:40: plan the rest of the shift."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from curbtime.arrays import Flags
from curbtime.engine.control import Result
from curbtime.engine.drive import NoPathError, drive
from curbtime.engine.problem import Problem, Stability
from curbtime.engine.solution import Kind, Route, Solution
from curbtime.engine.solve import decode, default_time_limit_s, search
from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model import plan as planned
from curbtime.model.clock import HOUR_S, format_clock, format_duration
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.number_checks import check_range
from curbtime.model.plan import Plan, Timing
from curbtime.model.project import Project
from curbtime.model.rest_of_shift import RestOfShift
from curbtime.model.wording import counted, numbered_if_taken
from curbtime.planning.formulation.parts import services_in
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.shifts import first_start
from curbtime.planning.formulation.visits import modes_of, routes_of
from curbtime.planning.reporting.accounts import at_work
from curbtime.planning.reporting.priorities import overdue_streets
from curbtime.planning.reporting.stability import visit_count, who_gets_a_sheet, with_price_of_stability
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import checked, finish
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.pacing import paced
from curbtime.planning.solving.run import Run
from curbtime.planning.whatif.changes import Change, changes_for
from curbtime.planning.whatif.old_sheets import with_old_line_numbers, with_old_sheets
from curbtime.planning.whatif.situation import Observed, Truck, joined_steps, on_the_clock_of, spare_trucks, trucks_at

DRIVER_S, BLOCK_S = 600.0, 60.0  # what a new sheet, and a block that changes hands, must save at a stability of 1
PROMPT_S, PROMPT_S_PER_PASS = 8.0, 0.002  # someone is waiting in a cab: the default time is the larger of these
LEAST_SEARCH_S = 2.0  # however long a large network took to prepare
FREE_SHARE = 0.25  # of the search's time goes on a plan that disturbs whom it likes, to price changing little


@dataclass(frozen=True)
class Incident:
    at_s: float  # a time of day
    removed: tuple[int, ...] = ()  # numbers of routes whose trucks are taken out
    spares: int = 0
    closed: tuple[int, ...] = ()  # streets, as are the next
    added: tuple[int, ...] = ()
    speed_factors: tuple[tuple[tuple[int, ...] | None, float], ...] = ()  # for some streets, or for None: all
    stability: float = 1.0  # 0 to 1: the weight of changing little
    observed: Mapping[int, Observed] = field(default_factory=dict, hash=False)  # by route; the others went to plan

    def __post_init__(self) -> None:
        check_range(self.stability, 0, 1, "The stability")
        check_range(self.at_s / HOUR_S, 0, 24, "The hour")
        check_range(self.spares, 0, 100, "The number of spare trucks")
        for _, factor in self.speed_factors:
            check_range(factor, 0.05, 3, "The speed factor")


@dataclass(frozen=True, eq=False)
class Replan:
    project: Project  # with the incident's closures, and `job` first, so that a second one goes on from it
    job: Job  # the rest of the shift
    plan: Plan
    at_s: float  # on the plan's clock
    before: Plan
    changes: tuple[Change, ...]
    stability_cost_s: float | None = None  # on the objective; None if that is money, or it was not priced

    @property
    def summary(self) -> str:
        done = sum(change.passes_done for change in self.changes)
        left = sum(visit_count(route.steps) for route in self.plan.routes)
        affected = sum(change.is_affected for change in self.changes)
        finish_s = max(change.finish_s for change in self.changes if change.finish_s is not None)
        price_s = self.stability_cost_s or 0.0
        delay_s = finish_s - self.before.finish_s
        against = f"{format_duration(abs(delay_s))} {'later' if delay_s > 0 else 'earlier'} than planned"
        return (
            f"At {format_clock(self.at_s)}: {counted(done, 'pass')} made, {left:,} to go. The last truck is home at "
            f"{format_clock(finish_s)}, {against if abs(delay_s) >= 60 else 'as planned'}. "
            + (f"New orders for {counted(affected, 'driver')}." if affected else "Every driver carries on.")
            + f" Changing little costs {format_duration(price_s)}." * (price_s >= 60)
        )


def replan(
    project: Project,
    job: Job,
    plan: Plan,
    incident: Incident,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> Replan:
    """Plan the rest of a shift after an incident.

    Edits that the project has had since `plan` was made count as part of the incident.
    """
    if not plan.routes:
        raise InputError("That plan has no routes, so there is nothing to carry on from. Solve the job first.")
    run, cache, at_s = Run(options, on_progress, cancel), cache or SolveCache(), on_the_clock_of(plan, incident.at_s)
    project, job = _after(project.with_job(job), job, incident)
    trucks = trucks_at(project.network, job, plan, at_s, incident.removed, incident.observed)
    trucks += spare_trucks(job, trucks, incident.spares, at_s)
    working = [truck for truck in trucks if truck.is_available]
    over = (
        f"The last truck was home at {format_clock(plan.finish_s)}, and nothing is left to plan. Give an earlier time."
    )
    if not working:
        raise InputError("No truck is left for the work. Call out a spare one." if incident.removed else over)
    rest = _rest_of(project, job, trucks, working, at_s)
    model = cache.model(project, rest, run.checkpoint)
    if not len(model.problem.services) and not any(len(truck.left) for truck in working):
        raise InputError(over)
    run.compile(model.problem)
    hurried = overdue_streets(rest)
    left = _left_to_do(trucks, working)
    steady = paced(model, cache.travel, left)[0]
    initial = list(routes_of(model, left).values())
    stability = _stability(project, job, working, initial, incident.stability)
    chooser = _Chooser(run, steady, initial, stability, cache)
    solution = chooser.best(model.services_at(hurried))

    run.report("checking", 1.0)
    numbers = [working[timed.route.vehicle].number for timed in solution.routes]
    kept = [working[vehicle].number for vehicle in chooser.keeping_work(solution)]  # no new sheet for a kerb
    new = finish(project, rest, model, solution, numbers, kept=kept)
    spared = with_old_sheets(project, rest, new, working, incident.stability * DRIVER_S, hurried)
    if spared is not new and (spared := checked(project, rest, model, spared)).feasible >= new.feasible:
        new = spared
    new = with_old_line_numbers(new, working)
    changes = changes_for(project.network, trucks, new)
    finding, price_s = _disturbance(new, changes), None
    if quickest := chooser.quickest:
        price_s = None if job.objective.is_money else max(new.objective_s - quickest.objective, 0.0)
        finding = with_price_of_stability(finding, new, quickest.objective, chooser.disturbed(quickest))
    new = replace(
        new,
        findings=in_order([*new.findings, finding]),
        timing=chooser.timing,
        name=f"From {format_clock(at_s)}",
        tidiness=model.problem.tidiness,
        stability=incident.stability,
        unchanged=tuple(c.route for c in changes if c.route in numbers and not c.is_affected),
    )
    return Replan(replace(project, jobs=(rest, *project.jobs)), rest, new, at_s, plan, changes, price_s)


def _disturbance(plan: Plan, changes: Sequence[Change]) -> Finding:
    numbers = {route.number for route in plan.routes}
    moved = sum(handover.other is not None for change in changes for handover in change.gained)
    return who_gets_a_sheet([c.route for c in changes if c.is_affected and c.route in numbers], len(numbers), moved)


def _after(project: Project, job: Job, incident: Incident) -> tuple[Project, Job]:
    """The project and the job after the incident.

    Closures hold for the whole project. Added streets and speeds are for this shift alone.
    """
    if incident.closed:
        project = edits.close_streets(project, incident.closed)
    if incident.added:
        job = edits.serve(project, job.name, incident.added).job(job.name)
    factors, is_given = np.ones(len(project.network)), np.zeros(len(project.network), bool)
    for streets, factor in incident.speed_factors:
        chosen = slice(None) if streets is None else list(streets)
        factors[chosen] *= factor
        is_given[chosen] = True
    return project, replace(job, services=job.services.updated(is_given, traffic_factor=factors[is_given]))


def _rest_of(project: Project, job: Job, trucks: Sequence[Truck], working: Sequence[Truck], at_s: float) -> Job:
    before = job.rest or RestOfShift(job.done, first_start(job), job.name)
    done = joined_steps([job.done, *(truck.done.taken(at_work(truck.done)) for truck in trucks)])
    name = f"{before.whole_job or job.name} from {format_clock(at_s)}"
    return replace(
        job,
        name=numbered_if_taken(name, {other.name for other in project.jobs}),
        fleet=tuple(truck.vehicle for truck in working),
        rest=replace(before, done=done),
        plans=(),
    )


def _idle(route: planned.Route, working: Sequence[Truck]) -> planned.Route:
    start_s = working[route.vehicle_type].vehicle.start_s
    return replace(route, steps=planned.Steps.filled(1, kind=planned.StepKind.WAIT, depart_s=start_s, arrive_s=start_s))


def _left_to_do(trucks: Sequence[Truck], working: Sequence[Truck]) -> Plan:
    """The work that is left, as a plan.

    Each truck goes on with its route, and a spare one takes over that of a truck that is out.
    """
    orphaned = iter([truck.left for truck in trucks if truck.state == "taken out"])
    left = [
        planned.Route(t.number, t.vehicle.name, place, next(orphaned, t.left) if t.state == "spare" else t.left)
        for place, t in enumerate(working)
    ]
    return Plan(tuple(route if len(route.steps) else _idle(route, working) for route in left), 0.0, True)


def _stability(
    project: Project, job: Job, working: Sequence[Truck], initial: Sequence[Route], weight: float
) -> Stability | None:
    """The prices of disturbing drivers.

    A spare truck's driver gets a new sheet in any case, as does one whose way is closed, and so costs no more.
    Against the last truck's finish, a block counts for one truck's share, as its work does, and a driver in full.
    """

    def is_disturbed(truck: Truck) -> bool:
        moves = truck.left.taken(truck.left.street >= 0)
        return truck.state == "spare" or not project.network.drivable[moves.street, moves.direction].all()

    anyway = frozenset(place for place, route in enumerate(initial) if is_disturbed(working[route.vehicle]))
    block_s = BLOCK_S / (1 if job.objective.adds_routes else len(working))
    return Stability(tuple(initial), weight * DRIVER_S, weight * block_s, anyway) if weight else None


class _Chooser:
    """Of the old routes, the old routes mended and the searches', picks the best once disturbing drivers is counted."""

    def __init__(
        self, run: Run, model: JobModel, initial: Sequence[Route], stability: Stability | None, cache: SolveCache
    ) -> None:
        self._run, self._problem, self._initial, self._travel = run, model.problem, initial, cache.travel
        self._stability = stability
        self._anyway = {initial[place].vehicle for place in stability.disturbed} if stability else set()
        self._of_mode = model.problem.services.of_mode
        self._before = {route.vehicle: self._services(route) for route in initial}
        self.quickest: Solution | None = None  # the best plan, whoever is disturbed, if a free search was made
        self.timing = Timing()

    def best(self, overdue: Flags) -> Solution:
        """`overdue` marks the services that are to be done first."""
        run, problem, candidates = self._run, self._problem, []
        if len(problem.services):
            self._travel.travel_times(problem, run.checkpoint)  # the slow part of `decode`, so that Stop holds
        if services_in(problem, self._initial).all():
            with suppress(NoPathError):
                candidates.append(drive(problem, self._initial))
        candidates.append(decode(problem, self._initial, self._travel))
        if overdue.any():
            problem, hurried = self._hurrying(candidates[-1], overdue)
            candidates.append(hurried)
        run.checkpoint()
        candidates += self._searched(problem, candidates)
        true = [drive(self._problem, _routes(each)) for each in candidates] if overdue.any() else candidates
        strict = [drive(problem, _routes(each)) for each in candidates] if overdue.any() else candidates
        feasible = [one for one, other in zip(true, strict, strict=True) if other.feasible]
        feasible = feasible or [one for one in true if one.feasible]
        if self._stability and feasible and not run.cancel.is_set():
            self.quickest = min(feasible, key=lambda each: self._penalised_cost(each, None))
        return min(feasible, key=lambda each: self._penalised_cost(each, self._stability), default=true[-1])

    def keeping_work(self, solution: Solution) -> list[int]:
        """The trucks that serve just what they would have, in any order."""
        routes = _routes(solution)
        return [r.vehicle for r in routes if sorted(self._services(r)) == sorted(self._before.get(r.vehicle, []))]

    def disturbed(self, solution: Solution) -> int:
        """How many drivers get other work, or the same in another order."""
        after = {route.vehicle: self._services(route) for route in _routes(solution)}
        changed = {own for own in after | self._before if after.get(own, []) != self._before.get(own, [])}
        return len(changed | self._anyway)

    def _hurrying(self, mended: Solution, overdue: Flags) -> tuple[Problem, Solution]:
        """The problem and the plan with overdue work put first.

        Each truck does its overdue work first, and the time at which it then ends becomes that work's deadline.
        """
        routes = []
        for route in _routes(mended):
            visits = [visit for visit in route.visits if visit.kind == Kind.SERVE]
            visits.sort(key=lambda visit: not overdue[self._of_mode[visit.ref]])
            routes.append(replace(route, visits=tuple(visits)))
        hurried, services = decode(self._problem, routes, self._travel), self._problem.services
        deadline = np.full(len(services), np.inf) if services.deadline is None else services.deadline.copy()
        for steps in (timed.steps for timed in hurried.routes):
            own = self._of_mode[steps.ref[steps.kind == Kind.SERVE]]
            deadline[own[overdue[own]]] = steps.arrive[steps.kind == Kind.SERVE][overdue[own]].max(initial=0.0) + 1
        return replace(self._problem, services=replace(services, deadline=deadline)), hurried

    def _searched(self, problem: Problem, known: Sequence[Solution]) -> list[Solution]:
        """A search that changes little, then a short one that need not, and more only while a rule is broken."""
        run, passes = self._run, len(problem.services)
        began_s, limit_s = run.elapsed_s, run.left_s()
        if prompt := limit_s is None and run.options.iterations is None:
            prompt_s = max(PROMPT_S, PROMPT_S_PER_PASS * passes)
            limit_s = min(max(prompt_s - began_s, LEAST_SEARCH_S), default_time_limit_s(passes))
        split = 1 - FREE_SHARE if self._stability else 1.0
        stable, first = replace(problem, stability=self._stability), _routes(known[-1])
        results = [search(stable, run.control(limit_s and limit_s * split, None, (0, split)), first, self._travel)]
        if self._stability and not run.cancel.is_set():
            control = run.control(limit_s and limit_s * FREE_SHARE, None, (split, 1))
            results.append(search(problem, control, _routes(results[0].solution), self._travel))
        if prompt and not any(each.feasible for each in (*known, *(result.solution for result in results))):
            results += self._searched_on(problem, results[-1])
        search_s = sum(result.search_s for result in results)
        self.timing = Timing(began_s + results[0].prepare_s, search_s, results[0].best_found_s)
        return [result.solution for result in results]

    def _searched_on(self, problem: Problem, last: Result) -> list[Result]:
        """Search further.

        A broken rule is worse than a wait: go on for the usual time, or until a plan keeps them all.
        """
        control = self._run.control(default_time_limit_s(len(problem.services)))
        control.target = math.inf
        return [] if control.cancel.is_set() else [search(problem, control, _routes(last.solution), self._travel)]

    def _penalised_cost(self, solution: Solution, stability: Stability | None) -> float:
        problem = self._problem
        nuisance_s = solution.price / (1 if problem.objective.is_sum else len(problem.fleet))
        if stability:
            owner = {service: vehicle for vehicle, own in self._before.items() for service in own}
            moved = sum(owner.get(s, r.vehicle) != r.vehicle for r in _routes(solution) for s in self._services(r))
            nuisance_s += stability.driver_price * self.disturbed(solution) + stability.service_price * moved
        worth = max(problem.objective.rates(truck.rates).time for truck in problem.fleet)  # of a second
        return solution.objective + worth * nuisance_s

    def _services(self, route: Route) -> list[int]:
        return list(self._of_mode[modes_of(route)].tolist())


def _routes(solution: Solution) -> list[Route]:
    return [timed.route for timed in solution.routes]
