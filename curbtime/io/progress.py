"""A reader's line to whoever waits for it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from curbtime.errors import CancelledError

OnProgress = Callable[[float, str], None]  # the share that is done, and what is being done


@dataclass(frozen=True)
class Reporter:
    on_progress: OnProgress | None = None
    cancel: threading.Event | None = None

    def __call__(self, fraction: float, text: str) -> None:
        """Also the place where the work stops if it was cancelled."""
        if self.cancel and self.cancel.is_set():
            raise CancelledError("It was cancelled.")
        if self.on_progress:
            self.on_progress(fraction, text)
