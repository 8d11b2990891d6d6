"""The study of timing on a benchmark instance."""

import numpy as np

from curbtime.engine.solution import Solution
from curbtime.engine.studies.batch import Batch, name_of
from curbtime.engine.studies.experiment import run_experiment
from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.studies.settings import StudySettings
from curbtime.io.benchmark_file import Instance
from curbtime.planning.whatif.study_report import Study


def study_instance(instance: Instance, settings: StudySettings, batch: Batch) -> Study:
    problem, (truck,) = instance.problem, instance.problem.fleet
    worth = run_experiment(
        traffic_of(instance), name_of(instance.listing, truck.count, problem.objective), settings, batch
    )
    numbers = {kind: _longest_first(plan.solution) for kind, plan in worth.plans.items()}
    return Study(instance.name, worth, numbers)


def _longest_first(solution: Solution) -> list[int]:
    return list((np.argsort(np.argsort([-route.duration for route in solution.routes])) + 1).tolist())


def traffic_of(instance: Instance) -> Traffic:
    listing = instance.listing
    links, modes = len(listing.links), 2 * listing.required
    moves = listing.links + listing.links[:modes]
    first = np.cumsum([0, *(len(move.speeds) for move in moves)], dtype=np.int64)
    speed = np.array([speed for move in moves for speed in move.speeds])
    speed[first[links] :] *= listing.service_factor
    return Traffic(
        instance.problem,
        links,
        link=np.r_[np.arange(links), np.arange(modes)],
        length=np.array([move.length for move in moves]),
        first=first,
        since=np.array([time for move in moves for time in (0.0, *move.changes)]),
        speed=speed,
    )
