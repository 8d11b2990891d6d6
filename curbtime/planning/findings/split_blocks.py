"""Find the blocks that a plan leaves half served although nothing forces it to. Such a plan is legal, but untidy."""

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.blocks import blocks_of, onward_links
from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan
from curbtime.model.services import Sides
from curbtime.model.wording import street_names

_LIGHT = 0.05  # of a truckload or a shift: a block that takes more may have been split to fit
_RULES_OF_THE_MAP = ("access", "hgv_banned", "max_height_m", "max_width_m", "max_weight_t", "tags", "closed_hours")
# Any other column of the services is a rule, which may end a block early.
_NO_RULES = {"sides", "passes", "demand", "stops", "speed_kmh", "source_id", "traffic_factor", "density"}


def block_findings(network: Network, job: Job, plan: Plan) -> list[Finding]:
    """Point out blocks that are served in parts for no reason.

    Nothing in the rest of a shift, where an incident may have cut any block.
    """
    if job.has_begun or not plan.routes:
        return []
    onward, ids, split = _bound_to(network, job, plan), network.geometry.node_id, set[int]()
    for route in plan.routes:
        moves = route.steps.taken(route.steps.street >= 0)
        links = 2 * moves.street + moves.direction
        goes_on = np.append(moves.serving[1:] & (links[1:] == onward[links[:-1]]), False)
        at_its_end = moves.to_node == ids[network.heads[links]]
        split.update(moves.street[moves.serving & at_its_end & (onward[links] >= 0) & ~goes_on].tolist())
    if not split:
        return []
    count, names = len(set(blocks_of(network)[list(split)].tolist())), street_names(network, split)
    return [Finding.of("split-blocks", streets=sorted(split), count=count, names=names)]


def _bound_to(network: Network, job: Job, plan: Plan) -> Ints:
    """Per link, the next one of its block if a truck that serves the first must go on to serve that; or else -1."""
    onward, services = onward_links(network), job.services
    here, there = np.arange(len(onward)) // 2, onward // 2
    same = [getattr(network, name) for name in _RULES_OF_THE_MAP]
    same += [services.sides, services.passes, network.allowed.sum(axis=1), network.lanes.sum(axis=1)]
    alike = np.logical_and.reduce([column[here] == column[there] for column in same])
    plain = _has_plain_work(network, job, plan)
    arms = np.bincount(network.tails[np.repeat(services.required, 2)], minlength=len(network.geometry.node_id))
    is_free = ((arms == 2) & ~network.obstructed)[network.heads]
    is_free[[link for rule in network.restrictions for link in rule.links]] = False
    return np.where((onward >= 0) & alike & plain[here] & plain[there] & is_free, onward, -1)


def _has_plain_work(network: Network, job: Job, plan: Plan) -> Flags:
    """Per street: all of it is served, under no rule of its own, in a light block that is not a ring."""
    services, block = job.services, blocks_of(network)
    plain = np.isin(services.sides, (Sides.ONE, Sides.BOTH, Sides.KERBS))
    for name in services.columns().keys() - _NO_RULES:
        plain &= services.is_default(name)
    plain[[entry.street for entry in plan.unserved if entry.street >= 0]] = False
    shares = np.zeros((2, block.max() + 1))
    for route in plan.routes:
        steps, truck = route.steps.taken(route.steps.serving), job.fleet[route.vehicle_type]
        np.add.at(shares[0], block[steps.street], (steps.arrive_s - steps.depart_s) / truck.shift_s)
        np.add.at(shares[1], block[steps.street], steps.demand * _truckloads_a_unit(job))
    has_corner = np.bincount(np.repeat(block, 2), onward_links(network) < 0) > 0
    return np.asarray(plain & (has_corner & (shares <= _LIGHT).all(axis=0))[block])


def _truckloads_a_unit(job: Job) -> float:
    """At the most: in the smallest truck, and for the stream that fills it first."""
    shares = [0.0]
    for truck in job.fleet:
        for stream, room in zip(job.carried, job.compartments_of(truck), strict=True):
            densities = np.append(job.services.density, [stream.density, job.density])
            holds = (
                min(room.capacity, room.volume_m3 * densities[densities > 0].min(initial=np.inf)) if room else np.inf
            )
            shares.append(stream.share / holds)
    return max(shares)
