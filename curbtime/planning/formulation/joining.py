"""Join the passes along each block, and the stops that they come by, into the engine's services.

A service ends short of a corner only where the work changes: where served streets branch, a rule differs, a gate
stands, or the block is too much for one load or for the time that it has.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.blocks import onward_links
from curbtime.model.columns import offsets, ranges
from curbtime.model.job import Job
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.loads import LoadVector
from curbtime.planning.formulation.passes import BOTH_KERBS
from curbtime.planning.formulation.reach import Reach
from curbtime.planning.formulation.servable import Servable
from curbtime.planning.formulation.shifts import first_start

REPEAT_LEEWAY = 1 / 8  # of the time between repeated passes: how much the moment of each may vary
SHARE_OF_TIME = 0.5  # of a shift, a window or that leeway, which one service may take
SMALLEST_LOAD = 0.05  # of a truck: however tight the fleet, lighter blocks stay whole


class Joined(NamedTuple):
    """Service s has the modes `first_mode[s]` to `first_mode[s + 1] - 1`, and likewise a mode has members."""

    service_of_pass: Ints
    first_mode: Ints
    first_member: Ints
    member_way: Ints  # a mode's members are ways of passes and stops, in driving order


class _Mode(NamedTuple):
    is_along: bool  # it follows the order in which its block's pieces are taken
    ways: tuple[int, ...]


@dataclass(slots=True)
class _Service:
    passes: list[int]
    modes: list[_Mode]
    kerb: int  # seen along the block
    load: float  # in truckloads
    least_s: float


def join(layout: Layout, reach: Reach, work: Servable, loads: LoadVector, least_s: Floats, apart: Ints) -> Joined:
    """Join passes into services, block by block.

    `least_s` is how long each pass takes at the least. Passes whose values of `apart` differ are not joined.
    """
    joiner = _Joiner(layout, reach, work, loads, least_s, apart)
    services = joiner.with_stops([service for links in joiner.stretches() for service in joiner.along(links)])
    leader = np.arange(len(work.passes))  # per pass: the first pass of its service
    is_plain = np.ones(len(leader), bool)  # a service by itself, with a mode for each way
    for service in services:
        leader[service.passes], is_plain[service.passes] = min(service.passes), False
    modes = [ways for service in services for ways in sorted(mode.ways for mode in service.modes)]
    plain_ways = np.flatnonzero(is_plain[work.way_pass])
    members = np.append(plain_ways, np.array([way for ways in modes for way in ways], np.int64))
    sizes = np.append(np.ones(len(plain_ways), np.int64), np.array([len(ways) for ways in modes], np.int64))
    starts, service_of_pass = offsets(sizes)[:-1], np.unique(leader, return_inverse=True)[1].astype(np.int64)
    service_of_mode = service_of_pass[work.way_pass[members[starts]]]
    order = np.argsort(service_of_mode, kind="stable")
    first_mode, member_way = offsets(np.bincount(service_of_mode)), members[ranges(starts[order], sizes[order])]
    return Joined(service_of_pass, first_mode, offsets(sizes[order]), member_way)


class _Joiner:
    def __init__(
        self, layout: Layout, reach: Reach, work: Servable, loads: LoadVector, least_s: Floats, apart: Ints
    ) -> None:
        passes, arcs, network, job = work.passes, reach.graph.arcs, layout.network, layout.job
        self._layout, self._work, self._apart = layout, work, apart
        self._pieces = int(np.count_nonzero(passes.point < 0))
        self._first_pass = np.searchsorted(passes.street[: self._pieces], np.arange(len(network) + 1)).tolist()
        self._first_way = np.searchsorted(work.way_pass, np.arange(len(passes) + 1)).tolist()
        self._onward = self._onward_work()
        self._link, self._tail, self._head = (of[work.way_arc].tolist() for of in (arcs.link, arcs.tail, arcs.head))
        self._users = _numbered(np.array(reach.circuit)[:, work.way_arc].T)  # per way: which types can drive it
        along = (arcs.from_link >= 0) & (arcs.to_link == self._onward[arcs.from_link])
        turns = set(zip(arcs.tail[along].tolist(), arcs.head[along].tolist(), strict=True))
        self._turns = turns if reach.graph.bans else None

        every_s = job.services.every_s[passes.street]
        territory = np.unique(passes.territory.astype(str), return_inverse=True)[1]
        rules = [work.able.T, work.release_s, work.deadline_s, every_s, passes.round, territory, apart]
        self._rules, self._kerb = _numbered(np.column_stack(rules)), passes.kerb.tolist()
        truckloads = loads.truckloads(work.able)
        self._load, self._most_load = truckloads.tolist(), _most_load(job, loads, float(truckloads.sum()))
        window_s = work.deadline_s - np.maximum(work.release_s, first_start(job))
        free_s = np.minimum(np.where(every_s > 0, every_s * REPEAT_LEEWAY, np.inf), window_s)
        self._least_s = least_s.tolist()
        self._most_s = (SHARE_OF_TIME * np.minimum(free_s, max(truck.shift_s for truck in job.fleet))).tolist()

    def _onward_work(self) -> Ints:
        """Per link with work, the next one along its block; -1 where the work ends, branches or meets a gate."""
        network, onward = self._layout.network, onward_links(self._layout.network)
        served = np.repeat(np.diff(self._first_pass) > 0, 2)
        arms = np.bincount(network.tails[served], minlength=len(network.geometry.node_id))
        plain = (arms == 2) & ~network.obstructed
        return np.where(served & served[onward] & plain[network.heads], onward, -1)

    def stretches(self) -> Iterator[list[int]]:
        """The links, in a row, of each stretch of work that has several pieces or a stop.

        A ring starts at a yard, or else where another road joins it.
        """
        network, yards = self._layout.network, [depot.node for depot in self._layout.depots]
        wanted = (self._onward[0::2] >= 0) | (self._onward[1::2] >= 0)
        wanted[self._work.passes.street[self._pieces :]] = True
        firsts = np.flatnonzero(np.repeat(wanted, 2))
        node, is_inside = network.tails[firsts], self._onward[firsts ^ 1] >= 0
        arms = np.bincount(network.tails, np.repeat(network.drivable.any(axis=1), 2))
        onward, left = self._onward.tolist(), wanted.tolist()
        for link in firsts[
            np.lexsort((-arms[node] * is_inside, ~np.isin(node, yards) & is_inside, is_inside))
        ].tolist():
            links = []
            while link >= 0 and left[link // 2]:
                left[link // 2] = False
                links.append(link)
                link = onward[link]
            if links:
                yield links

    def along(self, links: list[int]) -> Iterator[_Service]:
        """Join the passes along a row of links. Each pass carries on a service that came up to its piece, if it can."""
        arrived: list[_Service] = []
        for link in links:
            onward = []
            for row in range(self._first_pass[link // 2], self._first_pass[link // 2 + 1]):
                own = self._alone(row, link)
                if (place := next((at for at, old in enumerate(arrived) if self._extend(old, own)), None)) is None:
                    yield own
                onward.append(own if place is None else arrived.pop(place))
            arrived = onward

    def _alone(self, row: int, link: int) -> _Service:
        modes = [_Mode(self._link[way] == link, (way,)) for way in range(*self._first_way[row : row + 2])]
        kerb = BOTH_KERBS if self._kerb[row] == BOTH_KERBS else self._kerb[row] ^ link % 2
        return _Service([row], modes, kerb, self._load[row], self._least_s[row])

    def _extend(self, service: _Service, piece: _Service) -> bool:
        same_kerb = service.kerb == piece.kerb or BOTH_KERBS in (service.kerb, piece.kerb)
        if not same_kerb or self._rules[service.passes[0]] != self._rules[piece.passes[0]]:
            return False
        pairs = (
            (old, new) if old.is_along else (new, old)
            for old in service.modes
            for new in piece.modes
            if old.is_along == new.is_along
        )
        modes = [
            _Mode(one.is_along, one.ways + two.ways) for one, two in pairs if self._leads(one.ways[-1], two.ways[0])
        ]
        return self._grow(service, piece, modes)

    def _leads(self, way: int, onward: int) -> bool:
        is_legal = self._turns is None or (self._head[way], self._tail[onward]) in self._turns
        return is_legal and self._users[way] == self._users[onward]

    def _grow(self, service: _Service, more: _Service, modes: list[_Mode]) -> bool:
        """Add work to a service, unless that leaves some type of truck no mode, or makes it too much."""
        users, before = ({self._users[mode.ways[0]] for mode in own} for own in (modes, service.modes))
        load, least_s = service.load + more.load, service.least_s + more.least_s
        if users != before or load > self._most_load + 1e-9 or least_s > self._most_s[service.passes[0]]:
            return False
        service.passes += more.passes
        service.modes, service.load, service.least_s = modes, load, least_s
        service.kerb = min(service.kerb, more.kerb)
        return True

    def with_stops(self, services: list[_Service]) -> list[_Service]:
        """Add the point stops.

        A stop joins a service along its kerb that has the same rules, and else is a service of its own.
        """
        passes, on_street, alone = self._work.passes, defaultdict(list), []
        for service in services if self._pieces < len(passes) else ():
            for row in service.passes:
                on_street[passes.street[row]].append((row, service))
        for row in range(self._pieces, len(passes)):
            stop = self._alone(row, 2 * int(passes.street[row]))
            stop.kerb = BOTH_KERBS
            hosts = (service for own, service in on_street[passes.street[row]] if self._may_share(own, row))
            if not any(self._grow(host, stop, self._stopping(host, stop)) for host in hosts):
                alone.append(stop)
        return services + alone

    def _may_share(self, piece: int, stop: int) -> bool:
        passes, able = self._work.passes, self._work.able
        return bool(
            passes.round[piece] == 0
            and self._apart[piece] == self._apart[stop]
            and passes.kerb[piece] in (passes.kerb[stop], BOTH_KERBS)
            and passes.window[stop] in ("", passes.window[piece])
            and passes.territory[stop] in ("", passes.territory[piece])
            and able[able[:, piece], stop].all()
        )

    def _stopping(self, host: _Service, stop: _Service) -> list[_Mode]:
        """Those of a service's modes that come by a stop, with the stop before or after the piece that it is on."""
        arc, own_way = self._work.way_arc, {self._work.way_arc[mode.ways[0]]: mode.ways[0] for mode in stop.modes}
        node, modes = self._layout.stands.node[self._work.passes.point[stop.passes[0]]], []
        for is_along, ways in host.modes:
            for place, way in enumerate(ways):
                if arc[way] in own_way and self._work.way_pass[way] < self._pieces:
                    at = place + int(self._layout.network.heads[self._link[way]] == node)
                    modes.append(_Mode(is_along, (*ways[:at], own_way[arc[way]], *ways[at:])))
        return modes


def _numbered(rows: Flags | Floats) -> list[int]:
    """Equal rows get equal numbers."""
    numbers = np.zeros(len(rows), np.int64)
    for column in rows.T[(rows != rows[:1]).any(axis=0)]:
        numbers = np.unique(numbers * len(rows) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return list(numbers.tolist())


def _most_load(job: Job, loads: LoadVector, truckloads: float) -> float:
    """The largest service, as a share of a truckload.

    Counted trucks with no site can hold the work for certain if no service is more than their spare room each.
    """
    sizes = np.array([min(loads.capacity(truck)) for truck in job.fleet])
    if job.sites or not 1 < job.truck_limit < np.inf or not np.isfinite(sizes).all():
        return 1.0
    spare = float(sizes @ [truck.count or 0 for truck in job.fleet] / sizes.max()) - truckloads
    return 1.0 if spare < -1e-9 else float(np.clip(spare / (job.truck_limit - 1), SMALLEST_LOAD, 1.0))
