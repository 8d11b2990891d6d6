"""What one solve leaves for the next."""

from collections.abc import Callable

from curbtime.engine.search import TravelCache
from curbtime.planning.job import Job
from curbtime.planning.project import Project
from curbtime.planning.translation.prepare import Model, prepare


class SolveCache:
    """Keep one per open project and pass it to each call. It notices changes by itself."""

    def __init__(self) -> None:
        self.travel = TravelCache()
        self._model: Model | None = None

    def model(self, project: Project, job: Job, checkpoint: Callable[[], None] = lambda: None) -> Model:
        model = self._model
        if model is None or model.fingerprint != project.fingerprint(job) or model.layout.job.spreads != job.spreads:
            model = self._model = prepare(project, job, checkpoint)
        return model
