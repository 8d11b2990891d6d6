"""Setting up one of a project's jobs: its work, its fleet, its rules and the speeds that it meets."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, SpeedOptions
from curbtime.model import selection
from curbtime.model.edits import add_other_work, use_speed_preset
from curbtime.model.fleet import HEAVIEST_T, Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.presets import job_presets, make_job, with_sites
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.model.wording import counted
from curbtime.planning.matching.report import Imported, Report
from curbtime.workflows.context import Context, naming
from curbtime.workflows.street_rules import NetworkRule, ServiceRule, with_network_rule, with_service_rule
from curbtime.workflows.trucks import TruckChanges, new_fleet

if TYPE_CHECKING:
    from curbtime.io.import_options import Source


@dataclass(frozen=True, eq=False)
class WorkLayer:
    """A planner's layer or table of streets or stops to serve."""

    source: "Source"
    options: LayerOptions = LayerOptions()
    choices: ServiceOptions = ServiceOptions()


@dataclass(frozen=True, eq=False)
class SiteLayer:
    source: "Source"
    options: LayerOptions = LayerOptions()
    kind: Literal["depot", "unload", "refill"] = "depot"
    minutes: float = 0.0
    details: Mapping[str, Any] = field(default_factory=dict)  # further fields of each Site


@dataclass(frozen=True, eq=False, kw_only=True)
class SetUp:
    """What is left out stays as the project has it. A job with no work, and given none, serves the public streets."""

    project: Project
    job: str | None = None  # one of the project's, or a kind of work; by default, the first
    refresh: "Source | None" = None  # a newer map
    left_hand: bool | None = None
    network_rules: tuple[NetworkRule, ...] = ()
    serve: tuple[str, ...] | WorkLayer | None = None  # road classes, of which there may be none, or a layer
    points: tuple[WorkLayer, ...] = ()
    area: Any = None  # (W, S, E, N), a Shapely shape, or a layer's source
    area_crs: str | None = None
    figures: Mapping[str, Any] = field(default_factory=dict)  # keywords of `make_job`
    fields: Mapping[str, Any] = field(default_factory=dict)  # of Job
    all_trucks: TruckChanges = field(default_factory=TruckChanges)
    truck_types: tuple[TruckChanges | Vehicle, ...] = ()  # a new fleet
    sites: tuple[Site, ...] = ()
    site_layers: tuple[SiteLayer, ...] = ()
    service_rules: tuple[ServiceRule, ...] = ()
    stops_per_km: float | None = None
    speed_presets: tuple[str, ...] = ()
    speed_tables: tuple["Source", ...] = ()
    speed_options: SpeedOptions = SpeedOptions()
    for_whole_shifts: str | None = None  # the label of a change that cannot be made once a shift has begun


@dataclass
class Setup:
    """A project, the job that was chosen, and what each import matched."""

    project: Project
    job_index: int = 0
    reports: list[Report] = field(default_factory=list)
    before: Job | None = None  # the job as it was

    @property
    def job(self) -> Job:
        return self.project.jobs[self.job_index]

    def put(self, job: Job) -> None:
        self.project = self.project.with_job(job)

    def take(self, imported: Imported) -> None:
        self.project = imported.project
        self.reports.append(imported.report)


def set_up(request: SetUp, context: Context) -> Setup:
    setup, preset = _chosen_job(request.project, request.job)
    setup.before = setup.job
    if setup.job.has_begun and request.for_whole_shifts:
        raise too_late(request.for_whole_shifts)
    _change_network(setup, request, context)
    setup.put(_with_fleet_and_rules(_with_figures(setup, request, preset), request))
    _import_work(setup, request)
    if request.area is not None:
        with naming("--area"):
            setup.put(_limited_to(setup, _area(setup, request)))
    _import_sites(setup, request)
    network = setup.project.network
    for rule in request.service_rules:
        setup.put(with_service_rule(network, setup.job, rule))
    if request.stops_per_km is not None:
        stops = network.length_m / 1000 * request.stops_per_km / 2
        setup.put(replace(setup.job, services=setup.job.services.updated(np.arange(len(network)), stops=stops)))
    if "vehicles" in request.figures and (request.truck_types or len(setup.job.fleet) > 1):
        raise InputError("--vehicles: The fleet is mixed. Give each --vehicle-type its own count instead.")
    _set_speeds(setup, request, context)
    return setup


def fleet_after(request: SetUp) -> tuple[Vehicle, ...]:
    """The types of truck that the job will have."""
    setup, preset = _chosen_job(request.project, request.job)
    return _with_fleet_and_rules(_with_figures(setup, request, preset), request).fleet


def too_late(label: str) -> InputError:
    return InputError(
        f"{label} cannot change once the shift has begun. To change the fleet, re-plan with "
        "--remove-route and --spare-trucks. To plan a whole shift, give that job's own name with --job."
    )


def _chosen_job(project: Project, wanted: str | None) -> tuple[Setup, str | None]:
    names = [job.name for job in project.jobs]
    if wanted is None or wanted in names:
        return Setup(project, names.index(wanted) if wanted else 0), None
    if wanted.lower() not in job_presets():
        choices = [*job_presets(), *(repr(job.name) for job in project.jobs if job.has_work)]
        raise InputError(f"--job: There is no job {wanted!r}. Choose from {', '.join(choices)}.")
    presets = [job.preset for job in project.jobs]
    if wanted.lower() in presets:  # its figures may have been edited since
        return Setup(project, presets.index(wanted.lower())), None
    whole_shift = next((job for job in project.jobs if not job.has_begun), project.jobs[0])
    if whole_shift.preset or project.jobs[0].has_begun:
        project = add_other_work(project, whole_shift.name, job_presets()[wanted.lower()].title)
    return Setup(project), wanted.lower()


def _change_network(setup: Setup, request: SetUp, context: Context) -> None:
    if request.refresh is not None:
        from curbtime.io.inputs import open_network
        from curbtime.planning.matching.refresh import refresh_network

        mappings = setup.project.mappings
        newer = open_network(request.refresh, mappings=mappings, on_progress=context.report, cancel=context.cancel)
        setup.take(refresh_network(setup.project, newer))
    if request.left_hand is not None:
        setup.project = replace(setup.project, network=replace(setup.project.network, left_hand=request.left_hand))
    for rule in request.network_rules:
        setup.project = with_network_rule(setup.project, rule)


def _with_figures(setup: Setup, request: SetUp, preset: str | None) -> Job:
    network, base, serve = setup.project.network, setup.job, None
    of_its_kind = replace(base, preset=preset or base.preset)
    if isinstance(request.serve, tuple):
        with naming("--serve"):
            serve = selection.for_job(network, of_its_kind, selection.by_class(network, request.serve))
    elif not (base.has_work or request.points):
        serve = selection.for_job(network, of_its_kind, selection.public_streets(network))
    elif preset:
        unfit = ~selection.for_job(network, of_its_kind, base.services.required)
        base = replace(base, services=base.services.updated(unfit, sides=Sides.NONE))
    if preset and base.sites and base.sites[0].kind != job_presets()[preset].site_kind:
        base = replace(base, sites=())
    return make_job(network, base=base, preset=preset, serve=serve, **request.figures)


def _with_fleet_and_rules(job: Job, request: SetUp) -> Job:
    """All at once, since sites and compartments must agree with the streams."""
    fleet = tuple(map(request.all_trucks.applied_to, job.fleet))
    with naming("--vehicle-type"):
        fleet = new_fleet(fleet, request.truck_types) or fleet
    kinds = {site.kind for site in request.sites} | {each.kind for each in request.site_layers if each.kind != "depot"}
    has_both_kinds = len({stream.kind for stream in request.fields.get("streams", job.streams)}) > 1
    kept = [site for site in job.sites if not kinds or (has_both_kinds and site.kind not in kinds)]
    loads = [part.capacity for truck in fleet for part in truck.compartments or (truck,)]
    unit = "" if job.unit == "t" and any(HEAVIEST_T < load < math.inf for load in loads) else job.unit
    return with_sites(replace(job, fleet=fleet, sites=(), unit=unit, **request.fields), (*kept, *request.sites))


def _import_work(setup: Setup, request: SetUp) -> None:
    if isinstance(layer := request.serve, WorkLayer):
        from curbtime.io.layers.services import import_services

        setup.take(import_services(setup.project, setup.job_index, layer.source, layer.options, layer.choices))
    for place, layer in enumerate(request.points):
        from curbtime.io.layers.points import import_points

        choices = replace(layer.choices, add=place > 0)
        setup.take(import_points(setup.project, setup.job_index, layer.source, layer.options, choices))


def _area(setup: Setup, request: SetUp) -> Any:
    if isinstance(request.area, tuple):
        return shapely.box(*request.area)
    if isinstance(request.area, shapely.Geometry):
        return shapely.make_valid(request.area)
    from curbtime.io.layers.services import read_area

    with _only_one_layer(request.area):
        return read_area(setup.project.network, request.area, request.area_crs)


def _limited_to(setup: Setup, area: Any) -> Job:
    """Stops outside the area, and rows there that matched nothing, are no longer asked for either."""
    network, job = setup.project.network, setup.job
    inside = selection.blocks_in_area(network, area, job.services.required)
    points = job.points.taken(shapely.intersects_xy(area, job.points.lon, job.points.lat))
    if not (inside.any() or len(points)):
        box = ",".join(f"{edge:.4f}" for edge in network.geometry.bounds)
        raise InputError(f"No street to serve lies in this area. The network covers {box} (W,S,E,N).")
    if dropped := len(job.points) - len(points):
        line = f"Left out {dropped:,} of the job's {counted(len(job.points), 'stop')}, outside the area."
        setup.reports.append(Report("The area", [line]))
    unmatched = (row for row in job.unmatched if row.lat is None or shapely.intersects_xy(area, row.lon, row.lat))
    services = job.services.updated(~inside, sides=Sides.NONE)
    return replace(job, services=services, points=points, unmatched=tuple(unmatched))


def _import_sites(setup: Setup, request: SetUp) -> None:
    for layer in request.site_layers:
        from curbtime.io.layers.sites import import_sites

        before = setup.job.sites
        with _only_one_layer(layer.source):
            how: dict[str, Any] = {"kind": layer.kind, "minutes": layer.minutes}
            setup.take(import_sites(setup.project, setup.job_index, layer.source, layer.options, **how))
        sites = (site if site in before else replace(site, **layer.details) for site in setup.job.sites)
        setup.put(replace(setup.job, sites=tuple(sites)))


@contextmanager
def _only_one_layer(source: "Source") -> Iterator[None]:
    """The reader would advise --layer, which chooses only in the served file."""
    from curbtime.io.layers.layer import SeveralLayersError

    try:
        yield
    except SeveralLayersError as error:
        raise InputError(f"{source} has several layers. Save the one that you mean as a file of its own.") from error


def _set_speeds(setup: Setup, request: SetUp, context: Context) -> None:
    for name in request.speed_presets:
        with naming("--speeds"):
            setup.project = use_speed_preset(setup.project, name)
    if request.speed_tables:
        from curbtime.io.speed_tables.load import import_speeds

        watching: dict[str, Any] = {"on_progress": context.report, "cancel": context.cancel}
        setup.take(import_speeds(setup.project, list(request.speed_tables), request.speed_options, **watching))
