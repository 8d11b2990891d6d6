"""Which routes have some streets, and which could take them."""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route


def owners(plan: Plan, streets: Ints) -> list[Route]:
    return [route for route in plan.routes if np.isin(route.steps.street[route.steps.serving], streets).any()]


def receivers(network: Network, plan: Plan, streets: Ints) -> list[Route]:
    """The routes that do not have all of the streets' passes already, the one whose work is nearest first."""
    middles, present = network.geometry.middles, owners(plan, streets)
    centre: Floats = middles[streets].mean(axis=0)

    def distance_m(route: Route) -> float:
        served = route.steps.street[route.steps.serving]
        return float(np.hypot(*(middles[served[served < len(network)]] - centre).T).min(initial=np.inf))

    return sorted((route for route in plan.routes if present != [route]), key=distance_m)


def spare_number(job: Job, plan: Plan) -> int | None:
    """The number that one more route would get, if there is a truck for it."""
    taken = {route.number for route in plan.routes}
    idle = [truck.duty.number for truck in job.fleet if truck.duty and truck.duty.number not in taken]
    return min(idle or set(range(1, len(taken) + 2)) - taken) if len(taken) < job.truck_limit else None
