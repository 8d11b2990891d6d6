"""The decoder: exact times for an order of services, whose modes are chosen by dynamic programming."""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.search.short_routes.tables import Times, Timetable
from curbtime.engine.travel.arrival import arrival_at


@inline
def exact_step(timetable: Timetable, done: Times, left: int, entered: int, taken: Floats) -> Times:
    """When `entered` ends at the earliest in each mode, given when `left` does.

    `taken[2 * k + m]` receives the drive from mode k to mode m, and `taken[4 + m]` the work.
    """
    ends = (0.0, 0.0)
    for m in range(2):
        mode, ready = timetable.modes[2 * entered + m], np.inf
        for k in range(2):
            time = done[1] if k else done[0]
            reached = time  # an unused truck stays where it is
            if left != entered:
                function = timetable.modes[2 * left + k].row + mode.column
                reached = min(arrival_at(timetable.travel, function, time), time + timetable.never)
            taken[2 * k + m], ready = reached - time, min(ready, reached)
        end = ready if mode.number < 0 else arrival_at(timetable.work, mode.work, ready)
        taken[4 + m], ends = end - ready, (ends[1], end)
    return ends


@kernel
def time_route(timetable: Timetable, start: float, places: Ints, done: Floats, taken: Floats) -> None:
    """Fill `done[position, mode]` and `taken[position]` along places that start and end with the depot."""
    times = (start, start)
    for position in range(len(places)):
        times = exact_step(timetable, times, places[max(position - 1, 0)], places[position], taken[position])
        done[position, 0], done[position, 1] = times


def decode(timetable: Timetable, start: float, services: Ints) -> tuple[float, list[int]]:
    """The least duration of a route, and the problem's modes that achieve it."""
    depot = len(timetable.modes) // 2 - 1
    places = np.r_[depot, services, depot].astype(np.int64)
    done, taken = np.empty((len(places), 2)), np.empty((len(places), 6))
    time_route(timetable, start, places, done, taken)
    mode, numbers = 0, []
    for position in range(len(services), 0, -1):
        mode = int(np.argmin(done[position] + taken[position + 1, mode:4:2]))
        numbers.append(int(timetable.modes["number"][2 * places[position] + mode]))
    return float(done[-1, 0] - start), numbers[::-1]
