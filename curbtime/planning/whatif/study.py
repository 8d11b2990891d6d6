"""What is timing worth on this job?"""

from collections.abc import Mapping
from dataclasses import replace

from curbtime.engine.drive import drive
from curbtime.engine.solution import Route
from curbtime.engine.solve import TravelCache
from curbtime.engine.studies.batch import Batch
from curbtime.engine.studies.experiment import run_experiment
from curbtime.engine.studies.result import CONSTANT, CURRENT, TIMED
from curbtime.engine.studies.settings import StudySettings
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.formulation.numbering import route_numbers
from curbtime.planning.formulation.prepare import JobModel, prepare
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.pacing import paced
from curbtime.planning.whatif.study_report import Study
from curbtime.planning.whatif.traffic import traffic_of


def study(project: Project, job: Job, settings: StudySettings, batch: Batch, current: Plan | None = None) -> Study:
    """Find what planning with hourly speeds is worth.

    A `current` plan that is not stale is driven through the scenarios too.
    """
    model = prepare(project, job, lambda: batch.report(0.0, "Preparing"))
    if not len(model.passes):
        raise InputError(f"No street of {job.name!r} can be served, so there is nothing to study. Solve it to see why.")
    model = paced(model, TravelCache(), current)[0]
    earlier: Mapping[int, Route] = (
        {} if current is None or project.is_stale(job, current) else routes_of(model, current)
    )
    result = run_experiment(traffic_of(model), model.fingerprint, settings, batch, list(earlier.values()))
    routes = {kind: [timed.route for timed in driven.solution.routes] for kind, driven in result.plans.items()}
    numbers = {TIMED: route_numbers(model, routes[TIMED], earlier)}
    counterparts = dict(zip(numbers[TIMED], routes[TIMED], strict=True))
    numbers[CONSTANT] = route_numbers(model, routes[CONSTANT], counterparts, kept=counterparts)
    if earlier:
        numbers[CURRENT] = list(earlier)
    plan = _checked(project, job, model, routes[TIMED], numbers[TIMED])
    return Study(project.title_of(job), result, numbers, plan)


def _checked(project: Project, job: Job, model: JobModel, routes: list[Route], numbers: list[int]) -> Plan:
    plan = finish(project, job, model, drive(model.problem, routes), numbers)
    return replace(plan, name="Hourly speeds", tidiness=model.problem.tidiness)
