"""The map's colours for routes, for the tables and the timeline beside it."""

from curbtime.gui import theme
from curbtime.io.map_page.colours import route_colours
from curbtime.model.plan import Plan


def colours_of(plan: Plan) -> list[str]:
    return route_colours(plan, theme.colours().dark)
