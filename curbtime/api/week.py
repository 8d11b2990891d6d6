"""Planning a week. It runs the same workflows as `curbtime week`, and takes its options by the same names."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.arguments import FUNCTION, JOB, PAPER, PATH, PROJECT, SEARCH, TEXTS, checked
from curbtime.api.options import typed
from curbtime.api.options.imports import layer_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import set_up_request, source_of
from curbtime.api.options.week import WeekOptions
from curbtime.api.options.week_setup import week_request
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.week import Outcome, Week
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week.listing import Listing
from curbtime.planning.week.review import Day, Review
from curbtime.workflows import week as flows
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import set_up

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


@dataclass(frozen=True, eq=False)
class WeekPlan:
    """A planned week. `project` holds it and its linked jobs, ready for `save` or for planning it again."""

    project: Project
    _week: Week
    _addresses: Any = None
    _address_options: LayerOptions = LayerOptions()

    @cached_property
    def _review(self) -> Review:
        return Review(self.project, self._week)

    @property
    def days(self) -> list[Day]:
        """For each job and working day: its `job`, `name`, `routes`, `hours` and `plan`."""
        return self._review.days

    @property
    def trucks(self) -> int:
        """The most that the first job's fleet needs on any day."""
        return self._review.fleet_size(self._week.job)

    @property
    def hours(self) -> float:
        """Of all the jobs, for one week."""
        return self._review.hours

    @property
    def feasible(self) -> bool:
        return self._review.feasible

    @property
    def complete(self) -> bool:
        return not self._review.unserved

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._review.findings

    @property
    def compared(self) -> tuple[Outcome, ...]:
        """Today's week and each limit on change, with `name`, `changed`, `trucks`, `hours` and `cost`."""
        return self._week.outcomes

    def plan(self, day: str, job: str | None = None) -> Plan:
        """The plan of a day such as "Tue" or "Tue-2", for the first job or a linked one."""
        planned = {each.name: each.plan for each in self.days if each.job == (job or self._week.job) and each.plan}
        if day not in planned:
            raise InputError(f"{job or self._week.job!r} has no plan for {day!r}. Its days are {', '.join(planned)}.")
        return planned[day]

    def to_geodataframe(self) -> "GeoDataFrame":
        """The zones, with the rows and columns of `days.geojson`."""
        from geopandas import GeoDataFrame

        from curbtime.io.week.files import zones_geojson

        listings = [Listing(self._review, place) for place in range(len(self._week.schedules))]
        return GeoDataFrame.from_features(zones_geojson(listings)["features"], crs="EPSG:4326")

    @checked(folder=PATH, formats=TEXTS, paper=PAPER)
    def export(
        self,
        folder: str | os.PathLike[str],
        formats: str | Sequence[str] = (),
        *,
        miles: bool = False,
        paper: str = "A4",
    ) -> list[Path]:
        """Write the files of `curbtime week`, and return their paths. The arguments are those of `curbtime.export`."""
        further, addresses = typed.export_formats(",".join(formats)), (self._addresses, self._address_options)
        request = flows.ExportWeek(self.project, self._week, Path(folder), further, *addresses, miles, paper)
        return flows.export(request, Context())


@checked(project=PROJECT, job=JOB, on_report=FUNCTION, **SEARCH)
def week(
    project: Project,
    job: Job | str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_report: Callable[[str], None] | None = None,
    on_progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> WeekPlan:
    """Choose each block's collection days, and plan each day. A week that breaks a rule is returned too.

    Args:
        project: It is not changed. If it holds a week of this job, that week's settings stand unless given anew.
        job: A job, its name or a preset. By default, the first.
        time_limit: Seconds for the whole week. By default it suits the size.
        iterations: Of each day's search in each round. On one thread, a seed then fixes the week.
        seed: Of the random choices.
        threads: By default, all cores.
        on_report: Gets the text of each import's report.
        on_progress: Gets the share that is done, and what is being done.
        cancel: Setting it ends the search with the best week so far.
        **options: Those of `curbtime week`, such as `days="Mon-Fri"` or `frequency=(shape, 2)`, and any job option.
    """
    own = {field.name for field in fields(WeekOptions)}
    plain = {name: value.isoformat() if isinstance(value, date) else value for name, value in options.items()}
    given = WeekOptions.from_values({name: value for name, value in plain.items() if name in own})
    of_job = JobOptions.from_values({"job": job} | {name: value for name, value in plain.items() if name not in own})
    context, report = Context.of_steps(on_progress, cancel), on_report or (lambda text: None)
    setup = set_up(set_up_request(project, of_job), context)
    for imported in setup.reports:
        report(imported.text())
    search = SolveOptions(time_limit, iterations, seed, threads)
    request = week_request(setup.project, setup.job.name, given, of_job, search, context, report)
    planned = flows.plan(request, context)
    addresses = None if given.addresses is None else source_of(given.addresses)
    return WeekPlan(request.project.with_week(planned), planned, addresses, layer_options(of_job, main=False))
