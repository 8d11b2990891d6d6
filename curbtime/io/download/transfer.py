"""One request at a time, with visible waits, bounded retries and a Cancel that answers at once."""

import math
import ssl
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import truststore
from urllib3.exceptions import MaxRetryError

from curbtime.errors import CancelledError
from curbtime.io.download.servers import DownloadError, Servers

CACHE_DAYS = 30
_POLL_S = 0.05
_LONGEST_WAIT_S = 600.0
_T = TypeVar("_T")
_in_flight: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)
_trusting: list[None] = []  # one for each request under way


@dataclass(frozen=True)
class Status:
    message: str
    received_bytes: int = 0
    wait_s: float = 0.0

    @property
    def text(self) -> str:
        if self.wait_s > 0:
            return self.message
        return f"{self.message}: {self.received_bytes / 1e6:,.1f} MB" if self.received_bytes else f"{self.message}…"


class TryAgainError(Exception):
    """A failure that may pass. The message completes 'The server ...'."""

    def __init__(self, reason: str, wait_s: float = 0.0) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


def check_response(response: requests.Response, **_: Any) -> None:
    """Raise for a refusal. As a hook of `requests`, this also keeps OSMnx from retrying for ever."""
    code = response.status_code
    if code < 400:
        return
    response.close()
    if code in (408, 429) or code >= 500:
        asked = response.headers.get("Retry-After", "")
        raise TryAgainError(f"is busy (HTTP {code})", float(asked) if asked.isdecimal() else 0.0)
    raise DownloadError(
        f"{urlsplit(response.url).hostname} refused the request (HTTP {code}). "
        "Check the server's address in the settings, or open an OSM file instead."
    )


class Transfer:
    """Reports reach `on_status` on the thread that calls `run`; the request itself has a thread of its own."""

    def __init__(
        self, url: str, servers: Servers, on_status: Callable[[Status], None] | None, cancel: threading.Event | None
    ) -> None:
        self.url, self.servers = url, servers
        self.host = urlsplit(url).hostname
        self.received_bytes = 0
        self._on_status = on_status or (lambda _: None)
        self._cancel = cancel or threading.Event()
        self._abandoned = False

    def run(self, request: Callable[[], _T], remedy: str) -> _T:
        attempt, received = 1, self.received_bytes
        while True:
            try:
                return self._attempt(request)
            except TryAgainError as failure:
                self.received_bytes = received
                if attempt >= self.servers.attempts or failure.wait_s > _LONGEST_WAIT_S:
                    raise DownloadError(f"{self.host} {failure}; tried {attempt} times. {remedy}") from failure
                attempt += 1
                self._pause(f"{self.host} {failure}. Try {attempt} of {self.servers.attempts}", failure.wait_s)

    def check_cancelled(self) -> None:
        self._abandoned |= self._cancel.is_set()  # the caller may clear its event and use it again
        if self._abandoned:
            raise CancelledError("The download was cancelled.")

    def _attempt(self, request: Callable[[], _T]) -> _T:
        self.check_cancelled()
        before, shown = self.received_bytes, None
        answer: Future[_T] = Future()
        threading.Thread(target=self._send, args=(request, answer), name="download", daemon=True).start()
        while True:
            finished = answer.done()
            if shown != self.received_bytes:
                shown = self.received_bytes
                self._on_status(Status(f"{'Receiving from' if shown > before else 'Waiting for'} {self.host}", shown))
            self.check_cancelled()
            if finished:
                return answer.result()
            wait([answer], _POLL_S)

    def _send(self, request: Callable[[], _T], answer: Future[_T]) -> None:
        try:
            with _in_flight[self.url], _system_certificates():
                self.check_cancelled()
                answer.set_result(request())
        except Exception as error:
            answer.set_exception(self._explained(error))

    def _explained(self, error: BaseException) -> BaseException:
        if not isinstance(error, requests.RequestException):
            return error
        if isinstance(error, requests.exceptions.SSLError):
            return DownloadError(
                f"No secure connection to {self.host} could be made: this computer does not trust its certificate, or "
                "a proxy is in the way. Ask who looks after your network, or open an OSM file instead."
            )
        if error.args and isinstance(error.args[0], MaxRetryError):  # no connection was ever made
            return DownloadError(
                f"Cannot reach {self.host}. Check the network connection and the server's address in the settings, "
                "or open an OSM file instead."
            )
        return TryAgainError("did not answer" if isinstance(error, requests.Timeout) else "broke off its answer")

    def _pause(self, message: str, asked_s: float) -> None:
        until, shown = time.monotonic() + max(self.servers.wait_s, asked_s), None
        while (left := until - time.monotonic()) > 0:
            if shown != math.ceil(left):
                shown = math.ceil(left)
                self._on_status(Status(f"{message} in {shown} s.", wait_s=left))
            self._cancel.wait(min(left, _POLL_S))
            self.check_cancelled()


@contextmanager
def _system_certificates() -> Iterator[None]:
    """Trust the system's certificates for a while.

    Offices sit behind proxies that sign with a certificate which only the system's own store has.

    OSMnx takes no session, so this goes through `ssl` itself, and is undone for a script that had not asked for it.
    """
    if not _trusting and ssl.SSLContext is truststore.SSLContext:
        yield
        return
    _trusting.append(None)
    truststore.inject_into_ssl()
    try:
        yield
    finally:
        _trusting.pop()
        if not _trusting:
            truststore.extract_from_ssl()


def is_fresh(cached: Path) -> bool:
    return cached.is_file() and time.time() - cached.stat().st_mtime < CACHE_DAYS * 86400
