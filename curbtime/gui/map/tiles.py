"""Basemap tiles. Qt fetches them for the page, which so needs no network, and a refusal can be told from a picture."""

import re
from collections.abc import Callable

import shiboken6
from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtNetwork import QNetworkAccessManager, QNetworkDiskCache, QNetworkReply, QNetworkRequest

from curbtime.errors import InputError
from curbtime.io.download.servers import USER_AGENT, Servers

_CACHE_BYTES = 200_000_000
_TIMEOUT_MS = 20_000
_REFUSALS = (401, 403, 418, 429)

Answer = Callable[[tuple[bytes, bytes] | None], None]


def check_tile_address(template: str) -> None:
    if not (re.match(r"https?://[^/\s]+/", template) and all(part in template for part in ("{z}", "{x}", "{y}"))):
        raise InputError("A background map's address must start with https:// or http:// and hold {z}, {x} and {y}.")


class Tiles(QObject):
    failed = Signal(str)  # once for each choice of server

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._manager: QNetworkAccessManager | None = None
        self._template: str | None = None
        self._has_failed = False

    def use(self, template: str | None) -> None:
        self._template, self._has_failed = template, False
        try:
            if template is not None:
                check_tile_address(template)
        except InputError as error:
            self._template = None
            self.failed.emit(str(error))

    def fetch(self, zoom: int, x: int, y: int, asker: QObject, answer: Answer) -> None:
        """Call `answer` with the media type and the picture, or with None. It is not called once `asker` is gone."""
        address = template = self._template
        if address is None:
            answer(None)
            return
        for name, value in {"z": zoom, "x": x, "y": y, "s": "a", "r": ""}.items():
            address = address.replace(f"{{{name}}}", str(value))
        request = QNetworkRequest(QUrl(address))
        request.setHeader(QNetworkRequest.KnownHeaders.UserAgentHeader, USER_AGENT)
        request.setTransferTimeout(_TIMEOUT_MS)
        reply = self._network().get(request)
        asker.destroyed.connect(reply.deleteLater)

        def finish() -> None:
            if shiboken6.isValid(asker):
                answer(self._picture(reply) if template == self._template else None)
            reply.deleteLater()

        reply.finished.connect(finish)

    def _network(self) -> QNetworkAccessManager:
        if self._manager is None:
            self._manager = QNetworkAccessManager(self)
            cache = QNetworkDiskCache(self._manager)
            cache.setCacheDirectory(str(Servers().cache.parent / "tiles"))
            cache.setMaximumCacheSize(_CACHE_BYTES)
            self._manager.setCache(cache)
        return self._manager

    def _picture(self, reply: QNetworkReply) -> tuple[bytes, bytes] | None:
        media_type = str(reply.header(QNetworkRequest.KnownHeaders.ContentTypeHeader) or "image/png")
        if reply.error() == QNetworkReply.NetworkError.NoError and not media_type.startswith("text/"):
            return media_type.encode(), bytes(reply.readAll().data())
        status, host = reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute), reply.url().host()
        if status in _REFUSALS:
            self._template = None  # a server that says no is not asked again
        if not self._has_failed:
            self._has_failed = True
            trouble = f"sent no background map (HTTP {status})" if status else "could not be reached"
            self.failed.emit(f"The tile server {host} {trouble}. The map works without it.")
        return None
