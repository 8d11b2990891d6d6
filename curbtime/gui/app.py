"""Starts the window. Importing this module imports no Qt, so the command line can first ask for a screen."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_PROBE = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"


def has_screen() -> bool:
    """Whether a window can open here."""
    if sys.platform in ("win32", "darwin") or os.environ.get("QT_QPA_PLATFORM") in ("offscreen", "minimal"):
        return True
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return False
    # Qt aborts the process when a display is dead or one of its libraries is missing, so another process tries.
    try:
        return subprocess.run([sys.executable, "-c", _PROBE], capture_output=True, timeout=30).returncode == 0
    except subprocess.TimeoutExpired:
        return False


def application(look: str = "system") -> "QApplication":
    """The one application object, named and dressed."""
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    from curbtime.gui import theme
    from curbtime.gui.map.engine import prepare_web_engine

    prepare_web_engine()
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["curbtime"])
    if not app.styleSheet():
        app.setOrganizationName("Curbtime")
        app.setApplicationName("Curbtime")
        app.setStyle("Fusion")
        app.setWindowIcon(QIcon(str(theme.RESOURCES / "logo.svg")))
        theme.apply(app, look)
    return app


def run(path: Path | None = None, demo: bool = False) -> int:
    """Open the window on a file or a sample's name, and return when it closes. With `demo`, plan routes at once."""
    from PySide6.QtCore import QTimer

    from curbtime.gui.background.task import stop_all
    from curbtime.gui.preferences import Preferences
    from curbtime.gui.window import MainWindow

    # The window's thread gets its turn sooner when a search is running Python code.
    sys.setswitchinterval(0.001)
    preferences = Preferences()
    _keep_log(preferences.log_file)
    app = application(preferences.look)
    window = MainWindow(preferences)
    window.ready.connect(lambda workbench: workbench.start_engine(then_plan=demo))
    sys.excepthook = window.report_fault
    window.show()
    window.start(path)
    # Python sees Ctrl-C only when it runs, which an idle event loop never lets it.
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    heartbeat = QTimer(app, interval=250)
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    status = app.exec()
    stop_all(timeout_s=3)
    return status


def _keep_log(path: Path) -> None:
    """The planner may have no terminal, so the details of faults go to a file too."""
    handlers: list[logging.Handler] = [logging.StreamHandler()] if sys.stderr else []
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handlers.append(logging.FileHandler(path, encoding="utf-8", delay=True))
    logging.basicConfig(format="%(asctime)s %(message)s", handlers=handlers)
