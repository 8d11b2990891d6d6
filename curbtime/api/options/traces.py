"""The options for GPS logs, as typed. The command line and the API share them."""

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING

from curbtime.api.options import typed
from curbtime.api.options.fields import LAYER, Givens, Options, Text, Texts, flag, option
from curbtime.api.options.imports import layer_options, speed_options
from curbtime.api.options.job import JobOptions
from curbtime.errors import InputError

if TYPE_CHECKING:
    from curbtime.model.job import Job
    from curbtime.model.project import Project
    from curbtime.planning.whatif.replan import Replan
    from curbtime.workflows.context import Context
    from curbtime.workflows.traces import Learn
    from curbtime.workflows.what_ifs import RunReplan

GPS = "The trucks' GPS"


@dataclass(frozen=True, kw_only=True)
class LogOptions(Options):
    gps: Givens = option(GPS, "FILE", "A log: a table, a GPX file or a layer of points.", (), LAYER)
    date: Text = option(GPS, "YYYY-MM-DD", "The one working day of the log that is meant.")


@dataclass(frozen=True, kw_only=True)
class TraceOptions(LogOptions):
    plan: Text = option(GPS, "NAME", "The saved plan that was to be driven. By default, the job's newest.")
    street: Texts = option(GPS, "NAME", "Say whether this street was served, and when.", ())
    today: bool = option(
        GPS, "", "Make territories, and a plan in the driven order, of the busiest day or --date.", False
    )
    mop_up: bool = option(GPS, "", "Add a job of what was missed to the saved project.", False)
    keep_speeds: bool = option(GPS, "", "Leave the project's speeds and times as they are.", False)
    keep_fixes: bool = option(
        GPS, "", "Keep the log itself in the saved project. It shows where employees were.", False
    )


@dataclass(frozen=True, kw_only=True)
class PositionOptions(LogOptions):
    truck: Texts = option(GPS, "NAME=ROUTE", "Which route a truck drives. By default, the one that it follows.", ())


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"Write the date like 2025-03-31, not {text!r}.") from None


def day_of(options: LogOptions) -> datetime.date | None:
    return typed.value_of(options, "date", parse_date)


def learn_request(project: "Project", job: "Job", options: LogOptions, of_job: JobOptions) -> "Learn":
    """The request to learn from GPS logs.

    The job's options say how files are read: `timezone`, `column`, `value`, `sheet` and so on.
    """
    from curbtime.api.options.job_setup import source_of
    from curbtime.workflows.traces import Learn

    logs = tuple(map(source_of, options.gps))
    return Learn(project, job, logs, speed_options(of_job), layer_options(of_job, main=False).values)


def replanned(
    request: "RunReplan", at: str | None, options: PositionOptions, of_job: JobOptions, context: "Context"
) -> "Replan":
    """The rest of a shift: from where a log shows the trucks, or else as if all went to plan until `at`."""
    from curbtime.workflows import traces, what_ifs

    if not options.gps:
        if options.given:
            raise InputError(f"{flag(options.given[0])} is about a GPS log. Name that with --gps.")
        if at is None:
            raise InputError("Give the time to carry on from (--at HH:MM), or the trucks' GPS log (--gps FILE).")
        return what_ifs.replan(request, context)
    day, trucks = day_of(options), dict(typed.values_of(options, "truck", _truck_and_route))
    found = traces.learn(learn_request(request.project, request.job, options, of_job), context)
    return traces.replan(traces.ReplanFromLog(request, found, at is None, day, trucks), context)


def _truck_and_route(text: str) -> tuple[str, int]:
    name, equals, number = text.rpartition("=")
    if not (equals and name.strip()):
        raise InputError(f"Write a truck and its route like T12=3, not {text!r}.")
    return name.strip(), typed.count(number)
