"""Daily closures, expressed as waits inside arrival functions."""

from collections.abc import Mapping, Sequence

import numpy as np

from curbtime.arrays import Floats
from curbtime.engine.travel.arrival import DAY_S, ArrivalFunctions, arrival, departure, from_points

Window = tuple[float, float]  # seconds after midnight; one that ends before it starts crosses midnight


def with_closures(functions: ArrivalFunctions, closed: Mapping[int, Sequence[Window]]) -> ArrivalFunctions:
    """Make a truck wait until it can pass without touching any of its function's windows.

    Raises ValueError, with the function's number as its second argument, if the windows leave no time to pass.
    """
    if not closed:
        return functions
    departs = np.split(functions.depart, functions.first[1:-1])
    arrives = np.split(functions.arrive, functions.first[1:-1])
    for function, windows in closed.items():
        if windows:
            departs[function], arrives[function] = _close(functions, int(function), departs[function], windows)
    first = np.r_[0, np.cumsum([len(points) for points in departs])]
    return from_points(first, np.concatenate(departs), np.concatenate(arrives), DAY_S)


def _close(
    functions: ArrivalFunctions, function: int, bends: Floats, windows: Sequence[Window]
) -> tuple[Floats, Floats]:
    barred = _barred_departures(functions, function, windows)
    if any(end - start >= DAY_S for start, end in barred):
        raise ValueError("the closures leave no time to pass", function)
    edges = [time for interval in barred for time in interval if 0 <= time <= DAY_S]
    points = []
    for time in sorted({0.0, DAY_S, *bends.tolist(), *edges}):
        start, end = next(((start, end) for start, end in barred if start <= time < end), (time, time))
        if time == start:
            points.append((time, arrival(functions, function, time)))
        if time < end:
            points.append((time, arrival(functions, function, end)))
    depart, arrive = np.array(points).T
    return depart, arrive


def _barred_departures(functions: ArrivalFunctions, function: int, windows: Sequence[Window]) -> list[Window]:
    """Merged open intervals of departures that would touch a window, from yesterday to tomorrow."""
    intervals = sorted(
        (departure(functions, function, day + start), day + end + DAY_S * (end <= start))
        for day in (-DAY_S, 0.0, DAY_S)
        for start, end in windows
    )
    merged = intervals[:1]
    for start, end in intervals[1:]:
        if start < merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged
