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
    links, place = np.unique(np.where(alike[link // 2], link & ~1, link), return_inverse=True)
    function[driving] = len(delays_s) + place
    moves = timed(network.length_m[links // 2], kmh[links], 0.0, network.closed_hours[links // 2])
    return concatenate([constant(delays_s), moves]), function.astype(np.int64)


def timed(length_m: Floats, kmh: Floats, extra_s: Floats | float, hours: Texts) -> ArrivalFunctions:
    functions = lengthened(from_hourly(np.maximum(length_m, SHORTEST_M), kmh / 3.6), extra_s)
    closed = {row: windows for windows, rows in by_hours(hours) for row in np.flatnonzero(rows).tolist()}
    return with_closures(functions, closed)
