"""The least and greatest time of steps that begin and end in given periods."""

import numpy as np

from curbtime.engine.arrays import Floats, Ints
from curbtime.engine.arrival import departure_for
from curbtime.engine.compiled import inner, kernel
from curbtime.engine.exact.steps import Steps, through_bend, timed_step


@kernel
def find_extremes(steps: Steps, tail: Ints, head: Ints, departs: Floats, arrives: Floats, taken: Floats) -> None:
    """Row k of `departs` and of `arrives` is a period; that of `taken` gets (least, most), or (inf, -inf)."""
    for k in range(len(tail)):
        since = max(departs[k, 0], _departure(steps, tail[k], head[k], arrives[k, 0]))
        until = min(departs[k, 1], _departure(steps, tail[k], head[k], arrives[k, 1]))
        if arrives[k, 0] <= departs[k, 0]:
            since = departs[k, 0]
        taken[k, 0], taken[k, 1] = _extremes(steps, tail[k], head[k], since, until)


@inner
def _departure(steps: Steps, tail: int, head: int, end: float) -> float:
    if steps.serving[head] >= 0:
        end = departure_for(steps.functions, steps.serving[head], end)
    return departure_for(steps.legs, steps.source[tail] + steps.target[head], end)


@inner
def _extremes(steps: Steps, tail: int, head: int, since: float, until: float) -> tuple[float, float]:
    if since > until:
        return np.inf, -np.inf
    first, last = timed_step(steps, tail, head, since) - since, timed_step(steps, tail, head, until) - until
    least, most = min(first, last), max(first, last)
    for of_service in range(1 + (steps.serving[head] >= 0)):
        functions = steps.functions if of_service else steps.legs
        function = steps.serving[head] if of_service else steps.source[tail] + steps.target[head]
        for point in range(functions.first[function], functions.first[function + 1]):
            lap = 0
            while True:
                time, end = through_bend(steps, tail, head, of_service, point, lap)
                if time > until + 1e-7:
                    break
                if time >= since - 1e-7:
                    least, most = min(least, end - time), max(most, end - time)
                lap += 1
    return least, most
