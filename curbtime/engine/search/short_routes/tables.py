"""The problem as the kernels read it. A place is a service or, numbered after them, the depot."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats, Floats32, Ints32
from curbtime.engine.travel.arrival import ArrivalFunctions

Records = NDArray[Any]
Record = Any  # one element of a structured array
Times = tuple[float, float]  # when a service ends in each of its modes

MODE = np.dtype([("row", "i8"), ("column", "i8"), ("work", "i8"), ("number", "i8")])


class Timetable(NamedTuple):
    """Exact times. Every place has two modes: one with a single mode has it twice."""

    travel: ArrivalFunctions  # numbered by the `row` of the mode left plus the `column` of the mode entered
    work: ArrivalFunctions
    modes: Records  # MODE, at twice the place and the next; `number` is the problem's, and the depot's is -1
    never: float  # stands for an infinite duration, so that differences stay numbers


class Legs(NamedTuple):
    """The least time from the end of one service to the end of the next, for each cell of departure times."""

    least: Floats32  # [place left, place entered, cell, mode left, mode entered], flattened
    places: int
    cells: int  # the last one has no end
    start: float
    cells_per_time: float


class Tables(NamedTuple):
    timetable: Timetable
    legs: Legs
    demand: Floats  # per place
    least_work: Floats
    gap: Floats32  # [place, place]: the typical drive between their nearest ends, in either direction
    nearest: Ints32  # [service, rank]: the other services
    neighbours: int  # how many of the nearest the local search pairs with a service
    capacity: float
    shift: float  # the longest duration of a route
    trucks: int
    tilt: float
    margin: float  # a move passes the screen if its estimate is below this
    epsilon: float  # the least gain that counts
    use_bounds: bool
    use_swap_star: bool
