"""Copies of unsaved work, which outlive a crash."""

import json
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from curbtime.gui.background.task import Task, explain
from curbtime.gui.project.document import Document
from curbtime.io.atomic import write_text
from curbtime.model.project import Project

DELAY_MS = 30_000


@dataclass(frozen=True)
class Origin:
    title: str
    path: Path | None


class Copy:
    """A project in the recovery folder, with a note of where it came from. A lock marks it as a living window's."""

    def __init__(self, file: Path) -> None:
        self.file, self._note = file, file.with_suffix(".json")
        self._lock = QLockFile(str(file.with_suffix(".lock")))
        self._lock.setStaleLockTime(0)  # stale only when its process is gone, however old

    def claim(self) -> bool:
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def write(self, project: Project, origin: Origin) -> None:
        from curbtime.io.project_file.save import save_project

        write_text(self._note, json.dumps({"title": origin.title, "path": str(origin.path or "")}))
        save_project(project, self.file)

    def origin(self) -> Origin:
        try:
            note = json.loads(self._note.read_text("utf-8"))
            return Origin(str(note["title"]), Path(note["path"]) if note["path"] else None)
        except (OSError, ValueError, KeyError, TypeError):
            return Origin("Untitled", None)

    def discard(self) -> None:
        for file in (self.file, self._note):
            with suppress(OSError):
                file.unlink()
        self.release()


class Autosave(QObject):
    def __init__(self, document: Document, folder: Path) -> None:
        super().__init__(document)
        self._document, self._folder = document, folder
        self.copy = Copy(folder / f"{uuid.uuid4().hex}.gpkg")
        self._written: Project | None = None
        self._task: Task | None = None
        self.timer = QTimer(self, singleShot=True, interval=DELAY_MS)
        self.timer.timeout.connect(self.save_now)
        document.changed.connect(self._follow)

    def orphan(self) -> Copy | None:
        """The newest copy whose window is gone. The caller now holds its lock."""
        files = sorted(self._folder.glob("*.gpkg"), key=lambda file: file.stat().st_mtime, reverse=True)
        return next((copy for file in files if file != self.copy.file and (copy := Copy(file)).claim()), None)

    def adopt(self, copy: Copy) -> None:
        """Go on with a recovered copy, so that the work is never without one."""
        self.close()
        self.copy, self._written = copy, self._document.project

    def save_now(self) -> None:
        document, copy = self._document, self.copy
        project, marked, origin = document.project, document.to_save(), Origin(document.title, document.path)
        if self._task or not document.is_modified:
            return

        def write(task: Task) -> None:
            self._folder.mkdir(parents=True, exist_ok=True)
            copy.claim()
            copy.write(marked, origin)

        self._written, self._task = project, Task(write)
        self._task.failed.connect(lambda error: document.told.emit(f"Autosave failed. {explain(error)}", "warning"))
        self._task.finished.connect(self._end)
        self._task.start()

    def close(self) -> None:
        """The work was saved, or given up on purpose."""
        self.timer.stop()
        if self._task:
            self._task.finished.disconnect(self._end)
            self._task.wait()
        self.copy.discard()
        self._task = self._written = None

    def _end(self) -> None:
        self._task = None
        self._follow()

    def _follow(self) -> None:
        if self._task:
            return
        if not self._document.is_modified:
            if self._written:
                self.close()
        elif self._document.project is not self._written and not self.timer.isActive():
            self.timer.start()
