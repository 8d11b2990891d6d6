"""Chooses and builds the travel times of a problem, and keeps them while its streets stay the same."""

import hashlib
import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.problem import Problem
from curbtime.engine.travel.arrival import concatenate, constant, durations
from curbtime.engine.travel.contraction import Links
from curbtime.engine.travel.hub_labels import Labels
from curbtime.engine.travel.labelling import label
from curbtime.engine.travel.profiles import quickest_profiles
from curbtime.engine.travel.roads import first_slots
from curbtime.engine.travel.times import PRICE_TICKS, SAMPLES, ExactLegs, LegMemory, Paths, Travel

_TICKS_PER_LINK = 2**16
_EXACT_EFFORT = 40_000  # sources times links, up to which exact profiles are quick to make and to read


@dataclass(frozen=True, eq=False)
class TravelTimes:
    travel: Travel
    vertex_offset: list[int]  # per vehicle type
    sampled: Floats  # [function, sample]: durations through the working day
    span: float

    @property
    def is_exact(self) -> bool:
        return self.travel.plain or len(self.travel.exact.row) > 0

    def new_memory(self) -> LegMemory:
        vertices = len(self.travel.paths.first) - 1
        stride = vertices | 1
        pairs, least = (stride * stride).bit_length(), vertices.bit_length()  # a slot must tell targets apart
        return LegMemory(
            np.full((1 << max(min(pairs, 22), least), 2), -1, np.float32),
            np.full((1 if self.is_exact else 1 << max(min(pairs, 18), least), SAMPLES + 2), -1, np.float32),
            stride,
            np.full(vertices, np.inf),
            np.array([-1], np.int64),
            np.empty(SAMPLES),
        )


class TravelCache:
    """Remembers the slowest part of preparation, the hub labels, from one solve to the next."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._key = b""
        self._labels: Labels | None = None

    def travel_times(self, problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> TravelTimes:
        """`checkpoint` is called often, and may raise to give up."""
        masks = list({id(truck.links): truck.links for truck in problem.fleet}.values())
        copy_of = {id(mask): index for index, mask in enumerate(masks)}
        offsets = [copy_of[id(truck.links)] * problem.graph.vertex_count for truck in problem.fleet]
        varies = bool((np.diff(problem.functions.first) > 1).any())
        start, span = min(truck.start for truck in problem.fleet), _span(problem) if varies else 0.0
        sampled = durations(problem.functions, np.linspace(start, start + span, SAMPLES if varies else 1))
        plain = not varies and not problem.graph.price.any()
        travel = Travel(
            problem.functions,
            self._paths(problem, masks, sampled.mean(axis=1), checkpoint),
            _exact_legs(problem, [] if plain else masks, start, start + span),
            float(start),
            (SAMPLES - 1) / span if varies else 0.0,
            plain,
        )
        return TravelTimes(travel, offsets, sampled, span)

    def _paths(
        self, problem: Problem, masks: list[Flags | None], mean: Floats, checkpoint: Callable[[], None]
    ) -> Paths:
        graph, count = problem.graph, problem.graph.vertex_count * len(masks)
        copy, link = np.nonzero([np.ones(len(graph.tail), np.bool_) if mask is None else mask for mask in masks])
        order = np.argsort(graph.tail[link] + copy * graph.vertex_count, kind="stable")
        link, offset = link[order], copy[order] * graph.vertex_count
        tail, head, time = graph.tail[link] + offset, graph.head[link] + offset, mean[graph.function[link]]
        tick = float(2.0 ** np.floor(np.log2(max(time.sum() / max(len(time), 1), 1e-9) / _TICKS_PER_LINK)))
        weight = np.maximum(np.rint(time / tick), 1) + graph.price[link] * PRICE_TICKS
        key = hashlib.blake2b(np.concatenate(([count], tail, head, weight)).tobytes()).digest()
        with self._lock:
            if self._labels is None or key != self._key:
                self._labels = None  # two cities' labels need not be in memory at once
                self._key, self._labels = key, label(count, Links(tail, head, weight), checkpoint)
            function = graph.function[link].astype(np.int64)
            return Paths(self._labels, first_slots(tail, count), head, function, weight, tick)


def _span(problem: Problem) -> float:
    """How long after the first start the speeds matter."""
    start, end = min(truck.start for truck in problem.fleet), max(truck.end for truck in problem.fleet)
    if not np.isfinite(end):
        end = start + problem.functions.period if problem.functions.period else problem.functions.depart.max()
    return float(max(end - start, 1.0))


def _exact_legs(problem: Problem, masks: list[Flags | None], start: float, end: float) -> ExactLegs:
    services, count = problem.services, problem.graph.vertex_count
    sources = _distinct(services.exit, [t.origin for t in problem.fleet], [site.exit for site in problem.sites])
    targets = _distinct(services.entry, [t.destination for t in problem.fleet], [site.entry for site in problem.sites])
    if not masks or len(masks) * len(sources) * len(problem.graph.tail) > _EXACT_EFFORT:
        return ExactLegs(constant([0.0]), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))
    tables = [quickest_profiles(problem, sources, targets, start, max(end, start + 1), mask) for mask in masks]
    row, column = np.zeros((2, len(masks), count), np.int64)
    row[:, sources] = np.arange(len(masks) * len(sources)).reshape(len(masks), -1) * len(targets)
    column[:, targets] = np.arange(len(targets))
    price = np.concatenate([table.price.ravel() for table in tables]).astype(np.float64)
    return ExactLegs(concatenate([table.functions for table in tables]), price, row.ravel(), column.ravel())


def _distinct(vertices: Ints, *more: list[int]) -> Ints:
    return np.unique(np.concatenate([vertices, *(np.array(values, np.int64) for values in more)]))
