"""What one solve leaves for the next."""

from collections.abc import Callable
from dataclasses import replace

from curbtime.engine.solve import TravelCache
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.formulation.prepare import JobModel, prepare
from curbtime.planning.solving.quick_bound import QuickBound


class SolveCache:
    """Keep one per open project and pass it to each call. It notices changes by itself."""

    def __init__(self) -> None:
        self.travel = TravelCache()
        self._model: JobModel | None = None
        self._bound: QuickBound | None = None

    def model(
        self, project: Project, job: Job, checkpoint: Callable[[], None] = lambda: None, keeping: Plan | None = None
    ) -> JobModel:
        """The job's model, in which the locked routes of `keeping` can stay as they are."""
        model = self._model
        if model is None or model.fingerprint != project.fingerprint(job) or model.layout.job.spreads != job.spreads:
            model = self._model = prepare(project, job, checkpoint)
        elif (model.layout.job.name, model.layout.job.unit) != (job.name, job.unit):  # words only, so the work stands
            relabelled = replace(model.layout.job, name=job.name, unit=job.unit)
            model = self._model = replace(model, layout=replace(model.layout, job=relabelled))
        return prepare(project, job, checkpoint, keeping) if keeping and not model.can_keep(keeping) else model

    def bound(self, model: JobModel) -> QuickBound:
        bound = self._bound
        if bound is None or bound.problem is not model.problem:
            bound = self._bound = QuickBound(model.problem)
        return bound
