"""A job's services from the rows of a planner's layer."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import DAY_S, format_clock, tidy_hours
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.loads import stream_shares
from curbtime.model.network import Network
from curbtime.model.services import Services, Sides
from curbtime.model.wording import counted, listed
from curbtime.planning.matching.features import Features
from curbtime.planning.matching.nearby import least_of_each, sum_by
from curbtime.planning.matching.report import Report
from curbtime.planning.matching.shares import Shares
from curbtime.planning.matching.sides import on_side


def with_services(network: Network, job: Job, features: Features, shares: Shares, report: Report, add: bool) -> Job:
    """The job, serving the matched kerbs as well as its own or in their place."""
    kerbs = np.bincount(shares.kerb, minlength=2 * len(network)).reshape(-1, 2) > 0
    streets = np.flatnonzero(kerbs.any(axis=1))
    old = job.services if add else _cleared(job.services, features)
    kerbs |= np.column_stack([old.required & (old.sides != side) for side in (Sides.BACKWARD, Sides.FORWARD)])
    one_kerb = ~kerbs.all(axis=1) & (job.default_sides != Sides.ONE)
    sides = np.where(one_kerb, np.where(kerbs[:, 0], Sides.FORWARD, Sides.BACKWARD), job.default_sides)
    sides = np.where(np.isin(old.sides, (Sides.ONE, Sides.BOTH, Sides.KERBS)), old.sides, sides)
    changes = {"sides": sides, "source_id": _labels(old.source_id, features.source_id, shares)}
    report.streets = streets
    report.figures["street_m"] = float(network.length_m[streets].sum())
    report.lines.append(f"Serves {counted(len(streets), 'street')}, {report.figures['street_m'] / 1000:,.1f} km.")
    if features.demand is not None:
        demand = _spread(len(network), features.demand, shares, report, "demand")
        given = np.isin(np.arange(len(network)), shares.kerb[~np.isnan(features.demand[shares.feature])] // 2)
        changes["demand"] = np.where(given[:, None], np.nan_to_num(old.demand) + demand, old.demand)
    if features.stops is not None:
        changes["stops"] = old.stops + _spread(len(network), features.stops, shares, report, "stops")
    if features.territory is not None:
        changes["territory"] = _labels(old.territory, features.territory, shares)
        count = len(set(changes["territory"][streets].ravel()) - {""})
        report.lines.append(f"Today's routes: {count:,} {'territory' if count == 1 else 'territories'}.")
    if features.deadline_s is not None:
        changes["deadline_s"] = _deadlines(network, job, old.deadline_s, features.deadline_s, shares, report)
    if features.windows:
        changes["window"] = _windows(network, old.window, features, shares, report)
    if features.trucks is not None:
        changes["trucks"] = _labels(old.trucks, features.trucks, shares)
    if features.by_stream:
        changes["mix"] = _mixes(job, old, features, shares)
    return replace(job, services=old.updated(streets, **{name: new[streets] for name, new in changes.items()}))


def _cleared(services: Services, features: Features) -> Services:
    """With nothing served. All that was said of the streets stays, but for the columns that the layer brings."""
    brought = [name for name in ("demand", "stops", "territory", "trucks") if getattr(features, name) is not None]
    brought += ["mix"] * bool(features.by_stream) + ["window"] * bool(features.windows)
    defaults = Services.filled(len(services))
    return replace(services, **{name: getattr(defaults, name) for name in ("sides", "source_id", *brought)})


def _windows(network: Network, old: Texts, features: Features, shares: Shares, report: Report) -> Texts:
    """Per kerb, the hours of the rows that are for it. A line that only laps onto a street posts none."""
    posted: defaultdict[int, set[str]] = defaultdict(set)
    is_main = _main_claims(len(network), shares.kerb, shares.claim)
    for side, texts in features.windows.items():
        hours = texts[shares.feature]
        verdict = on_side(network, shares.kerb, shares.along, np.full(len(hours), side, object))
        counts = is_main & (hours != "")
        for at in np.flatnonzero(counts & (verdict >= 0)).tolist():
            posted[shares.kerb[at]].add(hours[at])
    windows = old.ravel().copy()
    for kerb, all_hours in posted.items():
        windows[kerb] = tidy_hours(*sorted(all_hours))
    report.lines.append(f"Posted hours on {counted(len(posted), 'kerb')}: {listed(windows[list(posted)]) or 'none'}.")
    return windows.reshape(-1, 2)


def _main_claims(streets: int, kerb: Ints, claim: Floats) -> Flags:
    greatest = np.zeros(2 * streets)
    np.maximum.at(greatest, kerb, claim)
    return np.asarray(claim >= 0.5 * greatest[kerb])


def _mixes(job: Job, old: Services, features: Features, shares: Shares) -> Texts:
    """Per street, how its demand divides between the streams, any that it had before included."""
    amounts = np.nansum(old.demand, axis=1)[:, None] * stream_shares(job.streams, old.mix)
    for place, stream in enumerate(job.streams):
        if stream.name in features.by_stream:
            parts = np.nan_to_num(features.by_stream[stream.name])[shares.feature] * shares.share
            amounts[:, place] += np.bincount(shares.kerb // 2, parts, len(old))
    kinds = {stream.kind for stream in job.streams if stream.name in features.by_stream}
    return mix_texts({s.name: amounts[:, at] for at, s in enumerate(job.streams) if s.kind in kinds})


def mix_texts(by_stream: Mapping[str, Floats]) -> Texts:
    """Each row's amounts as a mix, such as `paper=0.7; glass=0.3`; "" where it has none."""
    mixes = []
    for amounts in np.nan_to_num(np.column_stack(list(by_stream.values()))).tolist():
        parts = {name: amount / sum(amounts) for name, amount in zip(by_stream, amounts, strict=True) if amount}
        mixes.append("; ".join(f"{name}={part:.6g}" if len(parts) > 1 else name for name, part in parts.items()))
    return np.array(mixes, object)


def _spread(streets: int, totals: Floats, shares: Shares, report: Report, what: str) -> Floats:
    amounts = np.bincount(shares.kerb, np.nan_to_num(totals)[shares.feature] * shares.share, 2 * streets)
    read, assigned = float(np.nansum(totals[shares.counts])), float(amounts.sum())
    report.figures |= {f"{what}_read": read, f"{what}_assigned": assigned}
    report.lines.append(f"{what.capitalize()}: {_amount(read)} read, {_amount(assigned)} assigned to streets.")
    if blank := int(np.isnan(totals).sum()):
        report.warnings.append(f"The {what} is blank in {counted(blank, 'row')}.")
    return amounts.reshape(-1, 2).astype(np.float64)


def _amount(value: float) -> str:
    return f"{value:,.2f}".removesuffix(".00")


def _labels(old: np.ndarray, texts: np.ndarray, shares: Shares) -> np.ndarray:
    """Per kerb, the text with the greatest claim on it."""
    distinct, code = np.unique(texts.astype(str), return_inverse=True)
    kerb, text, claim = sum_by(shares.kerb, code[shares.feature], shares.claim)
    best = least_of_each(kerb, -claim)
    labels = old.ravel().copy()
    labels[kerb[best]] = distinct.astype(object)[text[best]]
    return labels.reshape(-1, 2)


def _deadlines(network: Network, job: Job, old: Floats, given: Floats, shares: Shares, report: Report) -> Floats:
    """The earliest in the shift of each street's deadlines. A line that only laps onto a street sets none."""
    street, start_s = shares.kerb // 2, job.fleet[0].start_s
    counts = _main_claims(len(network), 2 * street, shares.claim)
    left_s = np.full(len(network), np.nan)
    np.fmin.at(left_s, street[counts], (given[shares.feature[counts]] - start_s) % DAY_S)
    deadlines: Floats = (left_s + start_s) % DAY_S
    for deadline in np.unique(deadlines[~np.isnan(deadlines)]):
        due_km = network.length_m[deadlines == deadline].sum() / 1000
        report.lines.append(f"To be done by {format_clock(deadline)}: {due_km:,.1f} km.")
    return np.where(np.isnan(deadlines), old, deadlines)
