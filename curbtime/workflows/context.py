"""What every workflow is given besides its request: a line for progress, a Stop button, and what earlier ones left."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

from curbtime.errors import CancelledError, InputError

if TYPE_CHECKING:
    from curbtime.planning.solving.cache import SolveCache
    from curbtime.planning.solving.options import SolveProgress

_PHASES = {"compiling": "Compiling the engine, on this first run only", "checking": "Checking the plan"}


@dataclass(frozen=True)
class Progress:
    fraction: float
    text: str  # what is being done; what follows a colon may change often
    search: "SolveProgress | None" = None  # from a search: its best objective, its bound, and now and then its plan
    stage: str = ""  # of work that takes several searches, such as "1 of 2: today's routes"
    has_result: bool = False  # Stop would leave something to hand back or to finish, so the worker waits for it


def search_text(report: Any, objective: float | None, bound: float | None, written: Callable[[float], str]) -> str:
    """Such as `Searching: best 3 h 05 min`. `report` is the engine's Progress or planning's SolveProgress."""
    facts = [] if objective is None else [f"best {written(objective)}" + ", not yet feasible" * (not report.feasible)]
    facts += [f"bound {written(bound)}"] if bound else []
    facts += [f"{report.nodes:,} nodes"] if report.nodes else []
    facts += [report.activity] if report.activity else []
    return f"{_phase_text(report.phase)}: {', '.join(facts)}" if facts else _phase_text(report.phase)


def _phase_text(phase: str) -> str:
    return _PHASES.get(phase, phase.capitalize())


@dataclass
class Context:
    """Setting `cancel` ends a workflow with what it has so far, or with CancelledError if that is nothing."""

    on_progress: Callable[[Progress], None] | None = None
    cancel: threading.Event = field(default_factory=threading.Event)
    solve_cache: "SolveCache | None" = None
    stage: str = ""

    @classmethod
    def of_steps(cls, on_step: Callable[[float, str], None] | None, cancel: threading.Event | None) -> Self:
        """For a caller who wants only the fraction and the text."""
        relay = None if on_step is None else lambda progress: on_step(progress.fraction, progress.text)
        return cls(relay, cancel or threading.Event())

    @classmethod
    def of_searches(cls, on_search: "Callable[[SolveProgress], None] | None", cancel: threading.Event | None) -> Self:
        """For a caller who wants only the searches' reports."""
        relay = None if on_search is None else lambda progress: on_search(progress.search) if progress.search else None
        return cls(relay, cancel or threading.Event())

    @property
    def cache(self) -> "SolveCache":
        """The prepared problem and its travel times, which one search leaves for the next."""
        from curbtime.planning.solving.cache import SolveCache

        self.solve_cache = self.solve_cache or SolveCache()
        return self.solve_cache

    def report(self, fraction: float, text: str, *, has_result: bool = False) -> None:
        """Fit to be the `on_progress` of a reader, an import or a batch."""
        self._send(Progress(fraction, text, None, self.stage, has_result))

    def report_search(self, search: "SolveProgress", *, in_parts: bool = False) -> None:
        """Fit to be the `on_progress` of a search. One `in_parts` has routes to keep, but no objective as yet."""
        has_result = search.objective_s is not None or search.phase in ("proving", "checking")
        has_result |= in_parts and search.phase == "searching"
        self._send(Progress(search.fraction, _phase_text(search.phase), search, self.stage, has_result))

    def checkpoint(self, fraction: float, text: str) -> None:
        """Report, or stop here if that was asked for."""
        if self.cancel.is_set():
            raise CancelledError("It was cancelled.")
        self.report(fraction, text)

    def _send(self, progress: Progress) -> None:
        if self.on_progress:
            self.on_progress(progress)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Start any complaint about the input with what the planner calls that part of it, such as an option's flag."""
    try:
        yield
    except InputError as error:
        error.args = (f"{label}: {error}",)  # some kinds take more than a message, so it cannot be made anew
        raise
