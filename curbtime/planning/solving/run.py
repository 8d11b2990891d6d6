"""One solve's clock, its Stop button and its line to the caller."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import replace

from curbtime.engine.control import Control, Progress
from curbtime.engine.cores import usable_cores
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Solution
from curbtime.engine.solve import is_warm, warm_up
from curbtime.errors import CancelledError
from curbtime.model.plan import Plan
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.proving import SHARE_BEFORE_PROOF, search_limit_s

LIVE_PLAN_SHARE = 0.1  # of the time, at most, goes on writing out plans to watch
POLL_S = 0.1


class Run:
    def __init__(
        self, options: SolveOptions, on_progress: Callable[[SolveProgress], None] | None, cancel: threading.Event | None
    ) -> None:
        self.options, self.cancel = options, cancel or threading.Event()
        self._on_progress = on_progress or (lambda progress: None)
        self._started = time.monotonic() - options.spent_s
        self._next_plan_s = 0.0

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def left_s(self, reserve_s: float = 0.0) -> float | None:
        limit_s = self.options.time_limit_s
        return None if limit_s is None else max(limit_s - self.elapsed_s - reserve_s, 0.0)

    @property
    def search_share(self) -> float:
        """Of the time and of the progress. The rest is the proof's."""
        return SHARE_BEFORE_PROOF if self.options.exact else 1.0

    def search_limit_s(self, services: int, reserve_s: float) -> float | None:
        return search_limit_s(services, self.left_s(reserve_s), self.options.iterations, exact=self.options.exact)

    def report(self, phase: str, fraction: float = 0.0) -> None:
        self._on_progress(SolveProgress(phase, self.elapsed_s, fraction))

    def checkpoint(self, phase: str = "preparing") -> None:
        """Until a search has begun, there is nothing for Stop to keep."""
        if self.cancel.is_set():
            raise CancelledError("Stopped before there was a plan.")
        self.report(phase)

    def compile(self, problem: Problem) -> None:
        """Compiling cannot be interrupted, but Stop need not wait for it. The clock starts again afterwards."""
        if is_warm(problem):
            return
        done: Future[None] = Future()

        def work() -> None:
            try:
                warm_up(problem)
                from curbtime.engine.exact.flow_bound import compile_flow  # SCIP is slow to import

                compile_flow()
                done.set_result(None)
            except BaseException as error:
                done.set_exception(error)

        threading.Thread(target=work, name="compile", daemon=True).start()
        while not wait([done], POLL_S).done:
            self.checkpoint("compiling")
        done.result()
        self._started = time.monotonic() - self.options.spent_s

    @contextmanager
    def sparing_compilation(self, control: Control) -> Iterator[None]:
        """The engine stops a control's clock while it compiles. Searches that follow must not pay for that either."""
        started = control.started
        yield
        self._started += control.started - started

    def control(
        self,
        time_limit_s: float | None,
        to_plan: Callable[[Solution], Plan] | None = None,
        span: Sequence[float] = (0.0, 1.0),
        extra: Callable[[SolveProgress], SolveProgress] = lambda progress: progress,
    ) -> Control:
        """A search's budget. Its progress fills `span` of the whole, and passes through `extra` on its way out."""

        def relay(progress: Progress) -> None:
            plan, is_watched = None, self.options.live_plans and not self.cancel.is_set()
            if progress.solution and to_plan and is_watched and self.elapsed_s >= self._next_plan_s:
                began_s, plan = self.elapsed_s, to_plan(progress.solution)
                self._next_plan_s = began_s + (self.elapsed_s - began_s) / LIVE_PLAN_SHARE
            fraction = span[0] + progress.fraction * (span[1] - span[0])
            report = SolveProgress(
                progress.phase, self.elapsed_s, fraction, progress.objective, progress.feasible, plan
            )
            report = replace(report, lower_bound_s=progress.lower_bound, nodes=progress.nodes)
            self._on_progress(extra(replace(report, activity=progress.activity)))

        threads = self.options.threads or usable_cores()
        iterations, seed = self.options.iterations, self.options.seed
        return Control(time_limit_s, iterations, seed=seed, threads=threads, cancel=self.cancel, on_progress=relay)
