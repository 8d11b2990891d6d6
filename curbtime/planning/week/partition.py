"""Label the units of a graph so that zones are even, compact and in one piece.

It is multilevel graph partitioning: units are joined into neighbourhoods along their strongest ties, the
neighbourhoods are annealed into zones, and the borders are then annealed again at each finer level.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from curbtime.arrays import Flags, Floats, Ints

_EVENNESS = 300.0  # the price of a slot's squared excess; straight borders through the town cost about 1 in all
_SLACK = 0.004  # of a slot: finer than its load is known
_COMPACTNESS = 0.8
_STRAYING = 1.0  # the price of all the work lying outside its zone's largest piece
_TEARING = 20.0  # the further price of such work within one town or village, when borders are moved
_GENTLE = 0.08  # a heat
_CELLS_A_ZONE = 14
_STARTS, _FINALISTS = 28, 4
_SWEEPS, _COARSE_SWEEPS = 16, 50
_SEARCHED = 80  # units, within which a zone's two sides must meet again round one that leaves it
_NEAREST_SHARE = 0.25  # of a hamlet's ties, that a zone must have to take it
_CHANGE_PRICES = (0.3, 1.5, 6.0, 25.0)  # for moving every address; the one that spends a limit best is not known


@dataclass(frozen=True, eq=False)
class Units:
    """A slot is something to keep even, such as one fleet's Monday."""

    xy: Floats
    size: Floats  # shares of all the work
    load: Floats  # [unit, label, slot], as a share of the slot's target
    price: Floats  # [unit, label]; inf where the label is not allowed
    changed: Floats  # [unit, label]: the share of all addresses that it takes off today's day
    ties: csr_array
    near: csr_array

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The two units of each entry of `ties`."""
        return np.repeat(np.arange(len(self)), np.diff(self.ties.indptr)), self.ties.indices.astype(np.int64)

    @cached_property
    def kind(self) -> Ints:
        """Units of one kind have the same labels open to them, on the same terms."""
        terms = np.hstack([np.isfinite(self.price), self.changed > 0])
        return np.asarray(np.unique(np.packbits(terms, axis=1), axis=0, return_inverse=True)[1].ravel())

    def joined(self, group: Ints) -> "Units":
        adding = csr_array((np.ones(len(self)), (group, np.arange(len(self)))))
        size = adding @ self.size

        def between(matrix: csr_array) -> csr_array:
            summed = (adding @ matrix @ adding.T).tocoo()
            apart = summed.row != summed.col
            return csr_array((summed.data[apart], (summed.row[apart], summed.col[apart])), shape=summed.shape)

        return Units(
            adding @ (self.xy * self.size[:, None]) / size[:, None],
            size,
            (adding @ self.load.reshape(len(self), -1)).reshape(-1, *self.load.shape[1:]),
            adding @ self.price,
            adding @ self.changed,
            between(self.ties),
            between(self.near),
        )


def pieces(near: csr_array, label: Ints) -> Ints:
    """Number the connected pieces into which the labels cut a graph."""
    one, other = near.nonzero()
    same = label[one] == label[other]
    graph = csr_array((np.ones(same.sum()), (one[same], other[same])), shape=near.shape)
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def strays(near: csr_array, size: Floats, label: Ints) -> Flags:
    """The units outside the largest piece of their label."""
    piece = pieces(near, label)
    order = np.argsort(np.bincount(piece, size)[piece], kind="stable")
    largest = np.zeros(label.max() + 1, np.int64)
    largest[label[order]] = piece[order]
    return np.asarray(piece != largest[label])


def torn_off(near: csr_array, size: Floats, label: Ints) -> Flags:
    """The units outside the largest piece that their label has in the same town or village."""
    return strays(near, size, pieces(near, np.zeros_like(label)) * (label.max() + 1) + label)


class Partition:
    """`unlike[a, b]` is the share of a tie that a border between two labels costs."""

    def __init__(self, units: Units, unlike: Floats, seed: int, checkpoint: Callable[[], None]) -> None:
        self._unlike, self._random, self._checkpoint = unlike, np.random.default_rng(seed), checkpoint
        self._zones = max(float(units.size @ np.isfinite(units.price).sum(axis=1)), 2.0)
        xy = units.xy - units.size @ units.xy
        spread = math.sqrt(units.size @ (xy**2).sum(axis=1) / self._zones) or 1.0
        self._units = replace(units, xy=xy / spread, ties=units.ties / _straight_borders(units, self._zones))

    def afresh(self) -> Ints:
        """The best of many zonings grown from random seeds."""
        levels, groups = self._coarsened(self._units, np.zeros(len(self._units), np.int64))
        top, drafts = levels[-1], []
        for _ in range(min(_STARTS, _FINALISTS + len(top) // 3)):
            label = self._anneal(top, self._seeded(top), 1.0, _COARSE_SWEEPS, in_one_piece=False)
            drafts.append(self._anneal(top, self._mended(top, label), 0.3, _SWEEPS))
        drafts.sort(key=lambda label: self._cost(top, label, self._evenness(top)))
        return self._best([self._refined(levels, groups, label, mending=True) for label in drafts[:_FINALISTS]])

    def from_today(self, label: Ints, most_changed: float) -> Ints:
        """Move the borders of a zoning, within a limit on the share of addresses that change day."""
        found = [label]
        for price in _CHANGE_PRICES:
            units = replace(self._units, price=self._units.price + price * self._units.changed)
            found.append(self._improved(units, label, most_changed))
        return self._best(found)

    def adjusted(self, label: Ints, most_changed: float, stickiness: float) -> Ints:
        """Move the borders a little. `stickiness` is the price of moving all the work.

        Moving whole neighbourhoods can tear a zone where it is narrow, so moving single units is tried as well.
        """
        moving = np.arange(self._units.price.shape[1]) != label[:, None]
        price = self._units.price + stickiness * moving * self._units.size[:, None]
        units = replace(self._units, price=price)
        found = [label, *(self._improved(units, label, most_changed, _GENTLE) for _ in range(2))]
        by_units = self._anneal(units, label, _GENTLE, _SWEEPS, most_changed)
        found.append(self._anneal(units, by_units, 0.0, _SWEEPS, most_changed))

        def cost(own: Ints) -> float:
            torn = units.size[torn_off(units.near, units.size, own)].sum()
            return self._cost(units, own, _EVENNESS) + _TEARING * float(torn)

        return min(found, key=cost)

    def _improved(self, units: Units, label: Ints, most_changed: float, heat: float = 0.25) -> Ints:
        levels, groups = self._coarsened(units, label)
        top = label
        for group in groups:
            top, finer = np.zeros(group.max() + 1, np.int64), top
            top[group] = finer
        moved = self._refined(levels, groups, top, heat=heat, most_changed=most_changed)
        return min((label, moved), key=lambda found: self._cost(units, found, _EVENNESS))

    def _best(self, found: list[Ints]) -> Ints:
        return min(found, key=lambda label: self._cost(self._units, label, _EVENNESS))

    def _refined(
        self,
        levels: list[Units],
        groups: list[Ints],
        label: Ints,
        *,
        heat: float = 0.25,
        most_changed: float = math.inf,
        mending: bool = False,
    ) -> Ints:
        for depth, units in reversed(list(enumerate(levels))):
            label = self._anneal(units, self._mended(units, label) if mending else label, heat, _SWEEPS, most_changed)
            label = label[groups[depth - 1]] if depth else label
        return self._anneal(levels[0], label, 0.0, _SWEEPS, most_changed)

    def _coarsened(self, units: Units, label: Ints) -> tuple[list[Units], list[Ints]]:
        """Levels from the finest on, and for each but the last, its units' places in the next."""
        levels, groups, largest = [units], list[Ints](), 1.5 / (self._zones * _CELLS_A_ZONE)
        while True:
            self._checkpoint()
            group = _matching(levels[-1], levels[-1].kind * (label.max() + 1) + label, largest)
            if group.max() + 1 > 0.95 * len(group):
                return levels, groups
            label = label[np.unique(group, return_index=True)[1]]
            levels.append(levels[-1].joined(group))
            groups.append(group)

    def _seeded(self, units: Units) -> Ints:
        """Each unit takes the allowed label with the nearest seed. Pinned work is the seed of its own label."""
        allowed, away = np.isfinite(units.price), np.full(units.price.shape, np.inf)
        pinned = allowed & (allowed.sum(axis=1, keepdims=True) == 1)
        for label in np.lexsort((self._random.random(allowed.shape[1]), ~pinned.any(axis=0))).tolist():
            chance = units.size * (pinned if pinned[:, label].any() else allowed)[:, label]
            if chance.any():
                chance = chance * (np.minimum(np.where(allowed, away, np.inf).min(axis=1), 3.0) + 1e-9)
                seed = self._random.choice(len(units), p=chance / chance.sum())
                away[:, label] = ((units.xy - units.xy[seed]) ** 2).sum(axis=1)
        return np.asarray(np.where(allowed, away, np.inf).argmin(axis=1))

    def _mended(self, units: Units, label: Ints) -> Ints:
        """Give each stray piece to the zone around it. A village, which touches nothing else, stays as it is."""
        label, village = label.copy(), pieces(units.near, units.kind)
        piece, stray = pieces(units.near, label), strays(units.near, units.size, village * len(self._unlike) + label)
        one, other = units.pairs
        for number in np.unique(piece[stray]).tolist():
            own, outward = piece == number, (piece[one] == number) & ~stray[other]
            pull = np.bincount(label[other[outward]], units.ties.data[outward], len(self._unlike))
            pull = pull * np.isfinite(units.price[own]).all(axis=0)
            if pull.any():
                label[own] = pull.argmax()
        return label

    def _evenness(self, units: Units) -> float:
        """Large units cannot be finely balanced, and would never move if they had to be."""
        return min(_EVENNESS, 0.015 / float(self._zones * (units.size @ units.size)) ** 2)

    def _cost(self, units: Units, label: Ints, evenness: float) -> float:
        rows, (one, other), size = np.arange(len(units)), units.pairs, units.size
        excess = sum(map(_excess, units.load[rows, label].sum(axis=0).tolist()))
        borders = units.ties.data @ self._unlike[label[one], label[other]] / 2
        mass, east, north = (np.bincount(label, size * value) for value in (1.0, *units.xy.T))
        spread = size @ (units.xy**2).sum(axis=1) - ((east**2 + north**2) / np.maximum(mass, 1e-12)).sum()
        shape = borders + _COMPACTNESS * spread + _STRAYING * size[strays(units.near, size, label)].sum()
        return float(evenness * excess + shape + units.price[rows, label].sum())

    def _anneal(
        self,
        units: Units,
        label: Ints,
        heat: float,
        sweeps: int,
        most_changed: float = math.inf,
        *,
        in_one_piece: bool = True,
    ) -> Ints:
        """Each sweep offers every unit on a border the label of one of its neighbours. With no heat, it is greedy."""
        state = _State(units, self._unlike, label, self._evenness(units) if heat else _EVENNESS, most_changed)
        random, (one, other), allowed = self._random, units.pairs, np.isfinite(units.price)
        is_free = allowed.sum(axis=1) > 1
        hottest = heat * 0.4 * float(units.ties.sum()) / len(units)
        for sweep in range(sweeps):
            self._checkpoint()
            now = np.array(state.label)
            edges = random.permutation(np.flatnonzero((now[one] != now[other]) & is_free[one]))
            edges = edges[np.sort(np.unique(one[edges], return_index=True)[1])]
            # A few offers of any label let a day with no zone get one.
            anywhere = random.integers(len(units), size=2 + len(edges) // 12)
            who, offered = np.append(one[edges], anywhere), np.append(now[other[edges]], np.zeros_like(anywhere))
            chance = (random.random((len(who), allowed.shape[1])) * allowed[who]).argmax(axis=1)
            offered = np.where(allowed[who, offered] & (np.arange(len(who)) < len(edges)), offered, chance)
            limits = -hottest * 0.03 ** (sweep / sweeps) * np.log(1 - random.random(len(who))) - 1e-12
            state.sweep(zip(who.tolist(), offered.tolist(), limits.tolist(), strict=True), in_one_piece=in_one_piece)
        return np.array(state.label, np.int64)


class _State:
    """A labelling with its running sums, in plain lists, which are quicker than arrays for one unit at a time."""

    def __init__(self, units: Units, unlike: Floats, label: Ints, evenness: float, most_changed: float) -> None:
        rows = np.arange(len(units))
        self.label: list[int] = label.tolist()
        self._units, self._unlike, self._evenness = units, unlike.tolist(), evenness
        self._slots: list[float] = units.load[rows, label].sum(axis=0).tolist()
        self._room = max(most_changed - float(units.changed[rows, label].sum()), 0.0)
        self._moments = np.column_stack([units.size, units.xy * units.size[:, None]])
        self._sums = np.column_stack([np.bincount(label, own, len(unlike)) for own in self._moments.T]).tolist()

    def sweep(self, offers: Iterable[tuple[int, int, float]], *, in_one_piece: bool) -> None:
        """Take each offer of a label that raises the cost by less than its limit.

        Between even zones no unit can move alone, so the most shapely of those refused are then tried in exchange.
        """

        def is_taken(unit: int, new: int, rise: float, limit: float) -> bool:
            if is_fine := rise < limit and (not in_one_piece or self._stays_whole(unit, new)):
                self._move(unit, new)
            return is_fine

        refused = defaultdict(list)
        for unit, new, limit in offers:
            old, (uneven, shape) = self.label[unit], self._rise(unit, new)
            if not is_taken(unit, new, uneven + shape, limit) and shape < math.inf:
                refused[old, new].append((shape - limit, unit, limit))
        for (old, new), going in list(refused.items()):
            coming = sorted(refused[new, old]) if old < new else []
            for (gain, unit, limit), (other_gain, other, other_limit) in zip(sorted(going), coming, strict=False):
                if gain + other_gain >= 0 or (self.label[unit], self.label[other]) != (old, new):
                    continue
                rise = sum(self._rise(unit, new))
                if is_taken(unit, new, rise, math.inf) and not is_taken(
                    other, old, rise + sum(self._rise(other, old)), limit + other_limit
                ):
                    self._move(unit, old)

    def _rise(self, unit: int, new: int) -> tuple[float, float]:
        """By how much a move would raise the price of unevenness, and the rest of the cost."""
        units, old = self._units, self.label[unit]
        if new == old or units.changed[unit, new] - units.changed[unit, old] > self._room:
            return 0.0, math.inf
        steps = (units.load[unit, new] - units.load[unit, old]).tolist()
        excess = sum(
            _excess(load + step) - _excess(load) for load, step in zip(self._slots, steps, strict=True) if step
        )
        span, after, before = slice(*units.ties.indptr[unit : unit + 2]), self._unlike[new], self._unlike[old]
        ties = zip(units.ties.indices[span].tolist(), units.ties.data[span].tolist(), strict=True)
        borders = sum(tie * (after[self.label[other]] - before[self.label[other]]) for other, tie in ties)
        mass, east, north = self._moments[unit].tolist()
        spread = 0.0
        for (m, e, n), sign in ((self._sums[old], -1), (self._sums[new], 1)):
            spread += _pull(m, e, n) - _pull(m + sign * mass, e + sign * east, n + sign * north)
        price = units.price[unit, new] - units.price[unit, old]
        return self._evenness * excess, float(borders + _COMPACTNESS * spread + price)

    def _stays_whole(self, unit: int, new: int) -> bool:
        """Whether the unit would touch its new zone, and its old zone hold together without it."""
        label, old, around = self.label, self.label[unit], self._near(unit)
        left = {other for other in around if label[other] == old}
        is_apart = self._sums[new][0] > 1e-9 and all(self._unlike[new][label[other]] == 1 for other in around)
        if is_apart and (left or not self._lies_by(unit, new)):
            return False
        queue = [left.pop()] if left else []
        seen = {unit, *queue}
        for reached in queue:
            if not left or len(seen) > _SEARCHED:
                break
            further = [other for other in self._near(reached) if label[other] == old and other not in seen]
            queue += further
            seen.update(further)
            left.difference_update(further)
        return not left

    def _lies_by(self, unit: int, new: int) -> bool:
        """Whether a zone is among the nearest to a unit that touches none, such as a hamlet."""
        ties = self._units.ties
        span = slice(*ties.indptr[unit : unit + 2])
        sharing = [self._unlike[new][self.label[other]] < 1 for other in ties.indices[span].tolist()]
        return bool(ties.data[span] @ sharing >= _NEAREST_SHARE * ties.data[span].sum())

    def _move(self, unit: int, new: int) -> None:
        units, old = self._units, self.label[unit]
        self._slots = (self._slots + units.load[unit, new] - units.load[unit, old]).tolist()
        self._room -= units.changed[unit, new] - units.changed[unit, old]
        self._sums[old] = (self._sums[old] - self._moments[unit]).tolist()
        self._sums[new] = (self._sums[new] + self._moments[unit]).tolist()
        self.label[unit] = new

    def _near(self, unit: int) -> list[int]:
        near = self._units.near
        return list(near.indices[near.indptr[unit] : near.indptr[unit + 1]].tolist())


def _excess(load: float) -> float:
    """The busiest day sets the fleet, so too much weighs more than too little."""
    return max(abs(load - 1) - _SLACK, 0.0) ** 2 * (2.0 if load > 1 else 1.0)


def _pull(mass: float, east: float, north: float) -> float:
    """What a zone's centre takes off the sum of its units' squared distances from the origin."""
    return (east * east + north * north) / mass if mass > 1e-12 else 0.0


def _straight_borders(units: Units, zones: float) -> float:
    """About what it costs to cut the town into zones with a ruler."""
    (one, other), angles = units.pairs, np.linspace(0, np.pi, 8, endpoint=False)
    side = (units.xy - units.size @ units.xy) @ [np.cos(angles), np.sin(angles)] > 0
    return max(float((units.ties.data @ (side[one] != side[other])).mean()) / 2 * math.sqrt(zones), 1.0)


def _matching(units: Units, kind: Ints, largest: float) -> Ints:
    """Pair off units of one kind, by the strongest ties for their size. Weak ties, such as over a river, wait."""
    one, other = units.pairs
    fits = (one < other) & (kind[one] == kind[other]) & (units.size[one] + units.size[other] <= largest)
    one, other, tie, size = one[fits], other[fits], units.ties.data[fits], units.size + 0.1 / len(units)
    score, best = tie / np.sqrt(size[one] * size[other]), np.zeros(len(units))
    np.maximum.at(best, np.append(one, other), np.tile(score, 2))
    order = np.argsort(-score, kind="stable")
    order = order[(score >= 0.4 * np.maximum(best[one], best[other]))[order]]
    mate, taken = list(range(len(units))), set[int]()
    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if a not in taken and b not in taken:
            mate[b] = a
            taken |= {a, b}
    return np.asarray(np.unique(mate, return_inverse=True)[1], np.int64)
