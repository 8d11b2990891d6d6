"""Turns what the planner does on the map into edits."""

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPoint, Qt
from PySide6.QtWidgets import QApplication, QMenu

from curbtime.arrays import Ints
from curbtime.gui.editing.moving import move_targets, served_selection
from curbtime.gui.editing.picking import Picking
from curbtime.gui.editing.places import Places, place_text, site_word
from curbtime.gui.editing.tools import ToolStrip
from curbtime.gui.map.model import Gesture, Point, Tool, Turn
from curbtime.gui.map.view import MapView
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.model import edits, selection
from curbtime.model.fleet import Place
from curbtime.model.plan import StepKind
from curbtime.model.project import Project
from curbtime.model.turns import turns_at

_AREA_TOOLS = (Tool.BOX, Tool.LASSO)


class Gestures(QObject):
    def __init__(
        self, document: Document, view: MapView, tools: ToolStrip, picking: Picking, places: Places, solver: Solver
    ) -> None:
        super().__init__(view)
        self._document, self._view, self._tools = document, view, tools
        self._picking, self._places, self._solver = picking, places, solver
        self._junction: int | None = None
        view.street_clicked.connect(lambda gesture: self._select(gesture, self._widened(gesture, gesture.streets)))
        view.stop_clicked.connect(self._choose_stop)
        view.streets_picked.connect(lambda gesture: self._take(gesture, gesture.streets))
        view.step_clicked.connect(self._choose_step)
        view.traced.connect(self._trace)
        view.split_picked.connect(self._split)
        view.line_drawn.connect(self._draw)
        view.junction_picked.connect(self._show_junction)
        view.turn_picked.connect(self._toggle_turn)
        view.marker_moved.connect(places.move_marker)
        view.context_requested.connect(self._show_menu)
        tools.changed.connect(lambda: self._show_junction(None))
        document.replaced.connect(lambda: self._show_junction(None))
        document.changed.connect(lambda: self._show_junction(self._junction))

    def _widened(self, gesture: Gesture, streets: Ints) -> Ints:
        """Work is picked by the block: any that was clicked or traced, or lies mostly in a box or a lasso."""
        if self._tools.step in ("Streets", "Speeds") or not self._picking.by_block.isChecked() or not len(streets):
            return streets
        block, length_m = self._document.blocks, self._document.network.length_m
        share = np.bincount(block[streets], length_m[streets], block.max() + 1) / np.bincount(block, length_m).clip(
            1e-9
        )
        is_area = gesture.tool in _AREA_TOOLS and share.max() >= 0.5
        return np.flatnonzero((share >= 0.5)[block] if is_area else np.isin(block, block[streets]))

    def _choose_stop(self, stop: int, adds: bool) -> None:
        self._document.choose_points(np.setxor1d(self._document.chosen_points, [stop]) if adds else [stop])

    def _choose_step(self, route: int, step: int) -> None:
        """A click on a stop of the plan chooses it, so that it can be moved."""
        document, plan = self._document, self._document.plan
        steps = plan.routes[route].steps if plan and plan is document.shown_plan and step >= 0 else None
        is_stop = steps is not None and steps.kind[step] == StepKind.STOP and steps.ref[step] >= 0
        if is_stop or len(document.chosen_points):
            document.choose_points([steps.ref[step]] if steps and is_stop else [])

    def _take(self, gesture: Gesture, streets: Ints) -> None:
        streets = self._widened(gesture, streets)
        if self._tools.verb == "Select":
            self._select(gesture, streets)
        elif self._tools.workspace:
            self._tools.workspace.paint(streets, gesture.erase)
        elif gesture.erase or (gesture.tool == Tool.CLICK and self._document.job.services.required[streets].all()):
            self._picking.erase(streets)
        elif gesture.tool in _AREA_TOOLS:
            self._picking.serve_group(streets)
        else:
            self._picking.serve(streets)

    def _select(self, gesture: Gesture, streets: Ints) -> None:
        before = self._document.selection
        if gesture.erase:
            streets = np.setdiff1d(before, streets)
        elif gesture.ctrl or gesture.tool == Tool.CLICK:
            streets = np.setdiff1d(before, streets) if np.isin(streets, before).all() else np.union1d(before, streets)
        elif gesture.shift or gesture.tool == Tool.TRACE:
            streets = np.union1d(before, streets)
        self._document.select(streets)

    def _trace(self, gesture: Gesture) -> None:
        places = [Place(*point) for point in gesture.points]
        self._document.compute(
            lambda project, _: np.flatnonzero(selection.trace(project.network, places)),
            lambda streets: self._take(gesture, streets),
        )

    def _split(self, street: int, lat: float, lon: float) -> None:
        self._document.compute(
            lambda project, _: edits.split_street(project, street, Place(lat, lon)),
            lambda project: self._show_new_street("Split a street", project),
        )

    def _draw(self, points: list[Point]) -> None:
        self._document.compute(
            lambda project, _: edits.draw_street(project, [Place(*point) for point in points]),
            lambda project: self._show_new_street("Draw a street", project),
        )

    def _show_new_street(self, what: str, project: Project) -> None:
        self._document.apply(what, project)
        self._document.select([len(project.network) - 1])

    def _show_junction(self, node: int | None) -> None:
        network = self._document.network
        self._junction = node if node is not None and node < len(network.geometry.node_id) else None
        if self._junction is None:
            self._view.clear_turns()
            return
        own = {rule.links for rule in network.restrictions if not rule.osm_id}
        turns = [
            Turn(turn.from_link // 2, turn.to_link // 2, not turn.banned, turn[:2] in own, turn)
            for turn in turns_at(network, self._junction)
        ]
        lon, lat = network.geometry.lonlat[self._junction]
        self._view.set_turns(lat, lon, turns)

    def _toggle_turn(self, turn: Turn) -> None:
        lon, lat = self._document.network.geometry.lonlat[self._junction]
        what, edit = ("Ban a turn", edits.ban_turn) if turn.allowed else ("Allow a turn", edits.allow_turn)
        self._document.edit(what, lambda project: edit(project, turn.from_street, turn.to_street, Place(lat, lon)))

    def _show_menu(self, street: int, lat: float, lon: float, position: QPoint) -> None:
        document, place, menu = self._document, Place(lat, lon), QMenu(self._view)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if street >= 0:
            if street not in document.selection:
                document.select(self._widened(Gesture(Tool.PAN, np.array([street])), np.array([street])))
            self._offer_for_selection(menu, street)
        menu.addAction("Put the depot here", lambda: self._places.set_depot(place))
        menu.addAction(f"Add a {site_word(document.job)} here", lambda: self._places.add_site(place))
        menu.addAction("Add a container or another stop here", lambda: self._places.add_stop(place))
        menu.addAction("Copy the coordinates", lambda: QApplication.clipboard().setText(place_text(place)))
        menu.popup(position)

    def _offer_for_selection(self, menu: QMenu, street: int) -> None:
        document, streets = self._document, self._document.selection
        served, closing = served_selection(document), not document.network.closed[streets].all()
        if document.plan and not document.guest_plan and len(served) and not self._solver.is_running:
            routes = menu.addMenu("Move to")
            for caption, number in move_targets(document, document.plan):
                routes.addAction(caption, partial(self._solver.move_streets, served, number))
        if len(served) < len(streets):
            menu.addAction("Serve", lambda: self._picking.serve(streets))
        if len(served):
            menu.addAction("Do not serve", lambda: self._picking.erase(streets))
        what = "Close to traffic" if closing else "Open to traffic"
        menu.addAction(
            what, lambda: document.edit(what, lambda project: edits.close_streets(project, streets, closing))
        )
        if name := document.network.name[street]:
            menu.addAction("Select the whole street", lambda: document.select(document.network.name == name))
        menu.addSeparator()
