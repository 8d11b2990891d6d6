"""Starts the window. Importing this module imports no Qt, so the command line can first ask for a screen."""

import os
import subprocess
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

_QUIET_BROWSER = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"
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


def prepare_browser() -> None:
    """Settings that the map's browser needs before the application exists."""
    from PySide6.QtCore import QCoreApplication, Qt

    flags = os.environ.get("QTWEBENGINE_CHROMIUM_FLAGS", "").split() + _QUIET_BROWSER.split()
    if sys.platform != "win32" and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root otherwise
    os.environ["QTWEBENGINE_CHROMIUM_FLAGS"] = " ".join(dict.fromkeys(flags))
    if QCoreApplication.instance() is None:
        QCoreApplication.setAttribute(Qt.ApplicationAttribute.AA_ShareOpenGLContexts)


def application() -> "QApplication":
    """The one application object, named and dressed."""
    from PySide6.QtGui import QIcon
    from PySide6.QtWidgets import QApplication

    from curbtime.gui import theme

    prepare_browser()
    existing = QApplication.instance()
    app = existing if isinstance(existing, QApplication) else QApplication(["curbtime"])
    if not app.styleSheet():
        app.setOrganizationName("Curbtime")
        app.setApplicationName("Curbtime")
        app.setStyle("Fusion")
        app.setWindowIcon(QIcon(str(theme.RESOURCES / "logo.svg")))
        theme.apply(app)
    return app
