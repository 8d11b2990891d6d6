"""What the window tells the map, and what the map answers. Points are (latitude, longitude)."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from curbtime.arrays import Ints

OSM_TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
OSM_CREDIT = "© OpenStreetMap contributors"

Point = tuple[float, float]


class Mode(StrEnum):
    """What is drawn over the streets."""

    STREETS = auto()
    SERVICES = auto()
    SPEEDS = auto()
    PLAN = auto()


class Tool(StrEnum):
    PAN = auto()
    CLICK = auto()
    BOX = auto()
    LASSO = auto()
    TRACE = auto()
    POINT = auto()
    DRAW_LINE = auto()
    SPLIT = auto()
    TURN = auto()
    AREA_BOX = auto()
    AREA_POLYGON = auto()


@dataclass(frozen=True)
class Marker:
    id: str
    kind: str  # "depot", "unload", "refill", "stop" or "pin"
    lat: float
    lon: float
    label: str = ""
    draggable: bool = True


@dataclass(frozen=True, eq=False)
class Gesture:
    tool: Tool
    streets: Ints
    erase: bool = False
    shift: bool = False
    ctrl: bool = False
    points: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Turn:
    from_street: int
    to_street: int
    allowed: bool
    edited: bool = False  # by the planner
    key: Any = None  # the caller's own


@dataclass(frozen=True, eq=False)
class Report:
    """The features that an import could not match, as Shapely geometries in longitude and latitude."""

    unmatched: Sequence[Any] = ()
    streets: ArrayLike = ()  # those that the other features were matched to
    labels: Sequence[str] = ()  # one for each unmatched feature


class Key(NamedTuple):
    """One row of a colouring's legend."""

    caption: str
    colours: tuple[str, str]  # "#rrggbb", on the light map and on the dark
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Colouring:
    """Streets in groups, each group in its own colour, with a legend."""

    title: str
    keys: Sequence[Key]
    groups: ArrayLike  # [street] or [street, kerb]: a place in `keys`, or -1 to leave it plain
    notes: Sequence[str] = ()  # one for each street, shown under the pointer; without them, its key's caption is
    shapes: Sequence[Any] = ()  # Shapely lines and points in longitude and latitude, drawn thinly on top
