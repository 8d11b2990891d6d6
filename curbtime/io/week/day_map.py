"""The residents' day map on paper: a page of named zones for each job, and then its streets from A to Z."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.io.exports.handout import as_signed, printable
from curbtime.io.exports.paper import INK, MUTED, RULE, WHITE, Paper, tint
from curbtime.io.week.calendars import HOLIDAY_WORDS
from curbtime.io.week.colours import pattern_colours
from curbtime.model.network import Access, Network
from curbtime.model.week import Week, is_weekly, pattern_name, pattern_words
from curbtime.model.wording import sentence_case
from curbtime.planning.week.listing import Listing

MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
WATER, RAILWAY = "#a9d3ee", "#7c838c"
_MARGIN = 12.0
_COLUMNS, _LINE = 3, 3.7
_LABELLED_SHARE = 0.06  # of a zone, from which a piece of it gets a label of its own
_MOST_NAMES = 70


def day_map_pdf(listings: Sequence[Listing], title: str, paper_mm: tuple[float, float]) -> bytes:
    network = listings[0].network
    paper = Paper(paper_mm, [title, network.attribution, *(own.title for own in listings), *set(network.name)])
    paper.set_title(printable(f"Collection days: {title}"))
    paper.set_creator("Curbtime")
    shown = [listing for listing in listings if listing.patterns]
    for listing in shown:
        _MapPage(paper, listing, title).draw()
    for listing in shown:
        _draw_index(paper, listing)
    return bytes(paper.output())


def notes_for(week: Week, patterns: Sequence[int]) -> str:
    """What a resident must know besides the day."""
    start, calendar = week.calendar.first_day, week.calendar
    weeks = f"Week 1 is the week of {start.day} {start:%B %Y}, and the weeks alternate. "
    return (
        weeks * (not all(map(is_weekly, patterns))) + HOLIDAY_WORDS[calendar.rule] * bool(calendar.holidays)
    ).strip()


def label_places(zone: Any) -> list[tuple[float, float, float]]:
    """The roomiest point of each sizeable piece of a zone and the room there, in metres, the largest piece first."""
    parts = sorted(shapely.get_parts(zone), key=lambda part: -part.area)
    circles = [
        shapely.maximum_inscribed_circle(p, 10) for p in parts if p is parts[0] or p.area >= _LABELLED_SHARE * zone.area
    ]
    return [(*circle.coords[0], circle.length) for circle in circles]


def scenery_of(network: Network, kind: str) -> Any:
    shapes = np.array([area.shape for area in network.backdrop if area.kind == kind], object)
    return shapely.transform(shapes, network.geometry.to_metres)


class _MapPage:
    def __init__(self, paper: Paper, listing: Listing, title: str) -> None:
        self._paper, self._listing, self._title, self._network = paper, listing, title, listing.network
        self._colours = pattern_colours(listing.patterns)
        low, high = shapely.total_bounds(list(listing.zones.values())).reshape(2, 2)
        paper.add_page("L" if high[0] - low[0] > 1.25 * (high[1] - low[1]) else "P")
        top = self._draw_heading()
        self._frame = (_MARGIN, top, paper.w - 2 * _MARGIN, paper.h - top - _MARGIN - 8)
        self._middle, self._scale = (low + high) / 2, float(np.min((np.array(self._frame[2:]) - 6) / (high - low)))
        self._inside = shapely.box(_MARGIN, top, _MARGIN + self._frame[2], top + self._frame[3])
        self._taken: list[Any] = []

    def draw(self) -> None:
        paper, (x, y, width, height) = self._paper, self._frame
        with paper.rect_clip(*self._frame), paper.local_context(stroke_cap_style="round", stroke_join_style="round"):
            for pattern, zone in self._listing.zones.items():
                self._fill(zone, tint(self._colours[pattern], 0.33))
            self._draw_ground()
            labels = list(self._day_labels())
            self._draw_names()
            for pattern, text, size, box in labels:
                left, top, right, bottom = box.bounds
                paper.box(left - 0.4, top - 0.4, right - left + 0.8, bottom - top + 0.8, WHITE, 1.6)
                paper.box(left, top, right - left, bottom - top, self._colours[pattern], 1.3)
                paper.put((left + right) / 2, (top + bottom) / 2, text, size, WHITE, bold=True, align=0.5)
        paper.pen(RULE, 0.25)
        paper.rect(x, y, width, height)
        notes = notes_for(self._listing.review.week, self._listing.patterns)
        paper.put(x, y + height + 4, notes or "Both sides of a street have the same day.", 8.5, room=width)
        paper.put(x, y + height + 8.5, f"North is up. {self._network.attribution}", 6.5, MUTED, room=width)

    def _draw_heading(self) -> float:
        """Draw the heading, and give the height at which the map may begin."""
        paper, right = self._paper, self._paper.w - _MARGIN
        paper.put(_MARGIN, _MARGIN + 3, f"{self._listing.title}: your day", 20, bold=True, room=right - _MARGIN)
        hint = "Find your street on the map, or in the list that follows."
        paper.put(
            _MARGIN,
            _MARGIN + 10.5,
            ". ".join(filter(None, (sentence_case(self._title), hint))),
            9.5,
            MUTED,
            room=right - _MARGIN,
        )
        x, y = _MARGIN, _MARGIN + 15
        for pattern, colour in ((pattern, self._colours[pattern]) for pattern in self._listing.patterns):
            width = paper.measure(pattern_words(pattern), 10, bold=True) + 7
            x, y = (x, y) if x + width <= right else (_MARGIN, y + 8.5)
            paper.box(x, y, width, 7, colour, 1.3)
            paper.put(x + 3.5, y + 3.5, pattern_words(pattern), 10, WHITE, bold=True)
            x += width + 2
        return y + 10

    def _on_paper(self, xy: Floats) -> Floats:
        x, y, width, height = self._frame
        return np.asarray([x + width / 2, y + height / 2] + (xy - self._middle) * [self._scale, -self._scale])

    def _parts(self, shapes: Any) -> Any:
        clipped = shapely.clip_by_rect(shapely.transform(shapes, self._on_paper), *self._inside.buffer(2).bounds)
        return shapely.get_parts(shapely.simplify(clipped, 0.04))

    def _fill(self, shapes: Any, colour: str) -> None:
        parts = self._parts(shapes)
        self._paper.set_fill_color(colour)
        self._paper.fills(parts[shapely.area(parts) > 0.2])

    def _draw_ground(self) -> None:
        paper, network, listing, scale = self._paper, self._network, self._listing, self._scale
        water, lines = scenery_of(network, "water"), network.geometry.lines
        self._fill(shapely.make_valid(water[shapely.get_dimensions(water) == 2]), WATER)
        is_main = np.isin(network.road_class, MAIN_ROADS[:4])
        street_mm = float(np.clip(9 * scale, 0.16, 0.9))
        layers = [
            (water[shapely.get_dimensions(water) == 1], WATER, 0.5, 0.0),
            (lines[~listing.served & ~is_main & (network.access == Access.PUBLIC)], RULE, street_mm * 0.7, 0.0),
            (scenery_of(network, "railway"), RAILWAY, 0.2, 0.8),
            (lines[is_main], "#4d545c", street_mm * 1.7, 0.0),
        ]
        days = listing.schedule.streets.days
        layers += [
            (lines[listing.served & (days == own)], self._colours[own], street_mm, 0.0) for own in listing.patterns
        ]
        for shapes, colour, width, dash in layers:
            paper.pen(colour, width, dash)
            paper.strokes(self._parts(shapes))

    def _claim(self, shape: Any) -> bool:
        if free := self._inside.contains(shape) and not shapely.intersects(shape, self._taken).any():
            self._taken.append(shape)
        return bool(free)

    def _day_labels(self) -> Iterator[tuple[int, str, float, Any]]:
        """The zones' labels.

        Each zone's main piece comes first. A label shrinks, and then shortens, to stay on its own zone.
        """
        places = [
            (rank, own, *at) for own, zone in self._listing.zones.items() for rank, at in enumerate(label_places(zone))
        ]
        for rank, pattern, east, north, room_m in sorted(places):
            (x, y), words = self._on_paper(np.array([east, north])), pattern_words(pattern)
            forms = [(words, 13.0), (words, 10.0), (pattern_name(pattern), 10.0), (pattern_name(pattern), 7.5)]
            for text, size in forms[2 if rank else 0 :]:
                width, height = self._paper.measure(text, size, bold=True) + 3, size * 0.5
                fits = width <= 3 * room_m * self._scale + (0 if rank else 12) or (text, size) == forms[-1]
                if fits and self._claim(
                    box := shapely.box(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
                ):
                    yield pattern, text, size, box
                    break

    def _draw_names(self) -> None:
        """Name the roads.

        Roads along borders first, since they tell which side a resident is on, and then the longest.
        """
        network, lines, zones = self._network, self._network.geometry.lines, list(self._listing.zones.values())
        near = [network.geometry.index.query(zone, "dwithin", distance=60) for zone in zones]
        zones_near = np.bincount(np.concatenate(near), minlength=len(network))
        weight = (
            network.length_m
            * np.where(zones_near > 1, 6, zones_near)
            * (1 + 2 * np.isin(network.road_class, MAIN_ROADS))
        )
        streets = sorted(np.flatnonzero((weight > 0) & (network.name != "")).tolist(), key=network.name.__getitem__)
        named = [list(own) for _, own in groupby(streets, network.name.__getitem__)]
        for own in sorted(named, key=lambda own: -weight[own].sum())[: 4 * _MOST_NAMES]:
            parts = self._parts(shapely.line_merge(shapely.multilinestrings(lines[own])))
            if len(parts) and len(self._taken) < _MOST_NAMES:
                self._draw_name(as_signed(network.name[own[0]]), parts[shapely.length(parts).argmax()])

    def _draw_name(self, name: str, path: Any) -> None:
        paper, width = self._paper, self._paper.measure(name, 5.5)
        reach = min(width, path.length) / 2
        for share in (0.5, 0.3, 0.7) if path.length > 0.6 * width else ():
            along = min(max(share * path.length, reach), path.length - reach)
            start, end = shapely.get_coordinates(path.interpolate([along - reach, along + reach]))
            if math.dist(start, end) < 1.8 * reach:
                continue
            heading = (end - start) / math.dist(start, end) * (1 if end[0] >= start[0] else -1)
            spot = (start + end) / 2 + 1.3 * heading[::-1] * [1, -1]
            if self._claim(shapely.LineString([spot - heading * width / 2, spot + heading * width / 2]).buffer(1.3)):
                with paper.rotation(-math.degrees(math.atan2(heading[1], heading[0])), *spot):
                    with paper.local_context(fill_opacity=0.7):
                        paper.box(spot[0] - width / 2 - 0.2, spot[1] - 1, width + 0.4, 2.1, WHITE)
                    paper.put(spot[0], spot[1], name, 5.5, INK, align=0.5)
                return


def _index_lines(listing: Listing) -> Iterator[tuple[str, int, bool]]:
    """Each line's text, its days if it has any, and whether it is a part of the street above."""
    for name, named in groupby((own for own in listing.entries if own.name and own.visits), lambda own: own.name):
        entries = list(named)
        patterns = {entry.pattern for entry in entries}
        yield as_signed(name), min(patterns) * (len(patterns) == 1), False
        if len(patterns) > 1:
            parts = (
                (" to ".join(map(as_signed, where.split(" to "))) or "another part", own[0].pattern, True)
                for where, own in listing.stretches(entries)
            )
            yield from dict.fromkeys(parts)


def _in_columns(lines: Iterable[tuple[str, int, bool]], rows: int) -> list[tuple[str, int, bool]]:
    """Lay the index out in columns. A column that would begin with a part of a street names that street again."""
    placed, street = list[tuple[str, int, bool]](), ""
    for text, pattern, is_part in lines:
        if is_part and len(placed) % rows == 0:
            placed.append((street, 0, False))
        placed.append((text, pattern, is_part))
        street = street if is_part else text
    return placed


def _draw_index(paper: Paper, listing: Listing) -> None:
    colours, rows = pattern_colours(listing.patterns), int((max(paper.w, paper.h) - 2 * _MARGIN - 10) / _LINE)
    for number, (text, pattern, is_part) in enumerate(_in_columns(_index_lines(listing), rows)):
        if number % (rows * _COLUMNS) == 0:
            paper.add_page("P")
            paper.put(_MARGIN, _MARGIN + 2, f"{listing.title}: streets from A to Z", 13, bold=True, room=180)
        step = (paper.w - 2 * _MARGIN + 5) / _COLUMNS
        x, y = _MARGIN + number // rows % _COLUMNS * step, _MARGIN + 11 + number % rows * _LINE
        days = pattern_name(pattern)
        width = paper.measure(days, 6.5, bold=True) + 2.5 if pattern else 0.0
        room = step - 6 - width - 2 * is_part
        paper.put(x + 2 * is_part, y, text, 6 if is_part else 7.5, MUTED if is_part else INK, room=room)
        if pattern:
            paper.box(x + step - 5 - width, y - 1.55, width, 3.1, colours[pattern], 0.7)
            paper.put(x + step - 5 - width / 2, y, days, 6.5, WHITE, bold=True, align=0.5)
