"""Messages and progress on stderr, results on stdout, and Ctrl-C."""

import re
import signal
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any, Self

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from curbtime.model.clock import format_duration
from curbtime.model.wording import money
from curbtime.workflows.context import Context, Progress, search_text

if TYPE_CHECKING:
    from curbtime.model.job import Job

FAULT, BAD_INPUT, NOT_FEASIBLE = 1, 2, 3
_LOG_EVERY_S = 5.0
_stdout, _stderr = Console(highlight=False), Console(stderr=True, highlight=False)


def _plain(text: str, style: str = "") -> Text:
    """Text to be shown as it is. A street's name is neither Rich's markup nor a command to the terminal."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style)


def say(text: str, style: str = "") -> None:
    _stderr.print(_plain(text, style), soft_wrap=True)


def show(text: str, style: str = "") -> None:
    _stdout.print(_plain(text, style), soft_wrap=True)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for heading in headings:
        table.add_column(heading, justify="right")
    for row in rows:
        table.add_row(*map(_plain, row))
    _stdout.print(table)


def show_written(folder: Path, paths: Iterable[Path]) -> None:
    names = dict.fromkeys(path.name if path.parent == folder else f"{path.parent.name}/" for path in paths)
    show(f"Wrote {', '.join(names)} to {folder}")


class Watch:
    """Shows a command's progress: a bar on a terminal, a line now and then in a log.

    Inside it, Ctrl-C sets `cancel`, so that the search ends with its best plan. A second Ctrl-C ends the command.
    """

    def __init__(self) -> None:
        self.cancel = threading.Event()
        self._started = self._logged = time.monotonic()
        self._phase = ""
        self._written: Callable[[float], str] = format_duration
        self._old_handler: Any = None
        columns = progress.SpinnerColumn(), progress.BarColumn(20), progress.TimeElapsedColumn()
        text = progress.TextColumn("{task.description}", markup=False)
        self._bar = progress.Progress(*columns, text, console=_stderr, transient=True, refresh_per_second=5)
        self._task = self._bar.add_task("Starting", total=1.0)

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._old_handler = signal.signal(signal.SIGINT, self._interrupted)
        if _stderr.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if _stderr.is_terminal:
            self._bar.stop()
        if self._old_handler is not None:
            signal.signal(signal.SIGINT, self._old_handler)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._started

    def step(self, fraction: float, text: str) -> None:
        """Show progress, or stop if cancelled.

        Fit to be the `on_progress` of a reader or an import. What comes after a colon may change often.
        """
        if self.cancel.is_set():
            text = "Stopping; Ctrl-C again to give up the plan"
        self._bar.update(self._task, completed=min(fraction, 0.999), description=_plain(text).plain)
        phase, now = text.partition(":")[0], time.monotonic()
        if not _stderr.is_terminal and (phase != self._phase or now - self._logged > _LOG_EVERY_S):
            self._phase, self._logged = phase, now
            say(f"[{self.elapsed_s:5.1f} s] {text}")

    def context(self) -> Context:
        """For a workflow, so that it shows its progress here and stops at Ctrl-C."""
        return Context(self._show, self.cancel)

    def measure_by(self, job: "Job") -> None:
        """Write a search's figures in the unit of this job's objective."""
        self._written = partial(money, currency=job.currency) if job.objective.is_money else format_duration

    def _show(self, report: Progress) -> None:
        search = report.search
        figures = search and search_text(search, search.objective_s, search.lower_bound_s, self._written)
        self.step(report.fraction, figures or report.text)

    def _interrupted(self, _signal: int, _frame: FrameType | None) -> None:
        if self.cancel.is_set():
            raise KeyboardInterrupt
        self.cancel.set()
