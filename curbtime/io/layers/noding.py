"""Joining drawn lines into a network.

Lines meet where they share a point, or where one ends on another. Lines that lie on each other are one street.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import offsets
from curbtime.model.geometry import Geometry
from curbtime.planning.matching.nearby import Shapes

JOIN_M = 1.0
_ON_M = 0.3  # lines this close along a whole segment were copied from one another


class Cover(NamedTuple):
    """Each `line` that runs along a `street`, in order of street."""

    street: Ints
    line: Ints
    is_against: Flags


def join_lines(lines: Shapes, levels: Floats) -> tuple[Geometry, Cover]:
    """The streets, from junction to junction, and the lines of each.

    `levels` is [line, 2], of its start and end: ends on different levels, as at a flyover, do not meet.
    """
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    first = offsets(np.bincount(line, minlength=len(lines)))
    drawn = Geometry(np.arange(len(line)), lonlat, first, np.arange(len(line)))
    level = np.repeat(levels.max(axis=1), np.diff(first))
    level[drawn.ends] = levels
    is_end = np.isin(drawn.points, drawn.ends)
    touching = _ends_on_lines(drawn, level, levels.max(axis=1)), _points_on_copies(drawn, levels.max(axis=1))
    tips, line_hit = (np.concatenate(parts) for parts in zip(*touching, strict=True))
    along_m = shapely.line_locate_point(drawn.lines[line_hit], shapely.points(drawn.xy[tips]))
    is_end[tips] = True

    # Each such point becomes a point of the line that it touches, too.
    step_m = np.concatenate([[0], np.hypot(*np.diff(drawn.xy, axis=0).T)])
    run_m = np.cumsum(step_m)
    run_m -= run_m[first[line]]
    order = np.lexsort((np.concatenate([run_m, along_m]), np.concatenate([line, line_hit])))
    point, line = np.concatenate([drawn.points, tips])[order], np.concatenate([line, line_hit])[order]
    node = _nodes(drawn.xy, level, is_end)[point]
    distinct = np.concatenate([[True], (node[1:] != node[:-1]) | (line[1:] != line[:-1])])
    point, line, node = point[distinct], line[distinct], node[distinct]

    _, example, node = np.unique(node, return_index=True, return_inverse=True)
    first, points, cover = _streets(node, line)
    return Geometry(np.arange(1, len(example) + 1), lonlat[point[example]], first, points), cover


def _streets(node: Ints, line: Ints) -> tuple[Ints, Ints, Cover]:
    """From the nodes of all lines, end to end: where each street's nodes start, those nodes, and its lines."""
    starts = np.flatnonzero(line[1:] == line[:-1])
    tail, head, owner = node[starts], node[starts + 1], line[starts]
    pair = np.minimum(tail, head) * len(node) + np.maximum(tail, head)
    _, original, segment = np.unique(pair, return_index=True, return_inverse=True)
    kept = np.sort(original)
    degree = np.bincount(np.concatenate([tail[kept], head[kept]]))
    # A street also ends where another set of lines starts to run along it.
    lines_along = np.column_stack([np.bincount(segment, owner**power) for power in (0, 1, 2)])[segment[kept]]
    is_first = (np.diff(starts[kept], prepend=-2) != 1) | (degree[tail[kept]] != 2)
    is_first[1:] |= (lines_along[1:] != lines_along[:-1]).any(axis=1)
    street_of = np.zeros(len(starts), np.int64)
    street_of[kept] = np.cumsum(is_first) - 1
    rows = np.column_stack([street_of[original[segment]], owner, tail != tail[original[segment]]])
    street, owner, is_against = np.unique(rows, axis=0).T
    points = np.insert(head[kept], np.flatnonzero(is_first), tail[kept[is_first]])
    return offsets(np.bincount(street_of[kept]) + 1), points, Cover(street, owner, is_against.astype(bool))


def _ends_on_lines(drawn: Geometry, level: Floats, line_level: Floats) -> tuple[Ints, Ints]:
    """The ends that touch another line between its points, and those lines."""
    ends = drawn.ends.ravel()
    at, line = drawn.index.query(shapely.points(drawn.xy[ends]), "dwithin", distance=JOIN_M)
    tips = ends[at]
    clear = (np.linalg.norm(drawn.xy[drawn.ends[line]] - drawn.xy[tips, None], axis=2) > JOIN_M).all(axis=1)
    keep = clear & (level[tips] == line_level[line])
    return tips[keep], line[keep]


def _points_on_copies(drawn: Geometry, line_level: Floats) -> tuple[Ints, Ints]:
    """The points of segments that lie along another line which lacks those points, and those lines."""
    xy, own = drawn.xy, drawn.street_of_point
    starts = np.flatnonzero((own[1:] == own[:-1]) & (np.hypot(*np.diff(xy, axis=0).T) > 2 * JOIN_M))
    at, line = drawn.index.query(shapely.points((xy[starts] + xy[starts + 1]) / 2), "dwithin", distance=_ON_M)
    other = (own[starts[at]] != line) & (line_level[own[starts[at]]] == line_level[line])
    points: Ints = starts[at[other], None] + np.arange(2)
    line = line[other]
    lies_on = shapely.dwithin(drawn.lines[line, None], shapely.points(xy[points]), _ON_M).all(axis=1)
    points, line = points[lies_on].ravel(), np.repeat(line[lies_on], 2)
    place = np.unique(xy.round(2), axis=0, return_inverse=True)[1].ravel() * len(line_level)
    lacking = ~np.isin(place[points] + line, place + own)
    return points[lacking], line[lacking]


def _nodes(xy: Floats, level: Floats, is_end: np.ndarray) -> Ints:
    """A number for each point, shared by points that coincide and by an end and the points close to it."""
    places, place = np.unique(np.column_stack([xy.round(2), level * 10 * JOIN_M]), axis=0, return_inverse=True)
    has_end = np.bincount(place.ravel(), is_end) > 0
    pairs = KDTree(places).query_pairs(JOIN_M, output_type="ndarray")
    pairs = pairs[has_end[pairs].any(axis=1)]
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places), len(places)))
    return np.asarray(connected_components(links, directed=False)[1][place.ravel()], np.int64)
