"""A job's speeds, laid out so that a study can change each of them."""

from dataclasses import replace

import numpy as np

from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.travel.arrival import constant, least_durations
from curbtime.model.clock import DAY_S, HOUR_S, by_hours
from curbtime.planning.formulation.driving import SHORTEST_M
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.formulation.prepare import Model


def traffic_of(model: Model) -> Traffic:
    """Its links and modes are numbered as the model's are. Turns, bins and sites take the same time in any traffic."""
    problem, layout = model.problem, model.layout
    network, job, arc_link = layout.network, layout.job, model.reach.graph.arcs.link[model.arcs]
    driving, served = arc_link >= 0, model.mode_link
    driven = np.unique(np.concatenate([arc_link[driving], served]))
    moves = np.concatenate([driven, served])
    fixed, fixed_of = np.unique(
        least_durations(problem.functions)[problem.graph.function[~driving]], return_inverse=True
    )
    function = np.searchsorted(driven, arc_link).astype(np.int64)
    function[~driving] = len(moves) + fixed_of
    kmh = layout.drive_kmh[moves]
    kmh[len(driven) :] = serving_kmh(network, layout.speeds, job, served, layout.drive_kmh[served])
    hours = network.closed_hours[moves // 2]
    hours[len(driven) :] += "," + job.services.barred_hours[served // 2]
    return Traffic(
        replace(
            problem,
            functions=constant([0.0]),
            graph=replace(problem.graph, function=function),
            services=replace(problem.services, function=np.arange(len(driven), len(moves), dtype=np.int64)),
        ),
        links=len(driven),
        link=np.searchsorted(driven, moves),
        length=np.maximum(network.length_m[moves // 2], SHORTEST_M),
        first=24 * np.arange(len(moves) + 1, dtype=np.int64),
        since=np.tile(np.arange(24) * HOUR_S, len(moves)),
        speed=kmh.ravel() / 3.6,
        period=DAY_S,
        extra=np.concatenate([np.zeros(len(driven)), model.passes.stops[problem.services.of_mode] * job.stop_s]),
        fixed=fixed,
        closed={move: windows for windows, rows in by_hours(hours) for move in np.flatnonzero(rows).tolist()},
    )
