"""The panel beside the map: the current step's page, the running totals, and the way on."""

from functools import partial
from typing import cast

from PySide6.QtCore import QCoreApplication, QEvent, Signal
from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QFrame, QMenu, QScrollArea, QStackedWidget, QWidget

from curbtime.gui.commands import Commands, action
from curbtime.gui.project.document import Document
from curbtime.gui.steps.totals import Totals
from curbtime.gui.widgets.basics import action_button, button, column, framed, label, menu_button, row, scrolling
from curbtime.gui.workspace import Workspace

STEPS = {
    "Streets": ("road-variant", "Get a city, and correct what the map has wrong."),
    "Services": ("broom", "Pick the streets to serve on the map."),
    "Speeds": ("speedometer", "How fast trucks go, hour by hour."),
    "Fleet": ("truck-outline", "Where trucks start, and the rules of their day."),
    "Plan": ("map-marker-path", ""),
}
WIDTH = 344
_NESTING = 6
_WITH_EXTRAS = ("Services", "Fleet", "Plan")


class Sidebar(QFrame):
    leaving = Signal()
    step_changed = Signal(str, object)  # its name, and its workspace if it is not one of the five

    def __init__(
        self, document: Document, commands: Commands, pages: list[QWidget], workspaces: list[Workspace]
    ) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setMinimumWidth(WIDTH)
        self._document, self.step = document, "Streets"
        self.steps: dict[str, QAction] = {}
        self._stack, group = QStackedWidget(), QActionGroup(self)
        for number, ((name, (icon, purpose)), page) in enumerate(zip(STEPS.items(), pages, strict=True), 1):
            self.steps[name] = step = group.addAction(action(self, name, icon, f"Ctrl+{number}", purpose))
            step.setIconText(f" {number}  {name}")
            step.setCheckable(True)
            self._stack.addWidget(
                _scrolling(name, purpose, page, commands.more_options if name in _WITH_EXTRAS else None)
            )
        self.workspaces = {workspace.title: workspace for workspace in workspaces}
        for name, workspace in self.workspaces.items():
            self.steps[name] = group.addAction(action(self, name, workspace.icon, tip=workspace.purpose))
            self.steps[name].setCheckable(True)
            self._stack.addWidget(_scrolling(name, workspace.purpose, workspace))
            workspace.wanted.connect(partial(self.show_step, name))
        group.triggered.connect(lambda step: self.show_step(step.text()))
        self.totals = Totals(document)
        self.onward = button("", self._go_on, primary=True)
        self.export = action_button(commands.export, "Export…", primary=True)
        self.solve = action_button(commands.solve, "Plan routes", primary=True)
        self.stop = action_button(commands.stop, "Stop, and keep the best")
        endings = self.onward, self.solve, self.stop, self.export, *(each.footer for each in workspaces if each.footer)
        self._footer = framed(column(self.totals, *endings, spacing=6, margin=10), "footer")
        self.setLayout(column(self._stack, self._footer, spacing=0))
        for cause in (document.changed, commands.solve.enabledChanged):
            cause.connect(self._show_ending)
        document.context_left.connect(self._scroll_to_top)

    def show_step(self, name: str) -> None:
        self.leaving.emit()
        self.step, names, workspace = name, list(self.steps), self.workspaces.get(name)
        self.steps[name].setChecked(True)
        self._stack.setCurrentIndex(names.index(name))
        self.totals.setVisible(name in ("Services", "Fleet"))
        self._show_ending()
        has_next = name in list(STEPS)[:-1]
        self.onward.setVisible(has_next)
        if has_next:
            self.onward.setText(f"Next: {names[names.index(name) + 1]}")
        self._footer.setVisible(workspace is None or workspace.footer is not None)
        self.step_changed.emit(name, workspace)

    def _scroll_to_top(self) -> None:
        for area in self._stack.findChildren(QScrollArea):
            area.verticalScrollBar().setValue(0)

    @property
    def page(self) -> QScrollArea:
        return cast("QScrollArea", self._stack.currentWidget())

    def settle_layout(self) -> None:
        """Each level of nested layouts takes a turn of the event loop, and the panel would be painted in between."""
        for _ in range(_NESTING):
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)

    def _show_ending(self) -> None:
        last = self.stop if not self.solve.isEnabled() else self.export if self._document.plan else self.solve
        for widget in (self.solve, self.stop, self.export):
            widget.setVisible(self.step == "Plan" and widget is last)
        for name, workspace in self.workspaces.items():
            self.steps[name].setVisible(name == self.step or workspace.is_in_use)
            if workspace.footer:
                workspace.footer.setVisible(name == self.step)

    def _go_on(self) -> None:
        self.show_step(list(STEPS)[self._stack.currentIndex() + 1])


def _scrolling(name: str, purpose: str, page: QWidget, options: QMenu | None = None) -> QScrollArea:
    title = row(label(name, "title", wrap=False), None)
    if options:
        title.addWidget(more := menu_button("More options", options))
        more.setProperty("role", "link")
    heading = column(title, *[label(purpose, "muted")] * bool(purpose), spacing=1)
    return scrolling(column(heading, page, None, spacing=10, margin=14))
