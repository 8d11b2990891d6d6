"""Which kerbs each row of a layer asks for, and what part of its totals each takes."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.model import selection
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.network import Access, Network
from curbtime.model.services import Sides
from curbtime.model.wording import counted, listed
from curbtime.planning.matching import areas, lines, points
from curbtime.planning.matching.features import Features
from curbtime.planning.matching.names import NameIndex
from curbtime.planning.matching.nearby import StreetFinder
from curbtime.planning.matching.report import Miss, Report
from curbtime.planning.matching.sides import COMPASS, OPPOSITE, on_side
from curbtime.planning.matching.stretches import Stretches

_NEARLY_ALL = 0.9
_BEYOND_M = 100.0  # from every street


class Shares(NamedTuple):
    """A `kerb`, numbered `2 * street + kerb`, takes a `share` of the totals of a `feature`."""

    feature: Ints
    kerb: Ints
    share: Floats
    claim: Floats  # of the features on one kerb, the one with the greatest claim gives it its territory
    counts: Flags  # per feature: its totals are its own, and not a repeat of another's
    along: Ints  # 1 where the feature runs as the street is drawn, -1 where against that, and 0 with no direction


def share_out(
    network: Network,
    job: Job,
    features: Features,
    report: Report,
    among: Flags | None = None,
    tolerance_m: float | None = None,
    whole_totals: bool = False,
) -> Shares:
    """Match the features to some streets, and tell the report how that went."""
    if features.kind == "area":
        among = selection.for_job(network, job, selection.public_streets(network)) if among is None else among
        shares = _areas(network, features, report, among, tolerance_m or areas.SETBACK_M, whole_totals)
    elif features.kind == "point":
        among = selection.for_job(network, job, points.has_frontage(network)) if among is None else among
        return _points(StreetFinder(network, among), features, report, tolerance_m or points.TOLERANCE_M)
    elif features.kind == "line":
        shares = _lines(StreetFinder(network, among), features, report, tolerance_m or lines.TOLERANCE_M)
    else:
        shares = _names(network, features, report, among)
    if job.default_sides != Sides.ONE:
        shares = _where_sides_are_known(network, features, shares, report)
    return shares if features.side is None else _on_their_sides(network, features, features.side, shares, report)


def _on_their_sides(network: Network, features: Features, sides: Texts, shares: Shares, report: Report) -> Shares:
    """Without the kerbs across the street from a row's side. The others take over their part of its totals."""
    verdict = on_side(network, shares.kerb, shares.along, sides[shares.feature])
    keep = verdict >= 0
    before, after = (np.bincount(shares.feature, shares.share * kept, len(features)) for kept in (1, keep))
    for feature in np.setdiff1d(shares.feature, shares.feature[keep]):
        report.misses.append(
            Miss(features.labels[feature], "none of its kerbs is on its side", features.shapes[feature])
        )
    feature = shares.feature[keep]
    share = shares.share[keep] * before[feature] / np.maximum(after[feature], 1e-300)
    return Shares(feature, shares.kerb[keep], share, shares.claim[keep], shares.counts, shares.along[keep])


def _where_sides_are_known(network: Network, features: Features, shares: Shares, report: Report) -> Shares:
    """Without the kerbs that may be across the street from a row's side or its hours. Cars may be parked there."""
    named = [] if features.side is None else [features.side]
    for side, hours in features.windows.items():
        named.append(np.where(hours != features.windows.get(OPPOSITE.get(side, side), ""), side, "").astype(object))
    unknown = np.full(len(shares.kerb), "", object)
    for sides in (sides[shares.feature] for sides in named):
        unknown = np.where(on_side(network, shares.kerb, shares.along, sides) == 0, sides, unknown)
    asked: dict[int, str] = dict(
        zip(shares.feature[unknown != ""].tolist(), unknown[unknown != ""].tolist(), strict=True)
    )
    for feature, side in asked.items():
        lacks = "has no house numbers there" if side in ("odd", "even") else "cannot tell"
        how = f"--column window_left=... --column window_{side}="
        if features.side is not None and features.side[feature] == side:
            how = f"--value side:{side}={'left' if side in COMPASS else 'north'}"
        question = (
            f"which side is {side!r}? The map {lacks}. Give it as a compass point, or as left or right from the first "
            f"cross street ({how})"
        )
        if (unknown != "").all():
            raise InputError(f"In {features.labels[feature]}, {question}.")
        report.misses.append(Miss(features.labels[feature], question, features.shapes[feature]))
    feature, kerb, share, claim, along = (column[unknown == ""] for column in (*shares[:4], shares.along))
    return Shares(feature, kerb, share, claim, shares.counts, along)


def _lines(finder: StreetFinder, features: Features, report: Report, tolerance_m: float) -> Shares:
    found = lines.match_lines(finder, features.shapes, tolerance_m)
    report.figures |= {"read_m": found.total_m, "matched_m": found.matched_m}
    report.lines.append(
        f"Of {found.total_m / 1000:,.1f} km in {counted(len(features), 'line')}, {found.matched_m / 1000:,.1f} km "
        f"follow streets and {(found.total_m - found.matched_m) / 1000:,.1f} km are off the network."
    )
    _report_gaps(finder.network, features, found, report, tolerance_m)
    drawn_m = shapely.length(shapely.transform(features.shapes, finder.network.geometry.to_metres))
    along_m = np.bincount(found.feature, found.metres, len(features))
    # What is off the network keeps its part of a total, but not the few metres that are lost at junctions.
    whole_m = np.where(along_m >= _NEARLY_ALL * drawn_m, along_m, drawn_m)
    return _on_both_kerbs(features, found.feature, found.link, found.metres / whole_m[found.feature], found.metres)


def _report_gaps(
    network: Network, features: Features, found: lines.LineMatches, report: Report, tolerance_m: float
) -> None:
    """Those among the streets come first, the longest at the top: the rest only show that the layer is wider."""
    gaps = shapely.transform(np.array([gap for _, gap in found.gaps], object), network.geometry.to_metres)
    middles, length_m = shapely.line_interpolate_point(gaps, 0.5, normalized=True), shapely.length(gaps)
    is_beyond = np.ones(len(gaps), bool)
    is_beyond[network.geometry.index.query(middles, "dwithin", distance=max(_BEYOND_M, tolerance_m))[0]] = False
    for at in np.lexsort((-length_m, is_beyond)):
        feature, gap = found.gaps[at]
        reason = "are far from any street" if is_beyond[at] else f"follow no street within {tolerance_m:g} m"
        report.misses.append(Miss(features.labels[feature], f"{length_m[at]:,.0f} m {reason}", gap, length_m[at]))
    if is_beyond.any():
        report.lines.append(
            f"{length_m[is_beyond].sum() / 1000:,.1f} km of that are far from any street, and may need a wider map."
        )


def _names(network: Network, features: Features, report: Report, among: Flags | None) -> Shares:
    index, found = NameIndex(network), []
    stretches = None if features.from_street is None else Stretches(network, index)
    blank = np.full(len(features), "", object)
    texts = (features.names, features.short_names, features.from_street, features.to_street)
    for feature, (name, short, start, end) in enumerate(zip(*(blank if c is None else c for c in texts), strict=True)):
        streets = [street for street in index.streets(name) or index.streets(short) if among is None or among[street]]
        streets = [street for street in streets if network.access[street] != Access.OFF] or streets
        try:
            if not streets:
                raise InputError(index.why_not(name) if name else "it names no street")
            if stretches and (start or end):
                found += [(feature, link, 1) for link in stretches.between(streets, start, end)]
            else:
                found += [(feature, 2 * street, 0) for street in streets]
        except InputError as error:
            report.misses.append(Miss(features.labels[feature], str(error)))
    owner, link, is_directed = np.array(found, np.int64).reshape(-1, 3).T
    report.lines.append(f"Found {len(np.unique(owner)):,} of {counted(len(features), 'name')}.")
    metres = network.length_m[link // 2] + 1e-9
    shares = _on_both_kerbs(features, owner, link, metres / np.bincount(owner, metres)[owner], metres)
    return shares._replace(along=shares.along * np.tile(is_directed, 2))


def _on_both_kerbs(features: Features, feature: Ints, link: Ints, share: Floats, claim: Floats) -> Shares:
    kerbs, along = np.concatenate([link & ~1, link | 1]), np.tile(1 - 2 * (link % 2), 2)
    counts = np.ones(len(features), bool)
    return Shares(np.tile(feature, 2), kerbs, np.tile(share, 2) / 2, np.tile(claim, 2), counts, along)


def _points(finder: StreetFinder, features: Features, report: Report, tolerance_m: float) -> Shares:
    lonlat, feature = shapely.get_coordinates(features.shapes, return_index=True)
    addresses = None if features.names is None else features.names[feature].tolist()
    kerb = points.match_points(finder, lonlat, tolerance_m, addresses)
    found = kerb >= 0
    report.lines.append(f"Snapped {found.sum():,} of {counted(len(kerb), 'point')} to a kerb.")
    reason = f"no street within {tolerance_m:g} m"
    report.misses += [
        Miss(features.labels[feature[at]], reason, shapely.Point(lonlat[at])) for at in np.flatnonzero(~found)
    ]
    share = 1 / np.bincount(feature)[feature[found]]
    return Shares(feature[found], kerb[found], share, share, np.ones(len(features), bool), 0 * kerb[found])


def _areas(
    network: Network, features: Features, report: Report, among: Flags, setback_m: float, whole_totals: bool
) -> Shares:
    found = areas.match_areas(network, features.shapes, among, setback_m)
    kerb_m = np.bincount(found.area, found.metres, len(features))
    report.lines.append(f"Found streets in {np.count_nonzero(kerb_m):,} of {counted(len(features), 'area')}.")
    if invalid := features.labels[~shapely.is_valid(features.shapes)].tolist():
        report.warnings.append(f"Mended outlines that cross themselves: {listed(invalid)}.")
    covered = np.where(kerb_m > 0, np.where(found.covered < _NEARLY_ALL, found.covered, 1.0), 0.0)
    for area in np.flatnonzero(covered < 1):
        if kerb_m[area]:
            reason, shape = f"the network covers only {covered[area]:.0%} of this area", found.beyond[area]
        else:
            reason, shape = "it has no street of its own on the network", features.shapes[area]
        report.misses.append(Miss(features.labels[area], reason, shape))
    if partly := [f"{features.labels[at]} ({covered[at]:.0%})" for at in np.flatnonzero((covered < 1) & (kerb_m > 0))]:
        effect = "Their totals are assigned whole" if whole_totals else "They get that share of their totals"
        report.warnings.append(f"The network only partly covers {listed(partly)}. {effect} (--whole-totals).")
    first = _first_pieces(features, report)
    size = shapely.area(shapely.make_valid(features.shapes)) + 1e-18
    part = np.bincount(first, size * covered)[first] / np.bincount(first, size)[first]
    share = found.metres / np.bincount(first, kerb_m)[first[found.area]] * (1 if whole_totals else part[found.area])
    return Shares(found.area, found.kerb, share, found.metres, first == np.arange(len(features)), 0 * found.kerb)


def _first_pieces(features: Features, report: Report) -> Ints:
    """For each area, the first one with its id and totals. A route drawn in two pieces repeats its totals in both."""
    first = np.arange(len(features))
    rows = defaultdict(list)
    for row, whole in enumerate(() if features.whole is None else features.whole):
        if whole:
            rows[whole].append(row)
    totals = [np.nan_to_num(column) for column in (features.demand, features.stops) if column is not None]
    once, summed = [], []
    for whole, pieces in rows.items():
        if len(pieces) > 1 and all(len(set(column[pieces])) == 1 for column in totals):
            first[pieces] = pieces[0]
            once.append(whole)
        elif len(pieces) > 1:
            summed.append(whole)
    if once:
        effect = " Their pieces have the same totals, which are counted once." if totals else ""
        report.warnings.append(f"Ids that repeat: {listed(once)}.{effect}")
    if summed:
        report.warnings.append(f"Ids that repeat with different totals, which are added up: {listed(summed)}.")
    return first
