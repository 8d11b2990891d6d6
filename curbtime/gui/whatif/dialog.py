"""What the three dialogs share: a question on the left, its answer on the right, and one button to adopt it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QDialog, QFileDialog, QStackedWidget, QWidget

from curbtime.errors import InputError
from curbtime.gui.background.task import Task, explain
from curbtime.gui.project.document import Document
from curbtime.gui.whatif.canvas import Canvas
from curbtime.gui.widgets.basics import Notice, Part, button, column, fit_to_screen, framed, label, row, scrolling
from curbtime.gui.widgets.fields import Entry, commit_typing
from curbtime.gui.widgets.table import ColumnTable
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.io.values import parse_number
from curbtime.model.wording import counted
from curbtime.workflows.what_ifs import Answered, Running

_QUESTION_WIDTH = 300


class WhatIfDialog(QDialog):
    """It is not modal, so the map stays in reach. An answer is adopted only while its inputs are unchanged."""

    def __init__(self, document: Document, parent: QWidget | None, title: str, verb: str, adoption: str) -> None:
        super().__init__(parent)
        self.document = document
        self._asked_of: tuple[object, ...] = ()
        self._task: Task | None = None
        self.answer: Any = None
        self.setWindowTitle(title)
        fit_to_screen(self, 1180, 720)
        self.verdict, self.notice, self.canvas, self.table = Notice(), Notice(), Canvas(), ColumnTable()
        self._progress, self._pages = TaskProgress(), QStackedWidget()
        self.run_button, self.stop_button = (
            button(verb, self.run, "play", primary=True),
            button("Stop", self.stop, "stop"),
        )
        self.adopt_button = button(adoption, self.adopt, primary=True)
        self.save_button = button("Save tables and chart…", self._choose_folder)
        self._progress.hide()
        self.stop_button.hide()

    def lay_out(
        self,
        explanation: str,
        promise: str,
        *question: Part,
        above_chart: Part = None,
        under_table: QWidget | None = None,
    ) -> None:
        self._question = framed(column(*question, spacing=10))
        heading = label(self.windowTitle(), "title"), label(explanation, "muted")
        running = self.run_button, self.stop_button, self._progress, self.notice
        side = framed(column(scrolling(column(*heading, self._question, None, spacing=12)), *running))
        side.setFixedWidth(_QUESTION_WIDTH)
        empty, answer = label(promise, "muted"), column(self.verdict, *([] if above_chart is None else [above_chart]))
        empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        answer.addWidget(self.canvas, 5)
        answer.addWidget(self.table, 2)
        if under_table:
            answer.addWidget(under_table)
        self._pages.addWidget(empty)
        self._pages.addWidget(scrolling(answer))
        buttons = row(self.save_button, None, button("Close", self.reject), self.adopt_button)
        self.setLayout(row(side, column(self._pages, buttons, spacing=12), spacing=20, margin=18))
        self.document.changed.connect(self._follow)

    def ask(self) -> Task:
        """The work for the question as it stands. Raises InputError if it cannot be asked."""
        raise NotImplementedError

    def show_answer(self) -> None:
        raise NotImplementedError

    def adopt(self) -> None:
        raise NotImplementedError

    def writer(self) -> Callable[[Path], list[Path]]:
        raise NotImplementedError

    def refresh(self) -> None:
        """Bring the question up to date with the document."""

    @property
    def is_current(self) -> bool:
        return self._asked_of == self._inputs()

    @property
    def can_adopt(self) -> bool:
        return self.answer is not None and self._task is None and self.is_current

    def run(self) -> None:
        commit_typing()
        try:
            for entry in self._question.findChildren(Entry):
                entry.commit()
                if entry.error:
                    raise InputError(entry.error)
            task, inputs = self.ask(), self._inputs()
        except InputError as error:
            self.notice.tell(str(error), "danger")
            return

        def take(answer: object) -> None:
            self.answer, self._asked_of = answer.answer if isinstance(answer, Answered) else answer, inputs
            self._pages.setCurrentIndex(1)
            self.show_answer()

        self.start(task, take)

    def start(self, task: Task, then: Callable[[Any], object]) -> None:
        if self._task:
            return
        self._task = task
        task.setParent(self)
        task.progressed.connect(self._progress.show_report)
        task.finished.connect(self._end)
        task.succeeded.connect(then)
        task.failed.connect(lambda error: self.notice.tell(explain(error), "danger"))
        task.cancelled.connect(lambda: self.notice.tell("Stopped. Ask again to carry on.", "info"))
        self.notice.hide()
        self._progress.show_report((0.0, "Starting"))
        self.update_buttons()
        task.start()

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def save(self, folder: Path) -> None:
        write = self.writer()
        self.start(
            Task(lambda _: write(folder)),
            lambda files: self.notice.tell(f"Wrote {counted(len(files), 'file')} to {folder}.", "good"),
        )

    def reject(self) -> None:
        self.stop()
        super().reject()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._follow()

    def update_buttons(self) -> None:
        is_busy = self._task is not None
        for widget, is_shown in (
            (self.run_button, not is_busy),
            (self.stop_button, is_busy),
            (self._progress, is_busy),
        ):
            widget.setVisible(is_shown)
        self._question.setEnabled(not is_busy)
        self.save_button.setEnabled(self.answer is not None and not is_busy)
        self.adopt_button.setEnabled(self.can_adopt)

    def _inputs(self) -> tuple[object, ...]:
        return self.document.job.name, self.document.project.fingerprint(self.document.job)

    def _follow(self) -> None:
        if not self.isVisible():
            return
        self.refresh()
        self.update_buttons()
        if self.answer is not None and self.is_current:
            self.show_answer()
        elif self.answer is not None:
            self.verdict.tell(
                "The job or its plan has changed since this answer was found. Ask again to adopt one.", "warning"
            )

    def _end(self) -> None:
        self._task = None
        self._follow()

    def _choose_folder(self) -> None:
        near = self.document.path.parent if self.document.path else Path.home()
        if chosen := QFileDialog.getExistingDirectory(self, "Save into", str(near)):
            self.save(Path(chosen))


def time_entry(blank: str = "To suit the job") -> Entry:
    return Entry(
        lambda text: parse_number(text, "the minutes", positive=True, high=1e5),
        unit="min",
        blank=blank,
        tip="About how long to work on the answer. More time gives steadier figures.",
    )


def resumably(name: str) -> Running:
    """Finished solves are kept on disk until the answer is whole, so Stop and even a crash lose little."""
    return Running(journal_folder() / f"{name}.journal", is_scratch=True)


def journal_folder() -> Path:
    return Path(platformdirs.user_cache_dir("curbtime", appauthor=False), "what-ifs")
