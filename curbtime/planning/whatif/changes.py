"""What each driver must be told after a re-plan."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from curbtime.model.clock import format_clock
from curbtime.model.network import Network
from curbtime.model.plan import Plan, StepKind, Steps
from curbtime.model.wording import counted, listed
from curbtime.planning.formulation.passes import kerbs_served
from curbtime.planning.whatif.situation import State, Truck


class Handover(NamedTuple):
    """One pass that changes hands. `other` is the route at the far end: None for new work, or for work given up."""

    street: int
    name: str
    from_street: str
    to_street: str
    length_m: float
    other: int | None


@dataclass(frozen=True)
class Change:
    route: int
    state: State
    place: str  # where the new orders begin
    ready_s: float  # and when
    load: float
    passes_done: int
    gained: tuple[Handover, ...]
    lost: tuple[Handover, ...]
    rerouted: bool  # the way ahead differs from the old sheet's
    escaping: bool
    start_s: float | None  # of the old route
    planned_finish_s: float | None
    finish_s: float | None  # None if it is taken out, or never goes out
    shift_end_s: float

    @property
    def is_affected(self) -> bool:
        return bool(self.gained or self.lost or self.rerouted)

    @property
    def orders(self) -> str:
        if self.state == "taken out":
            handed = _passes(self.lost, "to", "left unserved")
            return f"Taken out, after reaching {self.place}." + f" Hand over {handed}." * bool(self.lost)
        if (
            not self.is_affected
            and (self.state != "under way" or self.finish_s is None)
            and self.state != "not started"
        ):
            return "Not needed." if self.state == "spare" else "Finished; nothing more to do."
        home = "Stay at the depot." if self.finish_s is None else f"Home at {format_clock(self.finish_s)}"
        if self.finish_s is not None:
            moved = self.planned_finish_s is not None and abs(self.finish_s - self.planned_finish_s) >= 60
            home += f" instead of {format_clock(self.planned_finish_s or 0)}." if moved else "."
        if not self.is_affected:
            return f"Carry on as planned. {home}"
        parts = ["Follow the old sheet out of the closed streets."] if self.escaping else []
        if self.finish_s is not None:
            parts.append(f"Follow the new sheet from {self.place}, at {format_clock(self.ready_s)}.")
        if self.gained:
            parts.append(f"Take on {_passes(self.gained, 'from', 'new')}.")
        if self.lost:
            parts.append(f"Leave out {_passes(self.lost, 'to', 'left unserved')}.")
        return " ".join([*parts, home])


_Key = tuple[int, int, int]  # a street, a kerb, and the place among the street's nodes at which the part served begins


def changes_for(network: Network, trucks: Sequence[Truck], plan: Plan) -> tuple[Change, ...]:
    ahead = {route.number: route.steps for route in plan.routes}
    cuts = _cuts(network, [*(truck.left for truck in trucks), *ahead.values()])
    before = {truck.number: _work(network, truck.left, cuts) for truck in trucks}
    after = {truck.number: _work(network, ahead.get(truck.number, Steps.filled(0)), cuts) for truck in trucks}
    gained, lost = _surplus(after, before), _surplus(before, after)
    changes = []
    for truck in trucks:
        new, old = ahead.get(truck.number, Steps.filled(0)), truck.done if not len(truck.left) else truck.left
        reached_s = float(truck.done.arrive_s[-1]) if len(truck.done) and truck.state != "taken out" else None
        changes.append(
            Change(
                truck.number,
                truck.state,
                truck.place or "the depot",
                truck.vehicle.start_s,
                truck.load,
                int(truck.done.serving.sum()),
                tuple(_handovers(gained[truck.number], lost)),
                tuple(_handovers(lost[truck.number], gained)),
                truck.state != "taken out" and _way(new) != _way(truck.left),
                truck.escaping,
                next((float(steps.depart_s[0]) for steps in (truck.done, truck.left) if len(steps)), None),
                float(old.arrive_s[-1]) if len(old) else None,
                float(new.arrive_s[-1]) if len(new) else reached_s,
                truck.vehicle.start_s + truck.vehicle.shift_s,
            )
        )
    return tuple(changes)


_Work = list[tuple[_Key, Handover]]


def _passes_of(network: Network, steps: Steps) -> Iterator[tuple[int, int, tuple[int, int]]]:
    """Each pass's row, street, and first and last place among the street's nodes."""
    geometry = network.geometry
    for row in steps.serving.nonzero()[0].tolist():
        street = int(steps.street[row])
        span = geometry.place_in(street, steps.from_node[row], steps.to_node[row], int(steps.direction[row]))
        yield row, street, span or (0, len(geometry.nodes_of(street)) - 1)


def _cuts(network: Network, routes: Iterable[Steps]) -> dict[int, set[int]]:
    """Where either plan cuts each street. A tip that has moved cuts the same work into other passes."""
    cuts: dict[int, set[int]] = defaultdict(set)
    for steps in routes:
        for _, street, span in _passes_of(network, steps):
            cuts[street].update(span)
    return cuts


def _work(network: Network, steps: Steps, cuts: Mapping[int, set[int]]) -> _Work:
    kerbs, geometry, work = kerbs_served(network, steps), network.geometry, []
    for row, street, (first, last) in _passes_of(network, steps):
        segments_m = geometry.segment_m[geometry.first_point[street] + 1 :]
        names = network.label(street), steps.from_street[row], steps.to_street[row]
        for low, high in pairwise(sorted(cut for cut in cuts[street] if first <= cut <= last)):
            length_m = float(segments_m[low:high].sum())
            work.append(((street, int(kerbs[row]), low), Handover(street, *names, length_m, None)))
    return work


def _surplus(work: Mapping[int, _Work], other: Mapping[int, _Work]) -> dict[int, _Work]:
    """Per route: the passes that it has in `work` beyond those that it has in `other`."""
    surplus: dict[int, _Work] = {}
    for number, passes in work.items():
        matched, surplus[number] = Counter(key for key, _ in other[number]), []
        for key, handover in passes:
            matched[key] -= 1
            if matched[key] < 0:
                surplus[number].append((key, handover))
    return surplus


def _handovers(passes: _Work, counterparts: Mapping[int, _Work]) -> Iterator[Handover]:
    owners = defaultdict(list)
    for number, others in counterparts.items() if passes else ():
        for key, _ in others:
            owners[key].append(number)
    for key, handover in passes:
        yield handover._replace(other=owners[key].pop() if owners[key] else None)


def _way(steps: Steps) -> list[tuple[int, ...]]:
    kept = steps.kind != StepKind.WAIT
    return list(zip(*(column[kept].tolist() for column in (steps.kind, steps.street, steps.to_node)), strict=True))


def _passes(handovers: Sequence[Handover], preposition: str, otherwise: str) -> str:
    """`12 passes (9 from route 2, 3 new): Mill Lane and High Street`."""
    others = Counter(handover.other for handover in handovers).most_common()
    whose = {otherwise if other is None else f"{preposition} route {other}": n for other, n in others}
    shares = ", ".join(f"{n} {words}" if len(whose) > 1 else words for words, n in whose.items())
    names = sorted((handover.name for handover in handovers), key=lambda name: name.startswith("an unnamed"))
    return f"{counted(len(handovers), 'pass')} ({shares}): {listed(names)}"
