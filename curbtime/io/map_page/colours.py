"""The colours of routes and territories, the same on the map, in tables and on paper."""

import colorsys
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, count

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.model.plan import Plan, Route
from curbtime.planning.reporting.accounts import at_work
from curbtime.planning.reporting.compare import METRES_PER_DEGREE

# For light and for dark backgrounds. Any two stay apart under each of the three kinds of colour blindness.
PALETTE = (
    ("#375eb1", "#4797fb"),
    ("#c53b00", "#fc456f"),
    ("#0d9e7b", "#16de9b"),
    ("#92055c", "#b732a7"),
    ("#36b6ff", "#9bfbff"),
    ("#ff62b7", "#d1b3f9"),
    ("#d4a721", "#ff9f00"),
    ("#5d2900", "#877a0f"),
    ("#9f5dfe", "#eef152"),
    ("#1e00a3", "#6a4cfe"),
)
_CELL_M = 150.0  # work in cells that touch is neighbouring


def colour_pairs(places: Sequence[Floats] | Floats, numbers: Sequence[int] = ()) -> list[tuple[str, str]]:
    """Light and dark colours for things such as routes, each given by the longitudes and latitudes of its work.

    They are numbered from 1 unless told otherwise. The first numbers always have the same colours, so that a route
    keeps its own from plan to plan. Each later one takes, of the colours that no neighbour has, that whose nearest use
    is farthest away; or one from beyond the palette if its neighbours have them all.
    """
    chosen = np.array(numbers or range(1, len(places) + 1), np.int64) - 1
    is_free = chosen >= len(PALETTE)
    if is_free.any():
        points = [np.atleast_2d(own) for own in places]
        scale = METRES_PER_DEGREE * np.array([np.cos(np.radians(points[0][0, 1])), 1])
        centres, beside = np.array([own.mean(axis=0) for own in points]) * scale, _neighbours(points, scale)
        chosen[is_free] = -1
        nearest = np.full((len(points), len(PALETTE)), np.inf)
        # Those with most neighbours first, and then from the crowded middle outwards.
        outwards = np.hypot(*(centres - np.median(centres, axis=0)).T)
        for place in np.lexsort((outwards, -beside.sum(axis=1), is_free)):
            if is_free[place]:
                liked = chain(np.argsort(-nearest[place], kind="stable").tolist(), count(len(PALETTE)))
                chosen[place] = next(colour for colour in liked if colour not in chosen[beside[place]])
            if (colour := chosen[place]) < len(PALETTE):
                nearest[:, colour] = np.minimum(nearest[:, colour], np.hypot(*(centres - centres[place]).T))
    return [PALETTE[colour] if colour < len(PALETTE) else _further_pair(colour) for colour in chosen]


def _neighbours(points: Sequence[Floats], scale: Floats) -> Flags:
    """[thing, thing]: whether they have work in the same cell of a grid, or in cells that touch."""
    from scipy.spatial import KDTree

    cells = [np.unique(np.floor(own * scale / _CELL_M) @ [1, 1j]) for own in points]  # quicker than unique rows
    joined, owner = np.concatenate(cells), np.repeat(np.arange(len(cells)), [len(own) for own in cells])
    one, other = owner[KDTree(np.column_stack([joined.real, joined.imag])).query_pairs(1.5, output_type="ndarray")].T
    beside = np.zeros((len(cells), len(cells)), bool)
    beside[one, other] = beside[other, one] = one != other
    return beside


def _further_pair(colour: int) -> tuple[str, str]:
    """Steps of the golden angle keep any number of hues well spread."""
    shades = (colorsys.hls_to_rgb(colour * 0.381966 % 1, lightness, 0.6) for lightness in (0.38, 0.68))
    light, dark = ("#" + bytes(round(255 * part) for part in shade).hex() for shade in shades)
    return light, dark


@lru_cache(maxsize=4)
def route_colour_pairs(routes: tuple[Route, ...]) -> list[tuple[str, str]]:
    """Remembered by routes, since a plan that is named or locked is another object."""
    return colour_pairs([_work(route) for route in routes], [route.number for route in routes])


def route_colours(plan: Plan, dark: bool = False) -> list[str]:
    return [pair[dark] for pair in route_colour_pairs(plan.routes)]


def _work(route: Route) -> Floats:
    points = route.steps.lonlat[np.repeat(at_work(route.steps), route.steps.point_count)]
    return points if len(points) else route.steps.lonlat
