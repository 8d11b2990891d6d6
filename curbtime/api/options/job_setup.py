"""Reading a job's options into the request that sets it up."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from curbtime.api.options import fleet, typed
from curbtime.api.options.afternoons import with_afternoons
from curbtime.api.options.fields import LAYER, SHAPE, Given, flag, is_a
from curbtime.api.options.imports import is_layer_deadline, layer_options, names_a_file, service_options, speed_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on, value_of, values_of
from curbtime.errors import InputError
from curbtime.io.values import parse_box, parse_numbers
from curbtime.model.clock import parse_clock, parse_weekdays
from curbtime.model.job import Job
from curbtime.model.loads import SiteKind, names_in
from curbtime.model.objective import Objective
from curbtime.model.project import Project
from curbtime.model.services import MOST_REPEATS, Sides
from curbtime.model.speeds import speed_presets
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import SetUp, Setup, SiteLayer, WorkLayer, set_up
from curbtime.workflows.street_rules import NetworkRule, ServiceRule, Streets

_Reading = tuple[str, Callable[[Any], Any]]  # where an option's value goes, and how to read it
_SITE_KINDS: tuple[SiteKind, ...] = ("unload", "refill")
_KERBS = ("forward", "backward")
_FOR_A_SERVED_LAYER = ("demand_column", "demand_factor", "stops_column", "id_column", "territory_column", "tolerance")
_FOR_WHOLE_SHIFTS = ("start", "vehicles", "vehicle_type")

_FIGURES: dict[str, _Reading] = {  # keywords of `make_job`
    "sides": ("sides", typed.one_of("one", "both", "kerbs")),
    "depot": ("depot", fleet.place),
    "vehicles": ("vehicles", typed.count),
    "shift": ("shift_s", fleet.duration_s),
    "hgv_exempt": ("hgv_exempt", bool),
    "demand_per_km": ("demand_per_km", typed.amount),
    "service_factor": ("service_factor", typed.amount),
    "service_speed": ("service_speed_kmh", typed.amount),
    "stop_time": ("stop_s", typed.amount),
    "turn_delays": ("turn_delays_s", lambda text: parse_numbers(text, 3, "the delays")),
    "ignore_turns": ("ignore_turns", bool),
    "allow_u_turns": ("allow_u_turns", bool),
}
_FIELDS: dict[str, _Reading] = {  # of Job
    "objective": ("objective", Objective.parse),
    "balance": ("balance", typed.share),
    "tidiness": ("tidiness", typed.share),
    "weekday": ("weekdays", lambda text: tuple(sorted(parse_weekdays(text)))),
    "storm": ("storm_s", fleet.duration_s),
    "density": ("density", typed.amount),
    "currency": ("currency", str.strip),
    "days_a_year": ("days_a_year", typed.amount),
    "break_": ("breaks", lambda texts: tuple(map(fleet.rest_break, texts))),
    "stream": ("streams", lambda texts: tuple(map(fleet.stream, texts))),
}
_SERVICE_RULES: dict[str, Callable[[str], dict[str, Any]]] = {  # from what follows STREETS@ to columns of Services
    "direction": lambda text: {"sides": Sides[typed.one_of(*_KERBS)(text).upper()]},
    "passes": lambda text: _passes(text),
    "every": lambda text: {"every_s": fleet.duration_s(text)},
    "bar": lambda text: {"barred_hours": fleet.hours(text)},
    "window": lambda text: {"window": fleet.hours(text)},
    "deadline": lambda text: {"deadline_s": parse_clock(text)},
    "served_by": lambda text: {"trucks": "; ".join(names_in(text.replace("+", ";")))},
    "mix": lambda text: {"mix": fleet.mix(text)},
}
_BY_KERB = ("window", "served_by")


def configure(project: Project, options: JobOptions) -> Setup:
    return set_up(set_up_request(project, options), Context())


def set_up_request(project: Project, options: JobOptions) -> SetUp:
    job = options.job
    if isinstance(job, Job):
        project, job = with_own_job(project, job), job.name
    has_layer = has_work_layer(options)
    if not has_layer and (stray := [name for name in _FOR_A_SERVED_LAYER if name in options.given]):
        raise InputError(f"{flag(stray[0])} describes a layer. Name the layer's file with --serve.")
    trucks, figures = fleet.changes_for_all(options), _read_all(options, _FIGURES)
    if "capacity" in trucks.fields:  # `make_job` judges the loads' unit by it
        figures["capacity"] = trucks.fields["capacity"]
    side = value_of(options, "driving_side", typed.one_of("left", "right"))
    presets = [given for given in options.speeds if _is_preset(given)]
    tables = tuple(source_of(given) for given in options.speeds if not _is_preset(given))
    request = SetUp(
        project=project,
        job=job,
        refresh=source_of(options.refresh) if is_a(options.refresh, LAYER) or options.refresh else None,
        left_hand=None if side is None else side == "left",
        network_rules=tuple(_network_rules(options)),
        serve=_serve(options),
        points=tuple(_work_layer(given, options, main=not is_layer(options.serve)) for given in options.points),
        area=value_of(options, "area", _area),
        area_crs=options.crs,
        figures=figures,
        fields=_read_all(options, _FIELDS),
        all_trucks=trucks,
        truck_types=tuple(values_of(options, "vehicle_type", fleet.truck_type)),
        sites=tuple(site for kind in _SITE_KINDS for site in _sites(options, kind)),
        site_layers=tuple(_site_layers(options)),
        service_rules=tuple(_service_rules(options)),
        stops_per_km=value_of(options, "stops_per_km", typed.amount),
        speed_presets=tuple(name.lower() for name in presets),
        speed_tables=tables,
        **({"speed_options": speed_options(options)} if tables else {}),
        for_whole_shifts=for_whole_shifts(options),
    )
    return with_afternoons(request, options)


def with_own_job(project: Project, job: Job) -> Project:
    """The project with a script's job, in the place of any that has its name."""
    if len(job.services) != len(project.network):
        raise InputError(f"The job {job.name!r} is for another street network. Start from a copy of project.job().")
    return project.with_job(job)


def for_whole_shifts(options: JobOptions, *others: str) -> str | None:
    """The flag of an option that was given, and cannot change once a shift has begun."""
    return next((flag(name) for name in options.given if name in (*_FOR_WHOLE_SHIFTS, *others)), None)


def has_work_layer(options: JobOptions) -> bool:
    return is_layer(options.serve) or bool(options.points)


def is_layer(given: Given) -> bool:
    return is_a(given, LAYER + SHAPE) or (isinstance(given, str) and names_a_file(given))


def streets_of(given: Given) -> Streets:
    """STREETS as the workflows take it: a box as its four numbers, and a shape or any other text as it is."""
    is_box = isinstance(given, str) and re.fullmatch(r"[-+\d.,;\s]+", given) and re.search(r"\..*\d.*\d", given)
    return parse_box(given) if is_box else given.strip() if isinstance(given, str) else _in_degrees(given)


def _read_all(options: JobOptions, readings: dict[str, _Reading]) -> dict[str, Any]:
    given = options.given
    return {goal: value_of(options, name, read) for name, (goal, read) in readings.items() if name in given}


def source_of(given: Given) -> Any:
    """A path, a frame or a shape, as the importers take it."""
    if is_a(given, SHAPE):
        import geopandas

        given = geopandas.GeoSeries([_in_degrees(given)], crs="EPSG:4326")
    if isinstance(given, tuple):
        fleet.text_of(given)
    return (
        Path(given) if isinstance(given, str) else given.to_frame("geometry") if is_a(given, ("GeoSeries",)) else given
    )


def _in_degrees(shape: Any) -> Any:
    if isinstance(shape, tuple):
        fleet.text_of(shape)
    west, south, east, north = shape.bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError("The shape is empty, or not in longitude and latitude. Convert it with to_crs(4326).")
    return shape


def _is_preset(given: Given) -> bool:
    """A word that names no file is taken for a preset, so that the complaint lists the presets."""
    return isinstance(given, str) and (given.lower() in speed_presets() or not (Path(given).suffix or is_layer(given)))


def _serve(options: JobOptions) -> tuple[str, ...] | WorkLayer | None:
    if options.serve is None or is_layer(options.serve):
        return None if options.serve is None else _work_layer(options.serve, options, main=True)
    text = fleet.text_of(options.serve)
    return () if text.strip().lower() == "none" else tuple(re.split("[,;]", text))


def _work_layer(given: Given, options: JobOptions, *, main: bool) -> WorkLayer:
    """The options that name columns and rows are for the `main` one: the served layer, or else the stops'."""
    layer = WorkLayer(source_of(given), layer_options(options, main=main))
    return WorkLayer(layer.source, layer.options, service_options(options)) if main else layer


def _area(given: Given) -> Any:
    if is_a(given, SHAPE):
        return _in_degrees(given)
    return source_of(given) if is_layer(given) else parse_box(fleet.text_of(given))


def _sites(options: JobOptions, kind: SiteKind) -> list[Any]:
    return values_of(options, kind, lambda given: fleet.site(given, kind))


def _site_layers(options: JobOptions) -> Iterator[SiteLayer]:
    if options.depot_file is not None:
        yield SiteLayer(source_of(options.depot_file), layer_options(options, main=False))
    for kind in _SITE_KINDS:
        for source, minutes, details in values_of(options, f"{kind}_file", fleet.site_file):
            yield SiteLayer(source_of(source), layer_options(options, main=False), kind, minutes, details)


def _network_rules(options: JobOptions) -> Iterator[NetworkRule]:
    def closure(given: Given) -> NetworkRule:
        if not (isinstance(given, tuple) or (isinstance(given, str) and "@" in given)):
            return NetworkRule("--close", "close", streets_of(given))
        streets, text = _streets_and_value(given)
        return NetworkRule("--close", "close", streets, fleet.hours(text))

    yield from values_of(options, "close", closure)
    yield from (NetworkRule("--turn-on", "turn_on", streets) for streets in values_of(options, "turn_on", streets_of))
    yield from (
        NetworkRule("--allow-turn", "allow_turn", a, into=b) for a, b in values_of(options, "allow_turn", _turn)
    )
    yield from (NetworkRule("--ban-turn", "ban_turn", a, into=b) for a, b in values_of(options, "ban_turn", _turn))


def _turn(text: str) -> tuple[Streets, Streets]:
    if text.count(">") != 1:
        raise InputError(f"Write {text!r} as two streets with > between them, such as 'Mill Lane>High Street'.")
    source, target = map(streets_of, text.split(">"))
    return source, target


def _service_rules(options: JobOptions) -> Iterator[ServiceRule]:
    for name, read in _SERVICE_RULES.items():
        for given in getattr(options, name):
            with blamed_on(name):
                if name == "deadline" and isinstance(given, str) and is_layer_deadline(given):
                    if not is_layer(options.serve):
                        raise InputError("A condition on a column needs a layer. Name its file with --serve.")
                    continue
                given, kerb = _kerb_of(given) if name in _BY_KERB else (given, None)
                streets, text = _streets_and_value(given)
                yield ServiceRule(flag(name), streets, read(text), kerb)


def _kerb_of(given: Given) -> tuple[Given, int | None]:
    """A rule that ends in @forward is for the kerb beside a truck that drives the way the street is drawn."""
    text = given[1] if isinstance(given, tuple) else given
    if not (isinstance(text, str) and (found := re.fullmatch(r"(.*)[@,]\s*(forward|backward)\s*", text, re.I))):
        return given, None
    return (given[0], found[1]) if isinstance(given, tuple) else found[1], _KERBS.index(found[2].lower())


def _streets_and_value(given: Given) -> tuple[Streets, str]:
    if isinstance(given, tuple):
        return streets_of(given[0]), given[1]
    if not isinstance(given, str):
        raise InputError("Give the shape with its value: (shape, value).")
    streets, at, value = given.rpartition("@")
    if not (at and value.strip()):
        raise InputError(f"{given!r} needs the streets, an @ and a value.")
    return streets_of(streets), value


def _passes(text: str) -> dict[str, Any]:
    per_lane = text.strip().lower() in ("lanes", "lane")
    return {"per_lane": per_lane, "passes": 1 if per_lane else typed.count(text, high=MOST_REPEATS)}
