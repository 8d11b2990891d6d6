"""Drives arc fixing and route enumeration: both rule out what has a reduced cost above the gap."""

import math

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.exact.backward import KIN, PREFIX, SUFFIX, Backward, Prefixes, Settled, label_backward
from curbtime.engine.exact.enumeration import Seen, Suffixes, enumerate_routes
from curbtime.engine.exact.forward import Pass
from curbtime.engine.exact.labels import BITS, LABEL, NONE, Completions, Store
from curbtime.engine.exact.pricing import EXACT, TURN, Pricer, TooManyLabelsError, edges, grown
from curbtime.engine.exact.routes import Routes

BOUNDS_PER_LABEL = 40
UNDERESTIMATE = 3.5  # at worst, of the count that two trials foretell
FEW_SUFFIXES = 50_000  # so few never make too many routes


class Fixing:
    """Labels in both directions for the routes whose reduced cost is below `gap`. Raises TooManyLabelsError."""

    def __init__(self, pricer: Pricer, run: Pass, gap: float, most_labels: int) -> None:
        """`run` is one of exact pricing."""
        self._pricer, grid, latest = pricer, pricer.backward_grid, run.arcs.latest
        run = run._replace(threshold=gap, cutoff=run.cutoff - run.threshold + gap)
        prefixes, most_bounds = self._prefixes(run, most_labels), BOUNDS_PER_LABEL * most_labels
        # Suffixes are usually the fewer. Many more circle among services of no demand within one bucket.
        most_labels = min(most_labels, 10 * len(prefixes.labels) + 2000)
        self._run = run = run._replace(
            grid=grid, completions=run.completions._replace(levels_per_load=pricer.levels_per_load)
        )
        nodes, buckets = len(latest), len(grid.least)
        head, tail = np.nonzero(-np.inf < latest.T)
        back = Backward(
            np.searchsorted(head, np.arange(nodes + 1)),
            tail.copy(),
            *pricer.reversed_grid,
            newest=np.full(nodes, NONE, np.int32),
            last_used=np.full((nodes, nodes), NONE, np.int64),
            bounds=np.empty(buckets, np.float32),
        )
        settled = Settled(np.zeros(64 * buckets, np.float32), np.empty(64, KIN), np.empty((64, buckets), np.float32))
        store = pricer.new_store(SUFFIX, run)
        store.labels[0]["high"], store.labels[0]["settled"], store.tally[0]["stored"] = buckets - 1, 1, buckets

        def advance(store: Store) -> bool:
            nonlocal settled
            values, kins, envelopes = settled
            if store.tally[0]["stored"] + buckets > len(values):
                values = grown(values, 2 * len(values))
            if store.tally[0]["kins"] == len(kins):
                kins, envelopes = grown(kins, 2 * len(kins)), grown(envelopes, 2 * len(kins))
            if len(values) + envelopes.size > most_bounds:
                raise TooManyLabelsError
            settled = Settled(values, kins, envelopes)
            label_backward(run, prefixes, back, store, settled, TURN)
            return True

        self._store = pricer.drain(store, advance, most_labels)
        self._values = settled.values
        self.latest = np.minimum(latest, np.where(back.last_used >= 0, edges(grid)[back.last_used + 1] + 1e-7, -np.inf))

    def _prefixes(self, run: Pass, most_labels: int) -> Prefixes:
        pricer, grid = self._pricer, self._pricer.backward_grid
        try:
            store, dominance = pricer.label(run._replace(threshold=-math.inf), EXACT, most_labels)
        except TooManyLabelsError:
            pricer.forecast.saw_within(run.threshold, 2 * most_labels)
            raise
        found = store.labels[: store.tally[0]["size"]]
        pricer.forecast.saw_within(run.threshold, len(found))
        cost, order = found["value"] + found["time"], np.flatnonzero(found["settled"])
        order = order[np.argsort(cost[order])]
        node, buckets = found["node"][order], len(grid.least)
        bucket = ((found["time"][order] - grid.start) / grid.width).clip(0, buckets - 1).astype(np.int64)
        by_cell, first = _by_cell(node * buckets + bucket, (pricer.model.depot + 1) * buckets)
        order, node, bucket = order[by_cell], node[by_cell], bucket[by_cell]
        labels = np.empty(len(order), PREFIX)
        labels["cost"] = cost[order]
        for name in ("key", "load", "memory"):
            labels[name] = found[name][order]
        lag = edges(grid) - np.r_[0.0, np.cumsum(dominance.share)] * grid.width
        level = np.minimum(labels["load"] * pricer.levels_per_load, pricer.levels - 1).astype(np.int64)
        own, ahead = np.full((2, pricer.model.depot + 1, pricer.levels, buckets), np.inf, np.float32)
        cells = np.ravel_multi_index((node, level, bucket), own.shape)
        np.minimum.at(own.reshape(-1), cells, labels["cost"].astype(np.float32))
        np.minimum.at(ahead.reshape(-1), cells, labels["key"].astype(np.float32))
        least_key = np.minimum.accumulate(np.minimum.accumulate(ahead, axis=2), axis=1)
        own[:, :, 1:] = np.minimum(own[:, :, 1:], least_key[:, :, :-1] + lag[1:-1])
        least = np.minimum.accumulate(own, axis=1)
        earliest = (least[:, -1] == np.inf).sum(axis=1)
        return Prefixes(first, labels, store.states[order], lag, least_key, least, least.min(axis=2), earliest)

    @property
    def suffix_count(self) -> int:
        return int(self._store.tally[0]["size"])

    def routes(self, most: int) -> Routes:
        """The cheapest order of each set of services within the gap. Raises TooManyLabelsError beyond `most` routes."""
        pricer = self._pricer
        suffixes, completions = self._suffixes()
        tail, head = np.nonzero(self.latest > -np.inf)
        first = np.searchsorted(tail, np.arange(len(self.latest) + 1))
        arcs = self._run.arcs._replace(first=first, head=head.copy(), latest=self.latest)
        run = self._run._replace(arcs=arcs, completions=completions)
        if self.suffix_count > FEW_SUFFIXES:
            self._rehearse(run, suffixes, most)
        store = self._enumerate(run, suffixes, 1.0, most)
        labels = store.labels[: store.tally[0]["size"]]
        return pricer.routes(labels, np.flatnonzero((labels["node"] == pricer.model.depot) & (labels["settled"] == 1)))

    def _rehearse(self, run: Pass, suffixes: Suffixes, most: int) -> None:
        """Counts grow about as a power of the gap, so two small trials tell whether they will be too many."""
        quarter, half = (self._enumerate(run, suffixes, share, most // 4).tally[0] for share in (0.25, 0.5))
        for count, limit in (("routes", most), ("size", self._pricer.settings.most_labels)):
            if UNDERESTIMATE * half[count] ** 2 > limit * max(quarter[count], 1):
                raise TooManyLabelsError

    def _enumerate(self, run: Pass, suffixes: Suffixes, share: float, most: int) -> Store:
        """The paths within a share of the gap."""
        pricer, less = self._pricer, (1 - share) * run.threshold
        run = run._replace(threshold=run.threshold - less, cutoff=run.cutoff - less)
        store = pricer.new_store(LABEL, run)
        store.labels[0]["time"], store.labels[0]["value"] = run.steps.start, -run.steps.start
        most_labels = min(8 * most, pricer.settings.most_labels)
        slots = 1 << min(most_labels, 2 ** min(pricer.model.services + 4, 30)).bit_length()
        seen = Seen(np.full(slots, NONE, np.int32), np.zeros((1, pricer.model.services // BITS + 1), np.int64))

        def advance(store: Store) -> bool:
            nonlocal seen
            if len(seen.served) < len(store.labels):
                seen = seen._replace(served=grown(seen.served, len(store.labels)))
            enumerate_routes(run, suffixes, seen, store, TURN)
            if store.tally[0]["routes"] > most:
                raise TooManyLabelsError
            return True

        return pricer.drain(store, advance, most_labels)

    def _suffixes(self) -> tuple[Suffixes, Completions]:
        pricer, store = self._pricer, self._store
        labels, buckets, nodes = (
            store.labels[: self.suffix_count],
            len(pricer.backward_grid.least),
            pricer.model.depot + 1,
        )
        settled = np.flatnonzero(labels["settled"])
        settled = settled[np.argsort(labels["offset"][settled])]
        owner = np.repeat(settled, labels["high"][settled] - labels["low"][settled] + 1)
        places = np.flatnonzero(self._values[: len(owner)] < np.inf)
        places = places[np.argsort(self._values[places])]
        owner, bound = owner[places], self._values[places]
        node, bucket = labels["node"][owner], places - labels["offset"][owner] + labels["low"][owner]
        level = np.minimum(labels["load"][owner] * pricer.levels_per_load, pricer.levels - 1).astype(np.int64)
        least = np.full((buckets, nodes, pricer.levels), np.inf, np.float32)
        np.minimum.at(least.reshape(-1), np.ravel_multi_index((bucket, node, level), least.shape), bound)
        by_room = np.minimum.accumulate(least, axis=2).reshape(buckets, nodes, 1, -1)
        order, first = _by_cell(node * buckets + bucket, nodes * buckets)
        suffixes = Suffixes(first, bound[order], owner[order].astype(np.int32), labels, store.states)
        return suffixes, Completions(by_room, self._run.completions.after, pricer.levels_per_load)


def _by_cell(cell: Ints, cells: int) -> tuple[Ints, Ints]:
    """A stable order, and where each cell begins in it."""
    order = np.argsort(cell.astype(np.min_scalar_type(cells)), kind="stable")  # short integers are radix sorted
    return order, np.searchsorted(cell[order], np.arange(cells + 1))
