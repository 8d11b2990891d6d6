"""How a shift stands at some moment, as it was observed or else as it was planned."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, next_after
from curbtime.model.fleet import Place, Vehicle
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.rest_of_shift import Duty, Position
from curbtime.model.wording import listed
from curbtime.planning.formulation.graph import junction_graph
from curbtime.planning.formulation.visits import LONGEST_RESTRICTION
from curbtime.planning.reporting.accounts import AMOUNT, VOLUME, Loads, at_site, at_work
from curbtime.planning.reporting.stability import visits_of

State = Literal["not started", "under way", "home", "spare", "taken out"]


@dataclass(frozen=True)
class Observed:
    """What one truck has really done, such as a GPS log shows. Times are on the plan's clock."""

    made: Mapping[int, float]  # the rows of its route's steps whose work is done, each with the time
    links: tuple[int, ...] = ()  # the last that it drove, oldest first; it stands at the end, or else in its yard
    site_visits: tuple[tuple[int, float], ...] | None = None  # places in the job's sites, and times; None: as planned
    breaks_taken: tuple[int, ...] | None = None  # places in the job's breaks; None: those planned until now
    driven_m: float | None = None  # since the plan's start; None: as planned, up to where it is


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
        return self.state == "under way" or (
            self.state != "taken out" and self.vehicle.shift_s + self.vehicle.overtime_s > 0
        )


def on_the_clock_of(plan: Plan, time_s: float) -> float:
    """The moment nearest to the plan's shift at which the clock shows this time."""
    start_s = min(route.start_s for route in plan.routes)
    idle_s = max(DAY_S - (plan.finish_s - start_s), 0.0)
    return next_after(time_s, max(start_s - idle_s / 2, 0.0))


def trucks_at(
    network: Network,
    job: Job,
    plan: Plan,
    at_s: float,
    removed: Collection[int] = (),
    observed: Mapping[int, Observed] | None = None,
) -> list[Truck]:
    """Each truck's state at a time.

    A truck finishes the block, the tip or the break that it is in. One that is taken out finishes nothing more.

    One that was `observed`, by its route's number, goes on from where it was seen.
    """
    _check_streets(network, plan)
    shut_in, observed = _shut_in(network), observed or {}
    trucks = [
        _as_observed(network, job, route, at_s, observed[route.number], shut_in)
        if route.number in observed
        else _as_planned(network, job, route, at_s, shut_in, is_removed=route.number in removed)
        for route in plan.routes
    ]
    trucks = [replace(truck, state="taken out") if truck.number in removed else truck for truck in trucks]
    trucks += _standing_by(job, plan, at_s, removed)
    if unknown := sorted({*removed, *observed} - {truck.number for truck in trucks}):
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
    spare = replace(like, start_s=start_s, shift_s=end_s - start_s, duty=None)
    began_s, first = like.duty.began_s if like.duty else start_s, trucks[-1].number + 1
    return [
        Truck(number, "spare", replace(spare, duty=Duty(number, began_s)), *_NONE, load=_on_board(job, spare))
        for number in range(first, first + count)
    ]


def _on_board(job: Job, vehicle: Vehicle) -> float:
    """Of a truck that has no route to tell it. One that spreads leaves full."""
    used = Loads(job, vehicle, Steps.filled(0)).initial[:, AMOUNT]
    if not job.spreads:
        return float(used[[stream.kind == "unload" for stream in job.carried]].sum())
    full = sum(room.capacity for room in job.compartments_of(vehicle) if room)
    return full - float(used.sum()) if math.isfinite(full) else 0.0


def joined_steps(parts: Sequence[Steps]) -> Steps:
    columns = {
        name: np.concatenate([getattr(part, name) for part in parts]) for name in [*parts[0].columns(), "lonlat"]
    }
    return Steps(**columns)


_NONE = (Steps.filled(0), Steps.filled(0))


def _as_planned(network: Network, job: Job, route: Route, at_s: float, shut_in: Flags, *, is_removed: bool) -> Truck:
    steps, vehicle = route.steps, _vehicle_of(job, route)
    begun = (steps.depart_s < at_s) & ~((steps.kind == StepKind.WAIT) & (steps.arrive_s > at_s))
    planned = cut = int(np.count_nonzero(steps.arrive_s <= at_s if is_removed else begun))
    if cut and not is_removed:
        planned = _end_of_block(network, steps, cut)
        cut = _way_out(steps, planned, shut_in)
    done, left = steps.taken(np.arange(cut)), steps.taken(np.arange(cut, len(steps)))
    ready_s = max(at_s, float(done.arrive_s[-1]) if cut else route.start_s)
    state: State = "under way" if cut or (vehicle.position and vehicle.position.links) else "not started"
    position = _position(job, vehicle, done) if cut else vehicle.position
    if position and not len(left):  # at the depot a truck may turn round
        position, state = replace(position, links=()), "home" if ready_s <= at_s else state
    vehicle = _going_on(vehicle, route, ready_s, position)
    load = float(done.load[-1]) if cut else _load_at_start(job, vehicle, steps)
    place = _place(done) if cut and len(left) else "where it stood" if position and position.links else "the depot"
    return Truck(route.number, state, vehicle, done, left, place, load, cut > planned)


def _end_of_block(network: Network, steps: Steps, cut: int) -> int:
    """How many steps a truck has made when it ends the block that it is serving, or comes to a closure in it."""
    visits = visits_of(steps)
    rest = np.flatnonzero((visits == visits[cut - 1]) & steps.serving & steps.serving[cut - 1])
    for row in rest[rest >= cut].tolist():
        if not network.drivable[steps.street[row], steps.direction[row]]:
            break
        cut = row + 1
    return cut


def _way_out(steps: Steps, cut: int, shut_in: Flags) -> int:
    """The same, for a truck that a closure has shut in, when its old route brings it to an open street."""
    if not shut_in[steps.street[cut - 1], steps.direction[cut - 1]]:
        return cut
    return cut + int(np.argmax(((steps.street >= 0) & ~shut_in[steps.street, steps.direction])[cut - 1 :]))


def _as_observed(network: Network, job: Job, route: Route, at_s: float, seen: Observed, shut_in: Flags) -> Truck:
    """A truck's state from what was seen of it.

    Work that it has passed by is still its own, and comes first in what it has `left`.
    """
    steps, vehicle, rows = route.steps, _vehicle_of(job, route), np.arange(len(route.steps))
    _check_observed(network, job, route, seen)
    if not (seen.made or seen.links):
        vehicle = _going_on(vehicle, route, max(at_s, route.start_s), vehicle.position)
        return Truck(route.number, "not started", vehicle, _NONE[0], steps, "the depot", _on_board(job, vehicle))
    made = np.isin(rows, list(seen.made)) & at_work(steps)
    cut = _rows_behind(steps, made, seen.links)
    if seen.links and shut_in.ravel()[seen.links[-1]]:
        raise InputError(f"The truck of route {route.number} is shut in on {network.label(seen.links[-1] // 2)}.")
    done = _observed_steps(job, steps, made, cut, seen)
    breaks = steps.ref[(steps.kind == StepKind.BREAK) & (steps.depart_s < at_s)].tolist()
    before = vehicle.position or Position(0)
    node_id = network.geometry.node_id[network.heads[seen.links[-1]]] if seen.links else steps.to_node[-1]
    position = replace(
        _loaded(job, vehicle, done, Position(int(node_id), seen.links[-LONGEST_RESTRICTION:])),
        breaks_taken=(*before.breaks_taken, *(breaks if seen.breaks_taken is None else seen.breaks_taken)),
        driven_m=before.driven_m + (float(steps.length_m[:cut].sum()) if seen.driven_m is None else seen.driven_m),
    )
    rested = (steps.kind == StepKind.BREAK) & np.isin(steps.ref, position.breaks_taken)
    ahead = np.where(rows < cut, at_work(steps) & ~made, ~rested & ~(made & (steps.kind == StepKind.STOP)))
    vehicle, place = _going_on(vehicle, route, at_s, position), "the depot"
    if seen.links:
        place = _place(steps.taken([cut - 1])) if _links(steps)[cut - 1] == seen.links[-1] else ""
        place = place or network.label(seen.links[-1] // 2)
    state: State = "under way" if seen.links else "home"
    return Truck(route.number, state, vehicle, done, steps.taken(ahead), place, _on_board(job, vehicle))


def _check_observed(network: Network, job: Job, route: Route, seen: Observed) -> None:
    for what, numbers, count in (
        ("step", seen.made, len(route.steps)),
        ("street", [link // 2 for link in seen.links], len(network)),
        ("site", [site for site, _ in seen.site_visits or ()], len(job.sites)),
    ):
        if unknown := [number for number in numbers if not 0 <= number < count]:
            raise InputError(f"What was seen of route {route.number} has the {what} {unknown[0]}, which is unknown.")
    if not np.array_equal(network.heads[list(seen.links[:-1])], network.tails[list(seen.links[1:])]):
        raise InputError(f"The last streets seen of route {route.number} do not join.")


def _rows_behind(steps: Steps, made: Flags, links: tuple[int, ...]) -> int:
    """How far along its sheet a truck is: at its last link, if that comes between its last work and its next."""
    if not links:
        return len(steps)
    last = int(np.flatnonzero(made).max(initial=-1))
    following = np.flatnonzero(at_work(steps)[last + 1 :])
    first, end = max(last, 0), last + 2 + int(following[0]) if len(following) else len(steps)
    here = np.flatnonzero(_links(steps)[first:end] == links[-1])
    return first + int(here[0]) + 1 if len(here) else last + 1


def _observed_steps(job: Job, steps: Steps, made: Flags, cut: int, seen: Observed) -> Steps:
    """The work that was done and the visits to sites, in the order of their times."""
    times_s = np.array([seen.made[row] for row in np.flatnonzero(made).tolist()], float)
    work = steps.taken(made)
    work = replace(work, depart_s=times_s - (work.arrive_s - work.depart_s), arrive_s=times_s)
    if seen.site_visits is None:
        rows = np.flatnonzero(at_site(steps)[:cut])
        until_s = np.append(-np.inf, np.maximum.accumulate(times_s))[np.searchsorted(np.flatnonzero(made), rows)]
        visits = list(zip(steps.ref[rows].tolist(), np.maximum(until_s, steps.depart_s[0]).tolist(), strict=True))
    else:
        visits = list(seen.site_visits)
    sites = Steps.filled(
        len(visits),
        kind=[StepKind[job.sites[site].kind.upper()] for site, _ in visits],
        ref=[site for site, _ in visits],
        depart_s=[time_s for _, time_s in visits],
        arrive_s=[time_s for _, time_s in visits],
        point_count=0,
    )
    done = joined_steps([work, sites])
    return done.taken(np.argsort(done.arrive_s, kind="stable"))


def _vehicle_of(job: Job, route: Route) -> Vehicle:
    """The route's own truck, with its depot pinned: the middle of the work may move."""
    vehicle = job.fleet[job.vehicle_type_of(route)]
    lon, lat = route.steps.lonlat[0 if vehicle.end else -1].tolist()
    depot = vehicle.depot or (None if job.depot else Place(lat, lon))
    duty = replace(vehicle.duty, number=route.number) if vehicle.duty else Duty(route.number, route.start_s)
    return replace(vehicle, count=1, depot=depot, latest_start_s=None, duty=duty)


def _going_on(vehicle: Vehicle, route: Route, ready_s: float, position: Position | None) -> Vehicle:
    """The truck from `ready_s` on, with what is left of its shift and its overtime."""
    left_s = route.start_s + vehicle.shift_s - ready_s
    return replace(
        vehicle,
        start_s=ready_s,
        shift_s=max(left_s, 0.0 if position else 60.0),
        overtime_s=max(vehicle.overtime_s + min(left_s, 0.0), 0.0),
        duty=vehicle.duty and replace(vehicle.duty, position=position),
    )


def _load_at_start(job: Job, vehicle: Vehicle, steps: Steps) -> float:
    """What a truck leaves with. A spreader with no stated capacity leaves with what its route needs."""
    return _on_board(job, vehicle) or (float(steps.load[0] + steps.demand[0]) if job.spreads else 0.0)


def _standing_by(job: Job, plan: Plan, at_s: float, removed: Collection[int]) -> Iterator[Truck]:
    """Trucks to which an earlier re-plan gave no work."""
    taken = {route.number for route in plan.routes}
    for vehicle in job.fleet:
        left_s = vehicle.start_s + vehicle.shift_s - max(at_s, vehicle.start_s)
        if vehicle.duty and vehicle.duty.number not in taken and left_s >= 60:
            waiting = replace(vehicle, start_s=max(at_s, vehicle.start_s), shift_s=left_s)
            state: State = "taken out" if vehicle.duty.number in removed else "home"
            yield Truck(vehicle.duty.number, state, waiting, *_NONE, "the depot", _on_board(job, vehicle))


def _position(job: Job, vehicle: Vehicle, done: Steps) -> Position:
    before = vehicle.position or Position(0)
    trip = np.cumsum(at_site(done))
    links = list(before.links) if trip[-1] == 0 else []
    for link in _links(done)[(trip == trip[-1]) & (done.street >= 0)].tolist():
        if links[-1:] != [link]:  # a street that is cut at a depot, a site or a stop takes several steps
            links.append(link)
    position = Position(
        int(done.to_node[-1]),
        tuple(links[-LONGEST_RESTRICTION:]),
        breaks_taken=(*before.breaks_taken, *done.ref[done.kind == StepKind.BREAK].tolist()),
        driven_m=before.driven_m + float(done.length_m.sum()),
    )
    return _loaded(job, vehicle, done, position)


def _loaded(job: Job, vehicle: Vehicle, done: Steps, position: Position) -> Position:
    used = Loads(job, vehicle, done).final
    return replace(position, used=tuple(used[:, AMOUNT].tolist()), used_m3=tuple(used[:, VOLUME].tolist()))


def _links(steps: Steps) -> Ints:
    return np.where(steps.street >= 0, 2 * steps.street + steps.direction, -1)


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
    """Refuse a plan whose streets are no longer the network's.

    Closures and new speeds do no harm, but a street that was split or replaced is no longer the plan's.
    """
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
