"""Builds the tables that the search reads."""

import threading

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from curbtime.arrays import Floats, Floats32
from curbtime.engine.problem import Problem
from curbtime.engine.search.short_routes.bounds import WORK_CELLS, fill_legs, least_per_cell
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.search.short_routes.tables import MODE, Legs, Tables, Timetable
from curbtime.engine.solution import TOLERANCE
from curbtime.engine.travel.arrival import ArrivalFunctions, from_points, least_durations
from curbtime.engine.travel.profiles import quickest_profiles

_LEG_BYTES = 160e6


def prepare(
    problem: Problem, settings: SearchSettings, threads: int = 1, cancel: threading.Event | None = None
) -> Tables:
    truck, count = problem.fleet[0], len(problem.services)
    timetable, least_drive = _timetable(problem, threads, cancel)
    modes = timetable.modes
    drives = least_drive[modes["row"][:, None] + modes["column"]].reshape(count + 1, 2, count + 1, 2)
    nearest_ends = drives.min(axis=(1, 3))
    gap = np.minimum(nearest_ends, nearest_ends.T)
    np.fill_diagonal(gap, 0.0)
    # Among services that touch, the nearest are those whose far ends are near too.
    remoteness = (gap + 0.25 * np.minimum(drives.mean(axis=(1, 3)), gap + gap[gap < timetable.never].max()))[:-1, :-1]
    np.fill_diagonal(remoteness, np.inf)
    steady = len(timetable.travel.depart) + len(timetable.work.depart) == len(least_drive) + len(modes)
    horizon = _horizon(problem, timetable, nearest_ends)
    cells = 1 if steady else int(np.clip(_LEG_BYTES / (16 * (count + 1) ** 2), 2, settings.cells))
    legs = _legs(timetable, least_drive, float(truck.start), horizon, cells)
    if not settings.buckets:
        travel, work = (f._replace(bucket=np.zeros_like(f.bucket)) for f in (timetable.travel, timetable.work))
        timetable = timetable._replace(travel=travel, work=work)
    epsilon = 1e-8 * horizon
    return Tables(
        timetable=timetable,
        legs=legs,
        demand=np.r_[problem.services.demand, 0.0],
        least_work=least_durations(timetable.work).reshape(-1, 2).min(axis=1),
        gap=gap.astype(np.float32),
        nearest=np.ascontiguousarray(np.argsort(remoteness, axis=1, kind="stable")[:, :-1], np.int32),
        neighbours=min(settings.neighbours, count - 1),
        capacity=float(min(problem.vector(truck.capacity)[0], problem.services.demand.sum())) + TOLERANCE / 2,
        shift=float(min(truck.end - truck.start, timetable.never / 2)) + TOLERANCE / 2,
        trucks=int(min(truck.count or count, count)),
        tilt=0.0 if steady else settings.tilt,
        margin=-epsilon if settings.screen else np.inf,
        epsilon=epsilon,
        use_bounds=settings.bounds,
        use_swap_star=settings.swap_star,
    )


def _timetable(problem: Problem, threads: int, cancel: threading.Event | None) -> tuple[Timetable, Floats]:
    """The exact times, and each drive's least duration."""
    truck, services = problem.fleet[0], problem.services
    numbers = np.c_[services.first_mode[:-1], services.first_mode[1:] - 1].ravel()
    exits, row = np.unique(np.r_[services.exit[numbers], truck.origin, truck.origin], return_inverse=True)
    entries, column = np.unique(np.r_[services.entry[numbers], [truck.destination] * 2], return_inverse=True)
    profiles = quickest_profiles(problem, exits, entries, truck.start, truck.end, threads=threads, cancel=cancel)
    modes = np.zeros(len(row), MODE)
    modes["row"], modes["column"] = row * len(entries), column
    modes["work"], modes["number"] = np.arange(len(modes)), np.r_[numbers, -1, -1]
    work, least = _work(problem.functions, services.function[numbers].tolist()), profiles.least.ravel()
    longest = least[np.isfinite(least)].max(initial=0.0) + (work.arrive - work.depart).max() + work.period
    never = float(2.0 ** np.ceil(np.log2(16 * len(modes) * (longest + 1))))
    return Timetable(profiles.functions, work, modes, never), np.minimum(least, never)


def _work(functions: ArrivalFunctions, chosen: list[int]) -> ArrivalFunctions:
    """The chosen functions side by side, and then two for the depot that take no time."""
    points = [np.arange(functions.first[function], functions.first[function + 1]) for function in chosen]
    first, kept = np.cumsum([0, *map(len, points), 1, 1]), np.concatenate(points)
    return from_points(
        first, np.r_[functions.depart[kept], 0, 0], np.r_[functions.arrive[kept], 0, 0], functions.period
    )


def _horizon(problem: Problem, timetable: Timetable, nearest_ends: Floats) -> float:
    """A generous guess at the longest route. Bounds are loose after it, but still true."""
    truck, demand = problem.fleet[0], problem.services.demand
    drives = np.where(nearest_ends < timetable.never, nearest_ends, 0.0)
    work = least_durations(timetable.work)[::2]
    total = work.sum() + np.sort(drives, axis=1)[:, : min(6, len(drives))].max(axis=1).sum()
    routes = max(demand.sum() / max(truck.capacity, TOLERANCE), 1.0)
    guess = 2.5 * total / routes + 2 * (drives[-1] + work + drives[:, -1]).max()
    return float(max(min(guess, truck.end - truck.start), 1.0))


def _legs(timetable: Timetable, least_drive: Floats, start: float, horizon: float, cells: int) -> Legs:
    drive = _least_by_cell(timetable.travel, least_drive, start, horizon, cells - 1)
    fine = _least_by_cell(timetable.work, least_durations(timetable.work), start, horizon, WORK_CELLS * (cells - 1))
    work = sliding_window_view(np.pad(fine, ((0, 0), (0, WORK_CELLS)), "edge"), WORK_CELLS + 1, axis=1).min(axis=2)
    places, cells_per_time = len(timetable.modes) // 2, (cells - 1) / horizon
    least: Floats32 = np.empty(places * places * cells * 4, np.float32)
    fill_legs(timetable.modes, drive, np.ascontiguousarray(work), cells_per_time, least)
    least[-4 * cells :] = 0.0  # an unused truck stays where it is
    return Legs(least, places, cells, start, cells_per_time)


def _least_by_cell(functions: ArrivalFunctions, overall: Floats, start: float, horizon: float, cells: int) -> Floats:
    """[function, cell], with a further cell for all later departures."""
    least = np.full((len(overall), cells), np.inf)
    if cells:
        periods = int(horizon / functions.period) + 2 if functions.period else 1
        curve = np.empty((periods * int(np.diff(functions.first).max()) + 4, 2))
        least_per_cell(functions, np.array([[start, start], [start + horizon] * 2]), curve, least)
    return np.column_stack([np.where(np.isfinite(least), least, overall[:, None]), overall])
