"""Importing a job's services from lines, areas, points or a list of streets."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, Source
from curbtime.io.layers.columns import Columns, recalling, remembering
from curbtime.io.layers.filters import holds
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.posted import KERB_HOURS_ROLES, check_weeks, read_hours, read_sides
from curbtime.io.layers.read import load_layer, of_one_kind, settled
from curbtime.io.layers.work import (
    WORK_ROLES,
    check_choices,
    is_key,
    on_the_jobs_days,
    read_streams,
    read_trucks,
    row_labels,
    source_ids,
    work_columns,
)
from curbtime.io.tables.headings import simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.clock import DAY_S, parse_clock
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.wording import quoted
from curbtime.planning.matching.features import Features, Kind
from curbtime.planning.matching.report import Imported, Report
from curbtime.planning.matching.services import with_services
from curbtime.planning.matching.shares import share_out
from curbtime.planning.matching.sides import OPPOSITE

_FORMS = ("{}street", "{}st", "{}streetname", "{}stname", "{}name", "{}road", "{}crossstreet", "street{}", "{}")
SERVICE_ROLES = {
    **WORK_ROLES,
    "from_street": [
        *(form.format(word) for form in _FORMS for word in ("from", "begin", "start")),
        "crossstreet1",
        "von",
    ],
    "to_street": [*(form.format(word) for form in _FORMS for word in ("to", "end")), "crossstreet2", "bis"],
    "between": ("between", "limits", "fromto", "crossstreets", "extent"),
    "side": (
        "side",
        "streetside",
        "sideofstreet",
        "blockside",
        "kerb",
        "curb",
        "oddeven",
        "evenodd",
        "parity",
        "seite",
    ),
    **KERB_HOURS_ROLES,
}
_BOOKKEEPING = re.compile(
    r"(object|f|g|global|ogcf|o|feature)?id\d*|(shape|st).*(len|leng|length|area)|area|perimeter|acres"
)
_IDENTIFYING = re.compile(
    r"(?!.*(street|road|addr|owner|zip|post|^st)).*(id|number|num|no|nr|code|name|route|territory)"
)


def import_services(
    project: Project,
    job: int,
    source: Source,
    options: LayerOptions = LayerOptions(),
    choices: ServiceOptions = ServiceOptions(),
    *,
    among: Flags | None = None,
) -> Imported:
    """Make a job serve what a file or a frame holds. `among` limits the streets that may be matched."""
    options = recalling(replace(options, columns={**options.columns, **choices.columns}), project, "services")
    return apply_services(project, job, load_layer(source, options, project.network), options, choices, among=among)


def apply_services(
    project: Project, job: int, layer: Layer, options: LayerOptions, choices: ServiceOptions, among: Flags | None = None
) -> Imported:
    """As `import_services`, of a layer that has been read. Rows that match nothing stay on the job as unmatched."""
    check_choices(choices)
    network, report, changed = project.network, Report(f"Services from {layer.source}"), project.jobs[job]
    options = settled(options, layer.rows.headings)
    layer, kind = of_one_kind(layer, report)
    columns = service_columns(layer, changed, options).translated(options.values, report)
    changed, features = _features(layer, columns, kind, changed, choices, report)
    shares = share_out(network, changed, features, report, among, choices.tolerance_m, choices.whole_totals)
    if not len(shares.kerb):
        first = f" For {report.misses[0].label}: {report.misses[0].reason.rstrip('.')}" if report.misses else ""
        raise InputError(f"Nothing in {layer.source} matches a street. Check that it is of this town.{first}")
    changed = with_services(network, changed, features, shares, report, choices.add)
    kept = [row for row in changed.unmatched if row.of_points or (choices.add and row.source != layer.source)]
    changed = replace(changed, unmatched=(*kept, *report.unmatched(layer.source)))
    return Imported(remembering(project.with_job(changed), options, layer.rows.headings), report)


def read_area(network: Network, source: Source, crs: str | None = None) -> Any:
    """All the areas in a file or a frame as one polygon, in longitude and latitude."""
    layer, _ = of_one_kind(load_layer(source, LayerOptions(crs=crs), network), Report(""), "area")
    return shapely.union_all(shapely.make_valid(layer.shapes, method="structure", keep_collapsed=False))


def service_columns(layer: Layer, job: Job, options: LayerOptions) -> Columns:
    """The columns of a layer of work.

    Cross streets count only in a list of streets, and FROM and TO only if they hold names, not times or numbers.
    """
    columns = work_columns(layer.rows, SERVICE_ROLES, job, options)
    for role, instead in (("from_street", "window_start"), ("to_street", "window_end"), ("between", None)):
        texts = [text for text in columns.texts(role) if not is_blank(text)]
        named = sum(not re.fullmatch(r"[\d\W]*([ap]\.?m\.?|[a-z])?", text.lower()) for text in texts)
        if role in columns and (layer.shapes is not None or (role not in columns.chosen and 2 * named < len(texts))):
            if instead and instead not in columns and any(re.search(r"\d:\d|\d ?[ap]m", t.lower()) for t in texts):
                columns = columns.with_role(instead, columns.places[role])
            elif layer.shapes is None:
                continue
            columns = columns.with_role(role, None)
    if layer.shapes is None and "name" not in columns and len(layer.rows.headings) == 1:
        return columns.with_role("name", 0)
    return columns


def _features(
    layer: Layer, columns: Columns, kind: Kind, job: Job, choices: ServiceOptions, report: Report
) -> tuple[Job, Features]:
    """The rows that are due on the job's days; and the job, which may learn its days and its streams from them."""
    if kind == "name" and "name" not in columns:
        raise InputError(
            f"{layer.source} has neither coordinates nor street names. Head its columns lat and lon, x and y, wkt or "
            f"street, or choose (--column name=...). It has {', '.join(map(quoted, layer.rows.headings[:12]))}."
        )
    sides = read_sides(columns) if "side" in columns and kind != "point" else None
    job, windows, sides, keep = _posted(columns, job, sides, report)
    layer, columns = layer.take(keep), replace(columns, rows=columns.rows.take(keep))
    report.lines += columns.described(["demand", "stops"] + ["side"] * (sides is not None))
    demand, stops = (columns.amounts(role) if role in columns else None for role in ("demand", "stops"))
    stops = np.ones(len(columns.rows)) if stops is None and kind == "point" else stops
    factor, has_parts = choices.demand_factor or 1, any(role.startswith("demand.") for role in columns.places)
    if demand is None and stops is not None and not has_parts and (choices.demand_factor or not job.demand_per_km):
        demand = stops
        report.lines.append(f"With no column of demand, each stop counts as {factor:g}.")
    job, demand, by_stream = read_streams(columns, job, None if demand is None else demand * factor, factor, report)
    names, ids = columns.names(), source_ids(columns)
    start, end = _cross_streets(columns, report)
    titles = columns.texts("territory") if kind == "area" and "territory" in columns else names
    return job, Features(
        kind,
        np.full(len(names), None) if layer.shapes is None else layer.shapes,
        row_labels(columns, np.where(titles == "", ids, titles)),
        ids,
        names=names if "name" in columns else None,
        demand=demand,
        stops=stops,
        territory=columns.texts("territory") if "territory" in columns else None,
        deadline_s=_deadlines(layer.rows, choices.deadlines, job, report) if choices.deadlines else None,
        whole=_wholes(layer.rows, columns) if kind == "area" else None,
        short_names=columns.texts("name"),
        from_street=start,
        to_street=end,
        side=None if sides is None else sides[keep],
        windows={side: hours[keep] for side, hours in windows.items()},
        trucks=read_trucks(columns, job, report),
        by_stream=by_stream,
    )


def _posted(
    columns: Columns, job: Job, sides: Texts | None, report: Report
) -> tuple[Job, dict[str, Texts], Texts | None, Flags]:
    """The job, each side's hours, each row's side, and the rows that are due. A kerb of another day is not due."""
    found = {role[len("window_") :]: read_hours(columns, role) for role in ("window", *KERB_HOURS_ROLES)}
    windows = {side: hours for side, hours in found.items() if hours is not None}
    if not windows:
        return job, {}, sides, np.ones(len(columns.rows), bool)
    job, hours, is_due = on_the_jobs_days(job, np.array(list(windows.values())), report)
    due = dict(zip(windows, is_due, strict=True))
    keep = due.pop("", np.ones(len(columns.rows), bool))
    for side, is_today in due.items():
        if not is_today.all():
            sides = np.full(len(keep), "", object) if sides is None else sides
            keep = keep & (is_today | (sides != side))
            sides = np.where(~is_today & (sides == ""), OPPOSITE[side], sides)
    if not keep.any():
        raise InputError(f"No row of {columns.rows.source} is posted for the job's days. Choose others (--weekday).")
    check_weeks(columns, dict(zip(windows, is_due & keep & (hours != ""), strict=True)), len(job.days) == 1, report)
    return job, dict(zip(windows, np.where(is_due, hours, ""), strict=True)), sides, keep


def _cross_streets(columns: Columns, report: Report) -> tuple[Texts | None, Texts | None]:
    def clean(text: str) -> str:
        return "" if is_blank(text) or text.strip().lower() in ("all", "entire", "entire length") else text.strip()

    def split(text: str) -> list[str]:
        plain = re.sub(r"(?i)^(from|between|btwn?|zwischen|von) ", "", clean(text))
        ends = re.split(r"(?i)\s+(?:to|and|&|-|–|bis|und)\s+|\s*/\s*", plain) if plain else ["", ""]
        if len(ends) != 2:
            raise InputError(f"{quoted(text)} is not two cross streets. Write it like Oak St to Elm St")
        return ends

    if "from_street" in columns or "to_street" in columns:
        start, end = (np.array(list(map(clean, columns.texts(role))), object) for role in ("from_street", "to_street"))
        if not re.search(r"[^\W\d]{2}", " ".join([*start, *end])):
            if any(start) or any(end):
                report.warnings.append("The rows run between numbers, not cross streets, so whole streets are served.")
            return None, None
        report.lines += columns.described(["from_street", "to_street"])
        return start, end
    if "between" in columns:
        report.lines += columns.described(["between"])
        start, end = columns.read("between", split).T
        return start, end
    return None, None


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


def _wholes(rows: Rows, columns: Columns) -> Texts | None:
    """What shows areas to be pieces of one: their id, or else a name or number in rows that are alike in all else.

    That must tell most rows apart. Plots that share a street, a route and a number of bins are still different plots.
    """
    ids = columns.texts("id")
    if "id" in columns and ("id" in columns.chosen or (len(set(ids)) < len(ids) and is_key(ids.tolist()))):
        return ids
    telling = [column for column, name in enumerate(rows.headings) if not _BOOKKEEPING.fullmatch(simplified(name))]
    naming = [rows.texts(column) for column in telling if _IDENTIFYING.fullmatch(simplified(rows.headings[column]))]
    names = max([columns.texts("territory").tolist(), *naming], key=lambda texts: len(set(texts) - {""}))
    if not is_key(names):
        return None
    records = list(zip(*(rows.texts(column) for column in telling), strict=True))
    first: dict[str, tuple[str, ...]] = {}
    pairs = zip(map(str.strip, names), records, strict=False)
    return np.array([name if first.setdefault(name, record) == record else "" for name, record in pairs], object)
