"""Importing a job's services from lines, areas, points or a list of street names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, Source
from curbtime.io.layers.filters import holds
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.read import LAYER_ROLES, load_layer, of_one_kind
from curbtime.io.tables.headings import assign_roles, simplified
from curbtime.io.tables.rows import Rows
from curbtime.model.clock import DAY_S, parse_clock
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.number_checks import check_range
from curbtime.model.project import Project
from curbtime.model.wording import quoted
from curbtime.planning.matching.features import Features, Kind
from curbtime.planning.matching.report import Imported, Report
from curbtime.planning.matching.services import with_services
from curbtime.planning.matching.shares import share_out

MAX_AMOUNT = 1e9
_BOOKKEEPING = re.compile(r"(object|f|g|global|ogcf|o)?id\d*|(shape|st).*(len|leng|length|area)|area|perimeter|acres")
_IDENTIFYING = re.compile(r".*(id|number|num|no|nr|code|name|route|territory)")


def import_services(
    project: Project,
    job: int,
    source: Source,
    options: LayerOptions = LayerOptions(),
    choices: ServiceOptions = ServiceOptions(),
    *,
    among: Flags | None = None,
) -> Imported:
    """Make a job serve what a file holds. `among` limits the streets that may be matched."""
    options = replace(options, columns={**options.columns, **choices.columns})
    return apply_services(project, job, load_layer(source, options, project.network), options, choices, among=among)


def apply_services(
    project: Project, job: int, layer: Layer, options: LayerOptions, choices: ServiceOptions, among: Flags | None = None
) -> Imported:
    network, report = project.network, Report(f"Services from {layer.source}")
    if choices.tolerance_m is not None:
        check_range(choices.tolerance_m, 0.1, 250, "The tolerance", " m")
    if choices.demand_factor is not None:
        check_range(choices.demand_factor, 1e-9, MAX_AMOUNT, "The demand factor")
    layer, kind = of_one_kind(layer, report)
    features = _features(layer, kind, project.jobs[job], {**options.columns, **choices.columns}, choices, report)
    shares = share_out(network, features, report, among, choices.tolerance_m, choices.whole_totals)
    if not len(shares.kerb):
        first = f" For {report.misses[0].label}: {report.misses[0].reason.rstrip('.')}" if report.misses else ""
        raise InputError(f"Nothing in {layer.source} matches a street. Check that it is of this town.{first}")
    changed = with_services(network, project.jobs[job], features, shares, report, choices.add)
    return Imported(project.with_job(changed), report)


def read_area(network: Network, source: Source, crs: str | None = None) -> Any:
    """All the areas in a file as one polygon, in longitude and latitude."""
    layer, _ = of_one_kind(load_layer(source, LayerOptions(crs=crs), network), Report(""), "area")
    return shapely.union_all(shapely.make_valid(layer.shapes, method="structure", keep_collapsed=False))


def _features(
    layer: Layer, kind: Kind, job: Job, chosen: Mapping[str, str], choices: ServiceOptions, report: Report
) -> Features:
    rows = layer.rows
    columns = assign_roles(rows.headings, LAYER_ROLES, chosen, rows.source)
    if kind == "name" and "name" not in columns:
        if len(rows.headings) > 1:
            raise InputError(
                f"{rows.source} has neither coordinates nor street names. Head its columns lat and lon, x and y, wkt "
                f"or street, or choose (--column name=...). It has {', '.join(map(quoted, rows.headings[:12]))}."
            )
        columns["name"] = 0
    texts = {role: _texts(rows, columns[role]) for role in ("name", "id", "territory") if role in columns}
    amounts = {role: _amounts(rows, columns[role]) for role in ("demand", "stops") if role in columns}
    report.lines += [f"Read the {role} from {quoted(rows.headings[columns[role]])}." for role in amounts]
    if kind == "point":
        amounts.setdefault("stops", np.ones(len(rows)))
    if "demand" not in amounts and "stops" in amounts and (choices.demand_factor or not job.demand_per_km):
        amounts["demand"] = amounts["stops"]
        report.lines.append(f"With no column of demand, each stop counts as {choices.demand_factor or 1:g}.")
    numbers = rows.numbers.astype(str).astype(object)
    titles = ("territory", "name", "id") if kind == "area" else ("name", "id")
    title = next((texts[role] for role in titles if role in texts), numbers)
    labels = [
        f"row {row}" + (f" ({text})" if text not in ("", row) else "") for row, text in zip(numbers, title, strict=True)
    ]
    return Features(
        kind,
        np.full(len(rows), None) if layer.shapes is None else layer.shapes,
        np.array(labels, object),
        np.where(texts["id"] == "", numbers, texts["id"]) if "id" in texts else numbers,
        names=texts.get("name"),
        demand=amounts["demand"] * (choices.demand_factor or 1) if "demand" in amounts else None,
        stops=amounts.get("stops"),
        territory=texts.get("territory"),
        deadline_s=_deadlines(rows, choices.deadlines, job, report) if choices.deadlines else None,
        whole=_wholes(rows, texts.get("id"), texts.get("territory"), bool(chosen.get("id")))
        if kind == "area"
        else None,
    )


def _texts(rows: Rows, column: int) -> Texts:
    return np.array([text.strip() for text in rows.texts(column)], object)


def _amounts(rows: Rows, column: int) -> Floats:
    amounts = rows.floats(column)
    for row in np.flatnonzero((amounts < 0) | (amounts > MAX_AMOUNT))[:1]:
        raise rows.error(row, column, f"{amounts[row]:g} is not an amount from 0 to {MAX_AMOUNT:,.0f}. Correct it")
    return amounts


def _deadlines(rows: Rows, classes: tuple[str, ...], job: Job, report: Report) -> Floats:
    """Each row's deadline: of its priority classes, the one that comes first in the shift."""
    left_s, start_s = np.full(len(rows), np.nan), job.fleet[0].start_s
    for text in classes:
        condition, at, clock = text.rpartition("@")
        if not at:
            raise InputError(f"{quoted(text)} is not a priority class. Write it like CLASS=Highway|Arterial@07:00.")
        members = holds(rows, condition, report.warnings)
        left_s[members] = np.fmin(left_s[members], (parse_clock(clock) - start_s) % DAY_S)
    return np.asarray((left_s + start_s) % DAY_S)


def _wholes(rows: Rows, ids: Texts | None, territory: Texts | None, id_is_chosen: bool) -> Texts | None:
    """What shows areas to be pieces of one: their id, or else a name or number in rows that are alike in all else."""
    if ids is not None and (id_is_chosen or len(set(ids)) < len(ids)):
        return ids
    telling = [column for column, name in enumerate(rows.headings) if not _BOOKKEEPING.fullmatch(simplified(name))]
    naming = [_texts(rows, column) for column in telling if _IDENTIFYING.fullmatch(simplified(rows.headings[column]))]
    names = max(naming if territory is None else [territory, *naming], key=lambda texts: len(set(texts)), default=None)
    if names is None:
        return None
    records = list(zip(*(rows.texts(column) for column in telling), strict=True))
    first: dict[str, tuple[str, ...]] = {}
    return np.array(
        [
            name if first.setdefault(name, record) == record else ""
            for name, record in zip(names, records, strict=False)
        ],
        object,
    )
