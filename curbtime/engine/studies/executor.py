"""The one interface through which a study's tasks run, and its default: this machine's cores."""

import threading
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any, Protocol

from curbtime.engine.cores import usable_cores

POLL_S = 0.1
# work(shared, task, cancel) is a module's own function. Its result is plain JSON, and depends on its arguments alone.
Work = Callable[[Any, Any, threading.Event], Any]
Finished = Generator[dict[str, Any], None, None]


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many tasks can run at once, just now."""

    def run(self, work: Work, shared: object, tasks: Mapping[str, object]) -> Finished:
        """Several times a second, the results that are new, by their tasks' names. Closing it abandons the rest."""


class LocalExecutor:
    """Threads are enough: the kernels release the GIL."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()

    def run(self, work: Work, shared: object, tasks: Mapping[str, object]) -> Finished:
        abandoned, pool = threading.Event(), ThreadPoolExecutor(self.workers, "study")
        try:
            names = {pool.submit(work, shared, task, abandoned): name for name, task in tasks.items()}
            while names:
                done = wait(names, POLL_S, FIRST_COMPLETED).done
                yield {names.pop(future): future.result() for future in done}
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
