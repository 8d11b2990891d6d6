"""The map's colours for routes, for the tables and the timeline beside it."""

from functools import lru_cache

from curbtime.gui import theme
from curbtime.io.map_page.colours import route_colours
from curbtime.model.plan import Plan

_remembered = lru_cache(maxsize=4)(route_colours)


def colours_of(plan: Plan) -> list[str]:
    return _remembered(plan, theme.colours().dark)
