"""From typed options to a what-if's settings, and from a project to the plan that is being driven."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.engine.studies.batch import Batch
from curbtime.engine.studies.executor import open_executor
from curbtime.engine.studies.settings import SCENARIOS, SIGMAS, StudySettings
from curbtime.errors import InputError
from curbtime.io.options import typed
from curbtime.io.options.typed import blamed_on, value_of, values_of
from curbtime.io.values import parse_number
from curbtime.io.whatif import options as what_ifs
from curbtime.io.whatif.journal import FileJournal
from curbtime.model.clock import parse_clock

if TYPE_CHECKING:
    from curbtime.model.job import Job
    from curbtime.model.network import Network
    from curbtime.model.plan import Plan
    from curbtime.planning.whatif.replan import Incident
    from curbtime.planning.whatif.sweep import SweepSettings


@contextmanager
def open_batch(
    running: what_ifs.RunningOptions,
    journal: Path | None,
    on_progress: Callable[[float, str], None] | None,
    cancel: threading.Event | None,
) -> Iterator[Batch]:
    threads = value_of(running, "threads", typed.threads)
    kept = dict[str, Any]() if journal is None else FileJournal(journal)
    with open_executor(threads, running.scheduler) as executor:
        yield Batch(executor, kept, on_progress, cancel or threading.Event())


def study_settings(
    options: what_ifs.StudyOptions, running: what_ifs.RunningOptions, *, on_streets: bool
) -> StudySettings:
    constant = value_of(options, "constant", typed.one_of("street", "network"))
    return StudySettings(
        sigmas=value_of(options, "sigmas", what_ifs.parse_sigmas) or SIGMAS,
        scenarios=value_of(options, "scenarios", typed.count) or SCENARIOS,
        quick=options.quick,
        correlation=value_of(options, "correlation", parse_number) or 0.0,
        uniform=constant == "network" if constant else not on_streets,
        **_limits(running),
    )


def sweep_settings(
    options: what_ifs.SweepOptions, running: what_ifs.RunningOptions, objective: str | None
) -> "SweepSettings":
    from curbtime.planning.whatif.sweep import SweepSettings

    with blamed_on("objective"):
        aim = None if objective is None else typed.one_of("total", "longest")(objective)
    return SweepSettings(
        starts_s=value_of(options, "starts", what_ifs.parse_starts) or (),
        fleets=value_of(options, "fleets", what_ifs.parse_fleets) or (),
        objective=aim,
        **_limits(running),
    )


def incident_of(network: "Network", at: str, options: what_ifs.IncidentOptions) -> "Incident":
    from curbtime.io.options.street_rules import streets_named
    from curbtime.planning.whatif.replan import Incident

    def streets(text: str) -> tuple[int, ...]:
        if not (found := tuple(streets_named(network, text).nonzero()[0].tolist())):
            raise InputError(f"No street lies in {text!r}.")
        return found

    def speed_factor(text: str) -> tuple[tuple[int, ...] | None, float]:
        where, _, factor = text.rpartition("@")
        return streets(where) if where else None, parse_number(factor, "the factor")

    with blamed_on("at"):
        at_s = parse_clock(at)
    removed = values_of(options, "remove_route", lambda text: [typed.count(part) for part in text.split(",")])
    return Incident(
        at_s,
        removed=tuple(number for numbers in removed for number in numbers),
        spares=value_of(options, "spare_trucks", lambda text: typed.count(text, 0)) or 0,
        added=tuple(street for found in values_of(options, "add", streets) for street in found),
        speed_factors=tuple(values_of(options, "speed_factor", speed_factor)),
    )


def saved_plan(job: "Job", name: str | None) -> "Plan":
    if not job.plans:
        raise InputError(
            f"The job {job.name!r} has no saved plan to carry on from. "
            "Make one with `curbtime solve INPUT --out DIR --save PROJECT.gpkg`, or name another job with --job."
        )
    for plan in reversed(job.plans):
        if name in (None, plan.name):
            return plan
    raise InputError(f"There is no plan {name!r}. The job has {', '.join(repr(plan.name) for plan in job.plans)}.")


def _limits(running: what_ifs.RunningOptions) -> dict[str, Any]:
    return {
        "time_limit_s": value_of(running, "time_limit", typed.time_limit_s),
        "iterations": value_of(running, "iterations", typed.iterations),
        "seed": value_of(running, "seed", typed.seed) or 0,
    }
