"""A small dialog for work that the planner has to wait for."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from curbtime.gui.background.task import Task, explain
from curbtime.gui.widgets.basics import button, column, label, row, show_message
from curbtime.workflows.context import Progress


class TaskProgress(QWidget):
    """Shows reports that are a fraction and a text."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self._bar, self.text = QProgressBar(textVisible=False, maximum=0), label(text, "muted")
        self.setLayout(column(self._bar, self.text))

    def show_report(self, report: Progress | tuple[float, str]) -> None:
        fraction, text = report if isinstance(report, tuple) else (report.fraction, f"{report.stage} {report.text}")
        self._bar.setMaximum(1000)
        self._bar.setValue(round(fraction * 1000))
        self.text.setText(text.strip())


def wait_for(parent: QWidget, title: str, work: Callable[[Task], Any], then: Callable[[Any], object]) -> Task:
    """Do `work` behind a dialog with Cancel, and pass on its result, or explain its failure."""
    dialog, progress, task = QDialog(parent), TaskProgress(), Task(work)
    dialog.setWindowTitle("Curbtime")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setMinimumWidth(420)
    dialog.setLayout(column(label(title, "heading"), progress, row(None, button("Cancel", dialog.reject)), margin=18))
    dialog.rejected.connect(task.cancel)

    def end(answer: Callable[[], object]) -> None:
        if not task.cancel_event.is_set():
            dialog.accept()
            answer()

    task.progressed.connect(progress.show_report)
    task.succeeded.connect(lambda result: end(lambda: then(result)))
    task.failed.connect(lambda error: end(lambda: show_message(parent, "That did not work", explain(error))))
    dialog.open()
    return task.start()
