"""Why a street or a point cannot be served."""

from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.clock import ALWAYS, WeekHours
from curbtime.model.finding import Unserved
from curbtime.model.network import Access, Network
from curbtime.model.tags.passage import passage
from curbtime.planning.formulation.graph import junction_graph
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.passes import Passes
from curbtime.planning.formulation.permits import obstacles, permits, size_of
from curbtime.planning.formulation.servable import Servable
from curbtime.planning.formulation.stands import POINT_REACH_M

_BY_MAP = ("", "hours", "no-tip")  # reasons that the map explains further

_Reason = tuple[str, dict[str, str]]  # a code of the catalogue, and its values


def unserved_of(layout: Layout, work: Servable) -> tuple[Unserved, ...]:
    """All that was asked for and is left out: streets, each once, and then points and rows."""
    by_map = (work.lost.point < 0) & np.isin(work.lost_to, _BY_MAP)
    why, served = work.lost_to[by_map], work.passes.street[work.passes.point < 0]
    found = _lost_to_map(layout, work.lost.taken(by_map), why == "hours", why == "no-tip", served)
    listed = {entry.street for entry in found}
    return (*found, *(entry for entry in _lost_to_rules(layout, work) if entry.street not in listed))


def _lost_to_rules(layout: Layout, work: Servable) -> list[Unserved]:
    """The streets that the job's own windows and types of truck leave out; then its lost points and rows."""
    job, network, lost, points = layout.job, layout.network, work.lost, layout.job.points
    streets: dict[int, Unserved] = {}
    rows = np.flatnonzero((lost.point < 0) & ~np.isin(work.lost_to, _BY_MAP))
    partly = np.isin(lost.street, work.passes.street[work.passes.point < 0])
    for row in rows[np.unique(lost.street[rows], return_index=True)[1]].tolist():
        whole = int(layout.parent[lost.street[row]])
        length_m = lost.length_m[row] + (streets[whole].length_m if whole in streets else 0.0)
        facts = {"window": lost.window[row], "trucks": lost.trucks[row], "one_kerb": partly[row]}
        way = int(network.osm_way_id[whole])
        streets[whole] = Unserved.of(work.lost_to[row], whole, network.name[whole], way, float(length_m), **facts)

    codes = dict.fromkeys(np.flatnonzero(layout.stands.street < 0).tolist(), "no-street-near")
    for point, code in zip(lost.point.tolist(), work.lost_to.tolist(), strict=True):
        if point >= 0:
            codes[point] = {"": "street-out-of-reach", "hours": "street-shut"}.get(code, code)
    stops = []
    for point, code in sorted(codes.items()):
        facts = {"window": points.window[point], "trucks": points.trucks[point], "reach_m": POINT_REACH_M}
        lat, lon = float(points.lat[point]), float(points.lon[point])
        stops.append(Unserved.stop(code, point, points.label(point), lat, lon, **facts))
    unmatched = [Unserved.row(row.label, row.reason, row.source, row.lat, row.lon) for row in job.unmatched]
    return [*streets.values(), *stops, *unmatched]


def _lost_to_map(layout: Layout, lost: Passes, barred: Flags, no_site: Flags, served: Ints) -> tuple[Unserved, ...]:
    """One entry per street of the project. `served` has the working streets that do get some pass."""
    if not len(lost):
        return ()
    network, cut_off = layout.network, _why_cut_off(layout, lost)
    found: dict[int, Unserved] = {}
    partly = np.isin(lost.street, served)
    for row in np.unique(lost.street, return_index=True)[1].tolist():
        street = int(lost.street[row])
        code, values = _own_reason(layout, street, lost.directions[row]) or (cut_off[row], {})
        if barred[row]:
            hours = _closed_hours(layout, street) | WeekHours.parse(layout.job.services.barred_hours[street])
            code, values = "hours", {"hours": str(hours) or "outside its posted window"}
        elif no_site[row]:
            code, values = "no-tip", {}
        whole = int(layout.parent[street])
        length_m = float(network.length_m[street]) + (found[whole].length_m if whole in found else 0.0)
        name, way = str(network.name[street]), int(network.osm_way_id[street])
        found[whole] = Unserved.of(code, whole, name, way, length_m, one_kerb=bool(partly[row]), **values)
    return tuple(found.values())


def _closed_hours(layout: Layout, street: int) -> WeekHours:
    """The planner's, and those in which the map keeps out every type of truck."""
    network, hours = layout.network, ALWAYS
    directions = tuple(np.flatnonzero(network.allowed[street]).tolist())
    for vehicle in layout.job.fleet:
        hours &= passage(network.tags_in_force[street], size_of(vehicle), directions).closed
    return hours | WeekHours.parse(network.closed_hours[street])


def _own_reason(layout: Layout, street: int, directions: Flags) -> _Reason | None:
    network, links = layout.network, 2 * street + np.flatnonzero(directions)
    if network.closed[street]:
        return "closed", {}
    found = [obstacles(network, vehicle, street) for vehicle in layout.job.fleet]
    words = {"obstacles": " and ".join(dict.fromkeys(each.words for listed in found for each in listed))}
    if network.access[street] == Access.OFF or not network.allowed[street].any():
        return ("map-rule", words) if network.reserved[street] and all(found) else ("private", {})
    if any((permit.links & layout.open_links)[links].any() for permit in permits(network, layout.job)):
        return None
    if not all(found):
        return "closed-all-shift", {"hours": str(_closed_hours(layout, street)) or "by the hours of a gate"}
    kinds = {each.kind for listed in found for each in listed}
    return next(kind for kind in ("map-rule", "limit", "truck-ban") if kind in kinds), words


def _why_cut_off(layout: Layout, lost: Passes) -> list[str]:
    """Lift one kind of rule after another, and name the first that lets a truck there and back."""
    network, depots = layout.network, {depot.node for depot in layout.depots}
    of_types, legal = permits(network, layout.job), network.allowed.ravel()
    fits = np.logical_or.reduce([permit.links for permit in of_types])
    shut = np.logical_and.reduce([permit.shut_gates for permit in of_types])
    links = 2 * lost.street[:, None] + np.arange(2)

    def ways(streets: Network, open_links: Flags) -> tuple[Flags, Flags]:
        """Per lost pass and direction: whether there is a way in, and a way out."""
        graph = junction_graph(streets, np.ones(len(legal), bool))
        usable = graph.open_to(open_links, shut)
        inward = np.logical_or.reduce([graph.reached(usable, node) for node in depots])
        outward = np.logical_or.reduce([graph.reached(usable, node, backwards=True) for node in depots])
        return inward[graph.arcs.tail[links]] & lost.directions, outward[graph.arcs.head[links]] & lost.directions

    def round_trip(streets: Network, open_links: Flags) -> Flags:
        return np.asarray(np.logical_and(*ways(streets, open_links)).any(axis=1))

    unbarred = replace(network, barriers=(), gates=())
    way_in, way_out = (way.any(axis=1) for way in ways(unbarred, legal))
    one_way = ~network.allowed[lost.street].all(axis=1)
    reasons = {
        "behind-turns": round_trip(network, layout.open_links & fits),
        "behind-limit-or-ban": round_trip(network, layout.open_links),
        "behind-closure": round_trip(network, legal & np.repeat(network.access != Access.OFF, 2)),
        "behind-private": round_trip(network, legal & np.repeat(~network.reserved, 2)),
        "behind-reserved": round_trip(network, legal),
        "behind-barrier": round_trip(unbarred, legal),
        "one-way-no-exit": way_in & one_way,
        "no-way-out": way_in,
        "one-way-no-entry": way_out & one_way,
        "no-way-in": way_out,
        "behind-one-ways": round_trip(unbarred, np.ones(len(legal), bool)),
    }
    return [str(code) for code in np.select(list(reasons.values()), list(reasons), "island")]
