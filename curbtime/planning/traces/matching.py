"""From fixes to the streets and directions that were driven. No path is made up across a gap in the log."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter
from scipy.spatial import KDTree

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.matching import Paths, Roads, Spots, Track, match
from curbtime.model.columns import offsets, ranges
from curbtime.model.job import Job
from curbtime.model.network import Access, Network
from curbtime.model.project import Project
from curbtime.model.traces import OFF, ON, UNKNOWN, Fixes, Passages
from curbtime.model.turns import STRAIGHT, U_TURN, Exits, turn_delays, turn_kinds
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.traces.cleaning import STAY_M, Cleaned
from curbtime.planning.traces.kerbs import block_visits

NEAR_M = 50.0  # a fix that is farther from every street is off the map
GAP_S, GAP_M = (125.0, 200.0), 2500.0  # a gap is three usual intervals, within these times; or this far
_SPOT_M, _SPOTS = 7.0, 40
_DENSEST_S = 4.0
_STAY_EDGE_S = 30.0  # of a stay, only so much at each end can tell how the truck came and went
_BATCH = 20_000
_DETOUR_M, _DETOUR_M_PER_S = 12.0, 1.0  # the detour that costs 1 grows with the time between two fixes
_TURN, _TURN_AT_DEAD_END, _U_TURN, _BANNED_TURN = 0.5, 1.0, 5.0, 5.0
_NO_WORK, _LOCAL, _PRIVATE, _WRONG_WAY = 1.1, 1.25, 1.6, 4.0  # weights of a metre
_SPARSE_S = 20.0  # with fixes closer than this, a second round changes nothing


@dataclass(frozen=True, eq=False)
class Matched:
    passages: Passages
    knot_m: Floats  # of each matched fix: the metres along all the passages, with one more between two paths
    knot_s: Floats
    knot_path: Ints
    knot_stay: Ints
    is_matched: Flags  # per fix
    is_near: Flags  # per fix: to a street
    gaps: int
    noise_m: float


def start_m(passages: Passages) -> Floats:
    """Where each passage starts, on the scale of `Matched.knot_m`."""
    return np.asarray(np.cumsum(passages.length_m) - passages.length_m + passages.path)


def match_fixes(project: Project, job: Job, cleaned: Cleaned, checkpoint: Callable[[float], None]) -> Matched:
    """Find the streets that the trucks drove.

    The second of two rounds knows each truck's pace from the first, which tells a detour from a short cut.
    """
    network, fixes = project.network, cleaned.fixes
    roads, finder = _roads(project, job), _SpotFinder(network)
    off_m = finder.tree.query(cleaned.xy, distance_upper_bound=NEAR_M)[0]
    is_near = np.isfinite(off_m) & ~cleaned.parked
    moving_m = off_m[is_near & (cleaned.stay < 0)]
    noise_m = float(np.clip(1.7 * np.median(moving_m), 7.0, 20.0)) if len(moving_m) else 10.0
    is_gap = _gaps(cleaned)
    used = np.flatnonzero(is_near & _telling(cleaned, is_gap))
    joined = _joined(cleaned, used, is_gap, is_near)
    firsts, parts = np.flatnonzero(~joined), []
    for begin, end in pairwise([*firsts[np.diff(firsts // _BATCH, prepend=-1) > 0].tolist(), len(used)]):
        checkpoint(begin / len(used))
        track = finder.track(cleaned, used[begin:end], joined[begin:end], noise_m)
        paths = match(roads, finder.spots, track)
        if np.quantile(np.diff(track.time_s, prepend=0), 0.6) > _SPARSE_S:
            checkpoint((begin + end) / 2 / len(used))
            paths = match(roads, finder.spots, track._replace(usual_s=_usual_s(roads, track, paths)))
        parts.append(paths)
    paths = _without_lone_fixes(_end_to_end(parts))
    on_path, row = used[paths.row >= 0], paths.row[paths.row >= 0]
    path = np.cumsum(paths.is_first) - 1
    passages = Passages.filled(len(path), path=path, link=paths.link, begin_m=paths.begin_m, end_m=paths.end_m)
    knot_m = np.maximum.accumulate(start_m(passages)[row] + paths.at_m[paths.row >= 0] - paths.begin_m[row])
    is_matched = _between(len(fixes), on_path, path[row]) & is_near
    is_matched[used[paths.row < 0]] = False
    passages = _timed(network, passages, cleaned.fixes, on_path, knot_m, path[row])
    knots = knot_m, fixes.time_s[on_path], path[row], cleaned.stay[on_path]
    gaps = int((is_gap[1:] & (np.diff(fixes.truck) == 0)).sum())
    return Matched(passages, *knots, is_matched, np.isfinite(off_m), gaps, noise_m)


def _roads(project: Project, job: Job) -> Roads:
    """The network as the matcher reads it.

    Every street can be driven both ways, since a log shows what was done and not what was allowed.
    """
    network, count = project.network, 2 * len(project.network)
    links = np.arange(count)
    source, onto = Exits(network, np.ones(count, bool)).pairs(links)
    kinds, is_open = (
        turn_kinds(network, source, onto),
        network.drivable.ravel() & np.repeat(network.access == Access.PUBLIC, 2),
    )
    ways_on = np.bincount(source, (kinds != U_TURN) & is_open[onto], count)
    may_turn = ((ways_on == 0) | network.may_turn_round)[source]
    cost = np.select([kinds == STRAIGHT, kinds != U_TURN, may_turn], [0.0, _TURN, _TURN_AT_DEAD_END], _U_TURN)
    banned = [
        rule.links[0] * count + rule.links[1] for rule in network.restrictions if len(rule.links) == 2 and not rule.only
    ]
    cost += _BANNED_TURN * np.isin(source * count + onto, banned)
    required = job.services.required
    idle = _NO_WORK if required.any() else 1.0
    weight = np.select(
        [required, network.access == Access.OFF, network.access == Access.LOCAL], [1.0, _PRIVATE, _LOCAL], idle
    )
    kmh = project.speeds.drive_kmh(network, [12]).reshape(-1, 1)
    kmh = np.where(np.repeat(required, 2)[:, None], serving_kmh(network, project.speeds, job, links, kmh, [12]), kmh)
    return Roads(
        np.repeat(network.length_m, 2),
        np.repeat(weight, 2) * np.where(network.allowed.ravel(), 1.0, _WRONG_WAY),
        3.6 / kmh[:, 0],
        network.geometry.xy[network.tails, 0],
        network.geometry.xy[network.tails, 1],
        offsets(np.bincount(source, minlength=count)),
        onto,
        cost,
        turn_delays(network, job.turns, source, onto) * (not job.turns.ignore),
    )


class _SpotFinder:
    def __init__(self, network: Network) -> None:
        counts = np.ceil(network.length_m / _SPOT_M).astype(np.int64).clip(1)
        street = np.repeat(np.arange(len(network)), counts)
        along_m = (ranges(0 * counts, counts) + 0.5) * (network.length_m / counts)[street]
        geometry = network.geometry
        run_m = np.cumsum(geometry.segment_m) + geometry.street_of_point
        at_m, points = run_m[geometry.first_point[street]] + along_m, geometry.xy[geometry.points]
        x, y = (np.interp(at_m, run_m, axis) for axis in points.T)
        after = np.searchsorted(run_m, at_m, side="right").clip(1, len(run_m) - 1)
        self._bearing = np.arctan2(*(points[after] - points[after - 1]).T)
        self.spots, self.tree = Spots(street, along_m, x, y), KDTree(np.column_stack([x, y]))

    def track(self, cleaned: Cleaned, rows: Ints, joined: Flags, noise_m: float) -> Track:
        fixes = cleaned.fixes
        off_m, spot = self.tree.query(cleaned.xy[rows], _SPOTS, distance_upper_bound=NEAR_M)
        spot[off_m > off_m[:, :1] + 4 * noise_m] = len(self._bearing)
        spot[spot == len(self._bearing)] = -1
        sigmas = np.minimum(off_m, NEAR_M) / noise_m
        misfit = np.repeat(np.where(sigmas < 3, sigmas**2 / 2, 3 * sigmas - 4.5), 2, axis=1)  # long tails, among houses
        has_heading = np.isfinite(fixes.heading[rows]) & (fixes.speed[rows] != 0) & (cleaned.stay[rows] < 0)
        if len(headed := np.flatnonzero(has_heading)):
            agreement = np.cos(np.radians(fixes.heading[rows[headed], None]) - self._bearing[spot[headed]])
            misfit[headed] += np.minimum(3 - 3 * agreement[..., None] * [1, -1], 3).reshape(len(headed), -1)
        time_s = fixes.steady_s[rows]
        detour_m = _DETOUR_M + _DETOUR_M_PER_S * np.minimum(np.diff(time_s, prepend=time_s[0]).clip(0), 90)
        return Track(spot.astype(np.int64), misfit, time_s, joined.copy(), detour_m, np.full(len(rows), np.nan))


def _gaps(cleaned: Cleaned) -> Flags:
    """Per fix: nothing is known of the way to it."""
    fixes, step_m = cleaned.fixes, np.hypot(*np.diff(cleaned.xy, axis=0).T)
    step_s, same = np.diff(fixes.steady_s), np.diff(fixes.truck) == 0
    moving_s = step_s[same & (cleaned.stay[1:] < 0)]
    longest_s = np.clip(3.2 * np.median(moving_s), *GAP_S) if len(moving_s) else GAP_S[0]
    return np.append(True, ~same | ((step_s > longest_s) & (step_m > 1.5 * STAY_M)) | (step_m > GAP_M))


def _telling(cleaned: Cleaned, is_gap: Flags) -> Flags:
    """Fixes that add to those round them: not the middle of a stay, nor several in a few seconds."""
    fixes, stays, stay = cleaned.fixes, cleaned.stays, cleaned.stay
    from_s, to_s = np.append(stays.from_s, np.inf)[stay], np.append(stays.to_s, -np.inf)[stay]
    is_inside = (fixes.time_s > from_s + _STAY_EDGE_S) & (fixes.time_s < to_s - _STAY_EDGE_S)
    return np.asarray(~is_inside & (is_gap | (np.diff(fixes.steady_s // _DENSEST_S, prepend=-1) != 0)))


def _joined(cleaned: Cleaned, used: Ints, is_gap: Flags, is_near: Flags) -> Flags:
    """Per used fix: there is no gap since the one before, and the truck has not been off the streets for long."""
    gaps, away = np.cumsum(is_gap)[used], np.cumsum(~is_near)[used]
    was_away = (np.diff(away) > 1) & (np.diff(cleaned.fixes.steady_s[used]) > 30)
    return np.append(False, (np.diff(gaps) == 0) & ~was_away)[: len(used)]


def _usual_s(roads: Roads, track: Track, paths: Paths) -> Floats:
    """What the way to each fix should take at the roads' pace, if the truck kept the pace of its neighbours."""
    turns = np.flatnonzero(~paths.is_first[1:]) + 1
    keys = np.repeat(np.arange(len(roads.length_m)), np.diff(roads.first_turn)) * len(roads.length_m) + roads.onto
    order = np.argsort(keys)
    turn_s = np.zeros(len(paths.link))
    wanted = paths.link[turns - 1] * len(roads.length_m) + paths.link[turns]
    turn_s[turns] = roads.turn_s[order[np.searchsorted(keys, wanted, sorter=order)]]
    own_s = (paths.end_m - paths.begin_m) * roads.pace[paths.link]
    fix = np.flatnonzero(paths.row >= 0)
    row = paths.row[fix]
    clock_s = np.cumsum(own_s + turn_s)[row] - (paths.end_m[row] - paths.at_m[fix]) * roads.pace[paths.link[row]]
    follows = np.diff(np.cumsum(paths.is_first)[row]) == 0
    step_s, usual_s = np.diff(track.time_s[fix])[follows], np.full(len(track.time_s), np.nan)
    if follows.any():
        ratio = np.diff(clock_s)[follows] / step_s
        usual = median_filter(ratio, 9, mode="mirror")
        usual_s[fix[1:][follows]] = np.where(step_s <= GAP_S[1], usual * step_s, np.nan)
    return usual_s


def _end_to_end(parts: list[Paths]) -> Paths:
    before = offsets([len(part.link) for part in parts]).tolist()
    parts = [
        part._replace(row=np.where(part.row < 0, -1, part.row + n)) for part, n in zip(parts, before, strict=False)
    ]
    none = Paths(*(np.empty(0, kind) for kind in (np.int64, float, float, bool, np.int64, float)))
    return Paths(*map(np.concatenate, zip(none, *parts, strict=True)))


def _without_lone_fixes(paths: Paths) -> Paths:
    """Drop the paths that go nowhere, since they show no direction."""
    path = np.cumsum(paths.is_first) - 1
    keep = (np.bincount(path, paths.end_m - paths.begin_m) > 2 * _SPOT_M)[path]
    row = np.append(np.where(keep, np.cumsum(keep) - 1, -1), -1)[paths.row]
    return Paths(paths.link[keep], paths.begin_m[keep], paths.end_m[keep], paths.is_first[keep], row, paths.at_m)


def _between(count: int, on_path: Ints, path: Ints) -> Flags:
    """Per fix: it lies between the first and the last of some path."""
    edges = np.zeros(count + 1, np.int64)
    edges[on_path[np.diff(path, prepend=-1) != 0]] += 1
    edges[on_path[np.diff(path, append=-1) != 0] + 1] -= 1
    return np.cumsum(edges)[:-1] > 0


def _timed(
    network: Network, passages: Passages, fixes: Fixes, on_path: Ints, knot_m: Floats, knot_path: Ints
) -> Passages:
    """With each one's truck, times and switch."""
    if not len(passages):
        return passages
    begin_m = start_m(passages)
    first, last = (np.searchsorted(knot_path, passages.path, side) for side in ("left", "right"))
    # Times are read off by fix number, which rises through all trucks and through a change of the clocks.
    enter = np.where(np.diff(passages.path, prepend=-1) != 0, on_path[first], np.interp(begin_m, knot_m, on_path))
    leave = np.where(np.diff(passages.path, append=-1) != 0, on_path[last - 1], np.roll(enter, -1))
    numbers, truck = np.arange(len(fixes)), fixes.truck[on_path[first]]
    offset_s = fixes.utc_offset_s[enter.astype(np.int64)]
    enter_s, leave_s = (np.interp(at, numbers, fixes.steady_s) + offset_s for at in (enter, leave))
    if fixes.pulses:
        so_far = np.append(0, np.cumsum(fixes.switch == ON))
        is_on = so_far[np.ceil(leave).astype(np.int64)] > so_far[np.ceil(enter).astype(np.int64)]
        visits = block_visits(network, passages)
        is_on = np.bincount(visits, is_on)[visits] > 0
    else:
        is_on = _is_mostly_on(network, passages, fixes.taken(on_path), knot_m)
    has_switch = np.bincount(fixes.truck, fixes.switch != UNKNOWN)[truck] > 0
    switch = np.select([is_on, has_switch], [ON, OFF], UNKNOWN)
    return passages.updated(np.arange(len(passages)), truck=truck, enter_s=enter_s, leave_s=leave_s, switch=switch)


def _is_mostly_on(network: Network, passages: Passages, fixes: Fixes, knot_m: Floats) -> Flags:
    """Per passage, by the length of its block; or by its own, where the switch changed well inside the block.

    A change comes halfway between two fixes, unless the second is early: then the unit wrote it for the change.
    """
    step_s, step_m, is_on = np.diff(fixes.steady_s), np.diff(knot_m), fixes.switch == ON
    change_m = knot_m[:-1] + step_m * np.where(step_s < 0.8 * np.median(step_s), 1.0, 0.5)
    edges_m = np.concatenate([knot_m[:1], change_m, knot_m[-1:]])
    on_so_far_m, begin_m = np.append(0, np.cumsum(np.diff(edges_m) * is_on)), start_m(passages)
    on_m = np.interp(begin_m + passages.length_m, edges_m, on_so_far_m) - np.interp(begin_m, edges_m, on_so_far_m)
    visits = block_visits(network, passages)
    on_block_m, block_m = np.bincount(visits, on_m)[visits], np.bincount(visits, passages.length_m)[visits]
    is_divided = np.minimum(on_block_m, block_m - on_block_m) > np.maximum(np.median(step_m), 40.0)
    return np.where(is_divided, on_m > 0.45 * passages.length_m, on_block_m > 0.45 * block_m)
