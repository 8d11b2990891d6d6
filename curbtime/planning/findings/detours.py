"""Find scraps of road that trucks go far out of their way to serve. They are often slips in the map."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from curbtime.model.finding import Finding
from curbtime.model.plan import Plan, Steps
from curbtime.model.wording import street_names
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.prices import lightest_arcs
from curbtime.planning.reporting.accounts import at_site, at_work

LONGEST_SCRAP_M, LEAST_DETOUR_M = 50.0, 1000.0


def detour_findings(model: JobModel, plan: Plan) -> list[Finding]:
    """Point out scraps of work that cost a long drive.

    A detour is measured against the shortest way from the visit before to the one after, turn rules aside.
    """
    network, whole = model.layout.network, model.layout.original
    scraps = [
        (route.steps, *found)
        for route in plan.routes
        for found in _lone_runs(route.steps)
        if whole.length_m[found[0]].sum() <= LONGEST_SCRAP_M
    ]
    if not scraps:
        return []
    links, ids = np.flatnonzero(model.reach.links(2 * len(network))), network.geometry.node_id
    roads = lightest_arcs(network.tails[links], network.heads[links], network.length_m[links // 2] + 1e-9, len(ids))
    streets, extra_m = set[int](), 0.0
    for steps, served, rows in scraps:
        source, target = (int(np.argmax(ids == node)) for node in (steps.from_node[rows][0], steps.to_node[rows][-1]))
        driven_m = float(steps.length_m[rows].sum())
        if (detour_m := driven_m - dijkstra(roads, indices=source, limit=driven_m)[target]) >= LEAST_DETOUR_M:
            streets.update(served)
            extra_m += detour_m
    if not streets:
        return []
    facts = {"km": extra_m / 1000, "length_m": float(whole.length_m[list(streets)].sum())}
    return [Finding.of("scraps", streets=sorted(streets), route=None, names=street_names(whole, streets), **facts)]


def _lone_runs(steps: Steps) -> Iterator[tuple[list[int], slice]]:
    """The streets of each run of serving with much driving round it, and the rows between the visits on either side."""
    visits, along_m = np.flatnonzero(at_work(steps) | at_site(steps)), np.append(0, np.cumsum(steps.length_m))
    is_apart = along_m[visits[1:]] - along_m[visits[:-1] + 1] > LONGEST_SCRAP_M
    starts, undone = np.flatnonzero(np.append(True, is_apart))[: len(visits)], np.cumsum(~steps.serving[visits])
    ends = np.append(starts, len(visits))[1:]
    firsts, lasts = np.append(-1, visits)[starts] + 1, np.append(visits, len(steps))[ends]
    only_serves = np.append(0, undone)[starts] == undone[ends - 1]
    for run in np.flatnonzero(only_serves & (along_m[lasts] - along_m[firsts] >= LEAST_DETOUR_M)).tolist():
        yield sorted(set(steps.street[visits[starts[run] : ends[run]]].tolist())), slice(firsts[run], lasts[run])
