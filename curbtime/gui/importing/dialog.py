"""What all import dialogs share. Each change tries the import again, so what is shown is what Import will do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QFrame, QLayout, QScrollArea, QWidget

from curbtime.gui.background.task import Task, explain
from curbtime.gui.importing.choices import DECIMAL_MARKS, ENCODINGS, RoleChoices, Suggesting, show_rows
from curbtime.gui.importing.report import ReportText
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import Notice, button, column, fit_to_screen, form, framed, label, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.io.layers.crs import CrsError
from curbtime.io.layers.layer import SeveralLayersError
from curbtime.io.tables.rows import Rows
from curbtime.model.project import Project
from curbtime.planning.matching.report import Imported

_ROWS_SHOWN, _COLUMNS_SHOWN = 200, 120
Trial = Callable[[Task], Imported]


@dataclass(frozen=True)
class Preview:
    """What a trial has learnt of the file, which it tells as early as it can."""

    rows: Rows
    roles: Mapping[str, int] = field(default_factory=dict)
    names: Sequence[str] = ()  # of the layers or sheets
    kind: str = ""  # "line", "area" or "point", if it has shapes
    kept: Rows | None = None  # those that meet the conditions
    tested: Sequence[str] = ()  # the headings in the conditions


class ImportDialog(QDialog):
    imported = Signal(object)

    def __init__(
        self,
        document: Document,
        path: Path,
        parent: QWidget | None,
        title: str,
        roles: Mapping[str, str],
        usual: Sequence[str],
    ) -> None:
        super().__init__(parent)
        self.document, self.path = document, path
        self.outcome: Imported | None = None
        self._task: Task | None = None
        self._tried_on: Project | None = None
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.roles = RoleChoices(roles, usual, self.try_again)
        self.layer = Choice([], self.changed)
        self.crs = Suggesting("As the file says", self.try_again)
        self.encoding, self.decimal = Choice(ENCODINGS, self.changed), Choice(DECIMAL_MARKS, self.changed)
        self._file_form = form(
            ("Layer or sheet", self.layer),
            ("Coordinate system", self.crs),
            ("Encoding", self.encoding),
            ("Decimal mark", self.decimal),
        )
        show_rows(self._file_form, {self.layer: False})
        self.table, self.problem, self.summary = ColumnTable(), Notice(), ReportText()
        self._progress = TaskProgress("Reading…")
        self.import_button = button("Import", self._import, primary=True)
        self.finished.connect(self._stop)

    def arrange(self, *sections: tuple[str, QWidget | QLayout]) -> None:
        """Lay the dialog out with these titled settings, and begin."""
        parts = [
            column(label(title, "heading"), body, spacing=5) for title, body in (*sections, ("File", self._file_form))
        ]
        settings = column(*parts, None, spacing=14)
        settings.setContentsMargins(0, 0, 12, 0)
        self.settings = QScrollArea(widgetResizable=True)
        self.settings.setFrameShape(QFrame.Shape.NoFrame)
        self.settings.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.settings.setWidget(framed(settings))
        self.settings.setFixedWidth(370)
        result = column(
            label("In the file", "heading"),
            self.table,
            label("What will be imported", "heading"),
            self.problem,
            self.summary,
        )
        result.setStretchFactor(self.table, 1)
        result.setStretchFactor(self.summary, 1)
        body = row(self.settings, result, spacing=14)
        foot = row(self._progress, None, button("Cancel", self.reject), self.import_button)
        self._progress.setFixedWidth(358)
        policy = self._progress.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self._progress.setSizePolicy(policy)
        self.setLayout(
            column(label(f"{self.windowTitle()}: {self.path.name}", "title"), body, foot, spacing=10, margin=18)
        )
        fit_to_screen(self, 1060, 660)
        self.try_again()

    def trial(self) -> Trial:
        """The import as it is now set, as work that touches no widget."""
        raise NotImplementedError

    def show_preview(self, preview: Preview) -> None:
        rows = preview.rows if preview.kept is None else preview.kept
        tested = [place for place, heading in enumerate(rows.headings) if heading in preview.tested]
        self.roles.offer(rows.headings, preview.roles)
        self._offer_layers(preview.names)
        used = {preview.roles[role]: title for role, title in self.roles.titles.items() if role in preview.roles}
        count, width = min(len(rows), _ROWS_SHOWN), len(rows.headings)
        columns = [Column("Row", rows.numbers[:count], numeric=True)]
        for place in list(dict.fromkeys([*tested, *used, *range(width)]))[:_COLUMNS_SHOWN]:
            title = rows.headings[place] + (f" → {used[place]}" if place in used else "")
            columns.append(
                Column(title, [" ".join(text[:200].split()) for text in rows.cells[place : count * width : width]])
            )
        self.table.set_columns(columns)

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    @property
    def unfinished(self) -> str:
        """What the planner has half said, and an import would silently leave out."""
        return ""

    def file_options(self) -> dict[str, Any]:
        chosen = {name: getattr(self, name).value for name in ("encoding", "decimal", "crs")}
        return chosen | {"columns": self.roles.value, "sheet": self.layer.value if self.layer.count() else None}

    def changed(self, _: object = None) -> None:
        self.try_again()

    def try_again(self) -> None:
        self._stop()
        self.outcome, self._tried_on = None, self.document.project
        self.import_button.setEnabled(False)
        self._progress.show()
        task = self._task = Task(self.trial())

        def if_current(show: Callable[[Any], object]) -> Callable[[Any], object]:
            return lambda news: task.cancel_event.is_set() or show(news)

        task.progressed.connect(if_current(self._show_news))
        task.succeeded.connect(if_current(self.show_outcome))
        task.failed.connect(if_current(self.show_problem))
        task.start()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):  # Enter ends typing; it must not import unseen
            super().keyPressEvent(event)

    def _stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = None

    def _offer_layers(self, names: Sequence[str]) -> None:
        if len(names) > 1:
            self.layer.set_options([("Choose…", None), *((name, name) for name in names)])
            show_rows(self._file_form, {self.layer: True})

    def _show_news(self, news: Preview | tuple[float, str]) -> None:
        if isinstance(news, Preview):
            self.show_preview(news)
        else:
            self._progress.show_report(news)

    def show_outcome(self, outcome: Imported) -> None:
        self._task, self.outcome = None, outcome
        self._progress.hide()
        self.problem.tell(self.unfinished, "warning")
        self.summary.show_report(outcome.report, with_misses=True)
        self.import_button.setEnabled(not self.unfinished)

    def show_problem(self, error: Exception) -> None:
        self._task = None
        self._progress.hide()
        self.summary.show_report(None)
        self.problem.tell(explain(error), "danger")
        if isinstance(error, CrsError | SeveralLayersError):
            if isinstance(error, CrsError):
                self.crs.suggest(error.suggestions)
            else:
                self._offer_layers(error.names)
            wanted = self.crs if isinstance(error, CrsError) else self.layer
            self.settings.ensureWidgetVisible(wanted)
            wanted.setFocus()

    def _import(self) -> None:
        if self.document.project is not self._tried_on:  # a search ended meanwhile, and its plan must not be lost
            self.try_again()
        elif self.outcome is not None:
            self.accept()
            self.imported.emit(self.outcome)
