"""Logs of trucks that drive a plan."""

import datetime
from collections import defaultdict

import numpy as np

from curbtime.model.traces import UNKNOWN, Fixes, midnight_of
from curbtime.planning.traces.kerbs import is_whole

DAY = datetime.date(2025, 3, 18)


def simulated(network, routes, every_s=10, noise_m=10, *, seed=0, day=DAY, switch=False):
    """Each truck waits out a turn's delay at the corner. The noise is that of each axis."""
    random, parts = np.random.default_rng(seed), []
    for truck, steps in enumerate(route.steps for route in routes):
        xy, step = network.geometry.to_metres(steps.lonlat), np.repeat(np.arange(len(steps)), steps.point_count)
        run_m = np.append(0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T)))
        first, last = steps.first_point[step], steps.first_point[step + 1] - 1
        share = (run_m - run_m[first]) / np.maximum(run_m[last] - run_m[first], 1e-9)
        begun_s = (steps.depart_s + steps.turn_s)[step]
        passed_s = begun_s + share * (steps.arrive_s[step] - begun_s)
        time_s = np.arange(steps.depart_s[0], steps.arrive_s[-1] + every_s, every_s).round()
        seen = np.column_stack([np.interp(time_s, passed_s, axis) for axis in xy.T])
        lonlat = network.geometry.to_lonlat(seen + random.normal(0, noise_m, seen.shape))
        on = steps.serving[np.searchsorted(steps.arrive_s, time_s).clip(0, len(steps) - 1)]
        parts.append(
            (np.full(len(on), truck), time_s + midnight_of(day), *lonlat.T, on if switch else 0 * on + UNKNOWN)
        )
    columns = dict(
        zip(("truck", "time_s", "lon", "lat", "switch"), map(np.concatenate, zip(*parts, strict=True)), strict=True)
    )
    return Fixes.filled(len(columns["truck"]), **columns, trucks=tuple(f"T{route.number}" for route in routes))


def share_matched(routes, passages, slack_s, day=DAY):
    """Of the length driven, that which was matched to its street and direction at about its time, each passage once."""
    unused, right_m = defaultdict(list), 0.0
    times_s = (passages.enter_s - midnight_of(day), passages.leave_s - midnight_of(day))
    for truck, link, *facts in zip(passages.truck, passages.link, *times_s, passages.length_m, strict=True):
        unused[truck, link].append(facts)
    for truck, steps in enumerate(route.steps for route in routes):
        for row in np.flatnonzero(steps.street >= 0):
            left_m = steps.length_m[row]
            for facts in unused[truck, 2 * steps.street[row] + steps.direction[row]]:
                if facts[0] - slack_s <= steps.arrive_s[row] and steps.depart_s[row] <= facts[1] + slack_s:
                    taken_m = min(left_m, facts[2])
                    facts[2], left_m, right_m = facts[2] - taken_m, left_m - taken_m, right_m + taken_m
    return right_m / sum(route.steps.length_m.sum() for route in routes)


def write_log(path, fixes):
    moments = np.datetime_as_string(fixes.time_s.astype("datetime64[s]"))
    rows = zip(fixes.truck, moments, fixes.lat, fixes.lon, fixes.switch, strict=True)
    lines = [
        f"{fixes.trucks[k]},{at},{lat:.6f},{lon:.6f},{'' if on == UNKNOWN else on}" for k, at, lat, lon, on in rows
    ]
    path.write_text("\n".join(["truck,time,lat,lon,plough", *lines, ""]))
    return path


def along(town, corners, kmh=18, every_s=10, *, from_s=8 * 3600, on=None, noise_m=3):
    """One truck's fixes through junctions such as "abcf". A number among them is a stand of so many seconds.

    `on` names the streets along which its switch is on.
    """
    times_s, xy, states, last = [from_s], [town.nodes[corners[0]]], [], corners[0]
    for corner in corners[1:]:
        is_stand = not isinstance(corner, str)
        xy.append(xy[-1] if is_stand else town.nodes[corner])
        times_s.append(times_s[-1] + (corner if is_stand else np.hypot(*np.subtract(xy[-1], xy[-2])) * 3.6 / kmh))
        states.append(UNKNOWN if on is None else not is_stand and last + corner in on.split())
        last = last if is_stand else corner
    time_s = np.append(np.arange(from_s, times_s[-1], every_s), times_s[-1])
    x, y = (np.interp(time_s, times_s, axis) for axis in np.transpose(xy))
    x, y = np.array([x, y]) + np.random.default_rng(1).normal(0, noise_m, (2, len(x)))
    switch = np.array(states, int)[np.searchsorted(times_s[1:], time_s)]
    places = {"lon": x / 111_319.491, "lat": y / 110_574.276}
    return Fixes.filled(len(x), time_s=time_s + midnight_of(DAY), **places, switch=switch, trucks=("T1",))


def together(*logs, trucks=None):
    """Several logs as one. By default they are of the same trucks."""
    columns = {name: np.concatenate([log.columns()[name] for log in logs]) for name in logs[0].columns()}
    if trucks:
        columns["truck"] = np.repeat(np.arange(len(logs)), [len(log) for log in logs])
    return Fixes(**columns, trucks=trucks or logs[0].trucks)


def paths(traces):
    """The junctions of each path, such as "abc"."""
    network, own = traces.network, traces.passages.taken(is_whole(traces.network, traces.passages))
    ends = (
        [chr(node) for node in network.geometry.node_id[nodes[own.link]]] for nodes in (network.tails, network.heads)
    )
    found = {}
    for path, tail, head in zip(own.path, *ends, strict=True):
        found[path] = found.get(path, tail) + head
    return list(found.values())
