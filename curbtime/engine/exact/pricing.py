"""Drives forward labelling: the search for routes of negative reduced cost, from a quick look to a proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats, Floats32, Ints
from curbtime.engine.exact.completion import fill_completions
from curbtime.engine.exact.forecast import Forecast
from curbtime.engine.exact.forward import SETTLED, Dominance, Pass, label_forward
from curbtime.engine.exact.labels import LABEL, NONE, TALLY, Completions, Duals, Records, Store, UsableSteps, trace
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.neighbours import nearest, transitions
from curbtime.engine.exact.proof_bounds import ProofBounds
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simd_min import LANES
from curbtime.engine.exact.steps import Bytes, Grid, fill_grid
from curbtime.engine.heap import Heap

NEGATIVE = -1e-6
LOAD_LEVELS = 64
MOST_CELLS = 80_000_000  # of a table of completion bounds
TURN = 4000  # labels between two looks at the clock
ENOUGH_ROUTES = 3000


@dataclass(frozen=True)
class Effort:
    """How hard pricing looks."""

    name: str
    heads: int | None  # how many of a node's cheapest steps are tried
    beam: float  # in typical steps
    share: float | None  # of a time lead that counts in dominance; None for no more than is sure to survive
    coarseness: int  # of the completion bounds' buckets
    levels: int  # of load, in those bounds
    bits: int  # how many neighbours those bounds remember
    most_routes: int
    too_few: int = 1  # new routes, for another run to be worth while


FAST = Effort("fast pricing", 14, 0.0, 1.0, 16, 64, 0, 60, too_few=8)
NARROW = Effort("narrow pricing", None, 0.3, 0.8, 4, 128, 2, 100, too_few=3)
THOROUGH = Effort("heuristic dominance", None, 0.8, 0.7, 2, 128, 3, 150, too_few=10)
EXACT = Effort("exact pricing", None, math.inf, None, 1, 256, 3, 150)


@dataclass(frozen=True, eq=False)
class Priced:
    """A finished run."""

    routes: Routes
    least: float  # no route's reduced cost is lower; -inf unless the run proves it
    run: Pass


class TooManyLabelsError(Exception):
    """A labelling run outgrew its limit."""


class Pricer:
    def __init__(self, model: ProofModel, settings: ProofSettings, proof: ProofBounds) -> None:
        self.model, self.settings, self.proof = model, settings, proof
        self.neighbours = nearest(model, settings.first_neighbours, settings.most_neighbours)
        self.grid = _fine_grid(model, proof)
        self._grids = {factor: _coarsened(self.grid, factor) for factor in (1, 2, 4, 16)}
        if settings.completion_bounds == "top_speed":
            self._grids = {factor: _at_top_speed(grid) for factor, grid in self._grids.items()}
        self.backward_grid = self._grids[1]
        self._sure_share = model.surviving_share(edges(self.grid)[:-1])
        middle = self.grid.least[: max(len(self.grid.least) // 2, 1)]
        self._usual = np.where(np.isfinite(middle[0]), middle.mean(axis=0), 0.0)
        self.typical_step = float(np.median(np.sort(model.quickest, axis=1)[:, :8]))
        self.forecast = Forecast(model.depot + 1, self.typical_step)
        self._known_transitions: dict[int, tuple[NDArray[np.int8], Flags]] = {}
        self._earliest = _earliest(model)
        self.levels, self.levels_per_load = _load_levels(model, LOAD_LEVELS)

    @cached_property
    def reversed_grid(self) -> tuple[Floats32, Bytes, Floats32]:
        """The backward grid as [to, from, bucket], and each step's least time."""
        least = np.ascontiguousarray(self.backward_grid.least.T)
        return least, np.ascontiguousarray(self.backward_grid.reach.T), least.min(axis=2)

    def price(self, duals: Duals, latest: Floats, effort: Effort) -> Priced:
        """Look for the best routes. Raises TooManyLabelsError."""
        self.proof.counts[effort.name] += 1
        run = self._prepare(duals, latest, effort)
        most_labels, has_cuts = self.settings.most_labels, len(duals.penalty) > 0
        store, _ = self.label(run, effort, min(most_labels, self.forecast.most_with_cuts) if has_cuts else most_labels)
        labels = store.labels[: store.tally[0]["size"]]
        ends = np.flatnonzero((labels["node"] == self.model.depot) & (labels["settled"] == 1))[1:]
        reduced = labels["value"][ends] + labels["time"][ends]
        routes = self.routes(labels, ends[np.argsort(reduced, kind="stable")[: 20 * effort.most_routes]])
        if effort is NARROW:
            self.forecast.saw_narrow(len(labels))
        elif effort is THOROUGH:
            self.forecast.saw_thorough(len(labels))
        elif effort is EXACT:
            self.forecast.saw_exact(len(labels))
        proved = effort.share is None and not store.tally[0]["waiting"]
        least = float(reduced.min(initial=NEGATIVE)) if proved else -math.inf
        return Priced(_varied(self.model, routes, effort.most_routes), least, run)

    def _prepare(self, duals: Duals, latest: Floats, effort: Effort) -> Pass:
        steps, grid, depot = self.model.steps, self._grids[effort.coarseness], self.model.depot
        duals, usable = duals._replace(arc=duals.arc + steps.price), latest > -np.inf
        if effort.heads is not None and effort.heads < depot:
            cost = np.where(usable, duals.arc + self._usual, np.inf)[:depot, :depot]
            # Against each head's best way in, so that a high dual does not draw steps from everywhere.
            cost -= 0.5 * np.where(usable[:depot, :depot].any(axis=0), cost.min(axis=0), 0.0)
            usable[:depot, :depot] &= cost <= np.partition(cost, effort.heads, axis=1)[:, effort.heads, None]
        tail, head = np.nonzero(usable)
        arcs = UsableSteps(np.searchsorted(tail, np.arange(depot + 2)), head.copy(), latest)
        levels, levels_per_load = _load_levels(self.model, effort.levels)
        cells = len(grid.least) * (depot + 1) * (levels + LANES)
        after, plain = self._transitions(min(effort.bits, max(MOST_CELLS // cells, 1).bit_length() - 1))
        least = np.full((len(grid.least), depot + 1, after.shape[2], levels + LANES - 1), np.inf, np.float32)
        completions = Completions(least, after, levels_per_load)
        if self.settings.completion_bounds == "none":
            least[:, :depot], least[:, depot] = -np.inf, 0.0
        else:
            earliest = ((self._earliest - grid.start) / grid.width).clip(0, len(least)).astype(np.int64)
            fill_completions(steps, grid, arcs, duals.arc, earliest, completions, plain, np.empty(len(head), np.int64))
        rounding = 1e-5 * (steps.end - steps.start + np.abs(duals.arc[usable]).max(initial=0.0))
        return Pass(steps, grid, arcs, duals, self.neighbours, completions, NEGATIVE, NEGATIVE + float(rounding))

    def _transitions(self, bits: int) -> tuple[NDArray[np.int8], Flags]:
        if bits not in self._known_transitions:
            after = transitions(self.model, self.neighbours, bits)
            self._known_transitions[bits] = after, (after == after[:, :, :1]).all(axis=2)
        return self._known_transitions[bits]

    def label(self, run: Pass, effort: Effort, most_labels: int) -> tuple[Store, Dominance]:
        share = (
            self._sure_share[:: effort.coarseness].copy()
            if effort.share is None
            else np.full(len(run.grid.least), effort.share)
        )
        cells = (self.model.depot + 1, self.levels)
        dominance = Dominance(
            share=share,
            credit=np.r_[0.0, np.cumsum(share)[:-1]] * run.grid.width,
            beam=effort.beam * self.forecast.beam_scale * self.typical_step if effort.beam < math.inf else math.inf,
            levels_per_load=self.levels_per_load,
            best=np.full(cells, np.inf),
            newest=np.full(cells, NONE, np.int32),
            least_key=np.full(cells, np.inf),
        )
        store = self.new_store(LABEL, run)
        store.labels[0]["time"], store.labels[0]["value"] = run.steps.start, -run.steps.start
        chunks = np.empty(32 * len(run.steps.service), SETTLED)

        def advance(store: Store) -> bool:
            nonlocal chunks
            if store.tally[0]["stored"] == len(chunks):
                chunks = grown(chunks, 4 * len(chunks))
            label_forward(run, dominance, store, chunks, TURN)
            return bool(store.tally[0]["routes"] < ENOUGH_ROUTES)

        return self.drain(store, advance, most_labels), dominance

    def new_store(self, kind: np.dtype[np.void], run: Pass) -> Store:
        """A store whose label 0 waits at the depot."""
        size = 64 * len(run.steps.service)
        labels, states = np.empty(size, kind), np.empty((size, run.duals.member.shape[1]), np.int64)
        labels[0], states[0] = 0, 0
        labels[0]["node"], labels[0]["parent"] = self.model.depot, NONE
        heap = Heap(np.zeros(size), np.zeros(size, np.int64))
        return Store(labels, states, heap, np.array([(1, 1, NONE, 0, 0, 0)], TALLY))

    def drain(self, store: Store, advance: Callable[[Store], bool], most_labels: int) -> Store:
        """Call a kernel, making room for it, until no label waits or it returns False."""
        while advance(store) and store.tally[0]["waiting"]:
            self.proof.pause()
            size = int(store.tally[0]["size"])
            if size > most_labels:
                raise TooManyLabelsError
            if size + self.model.depot + 1 >= len(store.labels):
                room = min(4 * size, most_labels) + 4 * (self.model.depot + 1)
                heap = Heap(grown(store.heap.key, room), grown(store.heap.item, room))
                store = Store(grown(store.labels, room), grown(store.states, room), heap, store.tally)
        return store

    def routes(self, labels: Records, ends: Ints) -> Routes:
        width, parents = 0, ends
        while len(parents):
            parents, width = labels["parent"][parents], width + 1
            parents = parents[parents > 0]
        paths = np.full((len(ends), max(width, 1)), self.model.depot, np.int16)
        trace(labels, ends, paths)
        return Routes(paths, labels["time"][ends] - self.model.steps.start + labels["price"][ends], self.model.depot)


def grown(array: Records, length: int) -> Records:
    larger = np.empty((length, *array.shape[1:]), array.dtype)
    larger.reshape(-1).view(np.uint8)[: array.nbytes] = array.reshape(-1).view(np.uint8)  # records copy slowly
    return larger


def edges(grid: Grid) -> Floats:
    return grid.start + grid.width * np.arange(len(grid.least) + 1.0)


def _fine_grid(model: ProofModel, proof: ProofBounds) -> Grid:
    steps, nodes = model.steps, model.depot + 1
    buckets = 48 if nodes < 24 else 240 if nodes < 450 else 96
    least = np.full((buckets, nodes, nodes), np.inf, np.float32)
    grid = Grid(
        least, np.full((buckets + 1, nodes, nodes), buckets, np.uint8), steps.start, (steps.end - steps.start) / buckets
    )
    for tail in range(nodes):
        proof.pause()
        fill_grid(steps, model.latest, grid, tail)
    return grid


def _coarsened(grid: Grid, factor: int) -> Grid:
    if factor == 1:
        return grid
    least = grid.least.reshape(-1, factor, *grid.least.shape[1:]).min(axis=1)
    return Grid(least, grid.reach[::factor] // np.uint8(factor), grid.start, grid.width * factor)


def _at_top_speed(grid: Grid) -> Grid:
    return grid._replace(least=np.repeat(grid.least.min(axis=0, keepdims=True), len(grid.least), axis=0))


def _earliest(model: ProofModel) -> Floats:
    """A lower bound on when each node can be done."""
    earliest = model.quickest[model.depot]
    while ((sooner := (earliest[:, None] + model.quickest).min(axis=0)) < earliest).any():
        earliest = np.minimum(earliest, sooner)
    return np.asarray(model.steps.start + earliest - 1e-6)


def _load_levels(model: ProofModel, most: int) -> tuple[int, float]:
    """How many levels the tables have, and how many make one unit of load; exact where demands share a divisor."""
    demand, capacity = model.demand, model.steps.capacity
    unit = capacity / (most - 1)
    if not (demand % 1).any() and demand.max() < 2**53:
        unit = max(unit, float(np.gcd.reduce(demand.astype(np.int64))))
    return int(capacity / unit + 1e-9) + 1, 1 / unit


def _varied(model: ProofModel, routes: Routes, most: int) -> Routes:
    """The first routes with different services, and no one service in too many."""
    uses, seen, chosen = [0] * (model.services + 1), set(), []
    for index, path in enumerate(model.steps.service[routes.paths].tolist()):
        services = frozenset(path[: path.index(model.services)])
        if services not in seen and min(uses[service] for service in services) <= most // 8:
            seen.add(services)
            chosen.append(index)
            if len(chosen) == most:
                break
            for service in services:
                uses[service] += 1
    return routes[np.array(chosen, np.int64)]
