"""The arrival functions of links and turns."""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.travel.arrival import ArrivalFunctions, concatenate, constant, from_hourly, lengthened
from curbtime.engine.travel.closures import with_closures
from curbtime.model.clock import by_hours
from curbtime.model.columns import Texts
from curbtime.model.turns import turn_delays
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.reach import Reach

SHORTEST_M = 0.01  # so that no cycle takes no time


def driving_functions(layout: Layout, reach: Reach, arcs: Ints) -> tuple[ArrivalFunctions, Ints]:
    """A function for each link and each distinct turn delay, and which of them each arc has."""
    network, chosen = layout.network, reach.graph.arcs.taken(arcs)
    driving, turning = chosen.link >= 0, chosen.from_link >= 0
    delay_s = np.zeros(len(arcs))
    if turning.any():
        delay_s[turning] = turn_delays(network, layout.job.turns, chosen.from_link[turning], chosen.to_link[turning])
    delays_s, function = np.unique(delay_s, return_inverse=True)
    link, kmh = chosen.link[driving], layout.drive_kmh
    alike = (kmh[0::2] == kmh[1::2]).all(axis=1)
    moves = np.where(alike[link // 2], link & ~1, link)
    hours = chosen.hours[driving]
    closes = np.flatnonzero(hours != "")
    moves[closes] += len(kmh) * (1 + np.unique(hours[closes], return_inverse=True)[1])
    _, first, place = np.unique(moves, return_index=True, return_inverse=True)
    function[driving] = len(delays_s) + place
    timings = timed(network.length_m[link[first] // 2], kmh[link[first]], 0.0, hours[first])
    return concatenate([constant(delays_s), timings]), function.astype(np.int64)


def timed(length_m: Floats, kmh: Floats, extra_s: Floats | float, hours: Texts) -> ArrivalFunctions:
    """A function per row, which waits out its `hours`: daily windows on the job's clock."""
    functions = lengthened(from_hourly(np.maximum(length_m, SHORTEST_M), kmh / 3.6), extra_s)
    closed = {row: windows for windows, rows in by_hours(hours) for row in np.flatnonzero(rows).tolist()}
    return with_closures(functions, closed)
