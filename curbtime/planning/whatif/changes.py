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
from curbtime.planning.reporting.stability import same_sheet, visit_count, visits_of
from curbtime.planning.whatif.situation import State, Truck


class Handover(NamedTuple):
    """A pass of a block, or a stop, that changes hands.

    `other` is the route at the far end: None for new work, or for work given up.
    """

    street: int  # the first of `streets`; -1 for a stop
    name: str
    from_street: str
    to_street: str
    length_m: float
    other: int | None
    streets: tuple[int, ...] = ()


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
    break_s: float | None = None  # of its next break, if that has moved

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
            rest = "" if self.break_s is None else f" Take your break at {format_clock(self.break_s)}."
            return f"Carry on as planned.{rest} {home}"
        parts = ["Follow the old sheet out of the closed streets."] if self.escaping else []
        if self.finish_s is not None:
            parts.append(f"Follow the new sheet from {self.place}, at {format_clock(self.ready_s)}.")
        if self.gained:
            parts.append(f"Take on {_passes(self.gained, 'from', 'new')}.")
        if self.lost:
            parts.append(f"Leave out {_passes(self.lost, 'to', 'left unserved')}.")
        return " ".join([*parts, home])


# A street, a kerb, and the place among the street's nodes at which the part served begins; or -1, 0 and a point.
_Key = tuple[int, int, int]
_MOVED_BREAK_S = 300.0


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
                visit_count(truck.done),
                tuple(_handovers(gained[truck.number], lost)),
                tuple(_handovers(lost[truck.number], gained)),
                truck.state != "taken out" and not same_sheet(new, truck.left),
                truck.escaping,
                next((float(steps.depart_s[0]) for steps in (truck.done, truck.left) if len(steps)), None),
                float(old.arrive_s[-1]) if len(old) else None,
                float(new.arrive_s[-1]) if len(new) else reached_s,
                truck.vehicle.start_s + truck.vehicle.shift_s,
                _moved_break_s(truck.left, new),
            )
        )
    return tuple(changes)


_Work = list[tuple[_Key, int, Handover]]  # each piece of work, with the visit that it is part of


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
    kerbs, visits, geometry, work = kerbs_served(network, steps), visits_of(steps).tolist(), network.geometry, []
    for row, street, (first, last) in _passes_of(network, steps):
        segments_m = geometry.segment_m[geometry.first_point[street] + 1 :]
        names = network.label(street), steps.from_street[row], steps.to_street[row]
        for low, high in pairwise(sorted(cut for cut in cuts[street] if first <= cut <= last)):
            piece = Handover(street, *names, float(segments_m[low:high].sum()), None, (street,))
            work.append(((street, int(kerbs[row]), low), visits[row], piece))
    for row in (steps.kind == StepKind.STOP).nonzero()[0].tolist():
        work.append(((-1, 0, int(steps.ref[row])), visits[row], Handover(-1, steps.name[row], "", "", 0.0, None)))
    return work


def _surplus(work: Mapping[int, _Work], other: Mapping[int, _Work]) -> dict[int, _Work]:
    """Per route: the work that it has in `work` beyond what it has in `other`."""
    surplus: dict[int, _Work] = {}
    for number, pieces in work.items():
        matched, surplus[number] = Counter(key for key, *_ in other[number]), []
        for piece in pieces:
            matched[piece[0]] -= 1
            if matched[piece[0]] < 0:
                surplus[number].append(piece)
    return surplus


def _handovers(pieces: _Work, counterparts: Mapping[int, _Work]) -> Iterator[Handover]:
    """The work that changes hands. The pieces of a block that go the same way make one."""
    owners = defaultdict(list)
    for number, others in counterparts.items() if pieces else ():
        for key, *_ in others:
            owners[key].append(number)
    blocks = defaultdict(list)
    for key, visit, piece in pieces:
        blocks[visit, owners[key].pop() if owners[key] else None].append(piece)
    for (_, other), parts in blocks.items():
        streets = tuple(dict.fromkeys(street for part in parts for street in part.streets))
        length_m = sum(part.length_m for part in parts)
        yield parts[0]._replace(to_street=parts[-1].to_street, length_m=length_m, other=other, streets=streets)


def _moved_break_s(old: Steps, new: Steps) -> float | None:
    was, now = (steps.depart_s[steps.kind == StepKind.BREAK][:1] for steps in (old, new))
    return float(now[0]) if len(now) and not (len(was) and abs(now[0] - was[0]) < _MOVED_BREAK_S) else None


def _passes(handovers: Sequence[Handover], preposition: str, otherwise: str) -> str:
    """`12 passes (9 from route 2, 3 new): Mill Lane and High Street`."""
    others = Counter(handover.other for handover in handovers).most_common()
    whose = {otherwise if other is None else f"{preposition} route {other}": n for other, n in others}
    shares = ", ".join(f"{n} {words}" if len(whose) > 1 else words for words, n in whose.items())
    names = sorted((handover.name for handover in handovers), key=lambda name: name.startswith("an unnamed"))
    stops = sum(handover.street < 0 for handover in handovers)
    counts = [counted(count, noun) for count, noun in ((len(handovers) - stops, "pass"), (stops, "stop")) if count]
    return f"{listed(counts)} ({shares}): {listed(names)}"
