"""Moving a project onto a newer map of its town, where ways may have been split, joined, moved or renumbered."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.model.clock import tidy_hours
from curbtime.model.columns import Table
from curbtime.model.edits.drawing import draw_street, split_street
from curbtime.model.edits.streets import with_turns_allowed
from curbtime.model.fleet import Place
from curbtime.model.job import Job
from curbtime.model.network import BESIDE_THE_MAP, DRAWN, Network, Restriction
from curbtime.model.plan import Plan, Steps
from curbtime.model.project import Project
from curbtime.model.selection import nearest_street
from curbtime.model.services import Services, Sides
from curbtime.model.splitting import split_at_nodes
from curbtime.model.tags.rules import overruled
from curbtime.model.wording import counted, street_names
from curbtime.planning.matching.lines import match_lines
from curbtime.planning.matching.nearby import StreetFinder, least_of_each, sum_by
from curbtime.planning.matching.report import Imported, Miss, Report
from curbtime.planning.matching.unrecorded import STRICTER, with_unrecorded_edits

T = TypeVar("T", bound=Table)
_MOVED_M = 12.0
_FOUND_SHARE = 0.8


class _Overlaps(NamedTuple):
    """An `old` street runs for some `metres` along a new `link`."""

    old: Ints
    link: Ints
    metres: Floats

    def where(self, keep: Flags) -> "_Overlaps":
        return _Overlaps(self.old[keep], self.link[keep], self.metres[keep])

    def origins(self, network: Network) -> Ints:
        """Per new street, the old link that makes up most of it, or -1."""
        old, link, metres = self
        best = least_of_each(link // 2, -metres)
        origins = np.full(len(network), -1, np.int64)
        origins[link[best] // 2] = 2 * old[best] + link[best] % 2
        return origins

    def successors(self, link: int) -> list[int]:
        """The new links along an old one."""
        return [int(new) ^ link % 2 for new in self.link[self.old == link // 2]]

    def homes(self, count: int) -> Ints:
        """Per old street, the new link that holds most of it, or -1. One more, at the end, lets -1 map to itself."""
        best = least_of_each(self.old, -self.metres)
        homes = np.full(count + 1, -1, np.int64)
        homes[self.old[best]] = self.link[best]
        return homes


def refresh_network(project: Project, network: Network) -> Imported:
    """The project's jobs, speeds and edits under another map's rules, and a report of what found no place."""
    old, report = project.network, Report("A new map under the project")
    overlaps = _overlaps(old, network)
    if not len(overlaps.old):
        raise InputError("The new map has none of the project's streets. Choose a map of the same town.")
    if (shaped := _with_drawn_streets(old, _with_cuts(old, network), overlaps, report)) is not network:
        network, overlaps = shaped, _overlaps(old, shaped)
    origins, homes = overlaps.origins(network), overlaps.homes(len(old))
    report.lines.append(
        f"Of {counted(len(old), 'street')}, {len(np.unique(overlaps.old)):,} were found on the new map, "
        f"which has {int((origins < 0).sum()):,} new ones."
    )
    jobs = tuple(_job(job, old, network, overlaps, report) for job in project.jobs)
    served = np.any([job.services.required for job in jobs], axis=0)
    report.streets = np.flatnonzero(served)
    _report_lost(project, overlaps, report)
    network = _with_closures(old, _with_edits(old, network, origins, served, report), overlaps)
    network = _with_turns(old, network, overlaps, report)
    if any(job.plans for job in jobs):
        report.lines.append("Saved plans are kept, and are stale until they are solved again.")
    moved = replace(
        project,
        network=replace(network, left_hand=old.left_hand),
        speeds=_carried(project.speeds, origins),
        jobs=jobs,
        weeks=tuple(week.carried(origins // 2, lambda plan: _plan(plan, homes)) for week in project.weeks),
    )
    return Imported(moved, report)


def _drawn(network: Network) -> Flags:
    """The streets that the planner drew. A project from an earlier release knows them only by their lack of a way."""
    return np.asarray(network.was_edited(DRAWN) | ((network.osm_way_id == 0) & (network.osm_way_id != 0).any()))


def _with_cuts(old: Network, new: Network) -> Network:
    """Cut the new streets where the planner cut the old, whose parts may differ in their work and their edits."""
    links = np.flatnonzero(np.repeat(~_drawn(old), 2))
    links = links[np.bincount(old.tails[links])[old.tails[links]] == 2]
    one, other = links[np.argsort(old.tails[links], kind="stable")].reshape(-1, 2).T
    of_one_way = (old.osm_way_id[one // 2] == old.osm_way_id[other // 2]) & (old.osm_way_id[one // 2] != 0)
    nodes = np.setdiff1d(old.tails[one[of_one_way & (one != other ^ 1)]], old.turning_circles)
    nodes = nodes[~old.obstructed[nodes]]
    _, before, now = np.intersect1d(old.geometry.node_id[nodes], new.geometry.node_id, return_indices=True)
    same = (_former_places(old, new)[now] == old.geometry.lonlat[nodes[before]]).all(axis=1)
    blank = Project.new(new)
    project = Project.new(split_at_nodes(new, blank.speeds, blank.job().services, now[same].tolist())[0])
    for lon, lat in old.geometry.lonlat[np.delete(nodes, before[same])].tolist():
        if (street := nearest_street(project.network, Place(lat, lon), _MOVED_M)) is not None:
            with suppress(InputError):  # it is a junction already
                project = split_street(project, street, Place(lat, lon))
    return project.network


def _with_drawn_streets(old: Network, new: Network, overlaps: _Overlaps, report: Report) -> Network:
    """Draw again those that the new map lacks. One that joins only another drawn street waits for it."""
    missing = np.bincount(overlaps.old, overlaps.metres, len(old)) < _FOUND_SHARE * old.length_m
    project, waiting, kept = Project.new(new), np.flatnonzero(_drawn(old) & missing).tolist(), 0
    while waiting:
        failed = []
        for street in waiting:
            places = [Place(lat, lon) for lon, lat in old.geometry.lonlat[old.geometry.nodes_of(street)].tolist()]
            try:
                project = draw_street(project, places, old.name[street], old.highway[street])
            except InputError:
                failed.append(street)
            else:
                drawn = project.network.updated(len(project.network) - 1, allowed=old.allowed[[street]])
                project, kept = replace(project, network=drawn), kept + 1
        waiting = failed if len(failed) < len(waiting) else []
    if kept:
        report.lines.append(f"{counted(kept, 'street')} that you drew joined the new map.")
    return project.network


def _with_edits(old: Network, new: Network, origins: Ints, served: Flags, report: Report) -> Network:
    """Carry the planner's edits over.

    What the planner set holds, unless the map has a new rule on that very matter: then the stricter does.
    """
    was, contested = _carried(old, origins), np.zeros(len(new), bool)
    columns = {name: values.copy() for name, values in new.columns().items()}
    for street in np.flatnonzero(was.edited != "").tolist():
        fresh = set(new.tags[street].splitlines()) - set(was.tags[street].splitlines())
        kept, marks = set(new.edited[street].split()), set(was.edited[street].split())
        for mark in marks - {DRAWN, *(BESIDE_THE_MAP + name for name in marks)}:
            name = mark.removeprefix(BESIDE_THE_MAP)
            is_contested = bool(fresh - set(overruled(new.tags[street], [name]).splitlines()))
            contested[street] |= is_contested
            if name == "tags":
                kept |= set() if is_contested else {name}
                continue
            theirs, value = getattr(new, name)[street], getattr(was, name)[street]
            if is_beside := is_contested or mark != name:
                value = STRICTER[name](value, theirs)
                if np.all(value == theirs) or not np.any(value):
                    continue
            columns[name][street] = value
            kept.add(BESIDE_THE_MAP * is_beside + name)
        columns["edited"][street] = " ".join(sorted(kept))
    columns["odd_side"] = np.where(new.odd_side != 0, new.odd_side, was.odd_side * np.where(origins % 2, -1, 1))
    new = replace(new, **columns)  # type: ignore[arg-type]
    if not old.edits_recorded:
        new = with_unrecorded_edits(was, new, origins, served, report)
    if turned := int(((origins >= 0) & (was.allowed != new.allowed).any(axis=1)).sum()):
        report.warnings.append(f"The new map gives {counted(turned, 'street')} another direction, which now holds.")
    if contested.any():
        names = street_names(new, np.flatnonzero(contested).tolist())
        report.warnings.append(f"The new map has new rules where you overruled the old: {names}. The stricter holds.")
    return new


def _with_closures(old: Network, new: Network, overlaps: _Overlaps) -> Network:
    """Carry the closures over. A new street is closed whenever any old one along it was."""
    closed, hours = new.closed.copy(), new.closed_hours.copy()
    along = overlaps.metres >= np.minimum(
        _MOVED_M, np.minimum(old.length_m[overlaps.old], new.length_m[overlaps.link // 2]) / 2
    )
    source, link, _ = overlaps.where(along & (old.closed | (old.closed_hours != ""))[overlaps.old])
    for before, now in zip(source.tolist(), (link // 2).tolist(), strict=True):
        closed[now] |= old.closed[before]
        hours[now] = tidy_hours(hours[now], old.closed_hours[before])
    return replace(new, closed=closed, closed_hours=hours)


def _pieces(network: Network, lonlat: Floats) -> tuple[list[tuple[int, ...]], Ints, Floats]:
    geometry = network.geometry
    places = np.flatnonzero(geometry.segment_m > 0)
    grid = np.round(lonlat[geometry.points] * 1e7).astype(np.int64)
    keys = list(map(tuple, np.hstack([grid[places - 1], grid[places]]).tolist()))
    return keys, geometry.street_of_point[places], geometry.segment_m[places]


def _former_places(old: Network, new: Network) -> Floats:
    """Where each new node was before. An id far from its old place is another node's, in a map that was renumbered."""
    _, before, now = np.intersect1d(old.geometry.node_id, new.geometry.node_id, return_indices=True)
    lonlat = new.geometry.lonlat.copy()
    is_same = np.hypot(*(old.geometry.to_metres(lonlat[now]) - old.geometry.xy[before]).T) <= _MOVED_M
    lonlat[now[is_same]] = old.geometry.lonlat[before[is_same]]
    return lonlat


def _overlaps(old: Network, new: Network) -> _Overlaps:
    """Where the old streets run along the new.

    Pieces between the same two points match exactly; only the streets that changed are matched by distance.
    """
    links: dict[tuple[int, ...], dict[int, int]] = {}  # by way, since two ways can lie on top of each other
    keys, street, _ = _pieces(new, _former_places(old, new))
    for key, way, forward in zip(keys, new.osm_way_id[street].tolist(), (2 * street).tolist(), strict=True):
        links.setdefault(key[2:] + key[:2], {}).setdefault(way, forward + 1)
        links.setdefault(key, {})[way] = forward
    keys, street, metres = _pieces(old, old.geometry.lonlat)
    choices = zip((links.get(key, {0: -1}) for key in keys), old.osm_way_id[street].tolist(), strict=True)
    link = np.array([ways.get(way, min(ways.values())) for ways, way in choices], np.int64)
    changed = np.unique(street[link < 0])
    same = (link >= 0) & ~np.isin(street, changed)
    # A street that is wholly accounted for is not the new place of its vanished neighbour.
    free = np.bincount(link[same] // 2, metres[same], len(new)) < new.length_m - 0.01
    shapes = shapely.transform(old.geometry.lines[changed], old.geometry.to_lonlat)
    moved = match_lines(StreetFinder(new, free), shapes, _MOVED_M, both_carriageways=False)
    same |= (link >= 0) & ~np.isin(street, changed[moved.feature])  # all that is left of a street that was cut short
    streets, found = np.concatenate([street[same], changed[moved.feature]]), np.concatenate([link[same], moved.link])
    return _Overlaps(*sum_by(streets, found, np.concatenate([metres[same], moved.metres])))


def _carried(table: T, origins: Ints) -> T:
    """A table of the old streets, for the new ones. The two cells of a street that was turned round are swapped."""
    table, turned = table.taken(origins // 2), (origins >= 0) & (origins % 2 == 1)
    return table.updated(
        turned, **{name: cells[turned, ::-1] for name, cells in table.columns().items() if cells.ndim == 2}
    )


def _job(job: Job, old: Network, new: Network, overlaps: _Overlaps, report: Report) -> Job:
    services, homes = job.services, overlaps.homes(len(old))
    source, link, metres = mine = overlaps.where(services.required[overlaps.old])
    served = np.bincount(link // 2, metres, len(new)) >= 0.5 * new.length_m
    served[homes[source] // 2] = True
    origins = np.where(served, mine.origins(new), overlaps.origins(new))
    carried: Services = _carried(services, origins)
    swapped = {Sides.FORWARD: Sides.BACKWARD, Sides.BACKWARD: Sides.FORWARD}
    sides = np.array([swapped.get(side, side) for side in Sides])[carried.sides]
    changes: dict[str, Any] = {"sides": np.where(served, np.where(origins % 2, sides, carried.sides), Sides.NONE)}
    source, link, metres = mine.where(served[link // 2])
    share = metres / np.bincount(source, metres)[source]
    for name in ("demand", "stops"):  # these are totals, which split and add up
        totals, given = getattr(services, name)[source], np.zeros(len(new), bool)
        given[link[~np.isnan(totals).all(axis=1)] // 2] = True
        kerbs = np.column_stack([link, link ^ 1]).ravel()
        sums = np.bincount(kerbs, (np.nan_to_num(totals) * share[:, None]).ravel(), 2 * len(new)).reshape(-1, 2)
        changes[name] = np.where(given[:, None], sums, np.nan if name == "demand" else 0.0)
    if services.required.any():
        before_km, after_km = old.length_m[services.required].sum() / 1000, new.length_m[served].sum() / 1000
        report.lines.append(f"{job.name} served {before_km:,.1f} km, and now serves {after_km:,.1f} km.")
    plans = tuple(_plan(plan, homes) for plan in job.plans)
    job = job.renumbered(lambda done: _steps(done, homes), overlaps.successors, new.geometry)
    return replace(job, services=carried.updated(np.arange(len(new)), **changes), plans=plans)


def _steps(steps: Steps, homes: Ints) -> Steps:
    links = homes[steps.street]
    return replace(steps, street=links // 2, direction=np.where(links < 0, 0, steps.direction ^ links % 2))


def _plan(plan: Plan, homes: Ints) -> Plan:
    """The same plan, with its streets known by their new numbers."""
    street = (homes // 2).tolist()
    return replace(
        plan,
        routes=tuple(replace(route, steps=_steps(route.steps, homes)) for route in plan.routes),
        unserved=tuple(
            replace(item, street=street[item.street])
            for item in plan.unserved
            if item.street < 0 or street[item.street] >= 0
        ),
        u_turns=tuple(replace(turn, street=street[turn.street]) for turn in plan.u_turns),
        findings=tuple(
            replace(finding, streets=tuple(street[old] for old in finding.streets if street[old] >= 0))
            for finding in plan.findings
        ),
    )


def _with_turns(old: Network, new: Network, overlaps: _Overlaps, report: Report) -> Network:
    """The turns that the planner allowed and banned, each between the new links that meet where the old ones did."""

    def moved(turn: tuple[int, ...], verb: str) -> list[tuple[int, int]]:
        junction = old.geometry.lonlat[old.tails[turn[-1]]]
        pairs = [
            (a, b)
            for a in overlaps.successors(turn[0])
            for b in overlaps.successors(turn[-1])
            if new.heads[a] == new.tails[b]
        ]
        if pairs and len(turn) == 2:
            return [
                min(pairs, key=lambda pair: float(np.abs(new.geometry.lonlat[new.tails[pair[1]]] - junction).sum()))
            ]
        label = f"the turn from {old.label(turn[0] // 2)} to {old.label(turn[-1] // 2)}"
        report.misses.append(Miss(label, f"these streets no longer meet; {verb} it again", shapely.Point(junction)))
        return []

    new = with_turns_allowed(new, [pair for turn in old.allowed_turns for pair in moved(turn, "allow")])
    own = [rule for rule in old.restrictions if not rule.osm_id]
    bans: list[Restriction] = [replace(rule, links=pair) for rule in own for pair in moved(rule.links, "ban")]
    places = _turning_places(old, new, overlaps, report)
    return replace(new, restrictions=(*new.restrictions, *bans), turning_places=places)


def _turning_places(old: Network, new: Network, overlaps: _Overlaps, report: Report) -> tuple[int, ...]:
    """The new links that end where the planner allowed a U-turn."""
    kept = set()
    for link in old.turning_places:
        node = old.heads[link]
        ends = {
            after: old.geometry.to_metres(new.geometry.lonlat[new.heads[after]]) for after in overlaps.successors(link)
        }
        away_m, after = min(
            ((math.dist(xy, old.geometry.xy[node]), after) for after, xy in ends.items()), default=(math.inf, -1)
        )
        if away_m <= _MOVED_M:
            kept.add(after)
        else:
            place = shapely.Point(old.geometry.lonlat[node])
            report.misses.append(Miss(f"the U-turn on {old.label(link // 2)}", "its junction is gone", place))
    return tuple(sorted(kept))


def _report_lost(project: Project, overlaps: _Overlaps, report: Report) -> None:
    old, speeds = project.network, project.speeds
    found = np.bincount(overlaps.old, overlaps.metres, len(old)) / np.maximum(old.length_m, 1e-9)
    uses = {f"served in {job.name}": job.services.required for job in project.jobs}
    uses |= {"given speeds": ((speeds.profile >= 0) | (speeds.table_row >= 0)).sum(axis=1) > 0, "closed": old.closed}
    uses["drawn or edited by you"] = _drawn(old) | (old.edited != "")
    for street in np.flatnonzero((found < _FOUND_SHARE) & np.any(list(uses.values()), axis=0)).tolist():
        how = "is not on the new map" if found[street] == 0 else f"is only {found[street]:.0%} on the new map"
        reason = f"it was {' and '.join(use for use, streets in uses.items() if streets[street])}, and {how}"
        shape = shapely.LineString(old.geometry.lonlat[old.geometry.nodes_of(street)])
        report.misses.append(Miss(old.label(street), reason, shape))
