"""A route as a driver is told it: numbered lines, each ending at a cross street or another landmark.

A line starts at each turn, fork, roundabout and stop, and where the kerb changes. Going straight on needs no new line,
however often the street changes its name. A street that is done there and back has one, and so has one that is served
for only part of the way.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Texts
from curbtime.model.network import Access, Network
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.turns import Exits
from curbtime.model.units import Units

ARROWS = {"": "•", "straight": "↑", "left": "←", "right": "→", "u-turn": "↶", "keep-left": "↖", "keep-right": "↗"}
ARROWS |= {"roundabout": "○"}
_TURNS = {"straight": "Continue", "left": "Turn left", "right": "Turn right", "u-turn": "Turn round"}
_TURNS |= {"keep-left": "Keep left", "keep-right": "Keep right", "roundabout": "Roundabout"}
_STOPS = {StepKind.UNLOAD: "Unload", StepKind.REFILL: "Refill", StepKind.BREAK: "Break", StepKind.WAIT: "Wait"}
_STOPS |= {StepKind.STOP: "Stop"}
_KERBS = {"right": "Serve right kerb", "left": "Serve left kerb", "both": "Serve both kerbs"}
_SPREADING = {"right": "Spread right side", "left": "Spread left side"}
_FORK_WITHIN = np.radians(50)  # another way on that bends less than this could be taken for straight ahead
_CLEARLY_MORE = np.radians(20)  # but not if it bends this much more than ours
_FARTHEST_PAST_M = 500.0
_NEAR_M = 40.0
_SAME_LENGTH_M = 0.1
_LONGEST_FOLDED_M = 600.0  # of driving that shares a line with serving
_SHORTEST_NAMED_M = 30.0


@dataclass(frozen=True)
class Direction:
    """One line of a driver's sheet."""

    number: int  # from 1
    steps: range  # rows of the route's steps
    worked: range  # those of them that are of its kind; it only drives the others
    kind: StepKind
    turn: str  # as in the steps, or "keep-left", "keep-right" or "roundabout"
    heading: str  # at its start: north, east, south or west
    names: tuple[str, ...]  # of its streets in order, or of the site or the point
    until: str  # the landmark at which it ends, or at which a stop is made
    side: str
    depart_s: float
    arrive_s: float
    length_m: float
    load: float  # on board at its end
    spreads: bool = False
    is_slip_road: bool = False
    turns_round_at: str = ""  # the landmark from which it comes back along the same street
    part: str = ""  # if it serves only some of the way, such as "from Oak Street"
    exit: int = 0  # of its roundabout, from 1; 0 if it ends before leaving

    @property
    def is_stop(self) -> bool:
        return self.kind in _STOPS

    @property
    def is_work(self) -> bool:
        """Whether the driver ticks it off."""
        return self.kind in (StepKind.SERVE, StepKind.STOP)

    @property
    def action(self) -> str:
        if self.exit:
            return f"Take {_ordinal(self.exit)} exit"
        return _STOPS.get(self.kind) or _TURNS.get(self.turn) or f"Head {self.heading}"

    @property
    def work(self) -> str:
        if self.kind == StepKind.SERVE:
            return _SPREADING.get(self.side, "Spread") if self.spreads else _KERBS.get(self.side, "Serve")
        if self.kind == StepKind.STOP:
            return f"On the {self.side}" if self.side in ("left", "right") else "Serve"
        return "" if self.is_stop else "Drive"

    @property
    def places(self) -> tuple[str, ...]:
        """Its names, with words for a street that has none."""
        first = self.names[0] or ("" if self.is_stop else "Slip road" if self.is_slip_road else "Unnamed road")
        return (first, *(name for name, _ in groupby(filter(None, self.names)) if name != first))

    @property
    def place(self) -> str:
        return ", then ".join(self.places)

    @property
    def course(self) -> str:
        """Where it ends, and where it turns round on the way."""
        return f"{self.turns_round_at}, turn round, and back to {self.until}" if self.turns_round_at else self.until

    @property
    def sentence(self) -> str:
        """Such as "Turn left, Mill Lane. Serve right kerb as far as High Street."."""
        start = ", ".join(filter(None, (self.action, self.place)))
        if self.part:
            return f"{start}, as far as {self.until}. {self.work} only {self.part}."
        return f"{start}, {self.until}." if self.is_stop else f"{start}. {self.work} as far as {self.course}."


def with_line_numbers(network: Network, plan: Plan) -> Plan:
    """The plan with each step's line of the driver's sheet, which every table, map and export then shows."""
    guide = Guide(network)
    routes = (replace(route, steps=replace(route.steps, line=guide.line_numbers(route.steps))) for route in plan.routes)
    return replace(plan, routes=tuple(routes))


def numbered(network: Network, plan: Plan) -> Plan:
    """The plan itself if its lines have their numbers."""
    return plan if all(route.steps.line.all() for route in plan.routes) else with_line_numbers(network, plan)


def signed_distance(metres: float, units: Units) -> str:
    """As a road sign would put it."""
    if metres >= (300 if units.miles else 995):
        return units.length(metres)
    return f"{max(round(units.from_metres(metres), -1), 10):.0f} {units.short_unit}"


class Guide:
    """Words the routes on one network. They may be older than its last edit."""

    def __init__(self, network: Network, units: Units | None = None) -> None:
        self._network, self._units = network, units or Units()
        geometry = network.geometry
        self._by_id = np.argsort(geometry.node_id)
        self._arms = np.bincount(geometry.ends[network.access != Access.OFF].ravel(), minlength=len(self._by_id))
        self._exits = Exits(network, network.drivable.ravel())
        self._is_main = (network.access == Access.PUBLIC) & ~network.is_slip_road

    def line_numbers(self, steps: Steps) -> Ints:
        turn = self._turns(steps)
        starts = ~np.isin(turn, ("straight", "u-turn")) | np.isin(steps.kind, list(_STOPS))
        starts[1:] |= (steps.kind[1:] != steps.kind[:-1]) | (steps.side[1:] != steps.side[:-1])
        starts[:1] = True
        has_turned = has_two_names = False
        renamed = (steps.name != np.roll(steps.name, 1)).tolist()
        for row, (is_u_turn, is_renamed) in enumerate(zip((turn == "u-turn").tolist(), renamed, strict=True)):
            if (has_turned and (is_u_turn or is_renamed)) or (is_u_turn and has_two_names):
                starts[row] = True
            has_turned = not starts[row] and (has_turned or is_u_turn)
            has_two_names = not starts[row] and (has_two_names or is_renamed)
        return np.cumsum(_folded(steps, turn, starts))

    def directions(self, route: Route, spreads: bool = False) -> list[Direction]:
        steps, first_point = route.steps, route.steps.first_point
        turn, numbers = self._turns(steps), steps.line if steps.line.all() else self.line_numbers(steps)
        is_slip_road = self._is_slip_road(steps)
        links, is_known = self._links(steps)
        circling = is_known & self._network.roundabout[links // 2]

        def landmark(first: int, after: int) -> str:
            return self._landmark(steps, turn, first, after, steps.lonlat[first_point[after] - 1])

        lines = []
        for first, after in pairwise([*np.flatnonzero(np.diff(numbers, prepend=0)).tolist(), len(steps)]):
            back = next((row for row in range(first + 1, after) if turn[row] == "u-turn"), first)
            out = next((row for row in range(first, after) if not circling[row]), first)
            start, serving = first_point[first], first + np.flatnonzero(steps.kind[first:after] == StepKind.SERVE)
            worked = range(serving[0], serving[-1] + 1) if len(serving) else range(first, after)
            part = [f"from {landmark(first, worked.start)}"] if worked.start > first else []
            part += [f"up to {landmark(first, worked.stop)}"] if worked.stop < after else []
            lines.append(
                Direction(
                    int(numbers[first]),
                    range(first, after),
                    worked,
                    StepKind(steps.kind[worked.start]),
                    turn[first],
                    _heading(steps.lonlat[start], steps.lonlat[min(start + 1, first_point[first + 1] - 1)]),
                    _names(steps, out, after),
                    landmark(back, after),
                    steps.side[worked.start],
                    float(steps.depart_s[first]),
                    float(steps.arrive_s[after - 1]),
                    float(steps.length_m[first:after].sum()),
                    float(steps.load[after - 1]),
                    spreads,
                    bool(is_slip_road[out]),
                    landmark(first, back) if back > first else "",
                    " ".join(part),
                    self._exits_passed(links[first:out]) + 1 if turn[first] == "roundabout" and out > first else 0,
                )
            )
        return lines

    def _is_slip_road(self, steps: Steps) -> Flags:
        return np.isin(steps.street, np.flatnonzero(self._network.is_slip_road))

    def _exits_passed(self, circle: Ints) -> int:
        """How many roads leave a roundabout before the end of the last of these links."""
        leaving = (link for source in circle[:-1].tolist() for link in self._exits.after(source))
        return sum(not self._network.roundabout[link // 2] for link in leaving)

    def _arms_at(self, node_ids: Ints) -> Ints:
        """How many streets meet at each node; one that the network no longer has counts as a junction."""
        ids = self._network.geometry.node_id
        nodes = self._by_id[np.minimum(np.searchsorted(ids, node_ids, sorter=self._by_id), len(ids) - 1)]
        return np.where(ids[nodes] == node_ids, self._arms[nodes], 3)

    def _turns(self, steps: Steps) -> Texts:
        """What the driver must do at each step's start. Following a street round a bend is going straight on."""
        at_junction = self._arms_at(steps.from_node) > 2
        is_bend = np.isin(steps.turn, ("left", "right")) & ~at_junction & (steps.name == np.roll(steps.name, 1))
        turn = np.where(is_bend, "straight", steps.turn).astype(object)
        links, is_known = self._links(steps)
        rows = 1 + np.flatnonzero(((steps.turn == "straight") & at_junction & is_known)[1:] & is_known[:-1])
        turn[rows] = self._forks(links[rows - 1], links[rows])
        circling = is_known & self._network.roundabout[links // 2]
        was_circling, goes_on = np.append(False, circling[:-1]), np.append(False, steps.kind[1:] == steps.kind[:-1])
        turn[circling & ~was_circling & (turn != "")] = "roundabout"
        turn[circling & was_circling] = "straight"
        for row in np.flatnonzero(was_circling & ~circling & goes_on).tolist():
            entry = row - int(np.append(circling[row - 1 :: -1], False).argmin())
            same_work = all(len(set(column[entry : row + 1].tolist())) == 1 for column in (steps.kind, steps.side))
            if same_work and turn[entry] == "roundabout":  # the line counts the exits, so leaving needs no other
                turn[row] = "straight"
        return turn

    def _links(self, steps: Steps) -> tuple[Ints, Flags]:
        """Each step's link, and whether the network still has it at that place."""
        network, ids = self._network, self._network.geometry.node_id
        is_move = (steps.street >= 0) & (steps.street < len(network))
        links = np.where(is_move, 2 * steps.street + steps.direction, 0)
        fits = (ids[network.tails[links]] == steps.from_node) | (ids[network.heads[links]] == steps.to_node)
        return links, is_move & fits

    def _forks(self, sources: Ints, targets: Ints) -> Texts:
        """Which branch to keep to, where another road also goes on and the street's name does not settle it."""
        names, headings = self._network.name, self._network.geometry.headings

        def angle(came_by: Ints, links: Ints) -> Floats:
            return np.asarray((headings[links] - headings[came_by ^ 1]) % (2 * np.pi) - np.pi)

        def standing(came_by: Ints, links: Ints) -> Ints:
            keeps_name = (names[links // 2] == names[came_by // 2]) & (names[links // 2] != "")
            return np.asarray(2 * keeps_name + self._is_main[links // 2])

        row, rivals = self._exits.after_each(sources)
        came_by, own = sources[row], angle(sources, targets)
        bends = angle(came_by, rivals)
        is_rival = (rivals != targets[row]) & (rivals != came_by ^ 1)
        heads, length_m = self._network.heads, self._network.length_m
        is_copy = np.abs(length_m[rivals // 2] - length_m[targets[row] // 2]) < _SAME_LENGTH_M
        is_rival &= ~(is_copy & (heads[rivals] == heads[targets[row]]) & np.isclose(bends, own[row]))  # mapped twice
        is_rival &= standing(came_by, rivals) >= standing(sources, targets)[row]
        is_rival &= np.abs(bends) < np.minimum(_FORK_WITHIN, np.abs(own[row]) + _CLEARLY_MORE)
        by_bend = np.flatnonzero(is_rival)[np.argsort(np.abs(bends[is_rival]), kind="stable")]
        forks, straightest = np.unique(row[by_bend], return_index=True)
        turn = np.full(len(sources), "straight", object)
        turn[forks] = np.where(own[forks] > bends[by_bend[straightest]], "keep-left", "keep-right")
        return turn

    def _landmark(self, steps: Steps, turn: Texts, first: int, after: int, lonlat: Floats) -> str:
        """The street turned into, a cross street, a site, a dead end, or failing those a distance from a street."""
        last, is_end = after - 1, after == len(steps)
        if steps.kind[first] in _STOPS:
            return self._stop_landmark(steps, first, lonlat)
        own = _names(steps, first, after)[-1]
        crossing = next((str(name) for name in (steps.to_street[last], steps.name[last]) if name not in ("", own)), "")
        onto = "" if is_end or steps.name[after] == own else str(steps.name[after])
        if not is_end and turn[after] == "roundabout":
            return "the roundabout"
        if onto and turn[after] not in ("", "straight", "u-turn"):
            return onto
        if crossing or onto:
            return crossing or onto
        if is_end:
            return "the yard"
        if self._is_slip_road(steps)[after] and (ahead := next(filter(None, steps.name[after:]), "")):
            return f"the slip road to {ahead}"
        if self._arms_at(steps.to_node[last : last + 1])[0] == 1:
            return "the dead end"
        length_m = 0.0
        for row in range(last, first - 1, -1):
            length_m += steps.length_m[row]
            before = steps.name[row - 1] if row and steps.street[row - 1] >= 0 else ""
            if length_m > _FARTHEST_PAST_M:
                break
            if passed := (before if before != own else "") or steps.from_street[row]:
                return f"{signed_distance(length_m, self._units)} past {passed}"
        junctions = int((self._arms_at(steps.to_node[first:after]) != 2).sum())
        if nearby := self._nearby(lonlat, own):
            return f"the turning {nearby}" if turn[after] in ("left", "right") else nearby
        return f"the {_ordinal(junctions)} junction" if junctions else "the next bend"

    def _stop_landmark(self, steps: Steps, row: int, lonlat: Floats) -> str:
        """The street of a site or a point, and the corner of a break."""
        moves = np.flatnonzero(steps.point_count[:row] > 1)
        street, crossing = (steps.name[moves[-1]], steps.to_street[moves[-1]]) if len(moves) else ("", "")
        own = _names(steps, row, row + 1)[0]
        if street and street != own:
            return f"on {street}"
        return f"at {crossing}" if crossing else self._nearby(lonlat, own) or "where the truck stands"

    def _nearby(self, lonlat: Floats, own: str) -> str:
        """Where a point lies from the nearest street of another name."""
        geometry = self._network.geometry
        point = shapely.Point(geometry.to_metres(lonlat))
        for reach_m in (200, 1000, 5000):
            found = self._named[self._named_index.query(point, "dwithin", distance=reach_m)]
            if len(found := found[self._network.name[found] != own]):
                street = found[shapely.distance(geometry.lines[found], point).argmin()]
                way = shapely.shortest_line(geometry.lines[street], point)
                if way.length < _NEAR_M:
                    return f"near {self._network.name[street]}"
                heading = _heading(*geometry.to_lonlat(shapely.get_coordinates(way)))
                return f"{signed_distance(way.length, self._units)} {heading} of {self._network.name[street]}"
        return ""

    @cached_property
    def _named(self) -> Ints:
        return np.flatnonzero(self._network.name != "")

    @cached_property
    def _named_index(self) -> shapely.STRtree:
        return shapely.STRtree(self._network.geometry.lines[self._named])


def _folded(steps: Steps, turn: Texts, starts: Flags) -> Flags:
    """The starts of lines, less those that only part serving a street from driving straight along more of it."""
    if not len(steps):
        return starts
    firsts, kept = np.flatnonzero(starts), starts.copy()
    changes = ~starts & ((steps.name != np.roll(steps.name, 1)) | (turn == "u-turn"))
    is_long = (steps.kind[firsts] == StepKind.DRIVE) & (np.add.reduceat(steps.length_m, firsts) > _LONGEST_FOLDED_M)
    kinds = np.where(np.logical_or.reduceat(changes, firsts) | is_long, -1, steps.kind[firsts]).tolist()
    bounds = firsts.tolist()
    for line, row in enumerate(bounds[1:], 1):
        if turn[row] == "straight" and steps.name[row] == steps.name[row - 1]:
            pair = kinds[line - 1 : line + 1]
            is_lead_in = pair == [StepKind.DRIVE, StepKind.SERVE] and kept[bounds[line - 1]]
            kept[row] = not (is_lead_in or pair == [StepKind.SERVE, StepKind.DRIVE])
    return kept


def _names(steps: Steps, first: int, after: int) -> tuple[str, ...]:
    """The streets of a line.

    A break or a wait is on the street that the truck has just come along. Driving across a junction names none.
    """
    if steps.kind[first] in (StepKind.BREAK, StepKind.WAIT) and first and not steps.name[first]:
        return (str(steps.name[first - 1]),)
    runs = [(name, steps.length_m[list(rows)].sum()) for name, rows in groupby(range(first, after), steps.name.item)]
    least_m = _SHORTEST_NAMED_M if steps.kind[first] == StepKind.DRIVE else 0.0
    names = [runs[0][0], *(name for name, length_m in runs[1:] if length_m >= least_m)]
    return tuple(name for name, _ in groupby(names))


def _heading(start: Floats, end: Floats) -> str:
    east, north = (end - start) * [np.cos(np.radians(start[1])), 1]
    return ("north", "east", "south", "west")[round(np.arctan2(east, north) / (np.pi / 2)) % 4]


def _ordinal(number: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{'th' if number % 100 in (11, 12, 13) else ending}"
