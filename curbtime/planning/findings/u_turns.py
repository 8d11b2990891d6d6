"""List the U-turns that a plan makes away from dead ends, each with its reason."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.model.network import Access
from curbtime.model.plan import Plan, Route, StepKind, UTurn
from curbtime.model.turns import Exits
from curbtime.planning.formulation.permits import permits
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.prices import LONGEST_WAY_ROUND_M


def u_turns_of(model: JobModel, plan: Plan) -> tuple[UTurn, ...]:
    """A plan's U-turns away from dead ends. With turn rules off, trucks turn anywhere and nothing is listed."""
    if model.layout.job.turns.ignore:
        return ()
    reasons = _Reasons(model)
    found = []
    for route in plan.routes:
        steps, first_point = route.steps, route.steps.first_point
        for row in np.flatnonzero(steps.turn == "u-turn").tolist():
            if reason := reasons.of(route, row):
                lon, lat = steps.lonlat[first_point[row]].tolist()
                street, time_s = int(steps.street[row]), float(steps.depart_s[row])
                found.append(UTurn(route.number, row, street, str(steps.name[row]), lat, lon, time_s, reason))
    return tuple(found)


class _Reasons:
    def __init__(self, model: JobModel) -> None:
        self._layout, self._network, self._bans = model.layout, model.layout.network, model.reach.graph.bans
        self._arms = Exits(self._network, np.ones(2 * len(self._network), bool))
        self._in_reach = model.reach.links(2 * len(self._network))
        free = model.reach.graph.arcs.taken(model.arcs[model.problem.graph.price == 0])
        self._unpriced = set(free.to_link[free.to_link == free.from_link ^ 1].tolist())

    def of(self, route: Route, row: int) -> str:
        """Why a truck turns round here. Empty at a dead end, a turning circle or a mini-roundabout."""
        steps, network = route.steps, self._network
        whole = int(2 * steps.street[row] + steps.direction[row])
        back = self._layout.links_between(whole, steps.from_node[row], steps.to_node[row])[0]
        node = int(network.tails[back])
        others = [link for link in self._arms.of_node(node).tolist() if link != back]
        if not others:
            return ""
        if node in network.barriers:
            return "a barrier closes the road ahead"
        if node in network.turning_circles:
            return ""
        if all(permit.shut_gates[node] for permit in permits(network, self._layout.job)):
            return "a gate or a limit closes the road ahead"
        obstacles = [self._obstacle(back ^ 1, link) for link in others]
        if all(obstacles):
            return f"the only way out: the road ahead {', or '.join(dict.fromkeys(obstacles))}"
        if self._layout.job.turns.allow_u_turns or back ^ 1 in network.turning_places:
            return "U-turns are allowed here, and this is the quickest way"
        if back in self._unpriced:
            return f"there is no way round on public streets of less than {LONGEST_WAY_ROUND_M / 1000:g} km"
        visits = np.flatnonzero(np.isin(steps.kind, (StepKind.SERVE, StepKind.UNLOAD, StepKind.REFILL)))
        before, after = visits[visits < row][-1:], visits[visits >= row][:1]
        source, target = (self._visit_name(route, rows) for rows in (before, after))
        target = (
            "its other kerb" if len(before) and len(after) and steps.street[before] == steps.street[after] else target
        )
        return f"public streets offer no other way round from {source} to {target}"

    def _obstacle(self, source: int, link: int) -> str:
        network, street = self._network, link // 2
        if not network.allowed.ravel()[link]:
            return "is one-way against the truck"
        if network.access[street] == Access.OFF:
            return "is private, a driveway or a track"
        if not self._layout.open_links[link]:
            return "is closed"
        if self._bans and self._bans.forbids((source, link)):
            return "takes a forbidden turn"
        return "" if self._in_reach[link] else "has no way back for this truck"

    def _visit_name(self, route: Route, rows: Ints) -> str:
        if not len(rows):
            return "the depot"
        street = int(route.steps.street[rows[0]])
        return self._layout.original.label(street) if street >= 0 else "the site"
