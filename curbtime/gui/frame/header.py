"""The bar across the top: the job, the five steps, and the button that plans."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QFrame

from curbtime.gui import theme
from curbtime.gui.commands import Commands
from curbtime.gui.editing.tools import tool_button
from curbtime.gui.frame.jobs import JobPicker
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.gui.steps.sidebar import WIDTH
from curbtime.gui.widgets.basics import action_button, row
from curbtime.gui.workspace import Workspace

_NARROWEST = 860  # a 1366-pixel screen at 150% is 911 wide
_ROOM_FOR_THE_JOB, _QUICK_WIDTH, _STEP_PADDING, _ICON_WIDTH = 250, 100, 34, 24


class Header(QFrame):
    def __init__(self, document: Document, commands: Commands, solver: Solver, steps: list[QAction]) -> None:
        super().__init__()
        self.setObjectName("header")
        self.job = JobPicker(document, commands)
        self.job.setMaximumWidth(WIDTH - 20)
        self.steps = {step.text(): tool_button(step) for step in steps}
        for step, widget in zip(steps, self.steps.values(), strict=True):
            widget.setProperty("role", "step")
            widget.setHidden(not step.isVisible())
            step.visibleChanged.connect(self._fit)
        self.solve, self.stop = action_button(commands.solve, "Plan routes", True), action_button(commands.stop, "Stop")
        self.solve.setIcon(theme.icon("play", "on_accent"))
        for each in (self.solve, self.stop):
            each.setMinimumWidth(118)
        self.stop.hide()
        quick = [tool_button(command, with_text=False) for command in (commands.undo, commands.redo, commands.save)]
        layout = row(self.job, row(*self.steps.values(), spacing=2), None, row(*quick, spacing=2), spacing=10)
        layout.setStretchFactor(self.job, 100)
        layout.addWidget(self.solve)
        layout.addWidget(self.stop)
        layout.setContentsMargins(14, 4, 10, 6)
        self.setLayout(layout)
        self._quick = quick
        self.setMinimumWidth(_NARROWEST)
        self._solver, self._offers_solve = solver, True
        solver.changed.connect(self._show_running)

    def show_step(self, step: str, workspace: Workspace | None) -> None:
        self._offers_solve = not (workspace and workspace.has_own_search)
        self._show_running()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """On a narrow screen the steps give up their icons, and then Undo, Redo and Save keep to the menus."""
        shown = [widget for widget in self.steps.values() if widget.defaultAction().isVisible()]
        texts = sum(widget.fontMetrics().horizontalAdvance(widget.text()) + _STEP_PADDING for widget in shown)
        spare = self.width() - texts - self.solve.sizeHint().width() - _ROOM_FOR_THE_JOB - _QUICK_WIDTH
        style = Qt.ToolButtonStyle
        for widget in self.steps.values():
            has_icon = spare >= _ICON_WIDTH * len(shown)
            widget.setToolButtonStyle(style.ToolButtonTextBesideIcon if has_icon else style.ToolButtonTextOnly)
            widget.setHidden(widget not in shown)
        for widget in self._quick:
            widget.setHidden(spare < 0)

    def _show_running(self) -> None:
        self.solve.setVisible(self._offers_solve and not self._solver.is_running)
        self.stop.setVisible(self._solver.is_running)
