"""Stopping rules, cancellation and progress reports, shared by every search."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from curbtime.engine.solution import Solution


@dataclass(frozen=True)
class Progress:
    """A report from a running search, sent on the search's own thread."""

    phase: str  # "compiling", "preparing", "searching" or "proving"
    elapsed_s: float
    fraction: float  # of the budget
    objective: float | None = None  # of the best plan so far
    feasible: bool = False
    solution: Solution | None = None  # present now and then, when the best has changed
    lower_bound: float | None = None
    nodes: int = 0
    activity: str = ""  # what a proof is working on, such as "listing routes"


@dataclass
class Control:
    """A search's budget and its line to the caller. A first plan is always finished."""

    time_limit_s: float | None = None
    iterations: int | None = None
    target: float | None = None  # stop at a feasible plan this good
    seed: int = 0
    threads: int = 1
    cancel: threading.Event = field(default_factory=threading.Event)
    on_progress: Callable[[Progress], None] | None = None
    clock: Callable[[], float] = time.monotonic
    started: float = field(init=False)

    def __post_init__(self) -> None:
        self.started = self.clock()

    @property
    def elapsed_s(self) -> float:
        return self.clock() - self.started

    def fraction(self, iterations: int) -> float:
        """How much of the budget is spent: 1 once the search must stop."""
        if self.cancel.is_set():
            return 1.0
        spent = 0.0
        if self.time_limit_s is not None:
            spent = self.elapsed_s / max(self.time_limit_s, 1e-9)
        if self.iterations is not None:
            spent = max(spent, (iterations / self.iterations) if self.iterations else 1.0)
        return min(spent, 1.0)

    def reached(self, objective: float) -> bool:
        return self.target is not None and objective <= self.target

    def report(self, progress: Progress) -> None:
        if self.on_progress:
            self.on_progress(progress)


@dataclass(frozen=True, eq=False)
class Result:
    solution: Solution
    prepare_s: float
    search_s: float
    best_found_s: float  # after the search began
    iterations: int
    lower_bound: float | None = None
    optimal: bool = False
    least_trucks: int | None = None  # no feasible plan has fewer
    notes: tuple[str, ...] = ()  # plain sentences, such as which rule a proof left out
