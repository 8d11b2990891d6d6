"""Which of a job's passes are still to be made, and which of those its trucks can make."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.columns import Texts, ranges
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.passes import Passes, kerbs_served, pass_key, passes_of, serving_kmh
from curbtime.planning.formulation.reach import Reach
from curbtime.planning.formulation.shifts import too_short


class Servable(NamedTuple):
    passes: Passes
    mode_arc: Ints  # per mode: the arc that it runs beside
    mode_count: Ints  # per pass
    able: Flags  # [type of truck, pass]
    made: Ints  # per key of a pass: how many were made before this plan
    lost: Passes  # those that no truck can make
    lost_to_hours: Flags  # per lost pass: a truck reaches it, but its hours leave no time
    lost_to_tips: Flags  # per lost pass: only trucks that reach no tip could make it


def servable(layout: Layout, reach: Reach) -> Servable:
    job, network, arc_link = layout.job, layout.network, reach.graph.arcs.link
    passes, made = passes_of(network, job), _passes_made(layout)
    passes = passes.taken(np.arange(len(passes)) - np.searchsorted(passes.key, passes.key) >= made[passes.key])
    row, direction = np.nonzero(passes.directions)
    links = 2 * passes.street[row] + direction
    kmh = serving_kmh(network, layout.speeds, job, links, layout.drive_kmh[links])
    hours = hours_not_served(layout, links)
    barred = too_short(job, hours, network.length_m[links // 2], kmh, passes.stops[row] * job.stop_s)

    by_link = np.flatnonzero((arc_link >= 0) & np.logical_or.reduce(reach.circuit))
    by_link = by_link[np.argsort(arc_link[by_link], kind="stable")]
    first, last = (np.searchsorted(arc_link[by_link], links, side) for side in ("left", "right"))
    copies = (last - first) * ~barred
    mode_arc, mode_pass = by_link[ranges(first, copies)], np.repeat(row, copies)

    def any_of(rows: Ints) -> Flags:
        return np.bincount(rows, minlength=len(passes)) > 0

    reaches = np.array([any_of(mode_pass[circuit[mode_arc]]) for circuit in reach.circuit])
    can_empty = np.array(reach.has_site) | (job.spreads or not job.sites)
    able = reaches & can_empty[:, None]
    good = able.any(axis=0)
    return Servable(
        passes=passes.taken(good),
        mode_arc=mode_arc[good[mode_pass]],
        mode_count=np.bincount(mode_pass, minlength=len(passes))[good],
        able=able[:, good],
        made=made,
        lost=passes.taken(~good),
        lost_to_hours=(any_of(row[last > first]) & ~any_of(mode_pass))[~good],
        lost_to_tips=np.asarray(reaches.any(axis=0))[~good],
    )


def hours_not_served(layout: Layout, links: Ints) -> Texts:
    """When each link may not be served."""
    return np.asarray(layout.job.services.barred_hours[links // 2] + "," + layout.network.closed_hours[links // 2])


def _passes_made(layout: Layout) -> Ints:
    made, done = np.zeros(3 * len(layout.network), np.int64), layout.job.done
    if done is not None:
        kerbs = kerbs_served(layout.network, done)
        for row in np.flatnonzero(done.serving).tolist():
            link = int(2 * done.street[row] + done.direction[row])
            streets = np.array(layout.links_between(link, done.from_node[row], done.to_node[row]), np.int64) // 2
            made[pass_key(streets, kerbs[row])] += 1
    return made
