"""Composition and lower envelope of arrival functions over one window of departures.

A curve is an array of (departure, arrival) rows from the window's start to its end. Two rows with one departure
are a jump, whose lower value holds at the jump itself.
"""

import numpy as np

from curbtime.arrays import Floats
from curbtime.engine.compiled import inline, inner
from curbtime.engine.travel.arrival import ArrivalFunctions

NO_ROOM = -1


@inner
def compose(curve: Floats, functions: ArrivalFunctions, function: int, out: Floats) -> int:
    """Write the curve that follows `curve` with a link's function. Returns its size, or NO_ROOM."""
    first, last = functions.first[function], functions.first[function + 1] - 1
    period = functions.period if first < last else 0.0
    shift = np.floor(curve[0, 1] / period) * period if period > 0 else 0.0
    point, size = first, 0
    ahead = functions.depart[first] + shift  # the link's next breakpoint
    behind, value, slope = ahead, functions.arrive[first] + shift, 1.0
    for row in range(len(curve)):
        x, y = curve[row, 0], curve[row, 1]
        while ahead < y:
            behind, value, slope = ahead, functions.arrive[point] + shift, functions.slope[point]
            if row > 0:
                if size + len(curve) >= len(out):
                    return NO_ROOM
                x0, y0 = curve[row - 1, 0], curve[row - 1, 1]
                out[size, 0], out[size, 1] = min(x0 + max(behind - y0, 0.0) * (x - x0) / (y - y0), x), value
                size += 1
            point += 1
            if point > last and period > 0:
                point, shift = first, shift + period
            ahead = functions.depart[point] + shift if point <= last else np.inf
        out[size, 0], out[size, 1] = x, value + (y - behind) * slope
        size += 1
    return size


@inner
def lower_envelope(old: Floats, new: Floats, out: Floats, tolerance: float) -> int:
    """Write the earlier of two curves, in at most twice their rows. Returns its size, or 0 if `new` is no help."""
    i, j, size, helps = 1, 1, 1, new[0, 1] < old[0, 1] - tolerance
    x0, old0, new0 = old[0, 0], old[0, 1], new[0, 1]
    out[0, 0], out[0, 1] = x0, min(old0, new0)
    while i < len(old) and j < len(new):
        x = min(old[i, 0], new[j, 0])
        old1, new1 = _value(old, i, x), _value(new, j, x)
        lead0, lead1 = old0 - new0, old1 - new1
        if lead0 * lead1 < 0:
            share = lead0 / (lead0 - lead1)
            out[size, 0], out[size, 1] = min(x0 + share * (x - x0), x), old0 + share * (old1 - old0)
            size += 1
        out[size, 0], out[size, 1] = x, min(old1, new1)
        size += 1
        helps |= x - x0 > tolerance and max(lead0, lead1) > tolerance  # a lead within a jump is none
        i += old[i, 0] == x
        j += new[j, 0] == x
        x0, old0, new0 = x, old1, new1
    return size if helps else 0


@inner
def simplify(curve: Floats, tolerance: float) -> int:
    """Drop, in place, the rows that lie on the line between their neighbours. Returns the new size."""
    size = 1
    for row in range(1, len(curve)):
        if row < len(curve) - 1:
            x0, y0 = curve[size - 1, 0], curve[size - 1, 1]
            run, rise = curve[row + 1, 0] - x0, curve[row + 1, 1] - y0
            if abs((curve[row, 1] - y0) * run - (curve[row, 0] - x0) * rise) <= tolerance * run:
                continue
        curve[size, 0], curve[size, 1] = curve[row, 0], max(curve[row, 1], curve[size - 1, 1])
        size += 1
    return size


@inline
def _value(curve: Floats, row: int, x: float) -> float:
    """The curve at `x`, which lies on the piece that ends at `row`."""
    if curve[row, 0] == x:
        return float(curve[row, 1])
    x0, y0 = curve[row - 1, 0], curve[row - 1, 1]
    return float(y0 + (curve[row, 1] - y0) * (x - x0) / (curve[row, 0] - x0))
