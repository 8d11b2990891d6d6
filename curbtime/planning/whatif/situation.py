"""How a shift stands at some moment, if all has gone to plan until then."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, next_after
from curbtime.model.fleet import Place, Position, Vehicle
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.wording import listed
from curbtime.planning.formulation.graph import junction_graph
from curbtime.planning.formulation.visits import LONGEST_RESTRICTION

State = Literal["not started", "under way", "home", "spare", "taken out"]


@dataclass(frozen=True, eq=False)
class Truck:
    number: int  # of its route
    state: State
    vehicle: Vehicle  # this one truck, from the moment at which it can take new orders
    done: Steps
    left: Steps
    place: str = ""
    load: float = 0.0  # on board
    escaping: bool = False  # it was shut in by a closure, and follows its old route out

    @property
    def is_available(self) -> bool:
        return self.state == "under way" or (self.state != "taken out" and self.vehicle.shift_s > 0)


def on_the_clock_of(plan: Plan, time_s: float) -> float:
    """The moment nearest to the plan's shift at which the clock shows this time."""
    start_s = min(route.start_s for route in plan.routes)
    idle_s = max(DAY_S - (plan.finish_s - start_s), 0.0)
    return next_after(time_s, max(start_s - idle_s / 2, 0.0))


def trucks_at(network: Network, job: Job, plan: Plan, at_s: float, removed: Collection[int] = ()) -> list[Truck]:
    """A truck finishes the block, the tip or the break that it is in. One that is taken out finishes nothing more."""
    _check_streets(network, plan)
    shut_in = _shut_in(network)
    trucks = [_truck(job, route, at_s, route.number in removed, shut_in) for route in plan.routes]
    trucks += _standing_by(job, plan, at_s, removed)
    if unknown := sorted(set(removed) - {truck.number for truck in trucks}):
        numbers = listed(route.number for route in plan.routes)
        raise InputError(f"The plan has no route {unknown[0]}. Its routes are {numbers}.")
    return sorted(trucks, key=lambda truck: truck.number)


def spare_trucks(job: Job, trucks: Sequence[Truck], count: int, at_s: float) -> list[Truck]:
    """Trucks that leave the depot now: like the one taken out, or else the first, and home by the last shift."""
    if not count:
        return []
    like = next((truck for truck in trucks if truck.state == "taken out"), trucks[0]).vehicle
    start_s = max(at_s, min(truck.vehicle.start_s for truck in trucks))
    end_s = max(truck.vehicle.start_s + truck.vehicle.shift_s for truck in trucks)
    if end_s - start_s < 60:
        raise InputError("The shift is over, so a spare truck has no time to work. Lengthen the shift.")
    spare = replace(like, start_s=start_s, shift_s=end_s - start_s, position=None)
    return [
        Truck(n, "spare", replace(spare, name=f"Spare {n}"), *_NONE, load=_on_board(job, spare))
        for n in range(trucks[-1].number + 1, trucks[-1].number + 1 + count)
    ]


def _on_board(job: Job, vehicle: Vehicle) -> float:
    """Of a truck that has no route to tell it. One that spreads leaves full."""
    used = vehicle.position.used_capacity if vehicle.position else 0.0
    if not job.spreads:
        return used
    return vehicle.capacity - used if math.isfinite(vehicle.capacity) else 0.0


def joined_steps(parts: Sequence[Steps]) -> Steps:
    columns = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in [*parts[0].columns(), "lonlat"]
    }
    return Steps(**columns)


_NONE = (Steps.filled(0), Steps.filled(0))


def _truck(job: Job, route: Route, at_s: float, is_removed: bool, shut_in: Flags) -> Truck:
    steps, vehicle = route.steps, _vehicle_of(job, route)
    end_s = route.start_s + vehicle.shift_s
    begun = (steps.depart_s < at_s) & ~((steps.kind == StepKind.WAIT) & (steps.arrive_s > at_s))
    planned = cut = int(np.count_nonzero(steps.arrive_s <= at_s if is_removed else begun))
    if not is_removed and cut and shut_in[steps.street[cut - 1], steps.direction[cut - 1]]:
        cut += int(np.argmax((steps.street >= 0)[cut - 1 :] & ~shut_in[steps.street, steps.direction][cut - 1 :]))
    done, left = steps.taken(np.arange(cut)), steps.taken(np.arange(cut, len(steps)))
    ready_s = max(at_s, float(done.arrive_s[-1]) if cut else route.start_s)
    state: State = "under way" if cut or (vehicle.position and vehicle.position.links) else "not started"
    state = "taken out" if is_removed else "home" if not len(left) and ready_s <= at_s else state
    position = _position(vehicle.position, done) if cut else vehicle.position
    if position and not len(left):  # at the depot a truck may turn round
        position = replace(position, links=())
    vehicle = replace(
        vehicle, start_s=ready_s, shift_s=max(end_s - ready_s, 0.0 if position else 60.0), position=position
    )
    load = float(done.load[-1]) if cut else float(steps.load[0] + steps.demand[0] * (1 if job.spreads else -1))
    place = _place(done) if cut and len(left) else "where it stood" if position and position.links else "the depot"
    return Truck(route.number, state, vehicle, done, left, place, load, cut > planned)


def _vehicle_of(job: Job, route: Route) -> Vehicle:
    """The route's own truck, named by its number, with its depot pinned: the middle of the work may move."""
    vehicle = job.fleet[job.vehicle_type_of(route)]
    lon, lat = route.steps.lonlat[-1].tolist()
    depot = vehicle.depot or (None if job.depot else Place(lat, lon))
    name = vehicle.name if job.done is not None else f"{vehicle.name} {route.number}"
    began_s = route.start_s if vehicle.began_s is None else vehicle.began_s
    return replace(vehicle, name=name, count=1, depot=depot, began_s=began_s)


def _standing_by(job: Job, plan: Plan, at_s: float, removed: Collection[int]) -> Iterator[Truck]:
    """Trucks to which an earlier re-plan gave no work."""
    taken = {route.number for route in plan.routes}
    for vehicle in job.fleet:
        number, left_s = job.own_number(vehicle), vehicle.start_s + vehicle.shift_s - max(at_s, vehicle.start_s)
        if number is not None and number not in taken and left_s >= 60:
            waiting = replace(vehicle, start_s=max(at_s, vehicle.start_s), shift_s=left_s)
            state: State = "taken out" if number in removed else "home"
            yield Truck(number, state, waiting, *_NONE, "the depot", _on_board(job, vehicle))


def _position(before: Position | None, done: Steps) -> Position:
    before = before or Position(0)
    trip = np.cumsum(np.isin(done.kind, (StepKind.UNLOAD, StepKind.REFILL)))
    this_trip, is_first_trip = trip == trip[-1], trip[-1] == 0
    links = list(before.links) if is_first_trip else []
    for link in (2 * done.street + done.direction)[this_trip & (done.street >= 0)].tolist():
        if links[-1:] != [link]:  # a street that is cut at a depot or a site takes several steps
            links.append(link)
    return Position(
        int(done.to_node[-1]),
        tuple(links[-LONGEST_RESTRICTION:]),
        float(done.demand[this_trip].sum() + before.used_capacity * is_first_trip),
        (*before.breaks_taken, *done.ref[done.kind == StepKind.BREAK].tolist()),
    )


def _place(done: Steps) -> str:
    located = np.flatnonzero(~np.isin(done.kind, (StepKind.BREAK, StepKind.WAIT)))
    if not len(located):
        return "where it stood"
    name, corner = done.name[located[-1]], done.to_street[located[-1]]
    return " at ".join(
        filter(None, (name or ("an unnamed road" if done.street[located[-1]] >= 0 else "the site"), corner))
    )


def _shut_in(network: Network) -> Flags:
    """[street, direction]: no open street leads from its end to the main network. A stop's row, -1, is never."""
    graph = junction_graph(network, network.drivable.ravel())
    everything = np.ones(len(graph.arcs), bool)
    parts = graph.components(everything)
    shut = np.zeros((len(network) + 1, 2), bool)
    if (parts >= 0).any():
        hub = int(graph.arcs.tail[np.argmax(parts == np.bincount(parts[parts >= 0]).argmax())])
        shut[:-1] = ~graph.reached(everything, hub, backwards=True)[network.heads].reshape(-1, 2)
    return shut


def _check_streets(network: Network, plan: Plan) -> None:
    """Closures and new speeds do no harm, but a street that was split or replaced is no longer the plan's."""
    ids = network.geometry.node_id
    for steps in (route.steps for route in plan.routes):
        moves = steps.taken(steps.street >= 0)
        known = bool((moves.street < len(network)).all())
        if known:
            links = 2 * moves.street + moves.direction
            whole = (ids[network.tails[links]] == moves.from_node) & (ids[network.heads[links]] == moves.to_node)
            columns = (moves.street, moves.from_node, moves.to_node, moves.direction)
            known = all(network.geometry.place_in(*(c[row] for c in columns)) for row in np.flatnonzero(~whole))
        if not known:
            raise InputError("Streets were split or replaced after this plan was made. Re-time the plan first.")
