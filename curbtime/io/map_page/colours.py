"""The colours of routes and territories, the same on the map, in tables and on paper."""

from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.plan import Plan, Route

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


def colour_pairs(centres: Floats, numbers: Sequence[int] = ()) -> list[tuple[str, str]]:
    """Light and dark colours for things at these longitudes and latitudes, numbered from 1 unless told otherwise.

    The first numbers always have the same colours, so that a route keeps its own from plan to plan. Each later one
    takes the colour whose nearest use is farthest away, so that neighbours differ.
    """
    chosen = np.array(numbers or range(1, len(centres) + 1), np.int64) - 1
    is_free = chosen >= len(PALETTE)
    if is_free.any():
        plane = centres * [np.cos(np.radians(np.median(centres[:, 1]))), 1]
        nearest = np.full((len(plane), len(PALETTE)), np.inf)
        # From the crowded middle outwards.
        for place in np.lexsort((np.hypot(*(plane - np.median(plane, axis=0)).T), is_free)):
            colour = chosen[place] = nearest[place].argmax() if is_free[place] else chosen[place]
            nearest[:, colour] = np.minimum(nearest[:, colour], np.hypot(*(plane - plane[place]).T))
    return [PALETTE[colour] for colour in chosen]


def route_colour_pairs(plan: Plan) -> list[tuple[str, str]]:
    return colour_pairs(np.array([_centre(route) for route in plan.routes]), [route.number for route in plan.routes])


def route_colours(plan: Plan, dark: bool = False) -> list[str]:
    return [pair[dark] for pair in route_colour_pairs(plan)]


def _centre(route: Route) -> Floats:
    steps = route.steps
    served = steps.lonlat[steps.first_point[:-1][steps.serving]]
    centre: Floats = (served if len(served) else steps.lonlat).mean(axis=0)
    return centre
