"""What the window remembers between runs."""

import json
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import QLocale, QObject, QSettings, Signal

_MOST_RECENT_FILES = 8


class Preferences(QObject):
    changed = Signal(str)

    def __init__(self, folder: Path | None = None) -> None:
        super().__init__()
        self.folder = folder or platformdirs.user_data_path("Curbtime", appauthor=False)
        self._settings = QSettings(str(self.folder / "window.ini"), QSettings.Format.IniFormat)

    def text(self, key: str, default: str = "") -> str:
        value = self._settings.value(key)
        return value if isinstance(value, str) and value else default

    def flag(self, key: str, default: bool = False) -> bool:
        return bool(self._settings.value(key, default, bool))

    def set(self, key: str, value: Any) -> None:
        self._settings.setValue(key, value)
        self._settings.sync()
        self.changed.emit(key)

    @property
    def look(self) -> str:
        return self.text("look", "system")

    @property
    def miles(self) -> bool:
        return self.flag("miles", QLocale.system().measurementSystem() != QLocale.MeasurementSystem.MetricSystem)

    @property
    def recent_files(self) -> list[Path]:
        return [Path(line) for line in self.text("recent").splitlines()]

    def remember_file(self, path: Path) -> None:
        paths = dict.fromkeys([path.resolve(), *self.recent_files])
        self.set("recent", "\n".join(map(str, list(paths)[:_MOST_RECENT_FILES])))

    def open_job(self, path: Path | None) -> str:
        """The name of the job that was last shown of a project file."""
        return self._open_jobs.get(str(path.resolve()), "") if path else ""

    def remember_job(self, path: Path, name: str) -> None:
        if name != self.open_job(path):
            kept = {file: job for file, job in self._open_jobs.items() if Path(file) in self.recent_files}
            self.set("open_jobs", json.dumps(kept | {str(path.resolve()): name}))

    @property
    def _open_jobs(self) -> dict[str, str]:
        try:
            return dict(json.loads(self.text("open_jobs", "{}")))
        except (TypeError, ValueError):
            return {}

    @property
    def last_folder(self) -> Path:
        """Where a file dialog starts."""
        documents = platformdirs.user_documents_path()
        folders = (*(path.parent for path in self.recent_files[:1]), documents)
        return next((folder for folder in folders if folder.is_dir()), Path.home())
