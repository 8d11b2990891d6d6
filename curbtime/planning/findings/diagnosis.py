"""What stands in a job's way, before it is solved. An error here means that no plan can be feasible."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from curbtime.arrays import Flags, Floats
from curbtime.engine.travel.arrival import least_durations
from curbtime.model.clock import DAY_S, HOUR_S, WeekHours
from curbtime.model.finding import INCOMPLETE, Finding, Unserved, Value, in_order
from curbtime.model.network import Network
from curbtime.model.wording import amount, counted, listed, street_names, work_names
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.prices import lightest_arcs
from curbtime.planning.formulation.shifts import deadlines, first_start, shifts
from curbtime.planning.reporting.priorities import overdue_streets
from curbtime.planning.reporting.workload import rooms_for, trucks_for_loads, trucks_for_time

_FAR_FROM_ITS_PLACE_M = 100.0
_NO_LIMIT = 1e15  # finite, so that it can be taken from an infinite way

_LENGTH = re.compile(r"^[\d,]+ m ")  # of what a row leaves out, which is no reason for a finding of its own


def findings_before(model: JobModel) -> tuple[Finding, ...]:
    job, network = model.layout.job, model.layout.original
    if not len(model.passes):
        errors = [Finding.of("nothing-servable")] if model.unserved and not job.has_begun else []
    else:
        tests = (_heavy_work, _small_fleet, _few_of_a_type, _far_work, _crowded_hours, _crowded_rounds, _closed_sites)
        errors = [error for test in tests for error in test(model)]
    if job.has_begun:
        errors = [e.advising("too-late-to-start") if e.rule in ("deadline", "window") else e for e in errors]
    past = _overdue(model) if job.has_begun else _past_deadlines(model)
    caveats = [Finding.of("caveat", caveat=caveat) for caveat in network.caveats]
    remarks = [*past, *caveats, *_unused_mixes(model), *_places(model), *_assumed(model)]
    return in_order([*errors, *left_out(network, model.unserved), *remarks])


def left_out(network: Network, unserved: tuple[Unserved, ...]) -> Iterator[Finding]:
    """All that is left out in one sentence, and then a warning for each reason."""
    if not unserved:
        return
    streets = [entry.street for entry in unserved if entry.noun == "street"]
    stops, rows = (sum(entry.noun == noun for entry in unserved) for noun in ("stop", "row"))
    km = sum(entry.length_m for entry in unserved if entry.noun == "street") / 1000
    parts = {
        f"{counted(len(streets), 'street')} ({amount(km, 'km')})": streets,
        counted(stops, "stop"): stops,
        f"{counted(rows, 'imported row')} that matched no street": rows,
    }
    what = listed(words for words, present in parts.items() if present)
    yield Finding.of(INCOMPLETE, streets=streets, what=what, street_count=len(streets), stops=stops, rows=rows, km=km)
    by_reason = defaultdict(list)
    for entry in unserved:
        by_reason[entry.noun, entry.source, _LENGTH.sub("stretches ", entry.reason)].append(entry)
    for (_, source, reason), alike in sorted(by_reason.items(), key=lambda item: -len(item[1])):
        streets = [entry.street for entry in alike if entry.noun == "street"]
        names = street_names(network, streets) or listed(entry.name for entry in alike)
        first = alike[0] if len({entry.reason for entry in alike}) == 1 else Unserved.row("", reason, source)
        yield first.finding(len(alike), names, streets)


def _at(model: JobModel, code: str, services: Flags, **values: Value) -> Finding:
    """A finding that names and highlights some of the work."""
    is_stop = model.passes.point >= 0
    served, points = model.streets_of(services & ~is_stop), model.points_of(services & is_stop)
    names = work_names(model.layout.original, served, model.layout.job.points, points)
    return Finding.of(code, streets=model.streets_of(services), route=None, names=names, **values)


def _able(model: JobModel) -> Flags:
    """[type of truck, service]"""
    everything = np.ones(len(model.passes), bool)
    return np.array([everything if truck.services is None else truck.services for truck in model.problem.fleet])


def _heavy_work(model: JobModel) -> Iterator[Finding]:
    problem, job, loads = model.problem, model.layout.job, model.problem.services.loads
    capacity = np.array([problem.vector(truck.capacity) for truck in problem.fleet])
    shares = np.array([(loads / own).max(axis=1) for own in capacity])
    shares[~_able(model)] = np.inf
    if (heavy := shares.min(axis=0) > 1 + 1e-6).any():
        worst = int(np.argmax(shares.min(axis=0)))
        room = capacity[np.argmin(shares[:, worst])]
        part = int(np.argmax(loads[worst] / room))
        stream, is_volume = model.load_parts[part]
        unit, name = "m³" if is_volume else job.unit, job.carried[stream].name
        yield _at(model, "heavy-work", heavy, demand=loads[worst, part], capacity=room[part], unit=unit, stream=name)


def _small_fleet(model: JobModel) -> Iterator[Finding]:
    job, serving_s = model.layout.job, float(model.least_serving_s.sum())
    totals = dict(zip(model.load_parts, model.problem.services.loads.sum(axis=0).tolist(), strict=True))
    by_load, by_time = trucks_for_loads(job, totals), trucks_for_time(job, serving_s, totals)
    fullest = max(by_load, key=by_load.__getitem__)
    if by_load[fullest] > job.truck_limit and by_load[fullest] >= by_time:
        stream, held = job.carried[fullest.stream], rooms_for(job, fullest)
        yield Finding.of(
            "fleet-too-small-for-load",
            needed=by_load[fullest],
            trucks=job.truck_limit,
            demand=totals[fullest],
            held=sum(own * (truck.count or 0) for own, truck in zip(held, job.fleet, strict=True)),
            unit="m³" if fullest.is_volume else job.unit,
            stream=stream.name,
            spreads=stream.kind == "refill",
        )
    elif by_time > job.truck_limit:
        yield Finding.of("fleet-too-small-for-time", needed=by_time, trucks=job.truck_limit, serving_s=serving_s)
    km, fleet = float(model.passes.length_m.sum()) / 1000, job.fleet
    if km > (range_km := sum(truck.range_km * (truck.count or math.inf) for truck in fleet)):
        yield Finding.of("fleet-too-small-for-range", km=km, range_km=range_km)


def _few_of_a_type(model: JobModel) -> Iterator[Finding]:
    """Work that only one type of truck may do, and that is more than its shifts hold."""
    able, fleet = _able(model), model.layout.job.fleet
    for place, truck in enumerate(fleet if len(fleet) > 1 else ()):
        own, day_s = able[place] & (able.sum(axis=0) == 1), max(truck.shift_s + truck.overtime_s, 1.0)
        serving_s = float(model.least_serving_s[own].sum())
        if truck.count is not None and serving_s > truck.count * day_s:
            needed = math.ceil(serving_s / day_s)
            yield _at(
                model, "few-of-a-type", own, type=truck.name, serving_s=serving_s, needed=needed, trucks=truck.count
            )


def _least_ways(model: JobModel, weights: Floats) -> tuple[Floats, Floats]:
    """[type of truck, mode]: the least weight of the links from the yard to the mode, and from there home."""
    fleet, graph, services = model.problem.fleet, model.problem.graph, model.problem.services
    matrix = lightest_arcs(graph.tail, graph.head, weights + 1e-9, graph.vertex_count)
    outward = dijkstra(matrix, indices=[truck.origin for truck in fleet])[:, services.entry]
    homeward = dijkstra(matrix.T, indices=[truck.destination for truck in fleet])[:, services.exit]
    return np.where(_able(model)[:, services.of_mode], outward, np.inf), homeward


def _far_work(model: JobModel) -> Iterator[Finding]:
    """Work that a truck with nothing else to do, at top speeds, could not do in time or within its range."""
    problem, services, graph = model.problem, model.problem.services, model.problem.graph

    def least(per_mode: Floats) -> Floats:
        return np.asarray(np.minimum.reduceat(per_mode.min(axis=0), services.first_mode[:-1]))

    limits = [(truck.start, truck.end, truck.max_duration, truck.max_distance) for truck in problem.fleet]
    starts, ends, longest_s, range_m = np.minimum(limits, _NO_LIMIT).T[..., None]
    outward_s, homeward_s = _least_ways(model, least_durations(problem.functions)[graph.function])
    serving_s = model.least_serving_s[services.of_mode]
    opens_s = -np.inf if services.release is None else services.release[services.of_mode]
    done_s = np.maximum(starts + outward_s, opens_s) + serving_s
    over_s = least(np.maximum(done_s + homeward_s - ends, outward_s + serving_s + homeward_s - longest_s))
    if (far := over_s > 1).any():
        yield _at(model, "too-far-for-shift", far, over_s=over_s.max())
    if services.deadline is not None:
        late_s, posted, first = least(done_s) - services.deadline, model.passes.window != "", model.passes.round == 0
        for code, own in (("too-far-for-deadline", ~posted & first), ("too-far-for-window", posted & first)):
            if (late := own & (late_s > 1)).any():
                yield _at(model, code, late, late_s=late_s[late].max())
    if (range_m < _NO_LIMIT).any() and graph.length is not None:
        outward_m, homeward_m = _least_ways(model, graph.length)
        beyond_m = least(outward_m + model.passes.length_m[services.of_mode] + homeward_m - range_m)
        if (far := beyond_m > 1).any():
            yield _at(model, "too-far-for-range", far, beyond_km=beyond_m.max() / 1000)


def _crowded_hours(model: JobModel) -> Iterator[Finding]:
    """The first span of time in which more is due than the whole fleet could serve."""
    job, services, start_s = model.layout.job, model.problem.services, first_start(model.layout.job)
    if services.deadline is None or not np.isfinite(job.truck_limit):
        return
    opens = np.full(len(services), start_s) if services.release is None else np.maximum(services.release, start_s)
    dated = np.isfinite(services.deadline) & ~_is_repeated(model)
    spans = np.unique(np.column_stack([services.deadline, opens])[dated], axis=0)
    for due_s, from_s in spans.tolist():
        inside = (services.deadline <= due_s) & (opens >= from_s)
        needed_s, span_s = float(model.least_serving_s[inside].sum()), max(due_s - from_s, 1.0)
        if needed_s > span_s * job.truck_limit:
            code = "crowded-window" if (model.passes.window[inside] != "").any() else "crowded-deadline"
            needed, trucks = math.ceil(needed_s / span_s), job.truck_limit
            yield _at(model, code, inside, from_s=from_s, due_s=due_s, serving_s=needed_s, needed=needed, trucks=trucks)
            return


def _is_repeated(model: JobModel) -> Flags:
    return np.asarray((model.layout.job.services.every_s[model.passes.street] > 0) & (model.passes.point < 0))


def _crowded_rounds(model: JobModel) -> Iterator[Finding]:
    """Say if the first round of repeated passes cannot fit into its period."""
    job, passes = model.layout.job, model.passes
    every_s = job.services.every_s[passes.street] * (_is_repeated(model) & (passes.round == 0))
    for period_s in np.unique(every_s[every_s > 0]).tolist():
        own = (every_s > 0) & (every_s <= period_s)
        if (serving_s := float(model.least_serving_s[own].sum())) > period_s * job.truck_limit:
            needed, trucks = math.ceil(serving_s / period_s), job.truck_limit
            yield _at(model, "crowded-round", own, every_s=period_s, serving_s=serving_s, needed=needed, trucks=trucks)
            return


def _closed_sites(model: JobModel) -> Iterator[Finding]:
    job, start_s = model.layout.job, first_start(model.layout.job)
    end_s = max(truck.end for truck in model.problem.fleet)
    closed = [s for s in job.sites if s.hours and not WeekHours.parse(s.hours).on_every(job.days, start_s, end_s)]
    for site in closed:
        kind = "tip" if site.kind == "unload" else "store"
        name = f"{kind} {site.place.name}".strip()
        yield Finding.of("site-closed", site=name, hours=site.hours, start_s=start_s, end_s=end_s)
    for stream in job.streams if job.sites else ():
        if stream.kind == "unload" and not any(site.handles(stream) for site in job.sites):
            yield Finding.of("stream-without-tip", stream=stream.name)


def _unused_mixes(model: JobModel) -> Iterator[Finding]:
    job = model.layout.job
    if not job.streams and (mixes := {*job.services.mix[job.services.required], *job.points.mix} - {""}):
        yield Finding.of("mix-without-streams", mixes=listed(sorted(mixes)))


def _overdue(model: JobModel) -> Iterator[Finding]:
    late = np.isin(model.passes.street, overdue_streets(model.layout.job)) & (model.passes.point < 0)
    if late.any():
        yield _at(model, "overdue", late)


def _past_deadlines(model: JobModel) -> Iterator[Finding]:
    job, start_s = model.layout.job, first_start(model.layout.job)
    deadline_s = deadlines(job)[model.passes.street]
    tomorrow_s = max(start_s + DAY_S - 6 * HOUR_S, *(end for _, end in shifts(job)))
    if (past := np.isfinite(deadline_s) & (deadline_s > tomorrow_s) & (model.passes.point < 0)).any():
        yield _at(model, "deadline-before-start", past, start_s=start_s)


def _places(model: JobModel) -> Iterator[Finding]:
    layout, job = model.layout, model.layout.job
    placed = {
        ("depot", found, bool(truck.depot or job.depot)): None
        for truck, found in zip(job.fleet, layout.depots, strict=True)
    }
    for what, found, given in [*placed, *(("site", found, True) for found in layout.sites)]:
        if not given or found.distance_m >= 1:
            finding = Finding.of(
                f"{what}-moved" if given else "depot-chosen",
                streets=(found.street,),
                name=found.place.name,
                street=layout.original.label(found.street),
                lat=found.place.lat,
                lon=found.place.lon,
                distance_m=found.distance_m,
            )
            yield (
                replace(finding, severity="warning") if given and found.distance_m > _FAR_FROM_ITS_PLACE_M else finding
            )


def _assumed(model: JobModel) -> Iterator[Finding]:
    speeds, links = model.layout.speeds, model.mode_link
    assumed = np.array([profile.assumed for profile in speeds.profiles])[speeds.profile_in_force(model.layout.network)]
    usual = links[model.layout.job.services.traffic_factor[links // 2] == 1]  # an incident's speeds hide their source
    share = (assumed & (speeds.table_row < 0)).ravel()[usual].sum() / max(len(usual), 1)
    if share > 0:
        yield Finding.of("speeds-assumed" if share > 0.995 else "some-speeds-assumed", share=max(share, 0.01))
