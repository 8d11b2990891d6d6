"""Moving blocks and stops between routes: which of those selected can move, and where to."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.model.clock import format_clock
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.planning.reporting.accounts import at_work
from curbtime.planning.reporting.receivers import owners, receivers, spare_number


def served_selection(document: Document) -> Ints:
    return document.selection[document.job.services.required[document.selection]]


def present_routes(document: Document, plan: Plan) -> list[Route]:
    """Those that have any of the selected streets or chosen stops."""
    with_streets = owners(plan, served_selection(document))
    return [
        route
        for route in plan.routes
        if route in with_streets
        or np.isin(route.steps.ref[route.steps.kind == StepKind.STOP], document.chosen_points).any()
    ]


def move_targets(document: Document, plan: Plan) -> list[tuple[str, int]]:
    """A caption and a number for each route that could take the selection, nearest first."""
    streets = served_selection(document)
    routes = receivers(document.network, plan, streets) if len(streets) else _receivers_of_stops(document, plan)
    targets = [(f"Route {route.number}, home at {format_clock(route.finish_s)}", route.number) for route in routes]
    spare = spare_number(document.job, plan)
    return [*targets, ("Another truck", spare)] if spare else targets


def _receivers_of_stops(document: Document, plan: Plan) -> list[Route]:
    points, to_metres, present = (
        document.job.points,
        document.network.geometry.to_metres,
        present_routes(document, plan),
    )
    centre = to_metres(np.column_stack([points.lon, points.lat])[document.chosen_points]).mean(axis=0)

    def distance_m(route: Route) -> float:
        work = route.steps.lonlat[route.steps.first_point[:-1][at_work(route.steps)]]
        return float(np.hypot(*(to_metres(work) - centre).T).min(initial=np.inf))

    return sorted((route for route in plan.routes if present != [route]), key=distance_m)
