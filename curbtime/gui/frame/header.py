"""The bar across the top: the job, the five steps, and the button that plans."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QFrame

from curbtime.gui import theme
from curbtime.gui.background.solver import Solver
from curbtime.gui.editing.tools import tool_button
from curbtime.gui.frame.commands import Commands
from curbtime.gui.project.document import Document
from curbtime.gui.project.jobs import JobPicker
from curbtime.gui.steps.sidebar import WIDTH
from curbtime.gui.widgets.basics import action_button, row

_NARROWEST = 980


class Header(QFrame):
    def __init__(self, document: Document, commands: Commands, solver: Solver, steps: list[QAction]) -> None:
        super().__init__()
        self.setObjectName("header")
        self.job = JobPicker(document, commands)
        self.job.setMaximumWidth(WIDTH - 20)
        self.steps = {step.text(): tool_button(step) for step in steps}
        for widget in self.steps.values():
            widget.setProperty("role", "step")
        self.solve, self.stop = action_button(commands.solve, "Plan routes", True), action_button(commands.stop, "Stop")
        self.solve.setIcon(theme.icon("play", "on_accent"))
        for each in (self.solve, self.stop):
            each.setMinimumWidth(132)
        self.stop.hide()
        quick = [tool_button(command, with_text=False) for command in (commands.undo, commands.redo, commands.save)]
        layout = row(self.job, row(*self.steps.values(), spacing=2), None, row(*quick, spacing=2), spacing=10)
        layout.setStretchFactor(self.job, 100)
        layout.addWidget(self.solve)
        layout.addWidget(self.stop)
        layout.setContentsMargins(14, 4, 10, 6)
        self.setLayout(layout)
        self._full_width = self.minimumSizeHint().width()
        self.setMinimumWidth(_NARROWEST)
        solver.changed.connect(lambda: self._show_running(solver.is_running))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """On a narrow screen the steps give up their icons."""
        style = Qt.ToolButtonStyle
        for widget in self.steps.values():
            is_narrow = self.width() < self._full_width
            widget.setToolButtonStyle(style.ToolButtonTextOnly if is_narrow else style.ToolButtonTextBesideIcon)

    def _show_running(self, is_running: bool) -> None:
        self.solve.setHidden(is_running)
        self.stop.setVisible(is_running)
