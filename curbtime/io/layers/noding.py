"""Joining drawn lines into a network. Lines meet where they share a point, or where one ends on another."""

from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from curbtime.arrays import Floats, Ints
from curbtime.model.columns import offsets
from curbtime.model.geometry import Geometry
from curbtime.planning.matching.nearby import Shapes

JOIN_M = 1.0


def join_lines(lines: Shapes, levels: Floats) -> tuple[Geometry, Ints]:
    """The streets, from junction to junction, and the line of each.

    `levels` is [line, 2], of its start and end: ends on different levels, as at a flyover, do not meet.
    """
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    first = offsets(np.bincount(line, minlength=len(lines)))
    drawn = Geometry(np.arange(len(line)), lonlat, first, np.arange(len(line)))
    level = np.repeat(levels.max(axis=1), np.diff(first))
    level[drawn.ends] = levels
    is_end = np.isin(drawn.points, drawn.ends)
    tips, line_hit, along_m = _ends_on_lines(drawn, level, levels.max(axis=1))

    # Each such end becomes a point of the line that it touches, too.
    step_m = np.concatenate([[0], np.hypot(*np.diff(drawn.xy, axis=0).T)])
    run_m = np.cumsum(step_m)
    run_m -= run_m[first[line]]
    order = np.lexsort((np.concatenate([run_m, along_m]), np.concatenate([line, line_hit])))
    point, line = np.concatenate([drawn.points, tips])[order], np.concatenate([line, line_hit])[order]
    node = _nodes(drawn.xy, level, is_end)[point]
    distinct = np.concatenate([[True], (node[1:] != node[:-1]) | (line[1:] != line[:-1])])
    point, line, node = point[distinct], line[distinct], node[distinct]

    _, example, node, uses = np.unique(node, return_index=True, return_inverse=True, return_counts=True)
    cuts = np.flatnonzero((uses[node] > 1) | (np.diff(line, prepend=-1) != 0) | (np.diff(line, append=-1) != 0))
    pieces = [(start, end) for start, end in pairwise(cuts.tolist()) if line[start] == line[end]]
    points = np.array([at for start, end in pieces for at in range(start, end + 1)], np.int64)
    first = offsets([end + 1 - start for start, end in pieces])
    geometry = Geometry(np.arange(1, len(example) + 1), lonlat[point[example]], first, node[points])
    return geometry, line[[start for start, _ in pieces]]


def _ends_on_lines(drawn: Geometry, level: Floats, line_level: Floats) -> tuple[Ints, Ints, Floats]:
    """The ends that touch another line between its points, those lines, and how far along."""
    ends = drawn.ends.ravel()
    at, line = drawn.index.query(shapely.points(drawn.xy[ends]), "dwithin", distance=JOIN_M)
    tips = ends[at]
    clear = (np.linalg.norm(drawn.xy[drawn.ends[line]] - drawn.xy[tips, None], axis=2) > JOIN_M).all(axis=1)
    keep = clear & (level[tips] == line_level[line])
    tips, line = tips[keep], line[keep]
    return tips, line, shapely.line_locate_point(drawn.lines[line], shapely.points(drawn.xy[tips]))


def _nodes(xy: Floats, level: Floats, is_end: np.ndarray) -> Ints:
    """A number for each point, shared by points that coincide and by an end and the points close to it."""
    places, place = np.unique(np.column_stack([xy.round(2), level * 10 * JOIN_M]), axis=0, return_inverse=True)
    has_end = np.bincount(place.ravel(), is_end) > 0
    pairs = KDTree(places).query_pairs(JOIN_M, output_type="ndarray")
    pairs = pairs[has_end[pairs].any(axis=1)]
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places), len(places)))
    return np.asarray(connected_components(links, directed=False)[1][place.ravel()], np.int64)
