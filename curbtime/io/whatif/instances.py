"""The study of timing on a benchmark instance."""

import numpy as np

from curbtime.engine.solution import Solution
from curbtime.engine.studies.batch import Batch, name_of
from curbtime.engine.studies.experiment import run_experiment
from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.studies.settings import StudySettings
from curbtime.io.benchmark_file import Instance, moves_of
from curbtime.planning.whatif.study_report import Study


def study_instance(instance: Instance, settings: StudySettings, batch: Batch) -> Study:
    problem, (truck,) = instance.problem, instance.problem.fleet
    result = run_experiment(
        traffic_of(instance), name_of(instance.listing, truck.count, problem.objective), settings, batch
    )
    numbers = {kind: _longest_first(plan.solution) for kind, plan in result.plans.items()}
    return Study(instance.name, result, numbers)


def _longest_first(solution: Solution) -> list[int]:
    return list((np.argsort(np.argsort([-route.duration for route in solution.routes])) + 1).tolist())


def traffic_of(instance: Instance) -> Traffic:
    links, modes = len(instance.listing.links), 2 * instance.listing.required
    link = np.r_[np.arange(links), np.arange(modes)]
    return Traffic(instance.problem, links, link=link, **moves_of(instance.listing)._asdict())
