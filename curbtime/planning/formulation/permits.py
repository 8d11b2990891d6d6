"""Which streets and turns are open to a job's trucks."""

import numpy as np

from curbtime.arrays import Flags
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.network import Network, Restriction
from curbtime.planning.formulation.shifts import in_some_shift


def permitted(network: Network, vehicle: Vehicle) -> Flags:
    """Per street: no limit and no truck ban keeps this vehicle out."""
    fits = (vehicle.height_m <= network.max_height_m) & (vehicle.width_m <= network.max_width_m)
    return np.asarray(fits & (vehicle.weight_t <= network.max_weight_t) & (vehicle.hgv_exempt | ~network.hgv_banned))


def obstacle(network: Network, vehicle: Vehicle, street: int) -> str:
    """What keeps a vehicle out of a street; "" if nothing does."""
    for what, size, limit, unit in (
        ("height", vehicle.height_m, network.max_height_m[street], "m"),
        ("width", vehicle.width_m, network.max_width_m[street], "m"),
        ("weight", vehicle.weight_t, network.max_weight_t[street], "t"),
    ):
        if size > limit:
            return f"a {what} limit of {limit:.3g} {unit}"
    return "a ban on trucks" if network.hgv_banned[street] and not vehicle.hgv_exempt else ""


def restrictions_in_force(network: Network, job: Job) -> list[Restriction]:
    """A timed restriction is obeyed throughout if it could apply at any time in a shift."""
    if job.turns.ignore:
        return []
    return [rule for rule in network.restrictions if not rule.hours or in_some_shift(job, rule.hours)]
