"""The residents' day map as one web page with a street search. It holds all that it needs, and asks for nothing."""

import html
import json
from collections.abc import Sequence
from importlib.resources import files
from itertools import groupby
from string import Template
from typing import Any

import numpy as np
import shapely

from curbtime.io.map_page.page import leaflet_file
from curbtime.io.week.calendars import collections
from curbtime.io.week.colours import pattern_colours
from curbtime.io.week.day_map import MAIN_ROADS, label_places, notes_for, scenery_of
from curbtime.model.clock import WEEKDAYS
from curbtime.model.network import Access, Network
from curbtime.model.week import days_in, pattern_name, pattern_words
from curbtime.planning.week.listing import Entry, Listing

_TOLERANCE_M = 2.0


def day_page(listings: Sequence[Listing], title: str, calendar_paths: dict[tuple[str, int], str]) -> str:
    """The residents' web page. `calendar_paths` has each job's and pattern's calendar file, as a link from the page."""
    network, week = listings[0].network, listings[0].review.week
    lines, is_main = network.geometry.lines, np.isin(network.road_class, MAIN_ROADS[:4])
    water, served = scenery_of(network, "water"), np.all([own.served for own in listings], axis=0)
    dates = [(each.day, each.actual.isoformat(), each.holiday) for each in collections(week) if each.actual]
    data = {
        "water": _polygons(network, water[shapely.get_dimensions(water) == 2]),
        "rivers": _lines(network, water[shapely.get_dimensions(water) == 1]),
        "railways": _lines(network, scenery_of(network, "railway")),
        "mainRoads": _lines(network, lines[is_main]),
        "otherRoads": _lines(network, lines[~is_main & ~served & (network.access == Access.PUBLIC)]),
        "dates": dates if week.calendar.start or week.cycle_weeks > 1 or week.calendar.holidays else [],
        "jobs": [_job(listing, calendar_paths) for listing in listings if listing.patterns],
    }
    own = files("curbtime") / "resources" / "week"
    return Template((own / "day-map.html").read_text("utf-8")).substitute(
        title=html.escape(title),
        notes=html.escape(notes_for(week, [pattern for listing in listings for pattern in listing.patterns])),
        credit=html.escape(network.attribution),
        style=leaflet_file("leaflet.css") + (own / "day-map.css").read_text("utf-8"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        leaflet=leaflet_file("leaflet.js"),
        script=(own / "day-map.js").read_text("utf-8"),
    )


def _job(listing: Listing, calendar_paths: dict[tuple[str, int], str]) -> dict[str, Any]:
    network, colours, job = listing.network, pattern_colours(listing.patterns), listing.schedule.job
    zones = [
        {
            "name": pattern_words(pattern),
            "short": pattern_name(pattern),
            "colour": colours[pattern],
            "days": days_in(pattern),
            "calendar": calendar_paths[job, pattern],
            "land": _polygons(network, zone),
            "labels": [_latlon(network, np.array([[x, y]]))[0] for x, y, _ in label_places(zone)],
        }
        for pattern, zone in listing.zones.items()
    ]
    streets = []
    for name, named in groupby((entry for entry in listing.entries if entry.visits), lambda entry: entry.name):
        entries = list(named)
        for where, own in listing.stretches(entries) if name else (("", [entry]) for entry in entries):
            lines = shapely.multilinestrings(network.geometry.lines[np.concatenate([entry.streets for entry in own])])
            zone, shape = listing.patterns.index(own[0].pattern), _lines(network, shapely.line_merge(lines))
            before = ", ".join(dict.fromkeys(pattern_words(entry.today) for entry in own if entry.has_changed))
            streets.append([name, where, zone, _times(own), before, shape])
    return {"name": listing.title, "zones": zones, "streets": streets}


def _times(entries: Sequence[Entry]) -> str:
    """When to expect the truck, on each weekday."""
    visits = sorted((visit for entry in entries for visit in entry.visits), key=lambda visit: visit.day % 7)
    days = {weekday: list(own) for weekday, own in groupby(visits, lambda visit: visit.day % 7)}
    return ", ".join(
        f"{WEEKDAYS[weekday][:3]} " * (len(days) > 1)
        + own[0]._replace(from_s=min(each.from_s for each in own), to_s=max(each.to_s for each in own)).hours
        for weekday, own in days.items()
    )


def _latlon(network: Network, xy: Any) -> list[list[float]]:
    return list(network.geometry.to_lonlat(xy)[:, ::-1].round(5).tolist())


def _lines(network: Network, shapes: Any) -> list[list[list[float]]]:
    xy, owner = shapely.get_coordinates(shapely.simplify(shapely.get_parts(shapes), _TOLERANCE_M), return_index=True)
    points, starts = _latlon(network, xy), np.flatnonzero(np.diff(owner, prepend=-1)).tolist()
    return [points[start:end] for start, end in zip(starts, [*starts[1:], len(points)], strict=False)]


def _polygons(network: Network, shapes: Any) -> list[Any]:
    return [_lines(network, shapely.get_rings(part)) for part in shapely.get_parts(shapes)]
