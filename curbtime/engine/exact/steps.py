"""The graph that the proof works on. A node is a mode or the depot; a step is a leg and the service that follows it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats, Floats32, Ints
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at, departure_for

Bytes = NDArray[np.uint8]
Paths = NDArray[np.int16]  # [route, place]: nodes in order, then the depot to the end of the row, once at least


class StepGraph(NamedTuple):
    """Arrays are per node. The depot is the last node, and counts as the service after the last."""

    service: Ints
    demand: Floats
    deadline: Floats
    serving: Ints  # the mode's function; -1 for the depot
    functions: ArrivalFunctions
    source: Ints  # the leg from a to b is function source[a] + target[b] of `legs`
    target: Ints
    legs: ArrivalFunctions
    price: Floats  # [from, to]
    capacity: float
    start: float
    end: float


class Grid(NamedTuple):
    """The working hours cut into buckets of equal width."""

    least: Floats32  # [bucket, from, to]: no step that departs in the bucket is quicker
    reach: Bytes  # [bucket edge, from, to]: the bucket where a step from that edge ends; the bucket count if too late
    start: float
    width: float


@inline
def step_end(steps: StepGraph, tail: int, head: int, time: float) -> float:
    """When `head` is done, for a truck that finished `tail` at `time`."""
    time = arrival_at(steps.legs, steps.source[tail] + steps.target[head], time)
    if steps.serving[head] < 0:
        return time
    return arrival_at(steps.functions, steps.serving[head], time)


@inline
def bucket_of(grid: Grid, time: float) -> int:
    return int(min(max((time - grid.start) / grid.width, 0.0), len(grid.least) - 1.0))


@kernel
def find_latest(steps: StepGraph, latest: Floats) -> None:
    """Give each step whose `latest` is not -inf the last departure that meets its head's deadline."""
    for head in range(len(latest)):
        due = steps.deadline[head]
        if steps.serving[head] >= 0:
            due = departure_for(steps.functions, steps.serving[head], due)
        for tail in range(len(latest)):
            if latest[tail, head] > -np.inf:
                latest[tail, head] = departure_for(steps.legs, steps.source[tail] + steps.target[head], due) + 1e-7


@kernel
def fill_grid(steps: StepGraph, latest: Floats, grid: Grid, tail: int) -> None:
    """Fill in the steps from one node. A step is quickest at a bucket's edge, or where its leg or its service bends."""
    buckets = len(grid.least)
    for head in range(len(latest)):
        if latest[tail, head] < steps.start:
            continue
        before = np.inf
        for edge in range(buckets + 1):
            time = grid.start + edge * grid.width
            end = timed_step(steps, tail, head, time)
            reached = max(bucket_of(grid, end), min(edge, buckets - 1))  # rounding must not turn an instant step back
            grid.reach[edge, tail, head] = reached if end <= steps.end else buckets
            if edge:
                grid.least[edge - 1, tail, head] = min(before, end - time)
            before = end - time
        _lower_at_bends(steps, grid, tail, head)


@inner
def _lower_at_bends(steps: StepGraph, grid: Grid, tail: int, head: int) -> None:
    leg = steps.source[tail] + steps.target[head]
    for of_service in range(1 + (steps.serving[head] >= 0)):
        functions = steps.functions if of_service else steps.legs
        function = steps.serving[head] if of_service else leg
        for point in range(functions.first[function], functions.first[function + 1]):
            lap = 0
            while True:
                time, end = through_bend(steps, tail, head, of_service, point, lap)
                if time > steps.end:
                    break
                if time >= steps.start:
                    bucket = bucket_of(grid, time)
                    grid.least[bucket, tail, head] = min(grid.least[bucket, tail, head], end - time)
                lap += 1


@inner
def through_bend(steps: StepGraph, tail: int, head: int, of_service: int, point: int, lap: int) -> tuple[float, float]:
    """When the step begins and ends that meets a point of its leg or service, `lap` periods on; inf if none does."""
    functions = steps.functions if of_service else steps.legs
    bend, taken = functions.depart[point], functions.arrive[point] - functions.depart[point]
    if functions.period > 0:
        bend = steps.start + (bend - steps.start) % functions.period + lap * functions.period
    elif lap:
        return np.inf, np.inf
    if of_service:
        return departure_for(steps.legs, steps.source[tail] + steps.target[head], bend), bend + taken
    if steps.serving[head] < 0:
        return bend, bend + taken
    return bend, arrival_at(steps.functions, steps.serving[head], bend + taken)


@kernel
def time_paths(steps: StepGraph, paths: Paths, cost: Floats) -> None:
    """Each route's duration plus its prices; inf where it is late or overloaded."""
    depot = len(steps.service) - 1
    for route in range(len(paths)):
        tail, time, paid, load = depot, steps.start, 0.0, 0.0
        for place in range(paths.shape[1]):
            head = int(paths[route, place])
            time = timed_step(steps, tail, head, time)
            paid, load, tail = paid + steps.price[tail, head], load + steps.demand[head], head
            if not (time <= steps.deadline[head] and load <= steps.capacity):
                time = np.inf
            if head == depot or time == np.inf:
                break
        cost[route] = time - steps.start + paid


@inner
def timed_step(steps: StepGraph, tail: int, head: int, time: float) -> float:
    """`step_end` without inlining, where compiling costs more than calling."""
    return step_end(steps, tail, head, time)
