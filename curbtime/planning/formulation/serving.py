"""How long serving takes: a function for each way of each pass, chained into one for each mode."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.travel.arrival import ArrivalFunctions, concatenate, constant
from curbtime.engine.travel.chains import Chains, with_chains
from curbtime.engine.travel.closures import with_closures
from curbtime.model.clock import HOUR_S, by_hours
from curbtime.model.fleet import Vehicle
from curbtime.model.turns import turn_delays
from curbtime.planning.formulation.driving import timed
from curbtime.planning.formulation.joining import Joined
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.formulation.servable import Servable
from curbtime.planning.formulation.shifts import shifts


class Serving(NamedTuple):
    """How one type of truck serves."""

    chains: Chains  # per mode
    function: Ints  # per mode: that of its whole chain


def least_seconds(layout: Layout, work: Servable, way_link: Ints) -> Floats:
    """Per pass: in its quickest way, by the quickest type of truck and at the best hour of any shift."""
    spans = [range(int(start // HOUR_S), int(end // HOUR_S) + 1) for start, end in shifts(layout.job)]
    hours, best_kmh = sorted({hour % 24 for span in spans for hour in span}), np.zeros(len(work.passes))
    kmh = serving_kmh(layout.network, layout.speeds, layout.job, way_link, layout.drive_kmh[:, hours][way_link], hours)
    np.maximum.at(best_kmh, work.way_pass, kmh.max(axis=1))
    return np.asarray(work.passes.length_m * 3.6 / best_kmh + work.passes.standing_s)


def with_serving(
    functions: ArrivalFunctions, layout: Layout, work: Servable, way_link: Ints, joined: Joined
) -> tuple[ArrivalFunctions, list[Serving]]:
    """The functions, followed by those of serving; and how each type of truck serves. Types of one speed share."""
    job, pause_s, by_speed = layout.job, _turn_delays(layout, way_link[joined.member_way], joined.first_member), {}
    for speed, truck in {truck.service_speed_kmh: truck for truck in job.fleet}.items():
        own, way_function = _way_functions(layout, work, way_link, truck)
        chains = Chains(joined.first_member, way_function[joined.member_way], pause_s)
        own, mode_function = with_chains(own, chains)
        before = len(functions.first) - 1
        by_speed[speed] = Serving(chains._replace(function=chains.function + before), mode_function + before)
        functions = concatenate([functions, own])
    return functions, [by_speed[truck.service_speed_kmh] for truck in job.fleet]


def _turn_delays(layout: Layout, links: Ints, first_member: Ints) -> Floats:
    """Per member: the delay of coming to it from the one before, as where a block bends and changes its name."""
    delay_s, turning = np.zeros(len(links)), np.diff(links, prepend=-1) != 0
    turning[first_member[:-1]] = False
    if not layout.job.turns.ignore and turning.any():
        rows = np.flatnonzero(turning)
        delay_s[rows] = turn_delays(layout.network, layout.job.turns, links[rows - 1], links[rows])
    return delay_s


def _way_functions(layout: Layout, work: Servable, links: Ints, truck: Vehicle) -> tuple[ArrivalFunctions, Ints]:
    """The arrival functions of serving, and which of them each way has.

    Neighbouring ways of a street that are timed alike share a function.
    """
    passes, pieces = work.passes, int(np.count_nonzero(work.passes.point[work.way_pass] < 0))
    standing_s, hours, links = passes.standing_s[work.way_pass], work.way_hours, links[:pieces]
    kmh = serving_kmh(layout.network, layout.speeds, layout.job, links, layout.drive_kmh[links], truck=truck)
    new = np.ones(len(hours), bool)
    new[1:pieces] = (np.diff(links // 2) != 0) | (np.diff(standing_s[:pieces]) != 0) | (kmh[1:] != kmh[:-1]).any(axis=1)
    new[1:] |= hours[1:] != hours[:-1]
    rows = np.flatnonzero(new[:pieces])
    moves = timed(passes.length_m[work.way_pass[rows]], kmh[rows], standing_s[rows], hours[rows])
    shut = {row: windows for windows, own in by_hours(hours[pieces:]) for row in np.flatnonzero(own).tolist()}
    return concatenate([moves, with_closures(constant(standing_s[pieces:]), shut)]), np.cumsum(new) - 1
