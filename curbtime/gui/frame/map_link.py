"""Keeps the map showing what the document holds."""

from PySide6.QtCore import QObject

from curbtime.arrays import Ints
from curbtime.gui.editing.places import default_depot, markers
from curbtime.gui.map.model import Mode
from curbtime.gui.map.view import MapView
from curbtime.gui.project.derived import Derived
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.gui.steps.speeds import Hour
from curbtime.gui.workspace import Workspace
from curbtime.model.fleet import Place

_MODES = {"Streets": Mode.STREETS, "Speeds": Mode.SPEEDS, "Plan": Mode.PLAN}


class MapLink(QObject):
    def __init__(self, document: Document, view: MapView, hour: Hour, solver: Solver) -> None:
        super().__init__(document)
        self._document, self._view, self._hour, self._step = document, view, hour, "Streets"
        self._solver = solver
        self._workspace: Workspace | None = None
        self._default_depot = Derived(document, default_depot)
        self._default_depot.changed.connect(self._show_markers)
        document.replaced.connect(self._start_again)
        document.context_left.connect(self._forget)
        document.changed.connect(self._show_project)
        document.previewed.connect(self._show_plan)
        document.previewed.connect(self._show_markers)
        document.job_switched.connect(self.zoom_to_work)
        document.selection_changed.connect(self._show_selection)
        document.focus_changed.connect(lambda zoom: view.set_focus(*document.focus, zoom=zoom))
        document.highlighted.connect(self._highlight)
        hour.changed.connect(self._show_speeds)
        view.step_clicked.connect(document.set_focus)
        view.streets_found.connect(document.select)
        self._start_again()
        self._show_project()

    def show_step(self, step: str, workspace: Workspace | None) -> None:
        self._step, self._workspace = step, workspace
        self._view.set_highlight([])
        self._view.set_report(None)
        self._show_markers()
        self._show_speeds()
        self.show_workspace()

    def show_workspace(self) -> None:
        workspace = self._workspace
        self._view.set_colouring(workspace.colouring() if workspace else None)
        self._document.show_guest(workspace.plan() if workspace else None)
        self._show_plan()

    def zoom_to_work(self) -> None:
        if (served := self._document.job.services.required).any():
            self._view.zoom_to(served)

    def _forget(self) -> None:
        self._view.set_highlight([])
        self._view.set_report(None)
        self._view.set_focus()
        self._view.clear_search()

    def _start_again(self) -> None:
        self._view.set_plan(None)
        self._view.set_services(None)
        self._view.set_speeds(None)
        self._view.set_areas([] if self._document.boundary is None else [self._document.boundary])
        self._view.set_network(self._document.network, fit=True)
        self.zoom_to_work()

    def _show_project(self) -> None:
        document, view = self._document, self._view
        view.set_units(document.units.length_unit)
        view.set_network(document.network)
        view.set_services(document.job.services)
        view.set_points(document.job.points)
        self._show_markers()
        self._show_speeds()
        self.show_workspace()

    def _show_markers(self) -> None:
        document = self._document
        chosen = document.chosen_points if self._step == "Services" else document.chosen_points[:0]
        self._view.set_markers(markers(document.job, self._assumed_depot(), chosen))

    def _assumed_depot(self) -> Place | None:
        """It moves with every street that is picked, so it waits until the picking is over."""
        document, derived = self._document, self._default_depot
        if document.job.depot or self._step == "Services":
            return None
        plan = document.shown_plan
        if self._workspace and not self._workspace.has_own_search:  # its routes may be a log's, which start anywhere
            plan = document.plan
        for route in plan.routes if plan and (plan is not document.plan or not document.is_stale) else ():
            truck = document.job.fleet[document.job.vehicle_type_of(route)]
            if not (truck.depot or truck.position):
                return Place(*route.steps.lonlat[0, ::-1].tolist())
        # Working it out takes a city seconds, which a search or an edit to its streets should not have to share.
        can_wait = self._solver.is_running or (self._step in ("Streets", "Speeds") and derived.last)
        return derived.last if can_wait else derived.latest()

    def _show_plan(self) -> None:
        document = self._document
        plan, is_read = document.shown_plan, self._step == "Plan"
        self._view.set_plan(plan, stale=is_read and plan is document.plan and document.is_stale)
        if self._workspace:
            mode = Mode.PLAN if document.guest_plan else Mode.STREETS if self._workspace.colouring() else Mode.SERVICES
        else:
            mode = Mode.SERVICES if is_read and plan is None else _MODES.get(self._step, Mode.SERVICES)
        self._view.set_mode(mode)

    def _show_speeds(self) -> None:
        if self._step == "Speeds":
            project, hour = self._document.project, self._hour.value
            kmh = project.speeds.drive_kmh(project.network, slice(hour, hour + 1))[..., 0]
            self._view.set_speeds(kmh, self._hour.caption)

    def _show_selection(self) -> None:
        self._view.set_selection(self._document.selection)
        self._view.set_chosen_points(self._document.chosen_points)
        self._show_markers()
        self._view.set_highlight([])

    def _highlight(self, streets: Ints) -> None:
        self._view.set_highlight(streets, zoom=len(streets) > 0)
