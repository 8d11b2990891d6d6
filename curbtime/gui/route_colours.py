"""The map's colours for routes, for the tables and the timeline beside it."""

from functools import lru_cache

from curbtime.gui import theme
from curbtime.io.map_page.colours import route_colour_pairs
from curbtime.model.plan import Plan, Route


def colours_of(plan: Plan) -> list[str]:
    return [pair[theme.colours().dark] for pair in _pairs(plan.routes)]


@lru_cache(maxsize=4)
def _pairs(routes: tuple[Route, ...]) -> list[tuple[str, str]]:
    """By routes, since a plan that is named or locked is another object."""
    return route_colour_pairs(Plan(routes, 0.0, True))
