"""Continuous quickest-path profiles: the earliest arrival between two vertices, for every departure."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import psutil
from numpy.typing import ArrayLike

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.problem import Problem
from curbtime.engine.travel.arrival import BUCKETS, ArrivalFunctions, Points, from_parts, least_durations
from curbtime.engine.travel.envelope import NO_ROOM
from curbtime.engine.travel.profile_search import UNREACHED, Links, collect, make_labels, search_from
from curbtime.errors import CancelledError, TooLargeError

_PEAK_BYTES_PER_POINT = 40
_BYTES_PER_PAIR = 2 * BUCKETS + 48
_SOURCES_BEFORE_FORECAST = 8
_ROWS_PER_TASK = 4  # on a small network, handing out single rows costs a tenth of the time


class Profiles(NamedTuple):
    """Function `i * len(targets) + j` runs from source i to target j, and is infinite where no path does."""

    functions: ArrivalFunctions
    price: Ints  # [source, target]; 0 where there is no path
    least: Floats  # [source, target]: the duration at the best hour


class _Row(NamedTuple):
    points: Points
    price: Ints
    least: Floats


def quickest_profiles(
    problem: Problem,
    sources: ArrayLike,
    targets: ArrayLike,
    start: float,
    end: float,
    links: Flags | None = None,
    threads: int = 1,
    cancel: threading.Event | None = None,
) -> Profiles:
    """Profiles over the paths of least price, exact for departures from `start` to `end`, which may be infinite.

    Outside that window a trip may take as long as at the window's nearer edge.
    Raises CancelledError once `cancel` is set, and TooLargeError before the memory runs out.
    """
    origins, ends = np.asarray(sources, np.int64), np.ascontiguousarray(targets, np.int64)
    start, end, period = _window(problem.functions, float(start), float(end))
    searcher = _Searcher(problem, _usable(problem, links), len(origins), ends, (start, end), cancel)
    with ThreadPoolExecutor(threads) as pool:
        each: Callable[..., Iterable[Any]] = partial(_in_batches, pool) if threads > 1 else map
        rows: list[_Row] = list(each(searcher.row, origins))
        functions = from_parts([row.points for row in rows], period, each)
    shape = len(origins), len(ends)
    price, least = np.array([row.price for row in rows], np.int64), np.array([row.least for row in rows], np.float64)
    return Profiles(functions, price.reshape(shape), least.reshape(shape))


def _in_batches(pool: ThreadPoolExecutor, work: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    calls = list(zip(*arguments, strict=True))
    batches = (calls[first : first + _ROWS_PER_TASK] for first in range(0, len(calls), _ROWS_PER_TASK))
    return [result for done in pool.map(lambda batch: [work(*call) for call in batch], batches) for result in done]


def _window(functions: ArrivalFunctions, start: float, end: float) -> tuple[float, float, float]:
    """The finite window that decides all departures from `start` to `end`, and the period of the result."""
    if functions.period == 0:
        end = min(end, float(functions.depart.max(initial=0.0)) + 1.0)  # nothing changes after the last breakpoint
    elif end - start >= functions.period:
        return 0.0, functions.period, functions.period
    return start, end if end > start else start + 1.0, 0.0


def _usable(problem: Problem, allowed: Flags | None) -> Links:
    graph = problem.graph
    least = least_durations(problem.functions)[graph.function]
    usable = np.isfinite(least) & (graph.tail != graph.head)
    kept = np.flatnonzero(usable if allowed is None else usable & allowed)
    kept = kept[np.argsort(graph.tail[kept], kind="stable")]
    first = np.searchsorted(graph.tail[kept], np.arange(graph.vertex_count + 1)).astype(np.int64)
    return Links(first, graph.head[kept], graph.function[kept], graph.price[kept], least[kept])


class _Searcher:
    """Searches from one source at a time on any thread, and watches the memory."""

    def __init__(
        self,
        problem: Problem,
        links: Links,
        source_count: int,
        targets: Ints,
        window: tuple[float, float],
        cancel: threading.Event | None,
    ) -> None:
        self._functions, self._links, self._vertices = problem.functions, links, problem.graph.vertex_count
        self._source_count, self._targets, self._window, self._cancel = source_count, targets, window, cancel
        self._spare_bytes = 0.7 * psutil.virtual_memory().available - source_count * len(targets) * _BYTES_PER_PAIR
        self._sizes: list[int] = []
        self._local = threading.local()
        self._require(0)

    def row(self, source: int) -> _Row:
        if self._cancel is not None and self._cancel.is_set():
            raise CancelledError("Stopped while the travel times were being prepared.")
        labels = getattr(self._local, "labels", None) or make_labels(self._vertices, 256, 64 * self._vertices)
        while (
            size := search_from(self._functions, self._links, labels, source, self._targets, *self._window)
        ) == NO_ROOM:
            self._require(2 * len(labels.points))
            labels = make_labels(self._vertices, 2 * len(labels.composed), 2 * len(labels.points))
        self._local.labels = labels
        self._sizes.append(size)
        self._require(sum(self._sizes) * max(self._source_count / max(len(self._sizes), _SOURCES_BEFORE_FORECAST), 1))
        counts, depart, arrive = np.empty(len(self._targets), np.int64), np.empty(size), np.empty(size)
        collect(labels, self._targets, max(map(abs, self._window)), counts, depart, arrive)
        reached = labels.price[self._targets] < UNREACHED
        price, least = labels.price[self._targets] * reached, np.where(reached, labels.least[self._targets], np.inf)
        return _Row(Points(counts, depart, arrive, float(depart.max(initial=0.0))), price, least)

    def _require(self, points: float) -> None:
        if points * _PEAK_BYTES_PER_POINT > self._spare_bytes:
            raise TooLargeError(
                f"The exact travel times between {self._source_count:,} and {len(self._targets):,} places do not fit "
                "in this computer's free memory. Serve fewer streets, shorten the shift or close other programs."
            )
