"""Arrival functions in closed form: when a link or a service ends, given when it starts."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating, inline, kernel
from curbtime.engine.functions import ArrivalFunctions as ArrivalFunctions

BUCKETS = 32
HOUR_S = 3600.0
DAY_S = 24 * HOUR_S


class Points(NamedTuple):
    """The breakpoints of some functions, end to end."""

    counts: Ints  # per function
    depart: Floats
    arrive: Floats
    latest: float  # of the departures


@inline
def arrival_at(functions: ArrivalFunctions, function: int, time: float) -> float:
    """The arrival for a departure at `time`."""
    point, last = functions.first[function], functions.first[function + 1] - 1
    if point == last:
        return float(time + functions.arrive[point] - functions.depart[point])
    shift = 0.0
    if functions.period > 0 and not 0 <= time < functions.period:
        if time == np.inf:
            return time
        shift = np.floor(time / functions.period) * functions.period
        time -= shift
    if time <= functions.depart[point]:
        return float(shift + time + functions.arrive[point] - functions.depart[point])
    point += functions.bucket[function, int(min(time * functions.buckets_per_time, BUCKETS - 1.0))]
    while point < last and functions.depart[point + 1] < time:
        point += 1
    return float(shift + functions.arrive[point] + (time - functions.depart[point]) * functions.slope[point])


@inline
def departure_for(functions: ArrivalFunctions, function: int, time: float) -> float:
    """The generalised inverse: the latest departure that arrives by `time`."""
    point, last = functions.first[function], functions.first[function + 1] - 1
    shift = 0.0
    if functions.period > 0 and point < last:
        shift = np.floor((time + 1e-9 - functions.arrive[point]) / functions.period) * functions.period
        time -= shift
    if time + 1e-9 < functions.arrive[point]:
        return float(shift + time - functions.arrive[point] + functions.depart[point])
    while point < last and functions.arrive[point + 1] <= time + 1e-9:  # rounding must not hide a flat
        point += 1
    rise = max(time - functions.arrive[point], 0.0)
    return float(shift + functions.depart[point] + (rise / functions.slope[point] if rise > 0 else 0.0))


@kernel
def arrival(functions: ArrivalFunctions, function: int, time: float) -> float:
    """`arrival_at`, for Python callers."""
    return arrival_at(functions, function, time)


@kernel
def departure(functions: ArrivalFunctions, function: int, time: float) -> float:
    """`departure_for`, for Python callers."""
    return departure_for(functions, function, time)


@allocating
def durations(functions: ArrivalFunctions, times: Floats) -> Floats:
    """[function, k]: how long each function takes from `times[k]`."""
    taken = np.empty((len(functions.first) - 1, len(times)))
    for function in range(len(taken)):
        for k in range(len(times)):
            taken[function, k] = arrival_at(functions, function, times[k]) - times[k]
    return taken


def least_durations(functions: ArrivalFunctions) -> Floats:
    """How long each function takes at its best hour."""
    return np.minimum.reduceat(functions.arrive - functions.depart, functions.first[:-1])


def from_points(first: ArrayLike, depart: ArrayLike, arrive: ArrayLike, period: float = 0.0) -> ArrivalFunctions:
    """Index functions that are given by their breakpoints."""
    starts = np.ascontiguousarray(first, np.int64)
    xs, ys = np.ascontiguousarray(depart, np.float64), np.ascontiguousarray(arrive, np.float64)
    functions = _unindexed(starts, xs, ys, period or float(xs.max(initial=0.0)), period)
    _index(functions)
    return functions


def from_parts(parts: Sequence[Points], period: float, each: Callable[..., Iterable[None]] = map) -> ArrivalFunctions:
    """`from_points` for functions that come in parts. `each` may share them out among threads."""
    first = np.cumsum(np.concatenate([[0], *(part.counts for part in parts)]))
    ends = np.cumsum([0, *(len(part.counts) for part in parts)]).tolist()
    span = period or max((part.latest for part in parts), default=0.0)
    functions = _unindexed(first, np.empty(first[-1]), np.empty(first[-1]), span, period)

    def enter(part: Points, low: int, high: int) -> None:
        own = slice(first[low], first[high])
        functions.depart[own], functions.arrive[own] = part.depart, part.arrive
        _index(functions._replace(first=first[low : high + 1], bucket=functions.bucket[low:high]))

    list(each(enter, parts, ends[:-1], ends[1:]))
    return functions


def _unindexed(first: Ints, depart: Floats, arrive: Floats, span: float, period: float) -> ArrivalFunctions:
    slope, bucket = np.empty(len(depart)), np.empty((len(first) - 1, BUCKETS), np.uint16)
    return ArrivalFunctions(first, depart, arrive, slope, bucket, BUCKETS / max(float(span), 1e-9), float(period))


def constant(taken: ArrayLike) -> ArrivalFunctions:
    """Functions that take the same time at any hour."""
    values = np.asarray(taken, np.float64)
    return from_points(np.arange(len(values) + 1), np.zeros(len(values)), values)


def from_speeds(
    length: ArrayLike, first: ArrayLike, since: ArrayLike, speed: ArrayLike, period: float = 0.0
) -> ArrivalFunctions:
    """Functions of links whose positive speed changes while a truck is on them.

    Link i has the speeds `first[i]` to `first[i + 1] - 1`. Each holds from its `since`, and the first `since` is 0.
    """
    lengths, changes, speeds = (np.ascontiguousarray(values, np.float64) for values in (length, since, speed))
    points = _breakpoints(lengths, np.ascontiguousarray(first, np.int64), changes, speeds, float(period))
    return from_points(*points, period)


def from_hourly(length_m: ArrayLike, speed_ms: ArrayLike) -> ArrivalFunctions:
    """Daily functions, in seconds, from a row of 24 speeds per link."""
    speeds = np.asarray(speed_ms, np.float64).reshape(-1, 24)
    since = np.tile(np.arange(24) * HOUR_S, len(speeds))
    return from_speeds(length_m, np.arange(len(speeds) + 1) * 24, since, speeds.ravel(), DAY_S)


def concatenate(parts: Sequence[ArrivalFunctions]) -> ArrivalFunctions:
    """Number the functions of all parts in a row. Parts that vary with time share one period."""
    counts = np.concatenate([np.diff(part.first) for part in parts])
    depart, arrive = np.concatenate([p.depart for p in parts]), np.concatenate([p.arrive for p in parts])
    return from_points(np.r_[0, np.cumsum(counts)], depart, arrive, max(part.period for part in parts))


def lengthened(functions: ArrivalFunctions, extra: ArrayLike) -> ArrivalFunctions:
    """Add a fixed time to the end of each function."""
    added = np.repeat(np.broadcast_to(extra, len(functions.first) - 1), np.diff(functions.first))
    return functions._replace(arrive=functions.arrive + added)


@kernel
def _index(functions: ArrivalFunctions) -> None:
    for function in range(len(functions.first) - 1):
        start, last = functions.first[function], functions.first[function + 1] - 1
        for point in range(start, last):
            run = functions.depart[point + 1] - functions.depart[point]
            rise = functions.arrive[point + 1] - functions.arrive[point]
            functions.slope[point] = max(rise, 0.0) / run if run > 0 else np.inf
        functions.slope[last], point = 1.0, start
        for bucket in range(BUCKETS):
            while point < last and functions.depart[point + 1] * functions.buckets_per_time < bucket:
                point += 1
            functions.bucket[function, bucket] = point - start


@allocating
def _breakpoints(
    length: Floats, first: Ints, since: Floats, speed: Floats, period: float
) -> tuple[Ints, Floats, Floats]:
    """Sweep the departure and the arrival forwards together: the slope changes when either meets a new speed."""
    starts = np.zeros(len(length) + 1, np.int64)
    depart = np.empty(2 * len(speed) + 3 * len(length))
    arrive = np.empty(len(depart))
    size = 0
    for link in range(len(length)):
        base, count = first[link], first[link + 1] - first[link]
        x, y, left, at_x, at_y = 0.0, 0.0, length[link], 0, 0
        while True:
            end = _change(since, base, count, period, at_y + 1)
            if (end - y) * speed[base + at_y % count] > left:
                break
            left, y, at_y = left - (end - y) * speed[base + at_y % count], end, at_y + 1
        y += left / speed[base + at_y % count]
        slope = -1.0
        while True:
            new_slope = speed[base + at_x % count] / speed[base + at_y % count]
            finished = period > 0 and at_x == count
            if new_slope != slope or (finished and size > starts[link] + 1):
                depart[size], arrive[size], slope = x, y, new_slope
                size += 1
            next_x, next_y = (
                _change(since, base, count, period, at_x + 1),
                _change(since, base, count, period, at_y + 1),
            )
            if finished or next_x == np.inf:
                break
            if (next_x - x) * slope <= next_y - y:
                x, y, at_x = next_x, min(y + (next_x - x) * slope, next_y), at_x + 1
            else:
                x, y, at_y = min(x + (next_y - y) / slope, next_x), next_y, at_y + 1
        starts[link + 1] = size
    return starts, depart[:size].copy(), arrive[:size].copy()


@inline
def _change(since: Floats, base: int, count: int, period: float, index: int) -> float:
    """When a link's speed number `index` begins, counting on through later periods."""
    if period == 0 and index >= count:
        return np.inf
    return float(since[base + index % count] + index // count * period)
