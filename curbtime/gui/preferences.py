"""What the window remembers between runs."""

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
        self.log_file = self.folder / "faults.txt"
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

    @property
    def last_folder(self) -> Path:
        """Where a file dialog starts."""
        documents = platformdirs.user_documents_path()
        folders = (*(path.parent for path in self.recent_files[:1]), documents)
        return next((folder for folder in folders if folder.is_dir()), Path.home())
