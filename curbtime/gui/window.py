"""The main window. It shows at once, and the workbench follows when its libraries and the first project are loaded."""

import logging
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, NamedTuple

from PySide6.QtCore import QByteArray, QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QLabel, QMainWindow

from curbtime.errors import CurbtimeError
from curbtime.gui.background.garbage import Collector
from curbtime.gui.background.task import Task, explain
from curbtime.gui.preferences import Preferences
from curbtime.gui.widgets.basics import column, framed, label, row, show_message
from curbtime.gui.widgets.fields import commit_typing
from curbtime.gui.widgets.waiting import TaskProgress

if TYPE_CHECKING:
    from curbtime.gui.workbench import Workbench
    from curbtime.model.project import Project

_FIRST_SIZE = QSize(1440, 900)


class _Start(NamedTuple):
    project: "Project"
    path: Path | None = None  # if that is where it came from, and it is a project file
    layer: Path | None = None  # still to be opened, through its dialog
    failure: str = ""


class MainWindow(QMainWindow):
    ready = Signal(object)

    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.workbench: Workbench | None = None
        self._may_close, self._collector = False, Collector(self)
        self.setWindowTitle("Curbtime")
        self.progress = TaskProgress("Starting…")
        self.progress.setFixedWidth(340)
        logo = QLabel()
        logo.setPixmap(QApplication.windowIcon().pixmap(QSize(48, 48), self.devicePixelRatioF()))
        name = row(None, logo, label("Curbtime", "display", wrap=False), None, spacing=14)
        self.setCentralWidget(framed(column(None, name, row(None, self.progress, None), None, spacing=22), "welcome"))
        if not self.restoreGeometry(QByteArray.fromHex(preferences.text("geometry").encode())):
            room = self.screen().availableSize()
            self.resize(_FIRST_SIZE.boundedTo(room))
            if room.width() < _FIRST_SIZE.width() or room.height() < _FIRST_SIZE.height():
                self.setWindowState(Qt.WindowState.WindowMaximized)

    def start(self, source: Path | None = None) -> None:
        """Open a file or a sample's name; or the usual sample, if there is none or it cannot be read."""
        task = Task(lambda task: _load(source, task), self)
        task.progressed.connect(self.progress.show_report)
        task.succeeded.connect(self._show_workbench)
        task.failed.connect(lambda error: self.progress.text.setText(explain(error)))
        task.start()

    def _show_workbench(self, start: _Start) -> None:
        from curbtime.gui.workbench import Workbench

        if self._may_close:
            return
        self.workbench = workbench = Workbench(self, start.project, start.path, self.preferences)
        self._collector.start()
        if start.failure:
            show_message(self, "The file could not be opened", start.failure)
        elif start.layer:
            workbench.files.open(start.layer)
        else:
            workbench.files.offer_recovery()
        self.ready.emit(workbench)

    def report_fault(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """For an exception that nothing caught: the planner may have no terminal to see it in."""
        logging.getLogger(__name__).error("Nothing caught this error", exc_info=(kind, error, trace))
        if self.workbench:
            self.workbench.toast.tell(explain(error), "danger")
        else:
            self.progress.text.setText(explain(error))

    def closeEvent(self, event: QCloseEvent) -> None:
        commit_typing()
        workbench = self.workbench
        if workbench and not self._may_close and workbench.files.has_unsaved_work:
            event.ignore()
            workbench.files.after_unsaved_work(self.close_for_good)
            return
        self._may_close = True
        self.preferences.set("geometry", bytes(self.saveGeometry().toHex().data()).decode())
        if workbench:
            workbench.shut_down()
        self._collector.stop()

    def close_for_good(self) -> None:
        self._may_close = True
        self.close()


def _load(source: Path | None, task: Task) -> _Start:
    import curbtime.gui.workbench  # noqa: F401  # here, so that the window's thread does not wait for the libraries
    from curbtime.gui.project.files import is_foreign_layer
    from curbtime.gui.project.opening import read_project
    from curbtime.io.inputs import is_project_file
    from curbtime.io.samples import DEFAULT_SAMPLE

    if source is None or is_foreign_layer(source):
        return _Start(read_project(DEFAULT_SAMPLE, task), layer=source)
    try:
        return _Start(read_project(source, task), source if is_project_file(source) else None)
    except CurbtimeError as error:
        return _Start(read_project(DEFAULT_SAMPLE, task), failure=explain(error))
