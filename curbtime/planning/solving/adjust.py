"""Change a plan by hand and see its new times at once."""

from collections.abc import Container
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Flags
from curbtime.engine.solution import Kind, Route, Solution, Visit
from curbtime.engine.solve import decode, reassign
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.wording import street_names
from curbtime.planning.formulation.numbering import route_numbers
from curbtime.planning.formulation.parts import services_in
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.locked import with_old_routes
from curbtime.planning.solving.pacing import paced
from curbtime.planning.solving.quick_bound import with_bound


def move_streets(
    project: Project,
    job: Job,
    plan: Plan,
    streets: ArrayLike,
    route_number: int,
    cache: SolveCache | None = None,
    points: ArrayLike = (),
) -> Plan:
    """Move the blocks of some streets, and some of the job's points, to their best places in a route.

    A point that is served in passing takes its block's kerb along. A number that is not in use takes a spare truck.
    The result may break rules; its findings say which.
    """
    cache = cache or SolveCache()
    model = paced(cache.model(project, job, keeping=plan), cache.travel, plan)[0]
    moved = model.services_at(streets, points)
    if not moved.any():
        raise InputError("None of these streets is served. Select streets that are on a route.")
    routes = routes_of(model, plan)
    if route_number not in routes:
        routes[route_number] = Route(_spare_truck(model, routes, moved), ())
    able = model.problem.fleet[routes[route_number].vehicle].services
    if able is not None and (moved & ~able).any():
        names = street_names(project.network, model.streets_of(moved & ~able))
        raise InputError(f"The truck of route {route_number} cannot serve {names}. Choose another route.")
    services, place = np.flatnonzero(moved), list(routes).index(route_number)
    solution = reassign(model.problem, list(routes.values()), services.tolist(), place, cache.travel)
    givers = {number for number, route in routes.items() if moved[services_in(model.problem, [route])].any()}
    kept = (routes.keys() - givers - {route_number}) | set(plan.locked)

    # Only so that each route keeps its number: the later of two claims on a service wins.
    claims = [Visit(Kind.SERVE, mode) for mode in model.problem.services.first_mode[services].tolist()]
    target = routes.pop(route_number)
    routes[route_number] = replace(target, visits=(*target.visits, *claims))
    return _finished(project, job, cache, plan, solution, routes, kept, is_move=True)


def retime(project: Project, job: Job, plan: Plan, cache: SolveCache | None = None) -> Plan:
    """Keep each route's order of streets under today's inputs. New streets go where they fit best."""
    cache = cache or SolveCache()
    model = paced(cache.model(project, job, keeping=plan), cache.travel, plan)[0]
    routes = routes_of(model, plan)
    solution = decode(model.problem, list(routes.values()), cache.travel)
    return _finished(project, job, cache, plan, solution, routes, plan.locked)


def _spare_truck(model: JobModel, routes: dict[int, Route], moved: Flags) -> int:
    for vehicle, truck in enumerate(model.problem.fleet):
        spare = truck.count is None or sum(route.vehicle == vehicle for route in routes.values()) < truck.count
        if spare and (truck.services is None or truck.services[moved].all()):
            return vehicle
    raise InputError("No spare truck can take these streets. Add a truck to the fleet, or choose an existing route.")


def _finished(
    project: Project,
    job: Job,
    cache: SolveCache,
    old: Plan,
    solution: Solution,
    routes: dict[int, Route],
    kept: Container[int],
    *,
    is_move: bool = False,
) -> Plan:
    """No route changes its number under the planner's hand, even where an emptied one leaves a gap."""
    model = cache.model(project, job, keeping=old)
    before_move = old if is_move and old.fingerprint == model.fingerprint else None
    solution = with_old_routes(model.problem, solution, (route for number, route in routes.items() if number in kept))
    numbers = route_numbers(model, [timed.route for timed in solution.routes], routes, kept=routes)
    plan = finish(project, job, model, solution, numbers, kept=kept, before_move=before_move)
    territories = {route.number: route.territory for route in old.routes}
    return replace(
        with_bound(plan, None if old.by_territory else cache.bound(model).under(plan)),
        routes=tuple(replace(route, territory=territories.get(route.number, "")) for route in plan.routes),
        tidiness=old.tidiness,
        name=old.name,
        locked=tuple(number for number in old.locked if number in numbers),
    )
