"""The map as the window sees it: setters for what to show, and signals for what the user did."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from PySide6.QtCore import QPoint, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QVBoxLayout, QWidget

from curbtime.gui.map import messages
from curbtime.gui.map.browser import Browser, wait_until
from curbtime.gui.map.model import OSM_CREDIT, Colouring, Gesture, Marker, Mode, Report, Tool, Turn
from curbtime.io.map_page.streets import BASE_PARTS
from curbtime.model.network import Network
from curbtime.model.plan import Plan
from curbtime.model.points import Points
from curbtime.model.services import Services

_LAND = {False: "#f3f1ec", True: "#1a1d22"}  # as in style.js, so that the page does not flash while it loads


class MapView(QWidget):
    """Setters return at once, and may be called before the page is ready. The page is never loaded again for one.

    Streets are indices into the network, points are (latitude, longitude), and routes and steps count from 0.
    """

    ready = Signal()
    streets_picked = Signal(object)  # a Gesture, as are the next two
    street_clicked = Signal(object)
    traced = Signal(object)
    point_picked = Signal(float, float)
    split_picked = Signal(int, float, float)
    line_drawn = Signal(object)  # a list of points
    area_drawn = Signal(object)  # a Shapely polygon
    stop_clicked = Signal(int, bool)  # one of the job's points, and whether it joins those chosen
    junction_picked = Signal(int)
    turn_picked = Signal(object)
    marker_moved = Signal(str, float, float)
    step_clicked = Signal(int, int)  # -1 for none, here and below
    context_requested = Signal(int, float, float, QPoint)
    streets_found = Signal(object)
    files_dropped = Signal(list)
    tool_cancelled = Signal()
    failed = Signal(str)
    basemap_failed = Signal(str)
    basemap_toggled = Signal(bool)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._network: Network | None = None
        self._services: Services | None = None
        self._plan: Plan | None = None
        self._turns: tuple[Turn, ...] = ()
        self._basemap: str | None = None
        self._basemaps = 0
        self._browser = Browser(self)
        self._browser.heard.connect(self._hear)
        self._browser.files_dropped.connect(self.files_dropped)
        self._browser.failed.connect(self.failed)
        self._tiles = self._browser.server.tiles
        self._tiles.failed.connect(self.basemap_failed)
        self._post = self._browser.outbox.post
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._browser)
        self.setFocusProxy(self._browser)
        self.setAccessibleName("Map")
        self.setMinimumSize(240, 110)
        self.set_dark(False)

    def set_network(self, network: Network | None, fit: bool = False) -> None:
        self._network = network
        self._post("network", messages.network, network, key=self._parts(*BASE_PARTS))
        self._post("traffic", messages.traffic, network)
        self.set_services(self._services)
        self._post_plan()
        if fit:
            self.zoom_to_all()

    def set_mode(self, mode: Mode) -> None:
        self._tell("mode", mode.value)

    def set_selection(self, streets: ArrayLike) -> None:
        self._post("selection", messages.streets, messages.street_bytes(streets))

    def set_highlight(self, streets: ArrayLike, zoom: bool = False) -> None:
        self._post("highlight", messages.streets, messages.street_bytes(streets))
        if zoom:
            self.zoom_to(streets)

    def set_services(self, services: Services | None) -> None:
        self._services = services
        self._post("services", messages.services, self._network, services, key=(services, *self._parts("allowed")))

    def set_points(self, points: Points | None) -> None:
        self._post("points", messages.points, points)

    def set_chosen_points(self, points: ArrayLike) -> None:
        self._post("chosenPoints", messages.streets, messages.street_bytes(points))

    def set_speeds(self, kmh: ArrayLike | None, caption: str = "") -> None:
        """`kmh` is [street, direction], for the hour that `caption` names."""
        self._post("speeds", messages.speeds, None if kmh is None else np.asarray(kmh, np.float32).tobytes(), caption)

    def set_colouring(self, colouring: Colouring | None) -> None:
        """Drawn in every mode, under the routes."""
        self._post("colouring", messages.colouring, colouring)

    def set_markers(self, markers: Sequence[Marker]) -> None:
        # As text, so that markers which have not changed are not made again under a drag.
        self._post("markers", json.loads, json.dumps([dataclasses.asdict(marker) for marker in markers]))

    def set_plan(self, plan: Plan | None, stale: bool = False) -> None:
        self._plan = plan
        self._post_plan()
        self._tell("stale", bool(stale))

    def set_focus(self, route: int | None = None, step: int | None = None, zoom: bool = False) -> None:
        route, step = (None if place is None or place < 0 else int(place) for place in (route, step))
        self._post("focus", messages.focus, route, step)
        if zoom and route is not None:
            self._tell("view", messages.focus(route, step))

    def set_clock(self, time_s: float | None) -> None:
        self._tell("clock", None if time_s is None else float(time_s))

    def set_tool(self, tool: Tool, erase: bool = False) -> None:
        self._post("tool", json.loads, json.dumps({"name": tool.value, "erase": bool(erase)}))

    def set_turns(self, lat: float, lon: float, turns: Sequence[Turn]) -> None:
        self._turns = tuple(turns)
        self._post("turns", messages.junction, self._network, (float(lat), float(lon)), self._turns)

    def clear_turns(self) -> None:
        self._turns = ()
        self._post("turns", messages.junction, None, None, ())

    def set_report(self, report: Report | None, zoom: bool = True) -> None:
        self._post("report", messages.report, report)
        if zoom and report is not None:
            self._tell("view", {"report": True})

    def set_areas(self, areas: Sequence[Any]) -> None:
        """Outline a boundary, and then any margin round it: Shapely polygons."""
        self._post("areas", messages.areas, tuple(areas))

    def fold_legend(self) -> None:
        self._tell("legend", False)

    def set_units(self, units: str) -> None:
        self._tell("units", units)

    def set_dark(self, dark: bool) -> None:
        self._browser.set_background(QColor(_LAND[bool(dark)]))
        self._tell("dark", bool(dark))

    def set_basemap(self, template: str | None, attribution: str = OSM_CREDIT) -> None:
        """Show tiles from an address with {z}, {x} and {y} in it. Until then nothing is requested."""
        if template != self._basemap:
            self._basemap = template
            self._basemaps += 1
            self._tiles.use(template)
        source = {"url": f"/tiles/{self._basemaps}/{{z}}/{{x}}/{{y}}", "credit": attribution}
        self._post("basemap", json.loads, json.dumps(source if template else None))

    def zoom_to(self, streets: ArrayLike) -> None:
        self._tell("view", {"streets": messages.streets(messages.street_bytes(streets))})

    def zoom_to_all(self) -> None:
        self._tell("view", {"all": True})

    def zoom_to_point(self, lat: float, lon: float, zoom: float | None = None) -> None:
        self._tell("view", {"point": (float(lat), float(lon)), "zoom": zoom})

    def reveal(self, lat: float, lon: float) -> None:
        self._tell("view", {"reveal": (float(lat), float(lon))})

    def zoom_to_box(self, west: float, south: float, east: float, north: float) -> None:
        self._tell("view", {"box": [(float(south), float(west)), (float(north), float(east))]})

    def focus_search(self) -> None:
        self._browser.setFocus()
        self._tell("search", True)

    def clear_search(self) -> None:
        self._tell("search", False)

    def zoom_to_unserved(self) -> None:
        self._tell("view", {"unserved": True})

    def shutdown(self) -> None:
        self._browser.shutdown()

    def _parts(self, *names: str) -> tuple[Any, ...]:
        """An edited network shares the parts that the edit left alone, and what is made of those need not be sent."""
        return tuple(getattr(self._network, name, None) for name in names)

    def _post_plan(self) -> None:
        key = (self._plan, *self._parts("geometry", "left_hand"))
        self._post("plan", messages.plan, self._network, self._plan, key=key)

    def _tell(self, name: str, value: object) -> None:
        self._post(name, messages.as_given, value)

    def _hear(self, name: str, details: dict[str, Any]) -> None:
        match name:
            case "ready":
                self.ready.emit()
            case "picked":
                self.streets_picked.emit(_gesture(details))
            case "clicked":
                self.street_clicked.emit(_gesture(details))
            case "traced":
                self.traced.emit(_gesture(details))
            case "point":
                self.point_picked.emit(*details["point"])
            case "split":
                self.split_picked.emit(details["street"], *details["point"])
            case "line":
                self.line_drawn.emit([(lat, lon) for lat, lon in details["points"]])
            case "area":
                self.area_drawn.emit(shapely.Polygon([(lon, lat) for lat, lon in details["points"]]))
            case "stop":
                self.stop_clicked.emit(details["stop"], details["adds"])
            case "junction":
                self.junction_picked.emit(details["node"])
            case "turn" if details["index"] < len(self._turns):
                self.turn_picked.emit(self._turns[details["index"]])
            case "markerMoved":
                # If the window refuses the move, its unchanged markers must still put this one back.
                self._browser.outbox.repeat("markers")
                self.marker_moved.emit(details["id"], *details["point"])
            case "step":
                self.step_clicked.emit(details["route"], details["step"])
            case "context":
                place = self.mapToGlobal(QPoint(round(details["x"]), round(details["y"])))
                self.context_requested.emit(details["street"], *details["point"], place)
            case "found":
                self.streets_found.emit(np.array(details["streets"], np.int64))
            case "cancelled":
                self.tool_cancelled.emit()
            case "basemap":
                self.basemap_toggled.emit(details["on"])

    # For tests, screenshots and benchmarks. These spin the event loop.

    @property
    def is_idle(self) -> bool:
        """Whether the page has painted all that was set."""
        return self._browser.outbox.is_idle

    def evaluate(self, expression: str) -> Any:
        return self._browser.evaluate(expression)

    def wait_until_drawn(self, timeout_s: float = 60) -> None:
        """Return once the page has heard all input and shows all that was set, answers to that input included."""
        while True:
            wait_until(lambda: self.is_idle, timeout_s)
            self.evaluate("curbtime.settle()")
            wait_until(lambda: self.evaluate("curbtime.settled"), timeout_s)
            if self.is_idle:
                return

    def input_widget(self) -> QWidget:
        """The widget that takes mouse and key events."""
        return self._browser.focusProxy() or self._browser

    def position_of(self, lat: float, lon: float) -> QPoint:
        return _pixel(self.evaluate(f"curbtime.pixelOf({float(lat)}, {float(lon)})"))

    def position_of_street(self, street: int) -> QPoint:
        return _pixel(self.evaluate(f"curbtime.pixelOfStreet({int(street)})"))


def _pixel(point: dict[str, float]) -> QPoint:
    return QPoint(round(point["x"]), round(point["y"]))


def _gesture(details: dict[str, Any]) -> Gesture:
    streets, points = np.array(details["streets"], np.int64), tuple(map(tuple, details["points"]))
    return Gesture(Tool(details["tool"]), streets, details["erase"], details["shift"], details["ctrl"], points)
