"""The embedded browser that holds the page, and the two one-way lines between them."""

import json
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import shiboken6
from PySide6.QtCore import QCoreApplication, QEvent, QEventLoop, QObject, Qt, QTimer, QUrl, Signal, Slot
from PySide6.QtGui import QColor, QDragEnterEvent, QDragMoveEvent, QDropEvent
from PySide6.QtWebChannel import QWebChannel
from PySide6.QtWebEngineCore import QWebEnginePage
from PySide6.QtWebEngineWidgets import QWebEngineView
from PySide6.QtWidgets import QWidget

from curbtime.gui.map.engine import prepare_web_engine
from curbtime.gui.map.outbox import Outbox
from curbtime.gui.map.page_server import ORIGIN, PageServer, window_page

_log = logging.getLogger(__name__)
_PAGE_URL = f"{ORIGIN}/index.html"
_MOST_RESTARTS = 3


class _Bridge(QObject):
    """The only object that the page can call."""

    def __init__(self, parent: QObject, hear: Callable[[str, dict[str, Any]], None]) -> None:
        super().__init__(parent)
        self._hear = hear

    @Slot(str, str)
    def post(self, name: str, details: str) -> None:
        self._hear(name, json.loads(details))


class _Page(QWebEnginePage):
    def acceptNavigationRequest(self, url: QUrl | str, kind: QWebEnginePage.NavigationType, is_main: bool) -> bool:
        return QUrl(url).toString() == _PAGE_URL

    def javaScriptConsoleMessage(
        self, level: QWebEnginePage.JavaScriptConsoleMessageLevel, message: str, line: int, source: str
    ) -> None:
        is_error = level == QWebEnginePage.JavaScriptConsoleMessageLevel.ErrorMessageLevel
        _log.log(logging.ERROR if is_error else logging.DEBUG, "Map page, line %d: %s", line, message)


class Browser(QWebEngineView):
    heard = Signal(str, object)  # an event's name and details
    failed = Signal(str)
    files_dropped = Signal(list)
    _page_built = Signal(object)

    def __init__(self, parent: QWidget) -> None:
        prepare_web_engine()
        super().__init__(parent)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.outbox = Outbox(self)
        # Children die in the order of their birth, and a profile must outlive its page.
        holder = QObject(self)
        self.server = PageServer(self)
        self._page = _Page(self.server.profile, holder)
        channel = QWebChannel(self._page)
        self._bridge = _Bridge(self, self._hear)
        channel.registerObject("bridge", self._bridge)
        self._page.setWebChannel(channel)
        self._page.renderProcessTerminated.connect(self._restart)
        self.setPage(self._page)
        self._restarts = self._bundles = 0
        self._is_closed = False
        self.outbox.packed.connect(self._deliver)
        self._page_built.connect(self._open)
        self.outbox.worker.submit(self._build_page)

    def _build_page(self) -> None:
        try:
            self._page_built.emit(window_page())
        except Exception:
            _log.exception("The map's page could not be built")
            self.failed.emit("The map cannot be shown, since a part of Curbtime is missing. Install it again.")

    @Slot(object)
    def _open(self, page: bytes) -> None:
        if not self._is_closed:
            self.server.files["/index.html"] = (b"text/html", page)
            self.load(QUrl(_PAGE_URL))

    def _restart(self, status: QWebEnginePage.RenderProcessTerminationStatus, code: int) -> None:
        """Chromium's process can die by itself, as when memory runs out. The work is all on this side."""
        _log.warning("The map's process ended (%s, %d)", status.name, code)
        self._restarts += 1
        if self._restarts <= _MOST_RESTARTS:
            self.outbox.start_over()
            QTimer.singleShot(0, self, lambda: self._open(window_page()))
        else:
            self.failed.emit("The map keeps failing, perhaps for lack of memory. Save your work, and restart Curbtime.")

    @Slot(object)
    def _deliver(self, bundle: bytes) -> None:
        if not self._is_closed:
            self._bundles += 1
            self.server.files["/bundle"] = (b"application/octet-stream", bundle)
            self._page.runJavaScript(f"window.curbtime?.pull('/bundle?{self._bundles}')")

    def _hear(self, name: str, details: dict[str, Any]) -> None:
        if name in ("ready", "drawn"):
            self.outbox.resume()
        self.heard.emit(name, details)

    def set_background(self, colour: QColor) -> None:
        if not self._is_closed:
            self._page.setBackgroundColor(colour)

    def evaluate(self, expression: str, timeout_s: float = 20) -> Any:
        """A JavaScript expression's value. It spins the event loop, so it is for tests and scripts."""
        answers: list[str] = []
        self._page.runJavaScript(f"JSON.stringify([{expression}])", 0, answers.append)
        wait_until(lambda: bool(answers), timeout_s)
        if not answers[0]:
            raise RuntimeError(f"The map's page could not evaluate {expression}")
        return json.loads(answers[0])[0]

    def shutdown(self) -> None:
        if not self._is_closed:
            self._is_closed = True
            self.outbox.close()
            self.server.tiles.use(None)
            self._page.renderProcessTerminated.disconnect()
            shiboken6.delete(self._page)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(_dropped_files(event)))

    def dragMoveEvent(self, event: QDragMoveEvent) -> None:
        event.setAccepted(bool(_dropped_files(event)))

    def dragLeaveEvent(self, event: QEvent) -> None:
        event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        if paths := _dropped_files(event):
            event.acceptProposedAction()
            self.files_dropped.emit(paths)


def _dropped_files(event: QDropEvent) -> list[Path]:
    return [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]


def wait_until(is_done: Callable[[], bool], timeout_s: float) -> None:
    deadline = time.monotonic() + timeout_s
    while not is_done():
        if time.monotonic() > deadline:
            raise TimeoutError("The map did not answer.")
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.AllEvents, 10)
        time.sleep(0.001)
