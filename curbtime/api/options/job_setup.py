"""Applying typed options to a project."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.options import trucks, typed
from curbtime.api.options.fields import flag
from curbtime.api.options.imports import layer_options, names_a_file, service_options, speed_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.street_rules import with_network_rules, with_service_rules
from curbtime.api.options.typed import blamed_on, value_of, values_of
from curbtime.errors import InputError
from curbtime.io.progress import OnProgress
from curbtime.io.values import parse_box, parse_break, parse_numbers, parse_point, parse_site
from curbtime.model import selection
from curbtime.model.edits import add_other_work, use_speed_preset
from curbtime.model.fleet import Break, Place, Site, SiteKind
from curbtime.model.job import Job
from curbtime.model.presets import job_presets, make_job
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.model.speeds import speed_presets

if TYPE_CHECKING:
    from curbtime.planning.matching.report import Imported, Report

_SITE_KINDS: tuple[SiteKind, ...] = ("unload", "refill")
_FOR_A_SERVED_LAYER = ("demand_column", "demand_factor", "stops_column", "id_column", "territory_column", "tolerance")


@dataclass
class Setup:
    """A project, the job that the options chose, and what each import matched."""

    project: Project
    job_index: int = 0
    reports: list["Report"] = field(default_factory=list)
    before: Job | None = None  # the job as it was without the options

    @property
    def job(self) -> Job:
        return self.project.jobs[self.job_index]

    def put(self, job: Job) -> None:
        self.project = self.project.with_job(job)

    def take(self, imported: "Imported") -> None:
        self.project = imported.project
        self.reports.append(imported.report)


def configure(
    project: Project,
    options: JobOptions,
    *,
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> Setup:
    """A job that serves nothing yet, and is told nothing, serves the public streets."""
    watching: dict[str, Any] = {"on_progress": on_progress, "cancel": cancel}
    setup, preset = _chosen_job(project, options.job)
    setup.before = setup.job
    if options.refresh:
        from curbtime.io.inputs import open_network
        from curbtime.planning.matching.refresh import refresh_network

        setup.take(refresh_network(setup.project, open_network(options.refresh, **watching)))
    setup.project = with_network_rules(setup.project, options)
    setup.put(_with_job_options(setup, options, preset))
    if names_a_file(options.serve):
        from curbtime.io.layers.services import import_services

        how = layer_options(options, main=True), service_options(options)
        setup.take(import_services(setup.project, setup.job_index, Path(str(options.serve)), *how))
    elif stray := [name for name in _FOR_A_SERVED_LAYER if name in options.given]:
        raise InputError(f"{flag(stray[0])} describes a layer. Name the layer's file with --serve.")
    _limit_to_area(setup, options)
    setup.put(with_service_rules(setup.project.network, setup.job, options))
    _import_sites(setup, options)
    trucks.check_one_type(setup.job, options)
    _set_speeds(setup, options, watching)
    return setup


def _chosen_job(project: Project, wanted: str | None) -> tuple[Setup, str | None]:
    names = [job.name for job in project.jobs]
    if wanted is None or wanted in names:
        return Setup(project, names.index(wanted) if wanted else 0), None
    if wanted.lower() not in job_presets():
        choices = [*job_presets(), *(repr(job.name) for job in project.jobs if job.services.required.any())]
        raise InputError(f"--job: There is no job {wanted!r}. Choose from {', '.join(choices)}.")
    presets = [job.preset for job in project.jobs]
    if wanted.lower() in presets:  # its figures may have been edited since
        return Setup(project, presets.index(wanted.lower())), None
    whole_shift = next((job for job in project.jobs if job.done is None), project.jobs[0])
    if whole_shift.preset or project.jobs[0].done is not None:
        project = add_other_work(project, whole_shift.name, job_presets()[wanted.lower()].title)
    return Setup(project), wanted.lower()


def _with_job_options(setup: Setup, options: JobOptions, preset: str | None) -> Job:
    network, base, serve = setup.project.network, setup.job, None
    if options.serve is not None and not names_a_file(options.serve):
        with blamed_on("serve"):
            serve = selection.by_class(network, re.split("[,;]", options.serve))
    elif not base.services.required.any():
        serve = selection.public_streets(network)
    if preset and base.sites and base.sites[0].kind != job_presets()[preset].site_kind:
        base = replace(base, sites=())
    if base.done is not None:
        trucks.refuse_in_mid_shift(options)
    job = make_job(
        network,
        base=base,
        preset=preset,
        serve=serve,
        sides=value_of(options, "sides", typed.one_of("one", "both", "kerbs")),
        depot=value_of(options, "depot", lambda text: Place(*parse_point(text))),
        vehicles=value_of(options, "vehicles", typed.count),
        hgv_exempt=options.hgv_exempt,
        demand_per_km=value_of(options, "demand_per_km", typed.amount),
        service_factor=value_of(options, "service_factor", typed.amount),
        service_speed_kmh=value_of(options, "service_speed", typed.amount),
        stop_s=value_of(options, "stop_time", typed.amount),
        turn_delays_s=value_of(options, "turn_delays", _turn_delays),
        ignore_turns=options.ignore_turns,
        allow_u_turns=options.allow_u_turns,
        sites=[site for kind in _SITE_KINDS for site in _sites(options, kind)],
        breaks=values_of(options, "break_", _break),
        objective=value_of(options, "objective", typed.one_of("total", "longest")),
        balance=value_of(options, "balance", typed.amount),
        **trucks.figures_for_all(options),
    )
    return trucks.with_types(job, options)


def _turn_delays(text: str) -> tuple[float, float, float]:
    near, across, round_ = parse_numbers(text, 3, "the delays")
    return near, across, round_


def _sites(options: JobOptions, kind: SiteKind) -> list[Site]:
    with blamed_on(kind):
        places = map(parse_site, getattr(options, kind))
        return [Site(Place(lat, lon), kind, minutes * 60) for lat, lon, minutes in places]


def _break(text: str) -> Break:
    earliest_s, latest_s, minutes = parse_break(text)
    return Break(earliest_s, latest_s, minutes * 60)


def _limit_to_area(setup: Setup, options: JobOptions) -> None:
    if options.area is None:
        return
    network, services = setup.project.network, setup.job.services
    with blamed_on("area"):
        if names_a_file(options.area):
            from curbtime.io.layers.services import read_area

            with _only_one_layer(options.area):
                inside = selection.in_area(network, read_area(network, Path(options.area), options.crs))
        else:
            inside = selection.in_area(network, parse_box(options.area))
        if not (inside & services.required).any():
            box = ",".join(f"{edge:.4f}" for edge in network.geometry.bounds)
            raise InputError(f"No street to serve lies in this area. The network covers {box} (W,S,E,N).")
    setup.put(replace(setup.job, services=services.updated(~inside, sides=Sides.NONE)))


def _import_sites(setup: Setup, options: JobOptions) -> None:
    files: list[tuple[Any, str, float]] = [("depot", options.depot_file, 0.0)] if options.depot_file else []
    for kind in _SITE_KINDS:
        files += [(kind, *pair) for pair in values_of(options, f"{kind}_file", _file_and_minutes)]
    if (options.unload_file or options.refill_file) and not (options.unload or options.refill):
        setup.put(replace(setup.job, sites=()))  # the options replace a project's sites, as --unload does
    for kind, path, minutes in files:
        from curbtime.io.layers.sites import import_sites

        how = layer_options(options, main=False)
        with _only_one_layer(path):
            setup.take(import_sites(setup.project, setup.job_index, Path(path), how, kind=kind, minutes=minutes))


@contextmanager
def _only_one_layer(path: str) -> Iterator[None]:
    """The reader would advise --layer, which chooses only in the served file."""
    from curbtime.io.layers.layer import SeveralLayersError

    try:
        yield
    except SeveralLayersError as error:
        raise InputError(f"{path} has several layers. Save the one that you mean as a file of its own.") from error


def _file_and_minutes(text: str) -> tuple[str, float]:
    path, comma, minutes = text.rpartition(",")
    if not comma:
        raise InputError(f"Add the minutes that a stop takes: {text},20.")
    return path.strip(), typed.amount(minutes)


def _set_speeds(setup: Setup, options: JobOptions, watching: dict[str, Any]) -> None:
    tables = [Path(text) for text in options.speeds if text.lower() not in speed_presets()]
    for text in options.speeds:
        if text.lower() in speed_presets() or not (Path(text).suffix or names_a_file(text)):
            with blamed_on("speeds"):
                setup.project = use_speed_preset(setup.project, text.lower())
    if tables:
        from curbtime.io.speed_tables.load import import_speeds

        setup.take(import_speeds(setup.project, tables, speed_options(options), **watching))
