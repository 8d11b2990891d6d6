"""The status bar: what is selected, and what is going on in the background."""

import numpy as np
from PySide6.QtWidgets import QProgressBar, QStatusBar

from curbtime.gui.background.compilation import Compilation
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.gui.widgets.basics import label
from curbtime.model.wording import counted


class Status(QStatusBar):
    def __init__(self, document: Document, compilation: Compilation, solver: Solver) -> None:
        super().__init__(sizeGripEnabled=False)
        self._document, self._compilation, self._solver = document, compilation, solver
        self.summary, self.activity = label(role="muted", wrap=False), label(role="muted", wrap=False)
        self._busy = QProgressBar(maximum=0, textVisible=False)
        self._busy.setFixedWidth(90)
        self.setContentsMargins(10, 0, 8, 0)
        self.addWidget(self.summary)
        self.addPermanentWidget(self.activity)
        self.addPermanentWidget(self._busy)
        for cause in (document.changed, document.selection_changed, compilation.changed, solver.changed):
            cause.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        document = self._document
        when = "in the whole shift" if document.job.has_begun else "to serve"
        stops = f" and {counted(len(document.job.points), 'stop')}" * bool(len(document.job.points))
        parts = [f"{document.size_of(np.flatnonzero(document.job.services.required))}{stops} {when}"]
        if len(document.selection):
            parts.append(f"{document.size_of(document.selection)} selected")
        self.summary.setText("  ·  ".join(parts))
        if self._compilation.is_running:
            activity = "First run: getting the routing engine ready. You can carry on."
        else:
            doing = "Timing the routes…" if self._solver.is_adjusting else "Planning routes…"
            activity = doing if self._solver.is_running else ""
        self.activity.setText(activity)
        self._busy.setVisible(bool(activity))
