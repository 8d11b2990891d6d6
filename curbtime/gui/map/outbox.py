"""Messages on their way to the page: built on a worker, the latest of each name only, one bundle at a time."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from curbtime.io.map_page.bundle import pack

_log = logging.getLogger(__name__)
_PASSING = ("view", "search")  # commands, where other messages are state

Message = tuple[Callable[..., object], tuple[Any, ...]]


def _is_same(new: object, old: object) -> bool:
    return new is old or (isinstance(new, str | int | float | bytes) and type(new) is type(old) and new == old)


def _pack(messages: dict[str, Message]) -> bytes:
    built = []
    for name, (build, arguments) in sorted(messages.items(), key=lambda item: item[0] in _PASSING):
        try:
            built.append((name, build(*arguments)))
        except Exception:
            _log.exception("The map could not show its %s", name)
    return pack(built)


class Outbox(QObject):
    """The page sets the pace: the next bundle is built once it has drawn the last, so nothing piles up."""

    packed = Signal(object)  # bytes

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = ThreadPoolExecutor(1, thread_name_prefix="map")
        self._state: dict[str, Message] = {}
        self._keys: dict[str, tuple[Any, ...]] = {}
        self._waiting: dict[str, Message] = {}
        self._page_is_free = False
        self._timer = QTimer(self, singleShot=True, interval=0)
        self._timer.timeout.connect(self._send)

    @property
    def is_idle(self) -> bool:
        return self._page_is_free and not self._waiting

    def post(self, name: str, build: Callable[..., object], *arguments: Any, key: tuple[Any, ...] = ()) -> None:
        """Send `build(*arguments)` soon, unless the last message of this name had the same arguments, or `key`."""
        key = key or arguments
        if name not in _PASSING and name in self._keys and all(map(_is_same, key, self._keys[name])):
            return
        self._keys[name] = key
        self._state[name] = self._waiting[name] = (build, arguments)
        self._timer.start()

    def repeat(self, name: str) -> None:
        self._waiting[name] = self._state[name]
        self._timer.start()

    def resume(self) -> None:
        self._page_is_free = True
        self._timer.start()

    def start_over(self) -> None:
        """The page was lost; its successor needs everything."""
        self._page_is_free = False
        self._waiting = {name: message for name, message in self._state.items() if name != "search"}

    def close(self) -> None:
        self._timer.timeout.disconnect()
        self.worker.shutdown(cancel_futures=True)

    def _send(self) -> None:
        if self._page_is_free and self._waiting:
            messages, self._waiting, self._page_is_free = self._waiting, {}, False
            self.worker.submit(self._build, messages)

    def _build(self, messages: dict[str, Message]) -> None:
        try:
            bundle = _pack(messages)
        except (TypeError, ValueError):
            _log.exception("The map could not be updated")
            bundle = pack([])
        self.packed.emit(bundle)
