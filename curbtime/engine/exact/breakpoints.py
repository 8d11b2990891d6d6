"""When a step ends against when it begins, as the corners of convex pieces that a linear programme can mix."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.compiled import inner, kernel
from curbtime.engine.exact.steps import StepGraph, through_bend, timed_step
from curbtime.engine.travel.arrival import departure_for

ROUNDING = 1e-7


class Corners(NamedTuple):
    """In the order of their pieces. Whenever a step is taken, some mix of one piece's corners ends it no later."""

    of: Ints  # per piece: the row that it was traced for
    piece: Ints  # per corner, as are the next two
    depart: Floats
    end: Floats


def trace(steps: StepGraph, tail: Ints, head: Ints, departs: Floats, ends: Floats, whole: Flags) -> Corners:
    """Row k of `departs` and of `ends` is a period. Unless `whole[k]`, the step has only its quickest corner."""
    points = np.empty((len(tail), 3))
    while (count := _find_points(steps, tail, head, departs, ends, whole, points)) > len(points):
        points = np.empty((count, 3))
    row, depart, end = points[:count].T
    row = row.astype(np.int64)
    end = np.where(whole[row], end.clip(*ends[row].T), end)  # a jump may reach beyond the period
    order = np.lexsort((depart + end, row))  # neither ever falls, and one may stand still
    row, depart, end = row[order], depart[order], end[order]
    distinct = (np.diff(row, prepend=-1) != 0) | (np.diff(depart + end, prepend=-np.inf) > ROUNDING)
    return _in_convex_pieces(row[distinct], depart[distinct], end[distinct])


def _in_convex_pieces(row: Ints, depart: Floats, end: Floats) -> Corners:
    """A corner at which the slope falls ends one piece and starts the next."""
    run, rise, concave = np.diff(depart), np.diff(end), np.zeros(len(row), np.bool_)
    turn = run[:-1] * rise[1:] - rise[:-1] * run[1:]
    concave[1:-1] = (row[:-2] == row[2:]) & (turn < -ROUNDING * (run[:-1] + run[1:]))
    corner = np.repeat(np.arange(len(row)), 1 + concave)
    opens = (np.diff(row[corner], prepend=-1) != 0) | (np.diff(corner, prepend=-1) == 0)
    return Corners(row[corner[opens]], np.cumsum(opens) - 1, depart[corner], end[corner])


@kernel
def _find_points(
    steps: StepGraph, tail: Ints, head: Ints, departs: Floats, ends: Floats, whole: Flags, points: Floats
) -> int:
    """Fill in (row, departure, end) while there is room, and return how many points there are."""
    count = 0
    for row in range(len(tail)):
        since = max(departs[row, 0], _departure(steps, tail[row], head[row], ends[row, 0]))
        until = min(departs[row, 1], _departure(steps, tail[row], head[row], ends[row, 1]))
        if ends[row, 0] <= departs[row, 0]:
            since = departs[row, 0]
        if since > until:
            continue
        _put(points, count, row, since, timed_step(steps, tail[row], head[row], since))
        count = _add(points, count + 1, row, until, timed_step(steps, tail[row], head[row], until), whole[row])
        for of_service in range(1 + (steps.serving[head[row]] >= 0)):
            functions = steps.functions if of_service else steps.legs
            function = steps.serving[head[row]] if of_service else steps.source[tail[row]] + steps.target[head[row]]
            for point in range(functions.first[function], functions.first[function + 1]):
                lap = 0
                while True:
                    time, end = through_bend(steps, tail[row], head[row], of_service, point, lap)
                    if time > until + ROUNDING:
                        break
                    if time >= since - ROUNDING:
                        count = _add(points, count, row, time, end, whole[row])
                    lap += 1
    return count


@inner
def _departure(steps: StepGraph, tail: int, head: int, end: float) -> float:
    if steps.serving[head] >= 0:
        end = departure_for(steps.functions, steps.serving[head], end)
    return departure_for(steps.legs, steps.source[tail] + steps.target[head], end)


@inner
def _add(points: Floats, count: int, row: int, time: float, end: float, whole: bool) -> int:
    """Append the point, or else put it in place of the last one if it is quicker."""
    if whole:
        _put(points, count, row, time, end)
        return count + 1
    if count <= len(points) and end - time < points[count - 1, 2] - points[count - 1, 1]:
        _put(points, count - 1, row, time, end)
    return count


@inner
def _put(points: Floats, at: int, row: int, time: float, end: float) -> None:
    if at < len(points):
        points[at, 0], points[at, 1], points[at, 2] = row, time, end
