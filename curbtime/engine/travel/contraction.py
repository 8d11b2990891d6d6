"""Shrinks a graph to its core by replacing vertices with few links by shortcuts, which keeps all distances."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.travel.roads import first_slots

_MOST_ADDED_LINKS = 3
_LEAST_GAIN = 0.02  # of the vertices, in one round


class Links(NamedTuple):
    tail: Ints
    head: Ints
    weight: Floats

    def where(self, chosen: Flags | Ints) -> "Links":
        return Links(self.tail[chosen], self.head[chosen], self.weight[chosen])


class Contraction(NamedTuple):
    core: Links
    removed: Ints  # in the order of their removal
    leaving: Links  # those that a vertex had when it was removed, as are the next
    entering: Links


def joined(parts: list[Links]) -> Links:
    return Links(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def contract(count: int, links: Links) -> Contraction:
    """Each round removes, all at once, vertices that are cheap to remove and not next to each other."""
    random, alive, nothing = np.random.default_rng(0), np.ones(count, np.bool_), links.where(np.empty(0, np.int64))
    removed, leaving, entering = [np.empty(0, np.int64)], [nothing], [nothing]
    while True:
        links = _simple(count, links)
        outs, ins = np.bincount(links.tail, minlength=count), np.bincount(links.head, minlength=count)
        added = ins * outs - ins - outs
        chosen, turn = alive & (added <= _MOST_ADDED_LINKS), added + random.random(count)
        chosen[np.where(turn[links.tail] > turn[links.head], links.tail, links.head)] = False
        if chosen.sum() <= _LEAST_GAIN * alive.sum():
            return Contraction(links, np.concatenate(removed), joined(leaving), joined(entering))
        alive &= ~chosen
        removed.append(np.flatnonzero(chosen))
        leaving.append(links.where(chosen[links.tail]))
        entering.append(links.where(chosen[links.head]))
        links = joined(
            [links.where(alive[links.tail] & alive[links.head]), _shortcuts(count, entering[-1], leaving[-1])]
        )


def _simple(count: int, links: Links) -> Links:
    """Sorted by tail, with no loops and only the lightest of parallel links."""
    links = links.where(links.tail != links.head)
    links = links.where(np.lexsort((links.weight, links.tail * count + links.head)))
    return links.where(np.diff(links.tail * count + links.head, prepend=-1) != 0)


def _shortcuts(count: int, entering: Links, leaving: Links) -> Links:
    first = first_slots(leaving.tail, count)
    onward = np.diff(first)[entering.head]
    into = np.repeat(np.arange(len(onward)), onward)
    out = first[entering.head[into]] + np.arange(len(into)) - (np.cumsum(onward) - onward)[into]
    return Links(entering.tail[into], leaving.head[out], entering.weight[into] + leaving.weight[out])
