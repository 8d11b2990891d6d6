"""Planning a week, reading today's days and a day's speeds into it, and writing its files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source, SpeedOptions
from curbtime.io.progress import Reporter
from curbtime.model.columns import digest
from curbtime.model.edits import use_speed_preset
from curbtime.model.project import Project
from curbtime.model.week import Week
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week.edits import set_workday
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.planning.matching.report import Report


@dataclass(frozen=True, eq=False)
class PlanWeek:
    project: Project
    week: Week
    options: SolveOptions = SolveOptions()
    keep_zones: bool = False  # only route the days that have changed
    trial_shares: tuple[float, ...] = ()  # further limits on changing today's days, to see what each would save


@dataclass(frozen=True, eq=False)
class ImportToday:
    project: Project
    week: Week
    source: Source
    options: LayerOptions = LayerOptions()
    day_column: str | None = None  # None: the only one that holds days
    route_column: str | None = None
    schedule: int = 0  # the place of the job whose days these are


@dataclass(frozen=True, eq=False)
class TodayImported:
    week: Week
    report: "Report"


@dataclass(frozen=True, eq=False)
class SetDaySpeeds:
    """Give some weekdays a preset, or their own rows of some tables, laid over the project's speeds."""

    project: Project
    week: Week
    weekdays: tuple[int, ...]
    preset: str = ""
    tables: tuple[Source, ...] = ()
    options: SpeedOptions = SpeedOptions()
    in_project: bool = False  # the project already has these tables, so a day that they say nothing more of is fine


@dataclass(frozen=True, eq=False)
class ExportWeek:
    project: Project
    week: Week
    folder: Path
    formats: Sequence[str] = ()  # besides the files that every day gets
    addresses: "Source | None" = None
    address_options: LayerOptions = LayerOptions()
    miles: bool = False
    paper: str = "A4"


@dataclass(frozen=True, eq=False)
class CouncilPage:
    """The week beside today's, for a year."""

    project: Project
    week: Week
    path: Path
    miles: bool = False
    paper: str = "A4"


def plan(request: PlanWeek, context: Context) -> Week:
    """The best week found, feasible or not."""
    from curbtime.planning.week.solve import plan_week

    week = plan_week(
        request.project,
        request.week,
        request.options,
        lambda progress: context.report(progress.fraction, progress.text, has_result=progress.has_week),
        context.cancel,
        context.cache,
        keep_zones=request.keep_zones,
        trial_shares=request.trial_shares,
    )
    if week.cycle_weeks > 1:  # or which week is week 1 would depend on the day of each export
        week = replace(week, calendar=replace(week.calendar, start=week.calendar.first_day.isoformat()))
    return week


def import_today(request: ImportToday, context: Context) -> TodayImported:
    from curbtime.io.week import today

    context.checkpoint(0.0, "Reading today's days")
    how = request.options, request.day_column, request.route_column
    return TodayImported(*today.import_today(request.project, request.week, request.schedule, request.source, *how))


def set_day_speeds(request: SetDaySpeeds, context: Context) -> Week:
    from curbtime.io.speed_tables.load import import_speeds

    project, week = request.project, request.week
    base = use_speed_preset(project, request.preset) if request.preset else project
    for weekday in request.weekdays:
        speeds, options = base.speeds, replace(request.options, weekdays=frozenset({weekday}))
        try:
            if tables := list(request.tables):
                imported = import_speeds(base, tables, options, on_progress=context.report, cancel=context.cancel)
                speeds = imported.project.speeds
        except InputError:
            if not request.in_project:
                raise
        is_usual = digest(speeds) == digest(project.speeds)
        week = set_workday(week, weekday, speeds=None if is_usual else speeds)
    return week


def export(request: ExportWeek, context: Context) -> list[Path]:
    from curbtime.io.week.files import export_week
    from curbtime.io.week.lists import read_addresses
    from curbtime.planning.week.review import Review

    project, week, source = request.project, request.week, request.addresses
    return export_week(
        Review(project, week),
        request.folder,
        request.formats,
        addresses=None if source is None else read_addresses(project, week, source, request.address_options),
        miles=request.miles,
        paper=request.paper,
        report=Reporter(context.report, context.cancel),
    )


def council_page(request: CouncilPage, context: Context) -> Path:
    from curbtime.io.week.council import write_week_case
    from curbtime.planning.week.review import Review

    context.checkpoint(0.0, "Drawing the page")
    review = Review(request.project, request.week)
    return write_week_case(request.path, review, miles=request.miles, paper=request.paper)
