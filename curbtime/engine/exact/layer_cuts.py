"""Cuts for the model with a variable for each step: those of the master problem, and two families of its own."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact import cuts
from curbtime.engine.exact.layers import Constraint, Layers
from curbtime.engine.exact.rows import StepRow
from curbtime.engine.exact.separation import minimum_cut

MOST_CONNECTION_CUTS = 25
MISFIT = 1e-3  # of a layer's width


class Mix(NamedTuple):
    """A solution of the linear programme."""

    shares: Floats  # per corner
    waits: Floats  # per layer, in shares of its width


def violated(layers: Layers, mix: Mix, families: tuple[str, ...]) -> list[Constraint]:
    amount, rows = layers.by_copy(mix.shares), list[StepRow]()
    flow = layers.flow(amount)
    if "odd-edge" in families:
        rows += cuts.odd_edge_cuts(layers.model, flow)
    if "capacity" in families:
        rows += cuts.capacity_cuts(layers.model, flow, most=15)
    found = [layers.on_steps(row) for row in rows]
    if len(found) > 5:
        return found
    return found + _unconnected(layers, amount) + hour_cuts(layers, mix, MISFIT)


def hour_cuts(layers: Layers, mix: Mix, margin: float) -> list[Constraint]:
    """The model's rows pool a layer's time over all routes. These hold for the routes through one set of services."""
    if layers.model.most_routes == 1:
        return []
    hours = [_Hour(layers, layer, mix) for layer in range(len(layers.widths))]
    return [row for hour in hours for row in (hour.overfilled(margin), hour.left_early(margin)) if row]


class _Hour:
    """One layer's services as a graph, in which the worst set is a least cut. All else is the vertex `outside`."""

    def __init__(self, layers: Layers, layer: int, mix: Mix) -> None:
        self.layers, self.layer, self.mix = layers, layer, mix
        service, self.outside = layers.model.steps.service, layers.model.services
        self.tail = np.where(layers.begins == layer, service[layers.tail], self.outside)
        self.head = np.where(layers.ends == layer, service[layers.head], self.outside)
        self.passes = (self.tail != self.outside) & (layers.ends > layer)
        self.within = (self.tail != self.outside) & (self.head != self.outside)
        self.spent = layers.spent[:, layer] / layers.widths[layer]
        self.used = np.flatnonzero(mix.shares > 1e-7)

    def overfilled(self, margin: float) -> Constraint | None:
        """Each route that comes by has only the layer's width for the set."""
        copy, spent = self.layers.copy[self.used], self.spent[self.used]
        inside = self._cheapest_set(self.tail[copy], self.head[copy], 1 - spent, self.head[copy], -spent, -margin)
        if inside is None:
            return None
        leaves, reaches = inside[self.tail], inside[self.head]
        return Constraint("hour", leaves & ~reaches, 0, timed=-self.spent * (leaves | reaches)[self.layers.copy])

    def left_early(self, margin: float) -> Constraint | None:
        """A route that goes on to a later layer has filled this one in the set, unless it came from other services."""
        copy, spent = self.layers.copy[self.used], self.spent[self.used]
        passes, below = self.passes[copy], -margin - self.mix.waits[self.layer]
        owner = np.where(passes, self.tail[copy], self.head[copy])
        inside = self._cheapest_set(
            self.head[copy], self.tail[copy], 1.0 * self.within[copy], owner, spent - passes, below
        )
        if inside is None:
            return None
        leaves, reaches = inside[self.tail] & self.passes, inside[self.head]
        counted = (self.within & reaches & ~inside[self.tail]).astype(np.int8) - leaves
        return Constraint("hour", counted, 0, timed=self.spent * (leaves | reaches)[self.layers.copy], wait=self.layer)

    def _cheapest_set(
        self, tail: Ints, head: Ints, crossing: Floats, owner: Ints, owned: Floats, below: float
    ) -> Flags | None:
        """A used corner costs `crossing` if it leads out of the set, and `owned` if its owner is in it."""
        shares, source = self.mix.shares[self.used], self.outside + 1
        capacity = np.zeros((source + 1,) * 2)
        np.add.at(capacity, (tail, head), shares * crossing)
        weight = np.bincount(owner, shares * owned, source)[: self.outside]
        capacity[source, : self.outside] = (-weight).clip(min=0)
        capacity[: self.outside, self.outside] += weight.clip(min=0)
        enough = capacity[source].sum() + below
        reached, side = minimum_cut(capacity, source, self.outside, enough)
        return side[:source] if reached < enough else None


def _unconnected(layers: Layers, amount: Floats) -> list[Constraint]:
    """A set of states is entered at least as often as one service is done in it."""
    model, (leaves, reaches), count, used = layers.model, layers.states, len(layers.edges) - 1, amount > 1e-7
    states, (tail, head) = _renumbered(np.array([leaves[used], reaches[used]]))
    capacity = np.zeros((len(states) + 1,) * 2)
    np.add.at(capacity, (head, tail), amount[used])  # reversed, so that the smaller side is found
    service = model.steps.service[np.arange(model.depot * count + 1) // count]
    done, covered, found = capacity.sum(axis=1)[:-1], np.zeros(model.services + 1, np.bool_), list[Constraint]()
    if not len(states) or states[-1] != model.depot * count:
        return []
    for one in range(model.services):
        if covered[one] or len(found) == MOST_CONNECTION_CUTS:
            continue
        capacity[-1, :-1] = done * (service[states] == one)
        reached, side = minimum_cut(capacity, len(states), len(states) - 1, 1 - cuts.VIOLATED)
        if reached < 1 - cuts.VIOLATED:
            # An unused state goes with its service's other modes in that layer.
            groups = service * count + np.arange(len(service)) % count
            inside = np.isin(groups, groups[states[side[:-1]]])
            inside[states] = side[:-1]
            covered[service[inside]] = True
            counted = np.where(inside[reaches], ~inside[leaves], service[reaches] == one)
            found.append(Constraint("connection", counted, 1))
    return found


def _renumbered(values: Ints) -> tuple[Ints, Ints]:
    distinct, inverse = np.unique(values, return_inverse=True)
    return distinct, inverse.reshape(values.shape)
