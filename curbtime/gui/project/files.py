"""Opening, saving and recovering projects, without ever losing unsaved work."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import on_thread
from curbtime.gui.commands import Commands
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.autosave import Autosave, Copy
from curbtime.gui.project.document import Document
from curbtime.gui.project.opening import read_project, warmed
from curbtime.gui.widgets.basics import message_box, plain_caption, show_message
from curbtime.gui.widgets.waiting import wait_for
from curbtime.io.atomic import file_stem
from curbtime.io.import_options import LAYER_SUFFIXES, is_layer
from curbtime.io.inputs import NETWORK_PATTERNS, is_project_file
from curbtime.io.samples import SAMPLES
from curbtime.model.project import Project
from curbtime.workflows.projects import Save, save

if TYPE_CHECKING:
    from curbtime.io.project_file.save import Saved

_Button = QMessageBox.StandardButton
_PROJECTS = "Curbtime projects (*.gpkg)"


def is_foreign_layer(path: Path) -> bool:
    """Whether a file is a planner's own layer or table, which needs an import dialog."""
    return is_layer(path) and path.is_file() and not is_project_file(path)


class ProjectFiles(QObject):
    layer_chosen = Signal(object)  # a centreline layer, to be opened through its dialog

    def __init__(self, document: Document, commands: Commands, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._preferences, self._parent = document, preferences, parent
        self._recent = commands.recent
        self._saving: Task | None = None
        self.autosave = Autosave(document, preferences.folder / "recovery")
        commands.open.triggered.connect(self.choose_file)
        commands.save.triggered.connect(lambda: self.save())
        commands.save_as.triggered.connect(lambda: self.save_as())
        commands.recent.aboutToShow.connect(self._list_recent)
        for name, sample in SAMPLES.items():
            commands.samples.addAction(sample.title, partial(self.open, name)).setStatusTip(sample.description)

    @property
    def has_unsaved_work(self) -> bool:
        return self._document.is_modified or self._saving is not None

    def choose_file(self) -> None:
        networks, layers = " ".join(NETWORK_PATTERNS), " ".join(f"*{suffix}" for suffix in LAYER_SUFFIXES)
        kinds = [
            f"Projects and streets ({networks} {layers})",
            _PROJECTS,
            f"Centreline layers ({layers})",
            "All files (*)",
        ]
        chosen, _ = QFileDialog.getOpenFileName(
            self._parent, "Open", str(self._preferences.last_folder), ";;".join(kinds)
        )
        if chosen:
            self.open(Path(chosen))

    def open(self, source: Path | str, name: str = "", boundary: Any = None) -> None:
        """Open a file, a sample, or a download with its name and boundary. On failure, the present project stays."""
        if isinstance(source, Path) and is_foreign_layer(source):
            self.layer_chosen.emit(source)
            return

        def show(project: Project) -> None:
            is_file = isinstance(source, Path) and not name
            own = Path(source) if is_file and is_project_file(Path(source)) else None
            project = replace(project, name=name or project.name)
            self._document.reset(project, own, boundary=boundary)
            if is_file:
                self._preferences.remember_file(Path(source))

        title = f"Opening {name or Path(source).name}"
        self.after_unsaved_work(lambda: wait_for(self._parent, title, partial(read_project, source), show))

    def adopt(self, project: Project) -> None:
        """Open a project that was made here, and is in no file yet."""
        show = partial(self._document.reset, modified=True)
        self.after_unsaved_work(lambda: wait_for(self._parent, "Drawing the map", lambda _: warmed(project), show))

    def save(self, then: Callable[[], object] | None = None) -> None:
        if self._document.path:
            self._write(self._document.path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Callable[[], object] | None = None) -> None:
        suggestion = self._document.path or self._preferences.last_folder / f"{file_stem(self._document.title)}.gpkg"
        chosen, _ = QFileDialog.getSaveFileName(self._parent, "Save the project", str(suggestion), _PROJECTS)
        if not chosen:
            return
        path = Path(chosen if chosen.lower().endswith(".gpkg") else f"{chosen}.gpkg")
        if path == Path(chosen) or not path.exists():
            self._write(path, then)
        else:  # the file dialog asked about another name
            self._ask(f"{path.name} exists already. Replace it?", {"Replace": lambda: self._write(path, then)})

    def after_unsaved_work(self, then: Callable[[], object]) -> None:
        """Go on once the planner has saved their changes or given them up."""
        if self._saving:
            self._saving.finished.connect(lambda: self.after_unsaved_work(then))
        elif not self._document.is_modified:
            then()
        else:
            box = message_box(self._parent, "Unsaved changes", f"Save the changes to “{self._document.title}”?")
            box.setStandardButtons(_Button.Save | _Button.Discard | _Button.Cancel)
            box.setDefaultButton(_Button.Save)
            answers: dict[int, Callable[[], object]] = {_Button.Save: lambda: self.save(then), _Button.Discard: then}
            box.finished.connect(lambda answer: answers.get(answer, lambda: None)())
            box.open()

    def offer_recovery(self) -> None:
        """If a window died with unsaved work, offer that work back."""
        if copy := self.autosave.orphan():
            when = datetime.fromtimestamp(copy.file.stat().st_mtime)
            self._ask(
                f"Curbtime closed with unsaved changes to “{copy.origin().title}”. "
                f"A copy from {when:%d %B, %H:%M} was kept.",
                {"Recover it": lambda: self._recover(copy), "Delete it": copy.discard},
                later=copy.release,
            )

    def _recover(self, copy: Copy) -> None:
        def show(project: Project) -> None:
            self._document.reset(project, copy.origin().path, modified=True)
            self.autosave.adopt(copy)

        self.after_unsaved_work(lambda: wait_for(self._parent, "Recovering", partial(read_project, copy.file), show))

    def _ask(
        self, text: str, answers: dict[str, Callable[[], object]], later: Callable[[], object] | None = None
    ) -> None:
        box = message_box(self._parent, "Curbtime", text)
        buttons = {caption: box.addButton(caption, QMessageBox.ButtonRole.AcceptRole) for caption in answers}
        box.setDefaultButton(next(iter(buttons.values())))
        box.addButton("Not now" if later else "Cancel", QMessageBox.ButtonRole.RejectRole)

        def act() -> None:
            chosen = [answers[caption] for caption, widget in buttons.items() if widget is box.clickedButton()]
            if answer := chosen[0] if chosen else later:
                answer()

        box.finished.connect(act)
        box.open()

    def _write(self, path: Path, then: Callable[[], object] | None) -> None:
        if self._saving:
            self._saving.finished.connect(lambda: self._write(path, then))
            return
        document, project, request = self._document, self._document.project, Save(self._document.to_save(), path)

        def saved(outcome: "Saved") -> None:
            self._saving = None
            if outcome.merged and document.project is project:  # after an edit meanwhile, the next save merges again
                document.adopt_merged(outcome.project)
                document.mark_saved(outcome.project, path)
            else:
                document.mark_saved(project, path)
            self._preferences.remember_file(path)
            if outcome.notes:
                show_message(self._parent, "The project was saved", "\n\n".join(outcome.notes))
            document.told.emit(f"Saved {path.name}.", "good")
            if then:
                self.after_unsaved_work(then)  # it may have been edited while it was being written

        def failed(error: Exception) -> None:
            self._saving = None
            show_message(self._parent, "The project was not saved", explain(error))

        self._saving = Task(lambda task: on_thread(task, save, request))
        self._saving.succeeded.connect(saved)
        self._saving.failed.connect(failed)
        self._saving.start()

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in self._preferences.recent_files:
            self._recent.addAction(plain_caption(path.name), partial(self.open, path)).setStatusTip(str(path))
        if self._recent.isEmpty():
            self._recent.addAction("No recent files").setEnabled(False)
