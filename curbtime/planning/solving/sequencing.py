"""Sequence today's routes: each territory keeps its streets and gets one truck."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import count

from curbtime.engine import solution as engine
from curbtime.engine.control import Control
from curbtime.engine.solve import search
from curbtime.errors import CancelledError, InputError
from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, Timing
from curbtime.model.project import Project
from curbtime.model.wording import listed
from curbtime.planning.formulation.parts import joined
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.pacing import paced
from curbtime.planning.solving.quick_bound import with_bound
from curbtime.planning.solving.run import Run
from curbtime.planning.solving.solve import FINISHING_S_PER_PASS
from curbtime.planning.solving.territory import Territory, territories_of


def sequence_territories(
    project: Project,
    job: Job,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> Plan:
    """The best order for each territory, to compare with a free plan. Streets in none get the trucks that are left.

    Only a proof gives it a bound, which holds among plans that keep these territories.
    """
    if not (job.services.has_territories or (job.points.territory != "").any()):
        raise InputError("No served street has a territory. Import a layer with a column of today's route numbers.")
    run, cache = Run(options, on_progress, cancel), cache or SolveCache()
    model = cache.model(project, job, run.checkpoint, options.start_from)
    run.compile(model.problem)
    posed, rounds = paced(model, cache.travel, options.start_from, by_territory=True, cancel=run.cancel)
    problem = replace(posed.problem, tidiness=float(job.tidiness_for(exact=options.exact)))
    territories, earlier, unlocked = territories_of(replace(posed, problem=problem), options.start_from)
    prepare_s, reserve_s = run.elapsed_s, FINISHING_S_PER_PASS * len(model.work.passes)
    _search(run, territories, earlier or dict(enumerate(rounds)), cache, reserve_s)

    stray, proof = sum(len(each.whole.services) for each in territories if not each.label), None
    notes = [Finding.of("stray-streets", passes=stray)] if stray else []
    notes += [Finding.of("route-unlocked", number=number) for number in unlocked]
    if options.exact and territories and posed is model:
        from curbtime.planning.solving.territory_proof import TerritoryProof  # SCIP is slow to import

        proof = TerritoryProof(model.problem, territories)
        proof.work(run, reserve_s)
        notes += [Finding.of("search", note=note) for note in proof.notes()]
    search_s = run.elapsed_s - prepare_s

    run.report("checking", 1.0)
    labels, locked = _labels_by_number(territories), tuple(number for each in territories for number in each.locked)
    solution = joined(model.problem, [timed for each in territories for timed in each.routes])
    plan = finish(project, job, model, solution, list(labels), notes, kept=locked)
    named = tuple(replace(route, territory=labels[route.number]) for route in plan.routes)
    if proof and plan.feasible:
        plan = replace(with_bound(plan, proof.bound_s), optimal=proof.optimal)
    return replace(
        plan,
        routes=named,
        findings=tuple(_for_territories(finding, job, named) for finding in plan.findings),
        timing=Timing(prepare_s, search_s, search_s),
        tidiness=problem.tidiness,
        name="Today's routes",
        locked=tuple(sorted(locked)),
    )


def _search(
    run: Run, territories: Sequence[Territory], earlier: Mapping[int, engine.Route], cache: SolveCache, reserve_s: float
) -> None:
    """Give each territory its routes, in a share of the time that suits its size."""
    total, done = sum(each.size for each in territories), 0
    split, began_s, limit_s = run.search_share, run.elapsed_s, run.search_limit_s(total, reserve_s)
    for territory in (each for each in territories if each.size):
        others = (timed for each in territories if each is not territory for timed in each.routes)
        territory.choose_trucks(others)
        left_s = None if limit_s is None else max(limit_s - (run.elapsed_s - began_s), 0.0)
        share_s = None if left_s is None else left_s * territory.size / (total - done)
        span = (split * done / total, split * (done + territory.size) / total)
        control = run.control(share_s, None, span, lambda progress: replace(progress, objective_s=None))
        problem, guess = territory.part.problem, territory.first_guess(earlier)
        try:
            with run.sparing_compilation(control):
                territory.solution = search(problem, control, guess, cache.travel).solution
        except CancelledError:
            if not done:
                raise
            # Stop keeps the territories that are planned, so the others need a first plan.
            territory.solution = search(problem, Control(iterations=0), guess, cache.travel).solution
        done += territory.size


def _labels_by_number(territories: Sequence[Territory]) -> dict[int, str]:
    """In the order of the territories' routes. A locked route keeps its number."""
    taken = {number for each in territories for number in each.locked}
    unused = (number for number in count(1) if number not in taken)
    return {
        number: each.label
        for each in territories
        for number in (*each.locked, *(next(unused) for _ in each.solution.routes))
    }


def _for_territories(finding: Finding, job: Job, routes: tuple[Route, ...]) -> Finding:
    """More trucks or more searching cannot help a territory that is too large for one shift."""
    overlong = [r.territory for r in routes if r.territory and r.duration_s > job.fleet[r.vehicle_type].shift_s]
    if finding.rule != "shift" or finding.route is None or not overlong:
        return finding
    return finding.advising("smaller-territories", territories=listed(overlong))
