"""All that the page can reach: its own text, the window's bundles, and tiles once they are asked for."""

import functools
import re

from PySide6.QtCore import QBuffer, QFile, QIODevice, QObject
from PySide6.QtWebEngineCore import (
    QWebEngineProfile,
    QWebEngineUrlRequestInfo,
    QWebEngineUrlRequestInterceptor,
    QWebEngineUrlRequestJob,
    QWebEngineUrlSchemeHandler,
)

from curbtime.gui.map.engine import SCHEME
from curbtime.gui.map.tiles import Tiles

ORIGIN = f"{SCHEME}://map"

_TILE_PATH = re.compile(r"/tiles/\d+/(\d+)/(\d+)/(\d+)")


@functools.cache
def window_page() -> bytes:
    """Slow the first time, for it imports folium: call it on a worker."""
    from curbtime.io.map_page.page import build_page

    channel = QFile(":/qtwebchannel/qwebchannel.js")
    channel.open(QIODevice.OpenModeFlag.ReadOnly)
    body = f"<script>{bytes(channel.readAll().data()).decode()}</script>"
    return build_page("Map", scripts=("tools", "turns", "window"), body=body, source="'self'").encode()


class _Fence(QWebEngineUrlRequestInterceptor):
    def interceptRequest(self, info: QWebEngineUrlRequestInfo) -> None:
        info.block(info.requestUrl().scheme() not in (SCHEME, "data"))


class PageServer(QWebEngineUrlSchemeHandler):
    """Answers the page's requests from memory, through a profile that keeps nothing on disk."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.files: dict[str, tuple[bytes, bytes]] = {}  # by path: the media type and the content
        self.tiles = Tiles(self)
        self.profile = QWebEngineProfile(self)
        self._fence = _Fence(self)
        self.profile.setUrlRequestInterceptor(self._fence)
        self.profile.installUrlSchemeHandler(SCHEME.encode(), self)

    def requestStarted(self, job: QWebEngineUrlRequestJob) -> None:
        path = job.requestUrl().path()
        if tile := _TILE_PATH.fullmatch(path):
            zoom, x, y = map(int, tile.groups())
            self.tiles.fetch(zoom, x, y, job, functools.partial(_answer, job))
        else:
            _answer(job, self.files.get(path))


def _answer(job: QWebEngineUrlRequestJob, found: tuple[bytes, bytes] | None) -> None:
    if found is None:
        job.fail(QWebEngineUrlRequestJob.Error.UrlNotFound)
        return
    media_type, content = found
    buffer = QBuffer(job)
    buffer.setData(content)
    job.reply(media_type, buffer)
