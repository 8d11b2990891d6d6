"""Sequence today's routes: each territory keeps its streets and gets one truck."""

import re
import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from curbtime.engine.arrays import Flags
from curbtime.engine.problem import Problem
from curbtime.engine.search import default_time_limit_s, search
from curbtime.engine.solution import TimedRoute
from curbtime.errors import InputError
from curbtime.planning.columns import Texts
from curbtime.planning.job import Job
from curbtime.planning.plan import Finding, Plan, Route, Timing
from curbtime.planning.project import Project
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.run import Run
from curbtime.planning.translation.parts import Part, joined
from curbtime.planning.translation.prepare import Model
from curbtime.planning.wording import counted, listed


def sequence_territories(
    project: Project,
    job: Job,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> Plan:
    """The best order for each territory, to compare with a free plan. Streets in none get trucks of their own."""
    if not job.services.has_territories:
        raise InputError("No served street has a territory. Import a layer with a column of today's route numbers.")
    run, cache = Run(options, on_progress, cancel), cache or SolveCache()
    model = cache.model(project, job, run.checkpoint)
    run.compile(model.problem)
    prepare_s, labels = run.elapsed_s, _labels(model)
    if options.time_limit_s is None and options.iterations is None:
        run.options = replace(options, time_limit_s=prepare_s + default_time_limit_s(len(labels)))
    routes: list[TimedRoute] = []
    names: list[str] = []
    done = 0
    for label in sorted(set(labels.tolist()), key=_natural_order):
        chosen, left_s = labels == label, run.left_s()
        size = int(chosen.sum())
        part = _part(model.problem, chosen, label, Counter(timed.route.vehicle for timed in routes))
        limit_s = None if left_s is None else left_s * size / (len(labels) - done)
        span = (done / len(labels), (done + size) / len(labels))
        control = run.control(limit_s, None, span, lambda progress: replace(progress, objective_s=None))
        found = search(part.problem, control, (), cache.travel).solution.routes
        routes, names, done = [*routes, *map(part.outward, found)], names + [label] * len(found), done + size

    search_s, stray = run.elapsed_s - prepare_s, int((labels == "").sum())
    notes = [f"Streets in no territory ({counted(stray, 'pass')}) have routes of their own."] if stray else []
    run.report("checking", 1.0)
    plan = finish(project, job, model, joined(model.problem, routes), list(range(1, len(routes) + 1)), notes)
    named = tuple(replace(route, territory=names[route.number - 1]) for route in plan.routes)
    return replace(
        plan,
        routes=named,
        findings=tuple(_for_territories(finding, job, named) for finding in plan.findings),
        timing=Timing(prepare_s, search_s, search_s),
        name="Today's territories",
    )


def _for_territories(finding: Finding, job: Job, routes: tuple[Route, ...]) -> Finding:
    """More trucks or more searching cannot help a territory that is too large for one shift."""
    overlong = [r.territory for r in routes if r.territory and r.duration_s > job.fleet[r.vehicle_type].shift_s]
    if finding.rule != "shift" or finding.route is None or not overlong:
        return finding
    return replace(finding, remedy=f"Move streets out of today's {listed(overlong)}, or lengthen the shift.")


def _labels(model: Model) -> Texts:
    """Per pass: its kerb's territory, or else the other kerb's."""
    kerb, territory = model.passes.kerb % 2, model.layout.job.services.territory[model.passes.street]
    own, other = (territory[np.arange(len(kerb)), side] for side in (kerb, 1 - kerb))
    return np.where(own == "", other, own)


def _natural_order(label: str) -> tuple[bool, str]:
    return not label, re.sub(r"\d+", lambda digits: digits[0].zfill(12), label)


def _part(problem: Problem, chosen: Flags, label: str, used: Counter[int]) -> Part:
    """One truck that can do it all, of a type that has some left if possible; failing that, as few as it takes."""
    problem = replace(problem, objective="total", balance=0.0, fewest_trucks=False)
    able = [kind for kind, t in enumerate(problem.fleet) if t.services is None or t.services[chosen].all()]
    if label and able:
        spare = [kind for kind in able if used[kind] < (problem.fleet[kind].count or np.inf)]
        return Part(problem, chosen, {(spare or able)[0]: 1})
    return Part(replace(problem, fewest_trucks=True), chosen, dict.fromkeys(range(len(problem.fleet))))
