"""Timed routes as a planner reads them. A plan holds its own lines and names, so it outlives edits to its network."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import format_clock
from curbtime.model.columns import Table, Texts, column, offsets, ranges, row_numbers
from curbtime.model.finding import Finding, Unserved
from curbtime.model.loads import MOST_STREAMS
from curbtime.model.objective import Objective

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

LARGEST_SHOWN_GAP = 0.25
STEP_COLUMNS: dict[str, type] = {
    "route": int,
    "vehicle": str,
    "seq": int,
    "kind": str,
    "street": str,
    "from_street": str,
    "to_street": str,
    "side": str,
    "pass": int,
    "osm_way_id": int,
    "source_id": str,
    "depart": str,
    "arrive": str,
    "depart_s": float,
    "arrive_s": float,
    "length_m": float,
    "load": float,
    "line": int,
    "demand": float,
    "volume_m3": float,
    "cost": float,
}


class StepKind(IntEnum):
    SERVE = 0
    DRIVE = 1
    UNLOAD = 2
    REFILL = 3
    BREAK = 4
    WAIT = 5
    STOP = 6  # at one of the job's points

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Steps(Table):
    """One row per step, in driving order, with no gap in place or time between them.

    A move covers one street, or the part of it on one side of a depot or a site. A stop has one point and no street.
    Times are seconds after the midnight before the start. A turn's delay counts in the step that follows it.
    """

    kind: Ints = column(np.int64, StepKind.DRIVE)
    street: Ints = column(np.int64, -1)
    direction: Ints = column(np.int64, 0)
    from_node: Ints = column(np.int64, 0)  # ids, not indices
    to_node: Ints = column(np.int64, 0)
    depart_s: Floats = column(float, 0.0)
    arrive_s: Floats = column(float, 0.0)
    length_m: Floats = column(float, 0.0)
    load: Floats = column(float, 0.0)  # on board after the step
    demand: Floats = column(float, 0.0)  # collected or spread in the step
    side: Texts = column(object, "")  # the kerb served, as the driver sees it: "right", "left" or "both"
    pass_number: Ints = column(np.int64, 0)  # from 1 when serving
    ref: Ints = column(np.int64, -1)  # a stop's place in the job's sites, breaks or points
    name: Texts = column(object, "")  # of the street, the site or the point
    from_street: Texts = column(object, "")  # the cross streets
    to_street: Texts = column(object, "")
    osm_way_id: Ints = column(np.int64, 0)
    source_id: Texts = column(object, "")
    turn: Texts = column(object, "")  # into this step: "straight", "left", "right", "u-turn"; "" from a standing start
    turn_s: Floats = column(float, 0.0)  # of the step's time, that spent turning at its start
    line: Ints = column(np.int64, 0)  # the line of the driver's sheet, from 1
    block: Ints = column(np.int64, -1)  # of a move: the same from corner to corner, and on both kerbs
    cost: Floats = column(float, 0.0)  # money; the first step bears the truck's day
    stream_load: Floats = column(float, 0.0, MOST_STREAMS)  # of each of the job's streams, on board after the step
    volume_m3: Floats = column(float, 0.0)  # on board after the step
    point_count: Ints = column(np.int64, 1)
    lonlat: Floats = field(default_factory=lambda: np.empty((0, 2)))  # the points of all steps, end to end

    @property
    def first_point(self) -> Ints:
        return offsets(self.point_count)

    @property
    def serving(self) -> Flags:
        serving: Flags = self.kind == StepKind.SERVE
        return serving

    def taken(self, rows: ArrayLike, **others: Any) -> Self:
        """These steps, with their points."""
        chosen = row_numbers(rows)
        points = self.lonlat[ranges(self.first_point[chosen], self.point_count[chosen])]
        return super().taken(chosen, **{"lonlat": points, **others})

    def lines(self) -> list[Floats]:
        """Each step's [point, 2] longitudes and latitudes."""
        return np.split(self.lonlat, self.first_point[1:-1])


@dataclass(frozen=True, eq=False)
class Route:
    """One truck's shift."""

    number: int  # from 1, as drivers know it
    vehicle: str  # the name of its type
    vehicle_type: int  # that type's place in the job's fleet
    steps: Steps
    feasible: bool = True
    territory: str = ""  # when today's territories were sequenced

    @property
    def start_s(self) -> float:
        return float(self.steps.depart_s[0])

    @property
    def finish_s(self) -> float:
        return float(self.steps.arrive_s[-1])

    @property
    def duration_s(self) -> float:
        return self.finish_s - self.start_s

    @property
    def demand(self) -> float:
        """All that the route collects or spreads."""
        return float(self.steps.demand.sum())

    @property
    def site_visits(self) -> int:
        return int(np.isin(self.steps.kind, (StepKind.UNLOAD, StepKind.REFILL)).sum())

    def metres(self, kind: StepKind) -> float:
        return float(self.steps.length_m[self.steps.kind == kind].sum())

    def seconds(self, kind: StepKind) -> float:
        return float((self.steps.arrive_s - self.steps.depart_s)[self.steps.kind == kind].sum())


@dataclass(frozen=True)
class Cost:
    """A plan's money, by what it is spent on. The parts add up to the sum over its steps."""

    trucks: float = 0.0
    hours: float = 0.0  # within shifts
    km: float = 0.0
    overtime: float = 0.0
    fees: float = 0.0  # at tips and stores

    @property
    def total(self) -> float:
        return self.trucks + self.hours + self.km + self.overtime + self.fees


@dataclass(frozen=True)
class UTurn:
    """A U-turn away from a dead end, made just before a step."""

    route: int
    step: int  # a row of the route's steps
    street: int
    name: str
    lat: float
    lon: float
    time_s: float
    reason: str


@dataclass(frozen=True)
class Timing:
    prepare_s: float = 0.0
    search_s: float = 0.0
    best_found_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Plan:
    """A job's timed routes, with what they leave out and what the planner should know."""

    routes: tuple[Route, ...]
    objective_s: float  # the sum of durations, or from the first start to the last finish
    feasible: bool
    unserved: tuple[Unserved, ...] = ()
    u_turns: tuple[UTurn, ...] = ()
    findings: tuple[Finding, ...] = ()
    lower_bound_s: float | None = None
    optimal: bool = False
    timing: Timing = Timing()
    fingerprint: str = ""  # of the inputs
    name: str = ""
    locked: tuple[int, ...] = ()  # numbers of routes that solving again from this plan keeps
    made_for: str = ""  # the job's name at the time
    objective: Objective = Objective.TOTAL  # with COST, `objective_s` is the sum of durations
    cost: Cost | None = None  # when the job has costs
    lower_bound_cost: float | None = None  # when money is the objective
    least_trucks: int | None = None  # no plan can do with fewer
    relaxed: tuple[str, ...] = ()  # rules that the bounds leave out, which makes them weaker and no less true
    tidiness: float = 0.0  # the weights that it was searched with
    stability: float = 0.0
    streams: tuple[str, ...] = ()  # the names of its job's, in the order of `Steps.stream_load`
    unchanged: tuple[int, ...] = ()  # numbers of routes whose drivers keep the sheets that they have

    @property
    def complete(self) -> bool:
        """Whether it does all the work that was asked for."""
        return not self.unserved

    @property
    def objective_value(self) -> float:
        """In seconds, or in money if that is the objective."""
        return self.cost.total if self.objective.is_money and self.cost else self.objective_s

    @property
    def lower_bound(self) -> float | None:
        """In the unit of `objective_value`. Like `optimal`, it speaks of plans that serve each block in one go."""
        return self.lower_bound_cost if self.objective.is_money else self.lower_bound_s

    @property
    def total_s(self) -> float:
        return sum(route.duration_s for route in self.routes)

    @property
    def finish_s(self) -> float:
        return max((route.finish_s for route in self.routes), default=0.0)

    @property
    def by_territory(self) -> bool:
        """Whether each territory has its own truck.

        If so, the bound, the gap and `optimal` speak only of plans that keep its territories.
        """
        return any(route.territory for route in self.routes)

    @property
    def gap(self) -> float | None:
        """At most this share above the best possible plan."""
        return max(self.objective_value / self.lower_bound - 1, 0.0) if self.lower_bound and self.feasible else None

    @property
    def shown_gap(self) -> float | None:
        """The gap, if it is small enough to tell a planner something."""
        return self.gap if self.gap is not None and self.gap < LARGEST_SHOWN_GAP else None

    def metres(self, kind: StepKind) -> float:
        return sum(route.metres(kind) for route in self.routes)

    def route(self, number: int) -> Route:
        return {route.number: route for route in self.routes}[number]

    @property
    def step_columns(self) -> dict[str, type]:
        """The headings of `rows` and their cells' types: those of every plan, then each stream's load on board."""
        return STEP_COLUMNS | {f"load_{stream}": float for stream in self.streams}

    def rows(self, route: Route | None = None) -> Iterator[tuple[Any, ...]]:
        """The steps of one route, or of all, as every export lists them. None is a cell that does not apply."""
        labels = [kind.label for kind in StepKind]
        for each in [route] if route else self.routes:
            steps, count, times = each.steps, len(each.steps), (each.steps.depart_s, each.steps.arrive_s)
            optional = (steps.name, steps.from_street, steps.to_street, steps.side, steps.pass_number, steps.osm_way_id)
            cost = np.diff(np.cumsum(steps.cost).round(6), prepend=0.0)  # so that rounding errors do not add up
            yield from zip(
                [int(each.number)] * count,
                [each.vehicle] * count,
                range(1, count + 1),
                [labels[kind] for kind in steps.kind.tolist()],
                *([cell or None for cell in column.tolist()] for column in (*optional, steps.source_id)),
                *([format_clock(time_s, seconds=True) for time_s in column.tolist()] for column in times),
                *(column.round(3).tolist() for column in times),
                steps.length_m.round(2).tolist(),
                _rounded(steps.load),
                [line or None for line in steps.line.tolist()],
                _rounded(steps.demand),
                _rounded(steps.volume_m3) if steps.volume_m3.any() else [None] * count,
                _rounded(cost) if self.cost else [None] * count,
                *(_rounded(load) for load in steps.stream_load.T[: len(self.streams)]),
                strict=True,
            )

    def to_geodataframe(self) -> "GeoDataFrame":
        """The rows and columns of routes.geojson, in longitude and latitude."""
        import geopandas  # these are slow to import, and a benchmark instance needs none of them
        import pandas
        import shapely

        columns = self.step_columns
        table = pandas.DataFrame(list(self.rows()), columns=list(columns))
        numbers = {name: float for name, kind in columns.items() if kind is not str and table[name].isna().any()}
        lines = (points.round(7) for route in self.routes for points in route.steps.lines())
        shapes = [shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0]) for points in lines]
        return geopandas.GeoDataFrame(table.astype(numbers), geometry=shapes, crs="EPSG:4326")


def _rounded(values: Floats) -> list[float]:
    return list((values.round(6) + 0.0).tolist())  # adding zero turns -0.0 into 0.0
