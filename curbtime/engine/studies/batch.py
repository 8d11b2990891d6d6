"""Runs a study's stages through an executor, and remembers each result so that an interrupted study resumes."""

import hashlib
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, Protocol

from curbtime.engine.control import Control
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.engine.studies.executor import Executor, LocalExecutor, Work
from curbtime.errors import CancelledError

Packed = list[list[Any]]  # per route: its vehicle type, its delay, and then each visit's kind and ref


class Journal(Protocol):
    """Results by name. A dict will do."""

    def get(self, name: str, /) -> Any: ...

    def __setitem__(self, name: str, result: Any, /) -> None: ...


@dataclass(frozen=True)
class Effort:
    """The budget of one solve. It has one thread, so under an iteration limit its result is always the same."""

    time_limit_s: float | None
    iterations: int | None
    seed: int

    def control(self, cancel: threading.Event) -> Control:
        return Control(self.time_limit_s, self.iterations, seed=self.seed, threads=1, cancel=cancel)


@dataclass
class Batch:
    executor: Executor = field(default_factory=LocalExecutor)
    journal: Journal = field(default_factory=dict[str, Any])
    on_progress: Callable[[float, str], None] | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    resumed: int = 0  # tasks whose results were in the journal

    def rounds(self, tasks: int) -> int:
        """How many tasks each worker does in turn."""
        return math.ceil(tasks / max(self.executor.workers, 1))

    def report(self, fraction: float, text: str) -> None:
        if self.cancel.is_set():
            raise CancelledError("Stopped. What was finished is kept, so the same study will resume.")
        if self.on_progress:
            self.on_progress(fraction, text)

    def run(
        self,
        title: str,
        work: Work,
        shared: object,
        tasks: Mapping[str, object],
        span: tuple[float, float],
        each_s: float | None = None,
    ) -> list[Any]:
        """The results in the order of `tasks`, whose names must hold all that a result depends on."""
        results = {name: result for name in tasks if (result := self.journal.get(name)) is not None}
        waiting = {name: task for name, task in tasks.items() if name not in results}
        self.resumed += len(results)
        self.report(span[0], title)
        if waiting:
            began, expected_s = time.monotonic(), (each_s or math.inf) * self.rounds(len(tasks))
            with closing(self.executor.run(work, shared, waiting)) as arrivals:
                for finished in arrivals:
                    for name, result in finished.items():
                        self.journal[name] = results[name] = result
                    by_clock = min((time.monotonic() - began) / expected_s, self.executor.workers / len(tasks), 0.95)
                    fraction = span[0] + (span[1] - span[0]) * max(len(results) / len(tasks), by_clock)
                    state = f"{len(results)} of {len(tasks)} done" if self.executor.workers else "waiting for a worker"
                    self.report(fraction, f"{title}: {state}")
        return [results[name] for name in tasks]


def name_of(*parts: object) -> str:
    """A task's name, from plain values."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=12).hexdigest()


def packed(routes: Sequence[Route]) -> Packed:
    return [
        [int(route.vehicle), float(route.delay), *(int(part) for visit in route.visits for part in visit)]
        for route in routes
    ]


def unpacked(routes: Packed) -> list[Route]:
    return [Route(row[0], tuple(map(Visit, map(Kind, row[2::2]), row[3::2])), row[1]) for row in routes]
