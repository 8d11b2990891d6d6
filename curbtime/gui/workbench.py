"""Lays out the steps, the map and the drawer in the main window, and connects them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import Qt
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QSizePolicy, QSplitter, QWidget

from curbtime.gui import theme
from curbtime.gui.commands import Commands
from curbtime.gui.drawer.tabs import Drawer
from curbtime.gui.editing.gestures import Gestures
from curbtime.gui.editing.picking import Picking
from curbtime.gui.editing.places import Places
from curbtime.gui.editing.tools import ToolStrip
from curbtime.gui.frame import help as help_pages
from curbtime.gui.frame.dialogs import Dialogs, basemap
from curbtime.gui.frame.header import Header
from curbtime.gui.frame.map_link import MapLink
from curbtime.gui.frame.status import Status
from curbtime.gui.map.view import MapView
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.project.files import ProjectFiles
from curbtime.gui.project.review import Review
from curbtime.gui.project.solver import Solver, steering
from curbtime.gui.steps.extras import Extra, Extras
from curbtime.gui.steps.fleet import FleetStep
from curbtime.gui.steps.plan import PlanStep
from curbtime.gui.steps.services import ServicesStep
from curbtime.gui.steps.sidebar import WIDTH, Sidebar
from curbtime.gui.steps.speeds import Hour, SpeedsStep
from curbtime.gui.steps.streets import StreetsStep
from curbtime.gui.traces.workspace import TracesWorkspace
from curbtime.gui.week.workspace import WeekWorkspace
from curbtime.gui.widgets.basics import column, framed, plain_caption
from curbtime.gui.widgets.toast import Toast
from curbtime.gui.workspace import Host, Workspace
from curbtime.model.finding import first_error
from curbtime.model.project import Project
from curbtime.model.units import Units

WORKSPACES: tuple[Callable[[Host], Workspace], ...] = (WeekWorkspace, TracesWorkspace)


class Workbench(QWidget):
    def __init__(self, window: QMainWindow, project: Project, path: Path | None, preferences: Preferences) -> None:
        super().__init__(window)
        self._window, self._preferences = window, preferences
        self.document = document = Document(project, self, path)
        self.commands, self.compilation, self.hour = Commands(self), document.compilation, Hour(self)
        self.solver, self.places = Solver(document), Places(document)
        self.review, self.extras = Review(document, self.solver), Extras(document, self.commands.more_options)
        self.files = ProjectFiles(document, self.commands, preferences, self)
        self._build()
        self._link = MapLink(document, self.map, self.hour, self.solver)
        Gestures(document, self.map, self.tools, Picking(document, self.commands, self), self.places, self.solver)
        self.dialogs = Dialogs(document, self.commands, preferences, self.files, self.map, self)
        self._connect_parts()
        self._connect_commands()
        self._connect_preferences()
        self.setAcceptDrops(True)
        self.commands.fill(window.menuBar(), list(self.sidebar.steps.values()), [each.menu for each in self.workspaces])
        window.setStatusBar(Status(document, self.compilation, self.solver))
        window.setCentralWidget(self)
        if path:
            preferences.remember_file(path)
        self._greet()
        self._update_commands()

    def _build(self) -> None:
        document, commands = self.document, self.commands
        self.streets, self.speeds = StreetsStep(document, commands), SpeedsStep(document, commands, self.hour)
        self.services = ServicesStep(document, commands, self.extras, self.places)
        self.fleet = FleetStep(document, commands, self.extras, self.places)
        self.plan = PlanStep(document, commands, self.solver, self.review, self.extras)
        self.map, self.drawer = MapView(), Drawer(document, self.hour, self.review)
        self.workspaces = [make(Host(document, self._preferences, self.map, self)) for make in WORKSPACES]
        pages: list[QWidget] = [self.streets, self.services, self.speeds, self.fleet, self.plan]
        self.sidebar = Sidebar(document, commands, pages, self.workspaces)
        self.header = Header(document, commands, self.solver, list(self.sidebar.steps.values()))
        self.tools, self.toast = ToolStrip(self.map, commands), Toast(self.map)
        upper = framed(column(self.tools, self.map, spacing=0))
        self.map.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        stacked = _splitter(Qt.Orientation.Vertical, (upper, 5, 490), (self.drawer, 2, 196))
        beside = _splitter(Qt.Orientation.Horizontal, (self.sidebar, 0, WIDTH), (stacked, 1, 500))
        beside.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setLayout(column(self.header, beside, spacing=0))

    def _connect_parts(self) -> None:
        self.document.told.connect(self.toast.tell)
        self.document.replaced.connect(self._greet)
        self.document.job_switched.connect(self._begin_job)
        self.document.changed.connect(self._update_commands)
        self.document.selection_changed.connect(self._update_commands)
        self.solver.changed.connect(self._update_commands)
        self.solver.started.connect(self._show_search)
        self.dialogs.report_closed.connect(self._link.zoom_to_work)  # what did not match may lie far away
        self.solver.ended.connect(self._announce_ending)
        self.solver.compared.connect(lambda: self.drawer.show_page(self.drawer.comparison))
        for part in (self._link, self.tools, self.drawer, self.header):
            self.sidebar.step_changed.connect(part.show_step)
        for workspace in self.workspaces:
            workspace.shown_changed.connect(self._link.show_workspace)
            workspace.shown_changed.connect(self.drawer.offer)
            workspace.tab_wanted.connect(self._open_drawer)
        self.sidebar.leaving.connect(lambda: self.map.setFocus())  # or the next page's first field would take it
        self.tools.escaped.connect(lambda: self.document.select([]))
        self.tools.escaped.connect(lambda: self.document.choose_points([]))
        self.extras.asked.connect(self._reveal_extra)
        self.plan.findings_wanted.connect(lambda: self._open_drawer(self.drawer.findings))
        self.plan.unserved_wanted.connect(self._show_unserved)
        self.drawer.unserved.place_chosen.connect(lambda lat, lon: self.map.zoom_to_point(lat, lon, 17))
        self.drawer.stops.place_chosen.connect(self.map.reveal)
        for cause in (
            self.sidebar.step_changed,
            self.document.changed,
            self.document.selection_changed,
            self.review.changed,
        ):
            cause.connect(self.sidebar.settle_layout)
        self.places.point_wanted.connect(self.tools.ask_for_point)
        self.places.placed.connect(self.map.reveal)
        self.drawer.offer_changed.connect(self._update_drawer)
        self.drawer.clock.moved.connect(self.map.set_clock)
        self.drawer.u_turns.place_chosen.connect(lambda lat, lon: self.map.zoom_to_point(lat, lon, 18))
        comparison = self.drawer.comparison
        comparison.maps.clicked.connect(lambda: self.dialogs.show_side_by_side(comparison.baseline.value))
        self.document.selection_changed.connect(self._reveal_adjustments)
        self.sidebar.leaving.connect(self.toast.hide)
        self.document.context_left.connect(self.toast.hide)
        self.document.context_left.connect(self.hour.reset)
        self.map.files_dropped.connect(self.dialogs.open_dropped)
        self.map.failed.connect(lambda message: self.toast.tell(message, "danger"))
        self.map.basemap_failed.connect(lambda message: self.toast.tell(message, "warning"))

    def _connect_commands(self) -> None:
        commands, solver = self.commands, self.solver
        commands.drawer.setChecked(True)
        for command, effect in (
            (commands.undo, self.document.undo),
            (commands.redo, self.document.redo),
            (commands.solve, solver.plan_routes),
            (commands.solve_afresh, lambda: solver.plan_routes(afresh=True)),
            (commands.change_little, lambda: solver.plan_routes(change_little=True)),
            (commands.stop, solver.stop),
            (commands.retime, solver.retime),
            (commands.prove, solver.prove),
            (commands.territories, solver.compare_territories),
            (commands.price, solver.price),
            (commands.find_street, self.map.focus_search),
            (commands.zoom_all, self.map.zoom_to_all),
            (commands.drawer, self._update_drawer),
            (commands.quick_start, lambda: help_pages.show_page(self, "Quick start", "quick-start")),
            (commands.log, lambda: help_pages.show_log(self, self._preferences.log_file)),
            (commands.about, lambda: help_pages.show_page(self, "About Curbtime", "about")),
            (commands.quit, self._window.close),
        ):
            command.triggered.connect(partial(_without_arguments, effect))

    def _connect_preferences(self) -> None:
        commands, preferences = self.commands, self._preferences
        commands.miles.triggered.connect(lambda miles: preferences.set("miles", miles))
        commands.dark.triggered.connect(lambda dark: preferences.set("look", theme.look_for(dark)))
        for switched in (commands.basemap.triggered, self.map.basemap_toggled):
            switched.connect(lambda wanted: preferences.set("basemap", wanted))
        preferences.changed.connect(self._apply_preferences)
        QApplication.styleHints().colorSchemeChanged.connect(self._apply_preferences)
        self._apply_preferences()

    def _apply_preferences(self) -> None:
        preferences, commands, before = self._preferences, self.commands, (self.document.units, theme.colours())
        theme.apply(cast("QApplication", QApplication.instance()), preferences.look)
        self.map.set_dark(theme.colours().dark)
        self.map.set_basemap(basemap(preferences))
        commands.dark.setChecked(theme.colours().dark)
        commands.miles.setChecked(preferences.miles)
        commands.basemap.setChecked(preferences.flag("basemap"))
        if (Units(preferences.miles), theme.colours()) != before:
            self.document.set_units(Units(preferences.miles))

    def _greet(self) -> None:
        in_use = (workspace.title for workspace in self.workspaces if workspace.is_in_use)
        self.sidebar.show_step("Plan" if self.document.plan else next(in_use, "Streets"))

    def _begin_job(self) -> None:
        if not self.document.job.has_work:
            self.sidebar.show_step("Services")

    def _show_search(self) -> None:
        if self.sidebar.step != "Plan":
            self.sidebar.show_step("Plan")
        if self.document.plan is None:
            self._link.zoom_to_work()
        self.sidebar.page.verticalScrollBar().setValue(0)

    def _reveal_adjustments(self) -> None:
        if len(self.document.selection) + len(self.document.chosen_points) and self.plan.adjustments.isVisible():
            self.sidebar.page.ensureWidgetVisible(self.plan.adjustments, 0, 12)

        elif len(self.document.chosen_points) and self.services.stops.isVisible():
            self.sidebar.page.ensureWidgetVisible(self.services.stops, 0, 12)

    def _reveal_extra(self, extra: Extra) -> None:
        self.sidebar.settle_layout()
        if not self.extras.first_control(extra) and self.sidebar.step != extra.step:
            self.sidebar.show_step(extra.step)
        if control := self.extras.first_control(extra):
            self.sidebar.page.ensureWidgetVisible(control, 0, 90)
        if extra.hint:
            self.toast.tell(extra.hint)

    def _open_drawer(self, page: QWidget) -> None:
        self.commands.drawer.setChecked(True)
        self._update_drawer()
        self.drawer.show_page(page)

    def _show_unserved(self) -> None:
        self.document.set_focus(-1)
        self._open_drawer(self.drawer.unserved)
        self.map.zoom_to_unserved()

    def _announce_ending(self) -> None:
        QApplication.alert(self._window)
        if self.sidebar.step == "Plan":
            if first_error(self.review.findings):
                self.drawer.show_page(self.drawer.findings)
            return
        if self.solver.failure:
            self.toast.tell(self.solver.failure, "danger")
        else:
            self.toast.tell("Planning has ended. The Plan step shows the result.")

    def _update_drawer(self) -> None:
        self.drawer.setVisible(self.commands.drawer.isChecked() and bool(self.drawer.offered))

    def _update_commands(self) -> None:
        document, commands, is_idle = self.document, self.commands, not self.solver.is_running
        has_plan, is_selected = document.plan is not None, len(document.selection) > 0
        for command, verb, label in (
            (commands.undo, "&Undo", document.undo_label),
            (commands.redo, "&Redo", document.redo_label),
        ):
            command.setText(f"{verb}: {plain_caption(label)}" if label else verb)
            command.setEnabled(bool(label))
        for is_possible, group in (
            (is_idle, (commands.solve, commands.solve_afresh, commands.prove, commands.territories)),
            (is_idle, (commands.rename_job, commands.what_ifs.menuAction())),
            (is_idle and len(document.project.jobs) > 1, (commands.remove_job,)),
            (is_idle and has_plan, (commands.change_little, commands.retime)),
            (is_idle and has_plan, (commands.copy_plan, commands.rename_plan, commands.remove_plan)),
            (is_idle and bool(steering(document)) and not document.is_stale, (commands.price,)),
            (has_plan and sum(len(each.plans) for each in document.project.jobs) > 1, (commands.council,)),
            (not is_idle and not self.solver.is_stopping, (commands.stop,)),
            (has_plan, (commands.export,)),
            (is_selected, (commands.select_none, commands.serve_selected, commands.erase_selected)),
        ):
            for command in group:
                command.setEnabled(is_possible)
        self._window.setWindowTitle(f"{document.title.replace('[*]', '')}[*] – Curbtime")
        self._window.setWindowModified(document.is_modified)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.dialogs.open_dropped([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def start_engine(self, then_plan: bool) -> None:
        """Once the map is up, which the engine's imports would otherwise hold back."""
        self.map.ready.connect(self.compilation.start, Qt.ConnectionType.SingleShotConnection)
        if then_plan:
            self.map.ready.connect(self.solver.plan_routes, Qt.ConnectionType.SingleShotConnection)

    def shut_down(self) -> None:
        self.solver.abandon()
        self.drawer.clock.set_time(None)
        self.files.autosave.close()
        self.map.shutdown()


def _without_arguments(effect: Callable[[], object], *_: object) -> None:
    effect()


def _splitter(orientation: Qt.Orientation, *parts: tuple[QWidget, int, int]) -> QSplitter:
    """Each part is a widget, its stretch and its first size."""
    splitter = QSplitter(orientation, childrenCollapsible=False, handleWidth=1)
    for place, (widget, stretch, _) in enumerate(parts):
        splitter.addWidget(widget)
        splitter.setStretchFactor(place, stretch)
    splitter.setSizes([size for *_, size in parts])
    return splitter
