"""Why a street cannot be served."""

import re
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.network import Access, Network
from curbtime.model.plan import Unserved
from curbtime.planning.formulation.graph import junction_graph
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.passes import Passes
from curbtime.planning.formulation.permits import obstacle, permitted

_PLURALS = {
    "it is a private road, a driveway or a track that has": "they are private roads, driveways or tracks that have",
    "a one-way street with": "one-way streets with",
    "an island: no street within the map joins it": "no street within the map joins them",
    "it is ": "they are ",
    "it has ": "each has ",
    "its ": "their ",
}


def said_of_several(reason: str) -> str:
    """A street's reason, reworded for several streets that share it."""
    for singular, plural in _PLURALS.items():
        reason = re.sub(rf"\b{singular}", plural, reason)
    return re.sub(r"\bit\b", "them", reason)


def explain_unserved(layout: Layout, lost: Passes, barred: Flags, no_site: Flags, served: Ints) -> tuple[Unserved, ...]:
    """One entry per street of the project. `served` has the working streets that do get some pass."""
    if not len(lost):
        return ()
    network, cut_off = layout.network, _why_cut_off(layout, lost)
    found: dict[int, Unserved] = {}
    partly = np.isin(lost.street, served)
    for row in np.unique(lost.street, return_index=True)[1].tolist():
        street = int(lost.street[row])
        reason = _own_reason(layout, street) or cut_off[row]
        if barred[row]:
            hours = ", ".join(filter(None, (layout.job.services.barred_hours[street], network.closed_hours[street])))
            reason = f"its barred or closed hours ({hours}) leave no time for it in the shift"
        elif no_site[row]:
            reason = "no truck that can reach it can also reach a tip"
        whole = int(layout.parent[street])
        length_m = float(network.length_m[street]) + (found[whole].length_m if whole in found else 0.0)
        reason = f"one kerb only: {reason}" if partly[row] else reason
        found[whole] = Unserved(whole, str(network.name[street]), int(network.osm_way_id[street]), length_m, reason)
    return tuple(found.values())


def _own_reason(layout: Layout, street: int) -> str:
    network = layout.network
    if network.closed[street]:
        return "it is closed"
    if network.access[street] == Access.OFF or not network.allowed[street].any():
        return "it is a private road, a driveway or a track that has not been turned on"
    if not layout.open_links[2 * street : 2 * street + 2].any():
        return f"it is closed throughout the shift ({network.closed_hours[street]})"
    obstacles = [obstacle(network, vehicle, street) for vehicle in layout.job.fleet]
    return f"it has {' and '.join(dict.fromkeys(obstacles))}" if all(obstacles) else ""


def _why_cut_off(layout: Layout, lost: Passes) -> list[str]:
    """Lift one kind of rule after another, and name the first that lets a truck there and back."""
    network, depots = layout.network, [depot.node for depot in layout.depots]
    fits = np.repeat(np.logical_or.reduce([permitted(network, vehicle) for vehicle in layout.job.fleet]), 2)
    legal, unbarred = network.allowed.ravel(), replace(network, barriers=())

    def ways(streets: Network, open_links: Flags) -> tuple[Flags, Flags]:
        """Per lost pass and direction: whether there is a way in, and a way out."""
        graph = junction_graph(streets, np.ones(len(legal), bool))
        links = 2 * lost.street[:, None] + np.arange(2)
        inward = np.logical_or.reduce([graph.reached(open_links, node) for node in set(depots)])
        outward = np.logical_or.reduce([graph.reached(open_links, node, backwards=True) for node in set(depots)])
        return inward[graph.arcs.tail[links]] & lost.directions, outward[graph.arcs.head[links]] & lost.directions

    def round_trip(streets: Network, open_links: Flags) -> Flags:
        return np.asarray(np.logical_and(*ways(streets, open_links)).any(axis=1))

    way_in, way_out = (way.any(axis=1) for way in ways(unbarred, legal))
    one_way = ~network.allowed[lost.street].all(axis=1)
    reasons = {
        "turn restrictions leave no legal way there and back": round_trip(network, layout.open_links & fits),
        "every way there and back has a size limit or a ban on trucks": round_trip(network, layout.open_links),
        "every way there and back uses a closed street": round_trip(
            network, legal & np.repeat(network.access != Access.OFF, 2)
        ),
        "every way there and back uses a private road, a driveway or a track": round_trip(network, legal),
        "a barrier cuts it off": round_trip(unbarred, legal),
        "a one-way street with no way out": way_in & one_way,
        "one-way streets leave no way out of it within the map": way_in,
        "a one-way street with no way in": way_out & one_way,
        "one-way streets leave no way into it within the map": way_out,
        "one-way streets cut it off within the map": round_trip(unbarred, np.ones(len(legal), bool)),
    }
    island = "an island: no street within the map joins it to the depot"
    return [str(reason) for reason in np.select(list(reasons.values()), list(reasons), island)]
