"""A week's tables: streets and addresses with their days, those that change, and the yard's trucks."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.read import load_layer
from curbtime.io.layers.services import service_columns
from curbtime.model.clock import format_clock
from curbtime.model.project import Project
from curbtime.model.week import Week, day_name, pattern_name
from curbtime.planning.matching.names import NameIndex
from curbtime.planning.matching.nearby import StreetFinder
from curbtime.planning.matching.points import TOLERANCE_M, has_frontage, match_points
from curbtime.planning.week.listing import Entry, Listing
from curbtime.planning.week.review import Review

_NOT_SERVED = "no truck can serve this block"
# Each is tried by itself, since a street's own name may begin or end with a number.
_NUMBER_FIRST = re.compile(r"^\d+[a-z]?(?:[-/]\d+[a-z]?)?\s+|\s+(?:(?:apt|unit|suite|flat)\b|#).*", re.IGNORECASE)
_NUMBER_LAST = re.compile(r"\s+\d+ ?[a-z]?(?:[-/]\d+[a-z]?)?$", re.IGNORECASE)


class Sheet(NamedTuple):
    columns: list[str]
    rows: list[list[object]]


class Addresses(NamedTuple):
    layer: Layer
    streets: list[list[int]]  # of each row: the one at its place, or all that have its name


def street_list(listings: Sequence[Listing]) -> Sheet:
    """A row for each visit to a block."""
    columns = ["street", "from_street", "to_street", "job", "days", "day", "route", "time", "length_m", "osm_way_id"]
    rows: list[list[object]] = []
    for listing in listings:
        for entry in listing.entries:
            head = [*_place(entry), listing.schedule.job, pattern_name(entry.pattern) * bool(entry.visits)]
            ways = dict.fromkeys(filter(None, listing.network.osm_way_id[entry.streets].tolist()))
            way = next(iter(ways)) if len(ways) == 1 else "; ".join(map(str, ways))
            tail = [round(float(listing.network.length_m[entry.streets].sum()), 1), way]
            visits = [[day_name(visit.day), _numbers(visit.routes), visit.hours] for visit in entry.visits]
            rows += [[*head, *visit, *tail, "" if visits else _NOT_SERVED] for visit in visits or [["", "", ""]]]
    return Sheet([*columns, "note"], rows)


def change_list(listings: Sequence[Listing]) -> Sheet:
    """A row for each block whose residents must be told."""
    rows: list[list[object]] = [
        [*_place(entry), listing.schedule.job, pattern_name(entry.today), pattern_name(entry.pattern)]
        for listing in listings
        for entry in listing.entries
        if entry.has_changed and entry.visits
    ]
    return Sheet(["street", "from_street", "to_street", "job", "old_days", "new_days"], rows)


def yard_table(review: Review) -> Sheet:
    """Trucks by days."""
    days, is_linked = review.week.days, len(review.works) > 1
    rows: list[list[object]] = []
    for truck in review.trucks:
        duties = [truck.duties.get(day, []) for day in days]
        cells = [
            "; ".join(
                f"{f'{job} route' if is_linked else 'Route'} {route.number}, "
                f"{format_clock(route.start_s)}-{format_clock(route.finish_s)}"
                for job, route in own
            )
            for own in duties
        ]
        hours = sum(route.duration_s for own in duties for _, route in own) / 3600
        rows.append([truck.fleet, f"{truck.vehicle} {truck.number}", *cells, round(hours, 2)])
    return Sheet(["fleet", "truck", *map(day_name, days), "hours"], rows)


def read_addresses(project: Project, week: Week, source: Source, options: LayerOptions = LayerOptions()) -> Addresses:
    """Find each row's street by its place, or else by the name in its address."""
    network, layer = project.network, load_layer(source, options, project.network)
    written = service_columns(layer, project.job(week.job), options).names().tolist()
    if layer.shapes is None and not any(written):
        raise InputError(
            f"{layer.source} has neither coordinates nor addresses. Head its columns lat and lon, or address."
        )
    index, by_name = NameIndex(network), dict[str, list[int]]()

    def named(text: str) -> list[int]:
        if text not in by_name:
            parts = (part.strip() for part in text.split(","))
            forms = ((part, _NUMBER_FIRST.sub("", part), _NUMBER_LAST.sub("", part)) for part in parts)
            found = (index.streets(name) for names in forms for name in names if name)
            by_name[text] = next(filter(None, found), [])
        return by_name[text]

    if layer.shapes is None:
        return Addresses(layer, list(map(named, written)))
    middles = shapely.centroid(layer.shapes)
    placed = np.flatnonzero(~(shapely.is_missing(middles) | shapely.is_empty(middles)))
    served = np.any([project.job(each.job).services.required for each in week.schedules], axis=0)
    finder = StreetFinder(network, served if served.any() else has_frontage(network))
    kerbs = match_points(
        finder, shapely.get_coordinates(middles[placed]), 2 * TOLERANCE_M, [written[r] for r in placed]
    )
    street = dict(zip(placed.tolist(), (kerbs // 2).tolist(), strict=True))
    found = [[street[row]] * (street[row] >= 0) if row in street else named(text) for row, text in enumerate(written)]
    return Addresses(layer, found)


def address_list(listings: Sequence[Listing], addresses: Addresses) -> tuple[Sheet, Sheet]:
    """The planner's own rows with their days added, once for each job; and those of them whose days change."""
    own = addresses.layer.rows
    added = ["job", "street", "days", "route", "time", "old_days", "note"]
    taken = {heading.casefold() for heading in own.headings}
    columns = [*own.headings, *(f"collection_{name}" if name in taken else name for name in added)]
    rows, changed, width = [], [], len(own.headings)
    for listing in listings:
        entry_of = {street: entry for entry in listing.entries for street in entry.streets.tolist()}
        for row, streets in enumerate(addresses.streets):
            entries = list(dict.fromkeys(entry_of[street] for street in streets if street in entry_of))
            cells: list[object] = [*own.cells[row * width : (row + 1) * width], listing.schedule.job]
            rows.append([*cells, *_answer(entries, is_found=bool(streets))])
            changed += rows[-1:] * any(entry.has_changed and entry.visits for entry in entries)
    return Sheet(columns, rows), Sheet(columns, changed)


def _answer(entries: list[Entry], *, is_found: bool) -> Iterator[object]:
    """The cells that answer one address.

    A name alone may stand for blocks with different days. Then all are given, and none is guessed.
    """
    served = [entry for entry in entries if entry.visits]
    patterns = list(dict.fromkeys(entry.pattern for entry in served))
    visits = [visit for entry in served for visit in entry.visits] * (len(patterns) == 1)
    days = [[visit for visit in visits if visit.day == day] for day in sorted({visit.day for visit in visits})]
    whole = [own[0]._replace(from_s=min(v.from_s for v in own), to_s=max(v.to_s for v in own)) for own in days]
    yield entries[0].name if entries else ""
    yield " or ".join(map(pattern_name, patterns))
    yield " / ".join(str(_numbers(sorted({number for visit in own for number in visit.routes}))) for own in days)
    yield " / ".join(visit.hours for visit in whole)
    yield " or ".join(dict.fromkeys(pattern_name(entry.today) for entry in served if entry.has_changed))
    if served:
        yield "the day depends on the block; give this address coordinates" * (len(patterns) > 1)
    else:
        yield (
            _NOT_SERVED
            if entries
            else "this job does not serve its street"
            if is_found
            else "no served street was found"
        )


def _place(entry: Entry) -> list[object]:
    return [entry.name, entry.from_street, entry.to_street]


def _numbers(routes: Sequence[int]) -> object:
    return routes[0] if len(routes) == 1 else " and ".join(map(str, routes))
