"""The map on a driver's sheet, drawn as vectors: streets, the route with arrows and numbers, and names."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.io.exports.handout import as_signed
from curbtime.io.exports.paper import INK, MUTED, RULE, WHITE, Paper, tint
from curbtime.model.directions import Direction
from curbtime.model.network import Access, Network
from curbtime.model.plan import Route, StepKind
from curbtime.model.units import METRES_PER_FOOT, METRES_PER_MILE, Units

DRIVING = "#39414a"
_AREAS = {"water": "#d5e6f3", "park": "#e4f0dd", "railway": "#dcd9d4"}
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
_NAME_SIZE, _NUMBER_SIZE = 6.0, 6.5
_ARROW_EVERY_MM = 14.0
_MOST_NAMES = 32
_NAMES_MAY_CROSS_FROM = 0.08  # mm a metre; on smaller maps, names over the work would hide it
_PLACES_ALONG = (0.5, 0.35, 0.65, 0.2, 0.8, 0.1, 0.9)


class Frame(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Patch(NamedTuple):
    """Work that is drawn in one colour, such as a route's or a day's."""

    label: str
    colour: str
    runs: Sequence[Floats]  # in metres; a run of one point is a stop


class Scenery:
    """What all the maps of a plan share, in metres."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.colours = [_AREAS.get(area.kind, WHITE) for area in network.backdrop]
        shapes = np.array([area.shape for area in network.backdrop], object)
        self.areas = shapely.STRtree(shapely.transform(shapes, network.geometry.to_metres))
        minor = network.access != Access.PUBLIC
        self.rank = np.select([minor, np.isin(network.road_class, _MAIN_ROADS)], [0, 2], 1)


class SheetMap:
    def __init__(self, paper: Paper, frame: Frame, units: Units, scenery: Scenery, shown_xy: Floats) -> None:
        """A map that has the points `shown_xy` in view."""
        self._paper, self._frame, self._units, self._scenery = paper, frame, units, scenery
        low, high = shown_xy.min(axis=0), shown_xy.max(axis=0)
        self._middle = (low + high) / 2
        self._scale = float(np.min((np.array(frame[2:]) - 18) / np.maximum(high - low, 200)))  # mm a metre
        self._inside = shapely.box(frame.x + 1, frame.y + 1, frame.x + frame.width - 1, frame.y + frame.height - 1)
        self._taken = [shapely.box(frame.x, frame.y + frame.height - 8, frame.x + 45, frame.y + frame.height)]

    def draw(
        self,
        route: Route,
        whole: Sequence[Direction],
        lines: Sequence[Direction],
        numbered: Sequence[Direction],
        colour: str,
    ) -> None:
        """Draw some lines of a route boldly, over a faint trace of all that the `whole` of them serve."""
        paper, steps = self._paper, route.steps
        points = self._on_paper(self._scenery.network.geometry.to_metres(steps.lonlat))
        first = steps.first_point

        def run(rows: range) -> Floats:
            return points[first[rows.start] : first[rows.stop]]

        weight = float(np.clip(self._scale * 12, 0.55, 1.1))
        aside = (0.1 + 0.75 * weight) * (-1 if self._scenery.network.left_hand else 1)
        runs = {line: _beside(run(line.worked), aside) for line in lines if not line.is_stop}
        idle = [(range(line.steps.start, line.worked.start), range(line.worked.stop, line.steps.stop)) for line in runs]
        with paper.rect_clip(*self._frame), paper.local_context(stroke_cap_style="round", stroke_join_style="round"):
            streets = self._draw_scenery()
            paper.pen(tint(colour, 0.28), 1.5 * weight)
            served = [line for line in whole if line.kind == StepKind.SERVE]
            paper.strokes([shapely.LineString(run(line.worked)) for line in served if line not in runs])
            for kind, ink, width, dash in ((StepKind.DRIVE, DRIVING, 0.35, 0.9), (StepKind.SERVE, colour, weight, 0)):
                chosen = [path for line, path in runs.items() if line.kind == kind]
                chosen += [_beside(run(rows), aside) for pair in idle for rows in pair if rows and dash]
                paper.pen(ink, width, dash)
                paper.strokes(chosen)
                paper.set_fill_color(ink)
                for path in chosen:
                    self._draw_arrows(path, 0.5 + 0.8 * width)
            paper.pen(INK, 0.2)
            self._draw_stops(lines, route, points)
            for line in sorted(numbered, key=lambda line: (line.kind != StepKind.SERVE, line.length_m)):
                if line in runs:
                    self._draw_number(line, runs[line], colour if line.kind == StepKind.SERVE else MUTED)
            if self._scale < _NAMES_MAY_CROSS_FROM:
                self._taken.append(shapely.MultiLineString([runs[line] for line in served if line in runs]))
            self._draw_names(streets, {name for line in lines for name in line.names})
        self._draw_border()

    def draw_work(self, patches: Sequence[Patch]) -> None:
        """Draw each patch in its colour, with its label."""
        paper, middles = self._paper, []
        with paper.rect_clip(*self._frame), paper.local_context(stroke_cap_style="round", stroke_join_style="round"):
            self._draw_scenery()
            for label, colour, runs_m in (patch for patch in patches if patch.runs):
                runs = [self._on_paper(run) for run in runs_m]
                paper.pen(colour, float(np.clip(self._scale * 20, 0.3, 0.9)))
                paper.strokes([shapely.LineString(run) for run in runs if len(run) > 1])
                for ((x, y),) in (run for run in runs if len(run) == 1):
                    paper.box(x - 0.45, y - 0.45, 0.9, 0.9, colour)
                points = np.concatenate(runs)
                middles.append((label, colour, points[np.hypot(*(points - points.mean(axis=0)).T).argmin()]))
            for label, colour, (x, y) in middles:
                half = max(2.3, paper.measure(label, _NUMBER_SIZE, bold=True) / 2 + 0.7)
                if self._claim(shapely.box(x - half, y - 1.9, x + half, y + 1.9)):
                    paper.box(x - half, y - 1.9, 2 * half, 3.8, colour, 1.3)
                    paper.box(x - half + 0.35, y - 1.55, 2 * half - 0.7, 3.1, WHITE, 1)
                    paper.put(x, y, label, _NUMBER_SIZE, bold=True, align=0.5)
        self._draw_border()

    def _on_paper(self, xy: Floats) -> Floats:
        frame = self._frame
        middle = np.array([frame.x + frame.width / 2, frame.y + frame.height / 2])
        return np.asarray(middle + (xy - self._middle) * [self._scale, -self._scale])

    def _parts_on_paper(self, shapes: Any) -> Any:
        x, y, width, height = self._frame
        clipped = shapely.clip_by_rect(
            shapely.transform(shapes, self._on_paper), x - 2, y - 2, x + width + 2, y + height + 2
        )
        return shapely.get_parts(shapely.simplify(clipped, 0.05))

    def _draw_scenery(self) -> np.ndarray:
        paper, scenery = self._paper, self._scenery
        half = np.array(self._frame[2:]) / 2 / self._scale
        view = shapely.box(*(self._middle - half), *(self._middle + half))
        for area in sorted(scenery.areas.query(view).tolist(), key=lambda area: scenery.colours[area], reverse=True):
            paper.pen(scenery.colours[area], 0.4)
            for part in self._parts_on_paper(shapely.make_valid(scenery.areas.geometries[area])):
                if part.geom_type == "LineString":
                    paper.polyline(list(part.coords))
                elif part.geom_type == "Polygon" and part.area > 1:
                    paper.set_fill_color(scenery.colours[area])
                    paper.fills(part)
        geometry = scenery.network.geometry
        streets: np.ndarray = geometry.index.query(view)
        for rank, (ink, width_m, least) in enumerate((("#e2e5e8", 3, 0.1), ("#cfd3d8", 6, 0.2), ("#b7bcc3", 10, 0.4))):
            chosen = streets[scenery.rank[streets] == rank]
            if len(chosen) and self._scale > (0.04, 0.008, 0)[rank]:
                paper.pen(ink, float(np.clip(width_m * self._scale, least, 5 * least)))
                paper.strokes(self._parts_on_paper(geometry.lines[chosen]))
        return streets

    def _draw_arrows(self, path: Any, size: float) -> None:
        count = max(int(path.length // _ARROW_EVERY_MM), path.length > 5)
        for along in (np.arange(count) + 0.8) * path.length / max(count, 1):
            tail, tip = shapely.get_coordinates(path.interpolate([along - size, along + size]))
            across = (tip - tail)[::-1] * [0.5, -0.5]
            self._paper.polygon(np.array([tip + (tip - tail) * 0.2, tail + across, tail - across]).tolist(), style="F")

    def _claim(self, shape: Any) -> bool:
        """Reserve room for a label, if it is free."""
        if free := self._inside.contains(shape) and not shapely.intersects(shape, self._taken).any():
            self._taken.append(shape)
        return bool(free)

    def _draw_stops(self, lines: Sequence[Direction], route: Route, points: Floats) -> None:
        first = route.steps.first_point
        stops = [(points[first[lines[0].steps.start]], "Start" if not lines[0].steps.start else "Page starts")]
        stops += [(points[first[line.steps.start]], _stop_label(line)) for line in lines if line.is_stop]
        after = lines[-1].steps.stop
        stops.append((points[first[after] - 1], "Finish" if after == len(route.steps) else "Page ends"))
        labels: dict[tuple[float, float], list[str]] = {}
        for (x, y), text in stops:
            labels.setdefault((round(x, 1), round(y, 1)), []).append(text)
        for (x, y), texts in labels.items():
            text = " · ".join(texts)
            width = self._paper.measure(text, _NUMBER_SIZE, bold=True) + 2.4
            self._paper.box(x - 1.1, y - 1.1, 2.2, 2.2, INK)
            for dx, dy in ((1.6, -5.4), (-width - 1.6, -5.4), (1.6, 1.6), (-width - 1.6, 1.6)):
                if self._claim(shapely.box(x + dx, y + dy, x + dx + width, y + dy + 3.8)):
                    self._paper.box(x + dx, y + dy, width, 3.8, INK, 0.8)
                    self._paper.put(x + dx + 1.2, y + dy + 1.8, text, _NUMBER_SIZE, WHITE, bold=True)
                    break

    def _draw_number(self, line: Direction, path: Any, colour: str) -> None:
        """On its line if that is long enough to still show, or else beside it, on a stalk."""
        paper, text = self._paper, str(line.number)
        half = np.array([max(0.8 * len(text) + 0.7, 1.8), 1.7])
        for away in (0, 3.6, 6.5) if path.length > 13 else (3.6, 6.5, 9):
            for share in _PLACES_ALONG:
                before, spot, after = shapely.get_coordinates(
                    path.interpolate([share - 0.02, share, share + 0.02], normalized=True)
                )
                across = (after - before)[::-1] * [-1, 1] / max(math.dist(after, before), 1e-9)
                for side in (-1, 1) if self._scenery.network.left_hand else (1, -1):
                    middle = spot + across * away * side
                    if self._claim(shapely.box(*(middle - half - 0.15), *(middle + half + 0.15))):
                        paper.pen(colour, 0.25)
                        paper.line(*spot, *middle)
                        paper.set_fill_color(WHITE)
                        (left, top), (width, height) = middle - half, 2 * half
                        paper.rect(left, top, width, height, "DF", round_corners=True, corner_radius=1.2)
                        paper.put(middle[0], middle[1], text, _NUMBER_SIZE, bold=line.kind == StepKind.SERVE, align=0.5)
                        return

    def _draw_names(self, streets: np.ndarray, on_route: set[str]) -> None:
        network = self._scenery.network
        named: dict[str, list[int]] = {}
        for street in streets[network.name[streets] != ""].tolist():
            named.setdefault(network.name[street], []).append(street)
        length_mm = {name: network.length_m[own].sum() * self._scale for name, own in named.items()}
        names = sorted(
            (name for name in named if length_mm[name] > (6 if name in on_route else 12)),
            key=lambda name: (name not in on_route, -length_mm[name]),
        )
        for name in names[:_MOST_NAMES]:
            merged = shapely.line_merge(shapely.multilinestrings(network.geometry.lines[named[name]]))
            if len(parts := self._parts_on_paper(merged)):
                self._draw_name(
                    as_signed(name), parts[shapely.length(parts).argmax()], INK if name in on_route else MUTED
                )

    def _draw_name(self, name: str, path: Any, colour: str) -> None:
        paper = self._paper
        width = paper.measure(name, _NAME_SIZE)
        reach = min(width, path.length) / 2
        along = np.clip(np.array(_PLACES_ALONG) * path.length, reach, path.length - reach)
        spans = shapely.get_coordinates(path.interpolate((along[:, None] + [-reach, 0, reach]).ravel()))
        for start, middle, end in (
            spans.reshape(-1, 3, 2) if path.length > (0.4 if colour == INK else 0.7) * width else ()
        ):
            if math.dist(start, end) < 1.9 * reach or math.dist((start + end) / 2, middle) > 1.2:
                continue
            heading = (end - start) / math.dist(start, end) * (1 if end[0] >= start[0] else -1)
            for above in (2.8, -2.8):
                spot = middle + above * heading[::-1] * [1, -1]
                if self._claim(
                    shapely.LineString([spot - heading * width / 2, spot + heading * width / 2]).buffer(
                        1.2, cap_style="flat"
                    )
                ):
                    with paper.rotation(-math.degrees(math.atan2(heading[1], heading[0])), *spot):
                        with paper.local_context(fill_opacity=0.75):
                            paper.box(spot[0] - width / 2 - 0.2, spot[1] - 1.1, width + 0.4, 2.3, WHITE)
                        paper.put(spot[0], spot[1], name, _NAME_SIZE, colour, align=0.5)
                    return

    def _draw_border(self) -> None:
        paper, (x, y, width, height) = self._paper, self._frame
        unit, unit_m = ("km", 1000.0) if self._scale < 0.025 else ("m", 1.0)
        if self._units.miles:
            unit, unit_m = ("mi", METRES_PER_MILE) if self._scale < 0.03 else ("ft", METRES_PER_FOOT)
        most = 25 / self._scale / unit_m
        count = max(
            n * 10 ** math.floor(math.log10(most)) for n in (1, 2, 5) if n * 10 ** math.floor(math.log10(most)) <= most
        )
        bar, level = count * unit_m * self._scale, y + height - 3.5
        paper.box(x, level - 3, bar + 24, 6.5, WHITE)
        paper.pen(INK, 0.25)
        paper.polyline([(x + 3, level - 1), (x + 3, level + 0.6), (x + 3 + bar, level + 0.6), (x + 3 + bar, level - 1)])
        paper.put(x + 4.5 + bar, level, f"{count:g} {unit}   ↑ N", 6.5)
        paper.pen(RULE, 0.25)
        paper.rect(x, y, width, height)


def _stop_label(line: Direction) -> str:
    return str(line.number) if line.kind == StepKind.STOP else f"{line.number} {line.action}"


def _beside(points: Floats, distance: float) -> Any:
    """The line moved to its right, so that the two passes of a street lie side by side."""
    points = shapely.get_coordinates(shapely.simplify(shapely.LineString(points), 0.04))
    steps = np.diff(points, axis=0)
    normals = steps[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*steps.T), 1e-9)[:, None]
    mean = (np.vstack([normals[:1], normals]) + np.vstack([normals, normals[-1:]])) / 2
    return shapely.LineString(points + distance * mean / np.maximum((mean**2).sum(axis=1), 0.5)[:, None])
