"""Which of a job's passes and stops are still to be made, and when, where and by whom each can be."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import WeekHours
from curbtime.model.columns import Texts, ranges
from curbtime.model.job import Job
from curbtime.model.plan import StepKind
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.loads import LoadVector
from curbtime.planning.formulation.passes import Passes, kerbs_served, may_serve, pass_key, passes_of, serving_kmh
from curbtime.planning.formulation.permits import directions_of
from curbtime.planning.formulation.reach import Reach
from curbtime.planning.formulation.shifts import day_began, deadlines, on_clock, open_spans, too_short


class Servable(NamedTuple):
    """The passes that some truck can make. A way is one of the arcs along which a pass can be made."""

    passes: Passes  # of streets, and then at points
    way_arc: Ints  # per way, in the order of the passes, as are the next two
    way_pass: Ints
    way_hours: Texts  # when it must wait, as daily windows on the job's clock
    able: Flags  # [type of truck, pass]
    release_s: Floats  # per pass, as is the next
    deadline_s: Floats
    made: Ints  # per key of a pass: how many were made before this plan
    lost: Passes  # those that no truck can make
    lost_to: Texts  # per lost pass: the code of its reason, or "" if no truck gets there and back


def servable(layout: Layout, reach: Reach) -> Servable:
    job, network, arcs = layout.job, layout.network, reach.graph.arcs
    passes, (made, last_made_s) = passes_of(network, job), _passes_made(layout)
    passes = passes.taken(np.arange(len(passes)) - np.searchsorted(passes.key, passes.key) >= made[passes.key])
    due_s, passes = _due(job, passes, last_made_s), passes.joined(_stops(layout))
    release_s, deadline_s, between = _posted(job, passes.window)
    deadline_s[: len(due_s)] = np.minimum(deadline_s[: len(due_s)], due_s)

    row, direction = np.nonzero(passes.directions)
    links = 2 * passes.street[row] + direction
    by_link = np.flatnonzero((arcs.link >= 0) & np.logical_or.reduce(reach.circuit))
    by_link = by_link[np.argsort(arcs.link[by_link], kind="stable")]
    first, last = (np.searchsorted(arcs.link[by_link], links, side) for side in ("left", "right"))
    way_arc, way_pass = by_link[ranges(first, last - first)], np.repeat(row, last - first)
    barred = arcs.hours[way_arc] + "," + on_clock(job, job.services.barred_hours[passes.street[way_pass]])
    unposted = _outside(job, passes.window)[way_pass]
    in_hours = _has_time(layout, passes, way_pass, arcs.link[way_arc], barred)
    in_window = in_hours & _has_time(layout, passes, way_pass, arcs.link[way_arc], barred + "," + unposted)

    def any_of(ways: Flags) -> Flags:
        return np.bincount(way_pass[ways], minlength=len(passes)) > 0

    loads = LoadVector.of(job, passes)
    reaches = np.array([any_of(in_window & circuit[way_arc]) for circuit in reach.circuit])
    named = reaches & may_serve(job, passes)
    carries = named & loads.carriers
    able = carries & (np.array(reach.has_site) | (not any(loads.tipped)))[:, None]
    good, kept = able.any(axis=0), in_window & able.any(axis=0)[way_pass]
    reasons = {
        "": ~any_of(way_pass >= 0),
        "hours": ~any_of(in_hours),
        "posted-window": ~any_of(in_window),
        "far-kerb": ~named.any(axis=0) & (passes.trucks == ""),
        "truck-type": ~named.any(axis=0),
        "no-compartment": ~carries.any(axis=0),
    }
    return Servable(
        passes=passes.taken(good),
        way_arc=way_arc[kept],
        way_pass=(np.cumsum(good) - 1)[way_pass[kept]],
        way_hours=(barred + "," + np.where(between[way_pass], unposted, ""))[kept],
        able=able[:, good],
        release_s=release_s[good],
        deadline_s=deadline_s[good],
        made=made,
        lost=passes.taken(~good),
        lost_to=np.select(list(reasons.values()), list(reasons), "no-tip").astype(object)[~good],
    )


def _stops(layout: Layout) -> Passes:
    """The points that are near a street and not yet served. On a two-way street, a truck comes along their kerb."""
    job, stands, points = layout.job, layout.stands, layout.job.points
    done = job.done.ref[job.done.kind == StepKind.STOP]
    rows = np.flatnonzero((stands.street >= 0) & ~np.isin(np.arange(len(points)), done))
    street, kerb = stands.street[rows], stands.kerb[rows]
    open_ways = directions_of(layout.network, job)[street]
    return Passes.filled(
        len(rows),
        street=street,
        kerb=kerb,
        directions=open_ways & ((kerb[:, None] == [0, 1]) | ~open_ways.all(axis=1, keepdims=True)),
        demand=points.demand[rows],
        standing_s=points.duration_s[rows],
        window=points.window[rows],
        trucks=points.trucks[rows],
        territory=points.territory[rows],
        point=rows,
    )


def _due(job: Job, passes: Passes, last_made_s: Floats) -> Floats:
    """Per pass, the latest end that deadlines and repeats leave in any plan. A deadline is for the first round."""
    every_s, first = job.services.every_s[passes.street], np.searchsorted(passes.key, passes.key)
    again_s = last_made_s[passes.key] + (passes.round - passes.round[first] + 1) * every_s
    deadline_s = np.where(passes.round == 0, deadlines(job)[passes.street], np.inf)
    return np.minimum(deadline_s, np.where(every_s > 0, again_s, np.inf))


def _posted(job: Job, windows: Texts) -> tuple[Floats, Floats, Flags]:
    """Per row: when its window first opens and last closes in the shifts, and whether it is shut in between."""
    times, between = np.tile([-np.inf, np.inf], (len(windows), 1)), np.zeros(len(windows), bool)
    for text in set(windows.tolist()) - {""}:
        if spans := open_spans(job, text):
            times[windows == text], between[windows == text] = (spans[0][0], spans[-1][1]), len(spans) > 1
    return times[:, 0], times[:, 1], between


def _outside(job: Job, windows: Texts) -> Texts:
    """The hours outside each posted window, on the job's clock."""
    shut = {text: str(~WeekHours.parse(text)) if text else "" for text in set(windows.tolist())}
    return on_clock(job, np.array([shut[text] for text in windows.tolist()], object))


def _has_time(layout: Layout, passes: Passes, way_pass: Ints, links: Ints, hours: Texts) -> Flags:
    """Per way: its hours leave a gap in which the slowest type of truck can make it."""
    job, fits = layout.job, np.ones(len(links), bool)
    rows = np.flatnonzero(np.char.strip(hours.astype(str), ",") != "")
    length_m, standing_s = passes.length_m[way_pass[rows]], passes.standing_s[way_pass[rows]]
    for truck in {truck.service_speed_kmh: truck for truck in job.fleet}.values() if len(rows) else ():
        kmh = serving_kmh(layout.network, layout.speeds, job, links[rows], layout.drive_kmh[links[rows]], truck=truck)
        fits[rows] &= ~too_short(job, hours[rows], length_m, kmh, standing_s)
    return fits


def _passes_made(layout: Layout) -> tuple[Ints, Floats]:
    """Per key of a pass: how many are made, and when the last one was, or else when the day began."""
    made, last_s = np.zeros(3 * len(layout.network), np.int64), np.full(3 * len(layout.network), day_began(layout.job))
    done = layout.job.done
    kerbs = kerbs_served(layout.network, done)
    for row in np.flatnonzero(done.serving).tolist():
        link = int(2 * done.street[row] + done.direction[row])
        streets = np.array(layout.links_between(link, done.from_node[row], done.to_node[row]), np.int64) // 2
        keys = pass_key(streets, kerbs[row])
        made[keys] += 1
        last_s[keys] = np.maximum(last_s[keys], done.arrive_s[row])
    return made, last_s
