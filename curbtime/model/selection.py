"""Ways to pick streets. Each gives a mask with one flag per street, so selections combine with `|`, `&` and `~`."""

import unicodedata
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.model.blocks import blocks_of
from curbtime.model.columns import row_numbers
from curbtime.model.fleet import Place
from curbtime.model.job import Job
from curbtime.model.network import ROAD_CLASSES, Access, Network

NOT_SERVED_BY_DEFAULT = ("motorway", "trunk", "service", "track")
LONG_PART_M = 50.0  # of a block


def public_streets(network: Network) -> Flags:
    """Public streets up to primary roads."""
    return np.asarray(~np.isin(network.road_class, NOT_SERVED_BY_DEFAULT) & (network.access != Access.OFF))


def alleys(network: Network) -> Flags:
    """Service roads that are open to trucks."""
    return np.asarray((network.road_class == "service") & (network.access != Access.OFF))


def by_class(network: Network, classes: Iterable[str]) -> Flags:
    """The streets of some road classes.

    A class includes its slip roads, and leaves out roads that are off, unless it has no others.
    """
    chosen = np.zeros(len(network), bool)
    for name in (text.strip().lower().replace(" ", "_") for text in classes if text.strip()):
        members = (network.road_class == name) | (network.highway == name)
        if name == "alley":
            members = alleys(network)
        elif name == "all":
            members = network.access != Access.OFF
        elif not members.any() and name.removesuffix("_link") not in (*ROAD_CLASSES, "road"):
            raise InputError(f"There is no road class {name!r}. Choose from {', '.join(ROAD_CLASSES)}.")
        usable = members & (network.access != Access.OFF)
        chosen |= usable if usable.any() else members
    return chosen


def by_name(network: Network, text: str, *, whole: bool = True) -> Flags:
    """Streets of that name, or whose name contains it; case and accents do not matter."""
    wanted, names = _plain(text), network.name.tolist()
    matching = {name for name in set(names) if wanted and (_plain(name) == wanted if whole else wanted in _plain(name))}
    return np.array([name in matching for name in names], bool)


def in_area(network: Network, area: Any, *, touching: bool = False) -> Flags:
    """Streets whose middle is in a polygon or in (west, south, east, north); or any part, with `touching`."""
    geometry = network.geometry
    if not isinstance(area, shapely.Geometry):
        west, south, east, north = area
        if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
            raise InputError(f"{tuple(area)} is not an area. Give west, south, east and north, in that order.")
        area = shapely.box(west, south, east, north)
    shape = shapely.make_valid(area)
    shapely.prepare(shape)
    if touching:
        lines = shapely.linestrings(geometry.lonlat[geometry.points], indices=geometry.street_of_point)
        return np.asarray(shapely.intersects(shape, lines))
    return np.asarray(shapely.intersects_xy(shape, *geometry.to_lonlat(geometry.middles).T))


def whole_blocks(network: Network, streets: ArrayLike) -> Flags:
    """Some streets, each with the rest of its block."""
    block = blocks_of(network)
    return np.isin(block, block[row_numbers(streets)])


def blocks_in_area(network: Network, area: Any, among: Flags | bool = True) -> Flags:
    """As `in_area`, but a block that the border cuts goes whole to the side that has most of it.

    It stays cut if a long part lies on each side. Only the streets `among` count.
    """
    inside, block, length_m = in_area(network, area), blocks_of(network), network.length_m * among
    in_m, out_m = (np.bincount(block, length_m * side)[block] for side in (inside, ~inside))
    return np.asarray(np.where(np.minimum(in_m, out_m) > LONG_PART_M, inside, in_m > out_m) & among)


def foremost(network: Network, streets: Flags) -> Flags:
    """The public roads among some streets; or if there are none, the alleys; or else all of them."""
    usable = streets & (network.access != Access.OFF)
    public = usable & ~np.isin(network.road_class, ("service", "track"))
    return next((part for part in (public, usable) if part.any()), streets)


def for_job(network: Network, job: Job, streets: Flags) -> Flags:
    """Of the streets that came with a class, an area or the lasso, those where the job's kind of work is done."""
    return streets & ~without_bins(network) if job.preset == "refuse" else streets


def without_bins(network: Network) -> Flags:
    """Tunnels, motorways and slip roads, where nobody puts out refuse and no crew may walk."""
    return np.asarray(network.tunnel | network.is_slip_road | (network.road_class == "motorway"))


def joined_to(network: Network, candidates: Flags, others: Flags) -> Flags:
    """The candidates that meet one of the other streets, directly or through other candidates."""
    ends, nodes = network.geometry.ends, len(network.geometry.node_id)
    graph = csr_array((np.ones(candidates.sum()), tuple(ends[candidates].T)), shape=(nodes, nodes))
    group = connected_components(graph, directed=False)[1]
    return np.asarray(candidates & np.isin(group[ends[:, 0]], group[ends[others]]))


def nearest_street(network: Network, place: Place, within_m: float = np.inf) -> int | None:
    point = shapely.Point(network.geometry.to_metres([place.lon, place.lat]))
    found, distance_m = network.geometry.index.query_nearest(point, return_distance=True, all_matches=False)
    return int(found[0]) if len(found) and distance_m[0] <= within_m else None


def trace(network: Network, places: Sequence[Place]) -> Flags:
    """The streets at some points, and those on the shortest way from each to the next, one-way or not."""
    chosen = np.zeros(len(network), bool)
    picked = [street for place in places if (street := nearest_street(network, place)) is not None]
    chosen[picked] = True
    # Streets are vertices too, so that parallel ones stay apart.
    count, nodes = len(network), len(network.geometry.node_id)
    detour = np.select([network.access == Access.OFF, network.access == Access.LOCAL], [10.0, 2.0], 1.0)
    halves = np.repeat(network.length_m * detour / 2 + 1e-6, 2)
    pairs = (np.repeat(np.arange(count), 2), count + network.geometry.ends.ravel())
    graph = csr_array((halves, pairs), shape=(count + nodes, count + nodes))
    for source, target in pairwise(picked):
        before = dijkstra(graph, directed=False, indices=source, return_predecessors=True)[1]
        if source != target and before[target] < 0:
            raise InputError(f"No streets join {network.label(source)} to {network.label(target)}.")
        while target != source:
            chosen[target] = True
            target = before[before[target]]
    return chosen


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())
