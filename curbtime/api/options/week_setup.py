"""Reading a week's options into the request that plans it."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from curbtime.api.options import typed
from curbtime.api.options.fields import Given
from curbtime.api.options.imports import layer_options, speed_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import is_layer, set_up_request, source_of, streets_of
from curbtime.api.options.typed import blamed_on, value_of, values_of
from curbtime.api.options.week import WeekOptions
from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.io.layers.services import read_area
from curbtime.io.values import parse_number
from curbtime.io.week.calendars import public_holidays
from curbtime.model.clock import parse_weekdays
from curbtime.model.edits import add_job
from curbtime.model.presets import job_presets
from curbtime.model.project import Project
from curbtime.model.speeds import speed_presets
from curbtime.model.week import FORTNIGHTLY, HOLIDAY_RULES, Week, parse_pattern
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week import edits
from curbtime.workflows import week as flows
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import set_up
from curbtime.workflows.street_rules import streets_in

_LINK_KEYS = ("after", "fleet", "frequency", "today", "day_column", "route_column")
_NEED_TODAY = ("day_column", "route_column")
_NEED_TODAYS_DAYS = ("most_changed", "savings", "demand_per_visit")


def week_request(
    project: Project,
    job: str,
    options: WeekOptions,
    job_options: JobOptions,
    search: SolveOptions,
    context: Context,
    on_report: Callable[[str], None],
) -> flows.PlanWeek:
    """The request that plans a job's week.

    `job_options` have been applied to the job already. They also say how the week's own files are read.
    """
    setup = _WeekSetup(project, job, job_options, context, on_report)
    if stray := [name for name in _NEED_TODAY if name in options.given and options.today is None]:
        with blamed_on(stray[0]):
            raise InputError("It describes a layer. Name the layer's file with --today.")
    days = value_of(options, "days", parse_weekdays)
    if options.today is not None:
        with blamed_on("today"):
            setup.read_today(0, options.today, options.day_column, options.route_column)
    values_of(options, "link", setup.link)
    setup.week = edits.set_days(setup.week, days) if days else setup.week
    values_of(options, "frequency", setup.set_frequency)
    if patterns := values_of(options, "pattern", parse_pattern):
        with blamed_on("pattern"):
            setup.week = edits.set_patterns(setup.week, patterns)
    values_of(options, "pin", setup.pin)
    values_of(options, "day_trucks", setup.set_trucks)
    setup.share_out_speed_tables()
    values_of(options, "day_speeds", setup.set_speeds)
    week = _with_limits(_with_calendar(setup.week, options), options)
    shares = value_of(options, "savings", lambda text: tuple(map(_percent, text.replace(";", ",").split(","))))
    if options.keep_zones and not week.schedules[0].streets.days.any():
        raise InputError("--keep-zones: The job has no zones yet. Plan its week with --save first, or give --today.")
    return flows.PlanWeek(setup.project, week, search, options.keep_zones, shares or ())


class _WeekSetup:
    def __init__(
        self, project: Project, job: str, options: JobOptions, context: Context, on_report: Callable[[str], None]
    ) -> None:
        self.project, self.week = project, project.week(job) or Week.new(job, len(project.network))
        self._options, self._context, self._on_report = options, context, on_report

    def read_today(self, place: int, given: Given, day_column: str | None, route_column: str | None) -> None:
        how = layer_options(self._options, main=False), day_column, route_column, place
        imported = flows.import_today(flows.ImportToday(self.project, self.week, source_of(given), *how), self._context)
        self.week = imported.week
        self._on_report(imported.report.text())

    def link(self, text: str) -> None:
        """Link a job to the week.

        `job` is one of the project's, or a preset, or the name for a copy of the first. It takes any job option.
        """
        keys = [*_LINK_KEYS, *(field.name.rstrip("_") for field in fields(JobOptions))]
        given = typed.settings(text if "=" in text.partition(",")[0] else f"job={text}", keys)
        own = {key: given.pop(key) for key in _LINK_KEYS if key in given}
        if not (name := given.pop("job", "")):
            raise InputError(f"Name the job in {text!r}, such as job=Recycling.")
        project, first = self.project, self.week.job
        if name not in [job.name for job in project.jobs] and name.lower() not in job_presets():
            project = add_job(project, name, copy_of=first)
        values: dict[str, Any] = {"break_" if key == "break" else key: value for key, value in given.items()}
        for field in (field for field in fields(JobOptions) if field.name in values and not field.metadata["form"]):
            values[field.name] = typed.yes_or_no(values[field.name])
        project = replace(project, jobs=tuple(sorted(project.jobs, key=lambda job: job.name != first)))
        setup = set_up(set_up_request(project, JobOptions.from_values({"job": name, **values})), self._context)
        for report in setup.reports:
            self._on_report(report.text())
        order = [job.name for job in project.jobs] + [setup.job.name]
        self.project = replace(setup.project, jobs=tuple(sorted(setup.project.jobs, key=lambda j: order.index(j.name))))
        after, fleet = typed.count(own.get("after", "0"), 0, 6), typed.one_of("own", "shared")(own.get("fleet", "own"))
        self.week = edits.link(self.project, self.week, setup.job.name, after, shares_fleet=fleet == "shared")
        place = [schedule.job for schedule in self.week.schedules].index(setup.job.name)
        if "today" in own:
            self.read_today(place, own["today"], own.get("day_column"), own.get("route_column"))
        if "frequency" in own:
            everywhere = np.arange(len(project.network))
            self.week = edits.set_frequency(self.project, self.week, everywhere, self._times(own["frequency"]), place)

    def set_frequency(self, given: Given) -> None:
        streets, text = self._streets_and_value(given)
        self.week = edits.set_frequency(self.project, self.week, streets, self._times(text))

    def pin(self, given: Given) -> None:
        streets, text = self._streets_and_value(given)
        self.week = edits.pin(self.project, self.week, streets, 0 if text.lower() == "none" else parse_pattern(text))

    def set_trucks(self, text: str) -> None:
        days, value = _days_and_value(text)
        counts, fleet = tuple(typed.count(part, 0) for part in value.split(",")), self.project.job(self.week.job).fleet
        if len(counts) != len(fleet):
            raise InputError(f"Give one count for each type of truck: {', '.join(truck.name for truck in fleet)}.")
        for weekday in days:
            self.week = edits.set_workday(self.week, weekday, trucks=counts)

    def set_speeds(self, given: Given) -> None:
        if isinstance(given, tuple):
            value, days = given[0], tuple(sorted(parse_weekdays(given[1])))
        elif isinstance(given, str):
            days, value = _days_and_value(given)
        else:
            raise InputError('Give the days with their table: ("Sat", table).')
        request = flows.SetDaySpeeds(self.project, self.week, days)
        if isinstance(value, str) and (value.lower() in speed_presets() or not is_layer(value)):
            request = replace(request, preset=value.lower())
        else:
            request = replace(request, tables=(source_of(value),), options=speed_options(self._options))
        self.week = flows.set_day_speeds(request, self._context)

    def share_out_speed_tables(self) -> None:
        """Give each day its own rows of any speed table that tells weekdays apart."""
        tables = tuple(source_of(given) for given in self._options.speeds if is_layer(given))
        if tables and self._options.weekday is None:
            how = tables, speed_options(self._options)
            request = flows.SetDaySpeeds(self.project, self.week, self.week.weekdays, "", *how, in_project=True)
            self.week = flows.set_day_speeds(request, self._context)

    def _times(self, text: str) -> float:
        words = {"daily": len(self.week.weekdays), "weekly": 1, "fortnightly": FORTNIGHTLY}
        return words.get(text.strip().lower()) or parse_number(text, low=0, high=7)

    def _streets_and_value(self, given: Given) -> tuple[Flags, str]:
        where, value = (
            given if isinstance(given, tuple) else given.rpartition("@")[::2] if isinstance(given, str) else ("", "")
        )
        if not value.strip() or (isinstance(where, str) and not where.strip()):
            raise InputError("Give the streets, an @ and a value, such as residential@2 or 'Mill Lane@Tue'.")
        network = self.project.network
        area = read_area(network, source_of(where), self._options.crs) if is_layer(where) else streets_of(where)
        if not (streets := streets_in(network, area)).any():
            raise InputError("No street lies in that area. Check that it is of this town.")
        return streets, value.strip()


def _days_and_value(text: str) -> tuple[tuple[int, ...], str]:
    days, at, value = text.partition("@")
    if not (at and value.strip()):
        raise InputError(f"{text!r} needs the days, an @ and a value.")
    return tuple(sorted(parse_weekdays(days))), value.strip()


def _percent(text: str) -> float:
    return parse_number(text.strip().removesuffix("%"), low=0, high=100) / 100


def _with_limits(week: Week, options: WeekOptions) -> Week:
    if stray := [name for name in _NEED_TODAYS_DAYS if name in options.given and not week.has_today]:
        with blamed_on(stray[0]):
            raise InputError("It needs today's days. Name their file with --today.")
    if options.demand_per_visit is not None:
        week = week.with_schedule(replace(week.schedules[0], demand_per_visit=options.demand_per_visit))
    share = value_of(options, "most_changed", _percent)
    return week if share is None else replace(week, most_changed=share)


def _with_calendar(week: Week, options: WeekOptions) -> Week:
    readings: dict[str, tuple[str, Callable[[str], Any]]] = {
        "start_date": ("start", lambda text: text.strip()[:10]),
        "calendar_weeks": ("weeks", typed.count),
        "holidays": ("holidays", str.strip),
        "on_holiday": ("rule", typed.one_of(*HOLIDAY_RULES)),
    }
    for name, (field, read) in readings.items():
        if (text := getattr(options, name)) is not None:
            with blamed_on(name):
                week = replace(week, calendar=replace(week.calendar, **{field: read(text)}))
                public_holidays(week.calendar.holidays)
    return week
