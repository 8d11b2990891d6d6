"""Get a city: find or draw an area, see its boundary and size, and download its streets."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QListWidget, QProgressBar, QSizePolicy, QWidget

from curbtime.errors import InputError
from curbtime.gui import theme
from curbtime.gui.background.task import Task, explain
from curbtime.gui.download.settings import ServersDialog, chosen_servers, tile_template
from curbtime.gui.map.model import Tool
from curbtime.gui.map.view import MapView
from curbtime.gui.preferences import Preferences
from curbtime.gui.widgets.basics import (
    Notice,
    Tone,
    button,
    column,
    fit_to_screen,
    framed,
    label,
    link,
    plain_tip,
    row,
    scrolling,
)
from curbtime.io.download.area import MARGIN_M, Size, measure, with_margin
from curbtime.io.download.places import FoundPlace
from curbtime.io.download.servers import NOMINATIM_POLICY
from curbtime.io.download.streets import cached_streets
from curbtime.io.osm.extract import ATTRIBUTION
from curbtime.io.values import parse_box
from curbtime.model.network import Network
from curbtime.model.units import KM_PER_MILE, Units
from curbtime.model.wording import amount
from curbtime.workflows.context import Context, Progress
from curbtime.workflows.download import Download, Downloaded, FindPlaces, download, find_places
from curbtime.workflows.worker import Worker


class DownloadDialog(QDialog):
    """Once accepted, `path` is an OSM file, `name` the area's name, and `boundary` the area without its margin.

    No server is asked anything until a button is pressed. `network` is shown to draw on.
    """

    def __init__(
        self,
        preferences: Preferences,
        parent: QWidget | None = None,
        network: Network | None = None,
        basemap: str | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Get a city")
        self.path: Path | None = None
        self.name = ""
        self.boundary: Any = None
        self._preferences, self._units = preferences, Units(preferences.miles)
        self._places: list[FoundPlace] = []
        self._task: Task | None = None
        self._can_download = False
        self._build_map(network)
        self._build_panel()
        self._show_basemap(basemap)
        self._refresh()
        fit_to_screen(self, 1000, 620)
        self.query.setFocus()

    def _build_map(self, network: Network | None) -> None:
        self.map = MapView()
        self.map.set_dark(theme.colours().dark)
        self.map.set_units(self._units.length_unit)
        self.map.set_network(network, fit=True)
        self.map.area_drawn.connect(self._take_drawing)
        self.map.tool_cancelled.connect(lambda: self._draw_with(Tool.PAN))
        self.map.basemap_toggled.connect(self._choose_basemap)
        self.map.basemap_failed.connect(lambda message: self.notice.tell(message, "warning"))

    def _build_panel(self) -> None:
        self.query = QLineEdit(placeholderText="Town or district, country")
        self.query.setAccessibleName("Place name")
        self.query.setToolTip("A name such as Krems, Austria; or a box as west, south, east, north")
        self.query.returnPressed.connect(self._search)
        self.search = button("Search", self._search, "magnify")
        self.results = QListWidget()
        self.results.setAccessibleName("Places found")
        self.results.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.results.setMinimumHeight(50)
        spare_height = QSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)  # it yields to a notice
        spare_height.setVerticalStretch(1)
        self.results.setSizePolicy(spare_height)
        self.results.currentRowChanged.connect(self._take_place)
        self.drawing = {
            Tool.AREA_BOX: button("Box", lambda: self._toggle(Tool.AREA_BOX), "vector-rectangle"),
            Tool.AREA_POLYGON: button("Polygon", lambda: self._toggle(Tool.AREA_POLYGON), "vector-polygon"),
        }
        for each in self.drawing.values():
            each.setCheckable(True)
        self.basemap = QCheckBox("Show a background map from the internet")
        self.basemap.clicked.connect(self._choose_basemap)
        self.size_label, self.margin_label = label(role="heading"), label(_margin_text(self._units), "muted")
        self.afresh = QCheckBox("Fetch again instead of using the saved copy")
        self.afresh.hide()
        self.margin_label.hide()
        self.notice = Notice()
        policy = link("usage policy", lambda: QDesktopServices.openUrl(QUrl(NOMINATIM_POLICY)), NOMINATIM_POLICY)
        panel = scrolling(
            column(
                label("Find a place", "heading"),
                row(self.query, self.search),
                row(label("Searches go to Nominatim: see its", "muted", wrap=False), policy, None, spacing=3),
                self.results,
                label("Or draw the area", "heading"),
                row(*self.drawing.values()),
                self.basemap,
                self.size_label,
                self.margin_label,
                self.afresh,
                self.notice,
                margin=14,
            )
        )
        panel.setFixedWidth(350)
        self.setLayout(column(row(panel, self.map, spacing=0), self._build_footer(), spacing=0))

    def _build_footer(self) -> QWidget:
        self.servers = button("Servers…", self._edit_servers, "server-network")
        self.progress = QProgressBar(minimum=0, maximum=0)
        self.progress.setFixedWidth(110)
        self.status = label(role="muted")
        self.cancel = button("Cancel", self._cancel)
        self.download = button("Download streets", self._download, "download", primary=True)
        footer = row(self.servers, self.progress, self.status, self.cancel, self.download, spacing=10, margin=10)
        footer.setStretchFactor(self.status, 1)
        frame = framed(footer)
        frame.setFixedHeight(frame.sizeHint().height() + 6)
        return frame

    def _refresh(self) -> None:
        busy = self._task is not None
        for widget in (self.search, self.results, self.servers, self.afresh, *self.drawing.values()):
            widget.setEnabled(not busy)
        self.query.setReadOnly(busy)
        self.download.setEnabled(self._can_download and not busy)
        self.cancel.setText("Stop" if busy else "Cancel")
        self.progress.setVisible(busy)
        self.status.setText("Starting…" if busy else f"Map data {ATTRIBUTION}")

    def _show_basemap(self, template: str | None) -> None:
        self.basemap.setChecked(template is not None)
        self.map.set_basemap(template)

    def _choose_basemap(self, wanted: bool) -> None:
        self._preferences.set("basemap", wanted)
        self._show_basemap(tile_template(self._preferences) if wanted else None)

    def _edit_servers(self) -> None:
        dialog = ServersDialog(self._preferences, self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.accepted.connect(lambda: self._choose_basemap(self.basemap.isChecked()))
        dialog.open()

    def _toggle(self, tool: Tool) -> None:
        self._draw_with(tool if self.drawing[tool].isChecked() else Tool.PAN)
        self.map.setFocus()

    def _draw_with(self, tool: Tool) -> None:
        for each, switch in self.drawing.items():
            switch.setChecked(each == tool)
        self.map.set_tool(tool)

    def _search(self) -> None:
        if self._task is not None:
            return
        query, servers = self.query.text(), chosen_servers(self._preferences)
        with suppress(InputError):
            self._take_drawing(shapely.box(*parse_box(query)), zoom=True)
            return
        self._run(
            lambda task: find_places(FindPlaces(query, servers), Context(task.report, task.cancel_event)), self._list
        )

    def _list(self, places: list[FoundPlace]) -> None:
        self.results.clear()
        self._places = places
        for place in places:
            name, _, region = place.name.partition(", ")
            self.results.addItem(f"{name} ({place.kind})\n{region}".strip())
            self.results.item(self.results.count() - 1).setToolTip(plain_tip(place.name))
        if places:
            self.results.setCurrentRow(0)
        else:
            self.notice.tell("No place of that name was found. Add its country, or draw the area.", "warning")

    def _take_place(self, index: int) -> None:
        if index >= 0:
            place = self._places[index]
            note = "OpenStreetMap has no outline for this place, so a square round it is shown. Draw one to change it."
            self._choose(place.name.partition(",")[0], place.boundary, note if place.is_point else "", zoom=True)

    def _take_drawing(self, polygon: Any, zoom: bool = False) -> None:
        self.results.setCurrentRow(-1)
        # The map repeats east and west, and a drawing may be on one of its copies.
        turns = round(polygon.centroid.x / 360)
        polygon = shapely.transform(polygon, lambda points: points - (360 * turns, 0))
        named = any(polygon.intersects(place.boundary) for place in self._places[:1])
        self._choose(self._places[0].name.partition(",")[0] if named else "Drawn area", polygon, "", zoom or turns != 0)

    def _choose(self, name: str, boundary: Any, note: str, zoom: bool) -> None:
        self.name, self.boundary = name, boundary
        size = measure(boundary)
        self._can_download = size.refusal is None
        self._draw_with(Tool.PAN)
        self.map.set_areas([boundary])
        if zoom:
            self.map.zoom_to_box(*boundary.bounds)
        self.size_label.setText(f"{name}: {_size_text(size, self._units)}")
        self.margin_label.setVisible(self._can_download)
        self.afresh.setChecked(False)
        self.afresh.hide()
        tone: Tone = "danger" if size.refusal else "warning" if size.caution else "info"
        self.notice.tell(size.refusal or size.caution or note, tone)
        self._refresh()
        if self._can_download:
            self._find_margin(boundary, zoom)

    def _find_margin(self, boundary: Any, zoom: bool) -> None:
        """On a worker, for the first call imports OSMnx."""
        servers = chosen_servers(self._preferences)

        def show(found: tuple[Any, Path | None]) -> None:
            if boundary is self.boundary:
                self.map.set_areas([boundary, found[0]])
                self.afresh.setVisible(found[1] is not None)
                if zoom:
                    self.map.zoom_to_box(*found[0].bounds)

        task = Task(lambda _: (with_margin(boundary), cached_streets(boundary, servers)), self)
        task.succeeded.connect(show)
        task.start()

    def _download(self) -> None:
        request = Download(self.boundary, refresh=self.afresh.isChecked(), servers=chosen_servers(self._preferences))

        def fetch(task: Task) -> Downloaded:
            """In a process of its own: reading a city's answer would pause the window, and Stop ends the request."""
            with Worker() as worker:
                return worker.run(download, request, task.report, task.cancel_event)

        self._draw_with(Tool.PAN)
        self._run(fetch, self._finish)

    def _finish(self, done: Downloaded) -> None:
        self.path = done.path
        self.accept()

    def _run(self, work: Callable[[Task], Any], on_success: Callable[[Any], None]) -> None:
        self.notice.hide()
        task = self._task = Task(work, self)
        task.progressed.connect(self._show_status)
        # Work that was stopped may still succeed in the same instant; the user's word stands.
        task.succeeded.connect(lambda result: None if task.cancel_event.is_set() else on_success(result))
        task.failed.connect(lambda error: self.notice.tell(explain(error), "danger"))
        task.finished.connect(self._rest)
        task.start()
        self._refresh()

    def _show_status(self, progress: Progress) -> None:
        self.status.setText(progress.text)

    def _rest(self) -> None:
        self._task = None
        self._refresh()

    def _cancel(self) -> None:
        if self._task is None:
            self.reject()
        else:
            self._task.cancel()

    def done(self, result: int) -> None:
        if self._task is not None:
            self._task.cancel()
        self.map.shutdown()
        super().done(result)


def _size_text(size: Size, units: Units) -> str:
    area = f"{amount(size.area_km2 / KM_PER_MILE**2)} sq mi" if units.miles else f"{amount(size.area_km2)} km²"
    width, height = (amount(round(units.from_km(km), 1)) for km in (size.width_km, size.height_km))
    return f"{area} · {width} × {height} {units.length_unit}"


def _margin_text(units: Units) -> str:
    margin = units.length(MARGIN_M) if units.miles else units.short_length(MARGIN_M)
    return f"A margin of {margin} (dashed) is fetched too, to keep the ways round outside the boundary."
