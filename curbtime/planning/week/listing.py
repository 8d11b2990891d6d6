"""What residents are told: the zones, and each block's days, route and rough time."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from curbtime.arrays import Flags, Ints
from curbtime.model.blocks import blocks_of
from curbtime.model.clock import format_clock
from curbtime.model.network import Network
from curbtime.model.plan import StepKind
from curbtime.model.presets import job_presets
from curbtime.model.week import days_in, without_weekdays
from curbtime.planning.matching.names import name_key
from curbtime.planning.week.borders import NEAR_M, points_along
from curbtime.planning.week.partition import pieces
from curbtime.planning.week.review import Review

_ROUNDED_S = 1800.0
_MARGIN_S = 900.0  # no truck keeps to the minute
_REACH_M = 130.0  # how far a zone is drawn beyond its streets


class Visit(NamedTuple):
    day: int
    routes: tuple[int, ...]
    from_s: float
    to_s: float

    @property
    def hours(self) -> str:
        """Such as `07:00-08:30`: wide enough to take in both kerbs, and a truck that is a little early or late."""
        first = math.floor(self.from_s / _ROUNDED_S) * _ROUNDED_S
        return f"{format_clock(first)}-{format_clock(math.ceil(self.to_s / _ROUNDED_S) * _ROUNDED_S)}"


@dataclass(frozen=True, eq=False)
class Entry:
    """A block of one job, or the part of a block that has its own name or days."""

    streets: Ints
    name: str
    from_street: str
    to_street: str
    pattern: int
    today: int
    has_changed: bool
    visits: tuple[Visit, ...]  # none if no truck can serve it


class Listing:
    """One job's part of a week."""

    def __init__(self, review: Review, place: int) -> None:
        self.review, self.place, self.network = review, place, review.project.network
        self.schedule, self._work = review.week.schedules[place], review.works[place]

    @property
    def title(self) -> str:
        """What residents know the job as. One that was never named goes by its kind of work."""
        preset = job_presets().get(self._work.job.preset)
        is_unnamed = re.fullmatch(r"Job \d+", self.schedule.job)
        return preset.title if preset and is_unnamed else without_weekdays(self.schedule.job)

    @cached_property
    def entries(self) -> list[Entry]:
        """In order of name."""
        network, table, streets = self.network, self.schedule.streets, np.flatnonzero(self._work.streets)
        names = np.unique(network.name.astype(str), return_inverse=True)[1]
        keys = np.column_stack([blocks_of(network), names, table.days, table.today])[streets]
        entry_of = np.full(len(network), -1)
        entry_of[streets] = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        visits, changed, corners = self._visits(entry_of), self.review.changes_in(self.place), self._corners
        order = streets[np.argsort(entry_of[streets], kind="stable")]
        entries = []
        for number, own in enumerate(
            np.split(order, np.flatnonzero(np.diff(entry_of[order])) + 1) if len(order) else ()
        ):
            name, first = network.name[own[0]], own[0]
            days = int(table.days[first]), int(table.today[first]), bool(changed[first])
            from_street, to_street = corners.of(own, name)
            entries.append(Entry(own, name, from_street, to_street, *days, tuple(visits[number])))
        return sorted(entries, key=lambda entry: (not entry.name, _in_order(entry.name), entry.name, entry.pattern))

    @cached_property
    def served(self) -> Flags:
        """The streets to which a truck comes."""
        served = np.zeros(len(self.network), bool)
        for entry in self.entries:
            served[entry.streets] = bool(entry.visits)
        return served

    @cached_property
    def patterns(self) -> list[int]:
        """Those in use, in order of weekday."""
        in_use = np.unique(self.schedule.streets.days[self.served]).tolist()
        return sorted(in_use, key=lambda pattern: (days_in(pattern)[0] % 7, days_in(pattern)))

    @cached_property
    def zones(self) -> dict[int, Any]:
        """Each pattern's land, in metres: all that is nearer to its streets than to any others."""
        streets = np.flatnonzero(self.served)
        if not len(streets):
            return {}
        xy, owner = points_along(self.network, streets, 30.0)
        cells = np.unique(np.round(xy / (_REACH_M * 0.75)), axis=0) * _REACH_M * 0.75
        land = shapely.union_all(shapely.buffer(shapely.points(cells), 2 * _REACH_M, quad_segs=3))
        land = land.buffer(2 * _REACH_M, quad_segs=3).buffer(-3 * _REACH_M, quad_segs=4).simplify(8)
        if len(self.patterns) == 1:
            return {self.patterns[0]: land}
        plots = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(xy), extend_to=land, ordered=True))
        pattern = self.schedule.streets.days[streets[owner]]
        shapes = [shapely.make_valid(shapely.coverage_union_all(plots[pattern == own])) for own in self.patterns]
        return dict(zip(self.patterns, map(_polygons, shapely.intersection(shapes, land)), strict=True))

    def stretches(self, entries: Sequence[Entry]) -> list[tuple[str, list[Entry]]]:
        """One street's runs of blocks that have the same days, each with words for where it lies."""
        label = np.array([self.patterns.index(entry.pattern) for entry in entries])
        shapes = [shapely.multilinestrings(self.network.geometry.lines[entry.streets]) for entry in entries]
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", distance=NEAR_M)
        run = pieces(csr_array((np.ones(pairs.shape[1]), tuple(pairs))), label) if len(entries) > 1 else label
        found = []
        for number in dict.fromkeys(run[np.argsort(label, kind="stable")].tolist()):
            own = [entries[place] for place in np.flatnonzero(run == number).tolist()]
            found.append((self._between(own), own))
        return found

    def _between(self, entries: Sequence[Entry]) -> str:
        """The two cross streets that lie farthest apart."""
        streets, name = np.concatenate([entry.streets for entry in entries]), entries[0].name
        nodes = np.unique(self.network.geometry.ends[streets]).tolist()
        crossings = {node: other for node in nodes if (other := self._corners.at(node, name))}
        if not crossings:
            return ""
        xy, names = self.network.geometry.xy[list(crossings)], list(crossings.values())
        last = np.hypot(*(xy - xy.mean(axis=0)).T).argmax()
        ends = sorted({names[last], names[np.hypot(*(xy - xy[last]).T).argmax()]})
        return " to ".join(ends) if len(ends) > 1 else f"at {ends[0]}"

    @cached_property
    def _corners(self) -> "_Corners":
        return _Corners(self.network)

    def _visits(self, entry_of: Ints) -> dict[int, list[Visit]]:
        visits = defaultdict(list)
        for day in (day for day in self.review.days if day.schedule == self.place):
            point_street = self._work.point_streets_on(self.schedule, day.day)
            found = defaultdict(list)
            for route in day.routes:
                steps, street = route.steps, route.steps.street.copy()
                at_point = (steps.kind == StepKind.STOP) & (steps.ref < len(point_street))
                street[at_point] = point_street[steps.ref[at_point]]
                rows = steps.serving | at_point
                times = steps.depart_s[rows].tolist(), steps.arrive_s[rows].tolist()
                for entry, from_s, to_s in zip(entry_of[street[rows]].tolist(), *times, strict=True):
                    found[entry].append((route.number, max(from_s - _MARGIN_S, route.start_s), to_s + _MARGIN_S))
            for entry, own in found.items():
                numbers, starts_s, ends_s = zip(*own, strict=True)
                visits[entry].append(Visit(day.day, tuple(sorted(set(numbers))), min(starts_s), max(ends_s)))
        return visits


class _Corners:
    """The cross streets at the ends of a block."""

    def __init__(self, network: Network) -> None:
        self._ends, self._names = network.geometry.ends, defaultdict(list)
        for street in np.argsort(network.class_rank, kind="stable").tolist():
            for node in self._ends[street].tolist() if network.name[street] else ():
                self._names[node].append(network.name[street])

    def of(self, streets: Ints, name: str) -> tuple[str, str]:
        nodes = self._ends[streets].ravel().tolist()
        ends = [node for node in nodes if nodes.count(node) == 1] or nodes[:1]
        return self.at(ends[0], name), self.at(ends[-1], name)

    def at(self, node: int, name: str) -> str:
        return next((own for own in self._names[node] if own != name), "")


def _in_order(name: str) -> str:
    """2nd Street comes before 10th Street, and accents do not count."""
    return re.sub(r"\d+", lambda number: number[0].zfill(6), name_key(name))


def _polygons(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.multipolygons(parts[shapely.get_dimensions(parts) == 2])
