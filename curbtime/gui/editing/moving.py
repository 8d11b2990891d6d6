"""Moving streets between routes: which of the selected streets can move, and where to."""

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.model.clock import format_clock
from curbtime.model.plan import Plan
from curbtime.planning.reporting.receivers import receivers, spare_number


def served_selection(document: Document) -> Ints:
    return document.selection[document.job.services.required[document.selection]]


def move_targets(document: Document, plan: Plan, streets: Ints) -> list[tuple[str, int]]:
    """A caption and a number for each route that could take the streets, nearest first."""
    targets = [
        (f"Route {route.number}, home at {format_clock(route.finish_s)}", route.number)
        for route in receivers(document.network, plan, streets)
    ]
    spare = spare_number(document.job, plan)
    return [*targets, ("Another truck", spare)] if spare else targets
