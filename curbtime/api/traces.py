"""Learning from GPS logs. It runs the same workflows as `curbtime traces`, and takes its options by the same names."""

import datetime
import json
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.arguments import DATE, EVENT, FUNCTION, JOB, LAYERS, PATH, PLAN, PROJECT, TEXT, checked, chosen_job
from curbtime.api.options.fields import switch
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import set_up_request
from curbtime.api.options.traces import LogOptions, day_of, learn_request
from curbtime.io.traces import files
from curbtime.model.edits import keep_plan
from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.traces.coverage import Call, Coverage, Missed, streets_named, with_mop_up
from curbtime.planning.traces.results import Traces
from curbtime.workflows import traces as flows
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import set_up

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Learnt:
    """What a log shows about a job. `project` has the learnt speeds and times, and none of the fixes."""

    project: Project
    _traces: Traces
    _job: str
    _day: datetime.date | None
    _plan: Plan | None

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self._traces, self.project.job(self._job), self._day, self._plan)

    @property
    def summary(self) -> dict[str, Any]:
        """The contents of `traces.json`."""
        return files.summary(self._coverage)

    @property
    def fixes(self) -> int:
        return self._traces.counts["fixes"]

    @property
    def matched_fixes(self) -> int:
        return self._traces.counts["matched_fixes"]

    @property
    def missed_km(self) -> float:
        """The length of the passes that no truck made."""
        return self._coverage.missed_m / 1000

    @property
    def missed(self) -> list[Missed]:
        """Each missed kerb, with `name`, `from_street`, `to_street`, `kerb` and `length_m`; and each stop."""
        return self._coverage.missed

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._traces.findings

    def speeds(self) -> "DataFrame":
        """The rows of `speeds.csv`."""
        from pandas import DataFrame

        return DataFrame(list(files.speed_rows(self._traces)), columns=list(files.SPEED_COLUMNS))

    def to_geodataframe(self) -> "GeoDataFrame":
        """The rows of `driven.geojson`."""
        from geopandas import GeoDataFrame

        features = map(json.loads, files.driven_features(self._traces, self._coverage.passages))
        return GeoDataFrame.from_features(features, crs="EPSG:4326")

    @checked(street=TEXT)
    def when(self, street: str) -> list[Call]:
        """Each drive along a block of the street of that name, the latest first.

        Each has `truck`, `time`, `kerb` and `outcome`.
        """
        return self._coverage.calls(streets_named(self.project.network, street))

    def todays_routes(self) -> Project:
        """The project with a territory for each truck, and a plan in the driven order as the job's newest."""
        request = flows.TodaysRoutes(self.project, self.project.job(self._job), self._traces, self._day)
        job, plan = flows.todays_routes(request, Context())
        return keep_plan(self.project.with_job(job), job.name, plan)

    def mop_up(self) -> Project:
        """The project with a further job, its last, of all that was missed."""
        return with_mop_up(self.project, self._coverage)

    @checked(folder=PATH)
    def export(self, folder: str | os.PathLike[str], *, miles: bool = False) -> list[Path]:
        """Write the files of `curbtime traces`, and return their paths.

        Args:
            folder: It is made if need be.
            miles: Miles, in the map.
        """
        what = self.project, self.project.job(self._job), self._traces, Path(folder)
        return flows.export(flows.ExportTraces(*what, self._day, self._plan, miles), Context())


@checked(gps=LAYERS, date=DATE, keep_speeds=switch, keep_fixes=switch)
@checked(project=PROJECT, job=JOB, plan=PLAN, on_progress=FUNCTION, cancel=EVENT)
def traces(
    project: Project,
    gps: Any = None,
    job: Job | str | None = None,
    *,
    date: datetime.date | str | None = None,
    plan: Plan | None = None,
    keep_speeds: bool = False,
    keep_fixes: bool = False,
    on_progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Learnt:
    """Match the trucks' GPS logs to streets, learn speeds from them, and find what was missed.

    Args:
        project: It is not changed.
        gps: A path, a DataFrame or a GeoDataFrame, or a list of them. By default, the log that the project keeps.
        job: A job, its name or a preset. By default, the plan's or the first.
        date: The working day that is compared with the job. By default, the whole log. Speeds come from all days.
        plan: The one that was to be driven. By default, the job's newest.
        keep_speeds: Leave the speeds and times in the result's project as they were.
        keep_fixes: Keep the log itself in the result's project. It shows where employees were.
        on_progress: Gets the share that is done, and what is being done.
        cancel: Setting it ends the work with CancelledError.
        **options: `timezone`, `column`, `day_first` and the other options for files, and any job option.
    """
    given = LogOptions.from_values({"gps": gps, "date": None if date is None else str(date)})
    if plan and job is None:
        job = chosen_job(project, None, plan)[1].name
    of_job, context, day = (
        JobOptions.from_values({"job": job} | options),
        Context.of_steps(on_progress, cancel),
        day_of(given),
    )
    setup = set_up(set_up_request(project, of_job), context)
    found = flows.learn(learn_request(setup.project, setup.job, given, of_job), context)
    found.on(day)  # refuses a day that the log lacks
    project = setup.project if keep_speeds else found.applied(setup.project, setup.job.name)
    project = replace(project, fixes=found.fixes) if keep_fixes else project
    return Learnt(project, found, setup.job.name, day, plan or next(reversed(setup.job.plans), None))
