"""Chooses and builds the travel times of a problem, and keeps them while its streets stay the same."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.problem import Problem
from curbtime.engine.travel.arrival import concatenate, constant, durations, least_durations
from curbtime.engine.travel.contraction import Links
from curbtime.engine.travel.hub_labels import Labels
from curbtime.engine.travel.labelling import label
from curbtime.engine.travel.profiles import quickest_profiles
from curbtime.engine.travel.roads import first_slots
from curbtime.engine.travel.times import (
    FIRST_SLOT,
    MOST_PASSED,
    PRICE_TICKS,
    ExactLegs,
    LegMemory,
    Paths,
    Slots,
    Travel,
)

_TICKS_PER_LINK = 2**16
_EXACT_EFFORT = 40_000  # sources times links, up to which exact profiles are quick to make and to read
_HOURS = 24  # slots in a period
_FREE_SLOTS = 32  # where speeds have no period, and so may change at any time
_UNEVEN = 0.1  # how far streets' speeds must part from each other through the day for the hour to matter
_LAYERED_VERTICES = 60_000  # in all layers together
_DRIVING_ALLOWANCE = 1.6  # a route's time per unit of serving time, generously


@dataclass(frozen=True, eq=False)
class TravelTimes:
    travel: Travel
    vertex_offset: list[int]  # per vehicle type
    steady: Flags  # per function: its duration in a slot holds all through that slot
    first_link: Ints  # per mode, where tidiness asks for it: the link that it begins along; otherwise -1
    span: float
    is_uneven: bool  # it matters which street is driven in which slot

    @property
    def is_exact(self) -> bool:
        return self.travel.plain or len(self.travel.exact.row) > 0

    def new_memory(self) -> LegMemory:
        travel = self.travel
        vertices = len(travel.paths.first) - 1
        stride = vertices | 1

        def rows(bits: int) -> int:
            return 1 << max(min((stride * stride).bit_length(), bits), vertices.bit_length())  # to tell targets apart

        return LegMemory(
            np.full((rows(17), FIRST_SLOT + travel.slots.size), -1, np.float32),
            np.empty((rows(17) if travel.begins_work.any() else 1, MOST_PASSED), np.int32),
            np.full((1 if travel.plain and not travel.waits.any() else rows(18), 2), -1, np.int32),
            stride,
            np.full(vertices, np.inf),
            np.array([-1], np.int64),
        )


class TravelCache:
    """Remembers the slowest part of preparation, the hub labels, from one solve to the next."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._key = b""
        self._labels: Labels | None = None

    def travel_times(self, problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> TravelTimes:
        """`checkpoint` is called often, and may raise to give up."""
        functions, graph = problem.functions, problem.graph
        masks = list({id(truck.links): truck.links for truck in problem.fleet}.values())
        varies = bool((np.diff(functions.first) > 1).any())
        start, span = min(truck.start for truck in problem.fleet), _span(problem) if varies else 0.0
        slots = _slots(functions.period, start, span)
        begins = slots.start + np.arange(slots.size) * (slots.length if varies else 0.0)
        early, middle = (
            durations(functions, begins + (share * slots.length if varies else 0)) for share in (0.02, 0.5)
        )
        waits = np.logical_or.reduceat(np.isinf(functions.slope), functions.first[:-1])
        steady = np.isclose(early, middle).all(axis=1) & ~waits & (functions.period > 0 or not varies)
        driving = early if functions.period else middle
        driving = np.where(waits[:, None], np.minimum(driving, 2 * least_durations(functions)[:, None]), driving)
        plain = not varies and not graph.price.any() and graph.length is None
        exact = _exact_legs(problem, [] if plain else masks, start, start + span)
        is_uneven = _unevenness(driving[np.unique(graph.function)]) > _UNEVEN
        weights, layer = (early + middle)[graph.function] / 2, np.zeros(slots.size, np.int64)
        room = _LAYERED_VERTICES // (graph.vertex_count * len(masks))
        busy = _busy_slots(problem, slots, driving)
        if is_uneven and functions.period and not len(exact.row) and 1 < busy <= room:
            weights, layer = weights[:, :busy], np.minimum(np.arange(slots.size), busy - 1) * graph.vertex_count
        else:
            weights = weights.mean(axis=1, keepdims=True)
        first_link = _first_links(problem)
        travel = Travel(
            functions,
            self._paths(problem, masks, weights, checkpoint),
            exact,
            slots,
            layer,
            driving.astype(np.float32),
            waits,
            graph.function.astype(np.int64),
            np.zeros(len(graph.tail)) if graph.length is None else graph.length.astype(np.float64),
            np.isin(np.arange(len(graph.tail)), first_link),
            plain,
        )
        copy_of = {id(mask): index * weights.shape[1] * graph.vertex_count for index, mask in enumerate(masks)}
        offsets = [copy_of[id(truck.links)] for truck in problem.fleet]
        return TravelTimes(travel, offsets, steady, first_link, span, is_uneven)

    def _paths(
        self, problem: Problem, masks: list[Flags | None], times: Floats, checkpoint: Callable[[], None]
    ) -> Paths:
        """`times` is [link, layer]."""
        graph, layers = problem.graph, times.shape[1]
        count = graph.vertex_count * len(masks) * layers
        usable = [np.ones(len(graph.tail), np.bool_) if mask is None else mask for mask in masks]
        copy, link = np.nonzero(np.repeat(usable, layers, axis=0))
        order = np.argsort(graph.tail[link] + copy * graph.vertex_count, kind="stable")
        link, copy = link[order], copy[order]
        tail, head = (ends[link] + copy * graph.vertex_count for ends in (graph.tail, graph.head))
        time = times[link, copy % layers]
        tick = float(2.0 ** np.floor(np.log2(max(time.sum() / max(len(time), 1), 1e-9) / _TICKS_PER_LINK)))
        weight = np.maximum(np.rint(time / tick), 1) + graph.price[link] * PRICE_TICKS
        key = hashlib.blake2b(np.concatenate(([count], tail, head, weight)).tobytes()).digest()
        with self._lock:
            if self._labels is None or key != self._key:
                self._labels = None  # two cities' labels need not be in memory at once
                self._key, self._labels = key, label(count, Links(tail, head, weight), checkpoint)
            return Paths(self._labels, first_slots(tail, count), head, weight, link.astype(np.int32), tick)


def _span(problem: Problem) -> float:
    """How long after the first start the speeds matter."""
    start, end = min(truck.start for truck in problem.fleet), max(truck.end for truck in problem.fleet)
    if not np.isfinite(end):
        end = start + problem.functions.period if problem.functions.period else problem.functions.depart.max()
    return float(max(end - start, 1.0))


def _slots(period: float, start: float, span: float) -> Slots:
    if not span:
        return Slots(float(start), np.inf, 1, False)
    if not period:
        return Slots(float(start), span / _FREE_SLOTS, _FREE_SLOTS, False)
    length = period / _HOURS
    first = float(np.floor(start / length) * length)
    size = min(int(np.ceil((start + span - first) / length)), _HOURS)
    return Slots(first, length, size, size == _HOURS)


def _unevenness(taken: Floats) -> float:
    """The spread of [function, slot] durations that remains when each function and each slot has its own factor."""
    logs = np.log(taken[np.ptp(taken, axis=1) > 0] + 1e-9)
    if not len(logs):
        return 0.0
    return float((logs - logs.mean(axis=0) - logs.mean(axis=1, keepdims=True) + logs.mean()).std())


def _busy_slots(problem: Problem, slots: Slots, taken: Floats) -> int:
    """In how many of the first slots trucks are likely to be out."""
    services, fleet = problem.services, problem.fleet
    work = _DRIVING_ALLOWANCE * taken[services.function[services.first_mode[:-1]]].mean(axis=1).sum()
    trucks = 1 if any(truck.count is None for truck in fleet) else max(sum(truck.count or 0 for truck in fleet), 1)
    last_start = max(max(truck.start, truck.latest_start) for truck in fleet)
    return int(min((last_start + work / trucks - slots.start) / slots.length + 2, slots.size))


def _first_links(problem: Problem) -> Ints:
    graph, services = problem.graph, problem.services
    if not problem.tidiness or graph.length is None or services.length is None:
        return np.full(len(services.entry), -1)
    streets = np.flatnonzero(graph.length > 0)
    only = np.full(graph.vertex_count, -1)
    only[graph.tail[streets]] = streets
    only[np.bincount(graph.tail, minlength=len(only)) > 1] = -1
    joining = {
        (tail, head): link for link, tail, head in np.c_[streets, graph.tail[streets], graph.head[streets]].tolist()
    }
    direct = np.array([joining.get((tail, head), -1) for tail, head in np.c_[services.entry, services.exit].tolist()])
    return np.where(services.length > 0, np.where(direct >= 0, direct, only[services.entry]), -1)


def _exact_legs(problem: Problem, masks: list[Flags | None], start: float, end: float) -> ExactLegs:
    services, count = problem.services, problem.graph.vertex_count
    sources = _distinct(services.exit, [t.origin for t in problem.fleet], [site.exit for site in problem.sites])
    targets = _distinct(services.entry, [t.destination for t in problem.fleet], [site.entry for site in problem.sites])
    if not masks or len(masks) * len(sources) * len(problem.graph.tail) > _EXACT_EFFORT:
        return ExactLegs(constant([0.0]), np.empty(0, np.int64), np.empty(0, np.int64))
    tables = [quickest_profiles(problem, sources, targets, start, max(end, start + 1), mask) for mask in masks]
    row, column = np.zeros((2, len(masks), count), np.int64)
    row[:, sources] = np.arange(len(masks) * len(sources)).reshape(len(masks), -1) * len(targets)
    column[:, targets] = np.arange(len(targets))
    return ExactLegs(concatenate([table.functions for table in tables]), row.ravel(), column.ravel())


def _distinct(vertices: Ints, *more: list[int]) -> Ints:
    return np.unique(np.concatenate([vertices, *(np.array(values, np.int64) for values in more)]))
