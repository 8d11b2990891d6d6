"""A job's services from the rows of a planner's layer."""

from dataclasses import replace

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.clock import DAY_S, format_clock
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.services import Services, Sides
from curbtime.model.wording import counted
from curbtime.planning.matching.features import Features
from curbtime.planning.matching.nearby import least_of_each, sum_by
from curbtime.planning.matching.report import Report
from curbtime.planning.matching.shares import Shares


def with_services(network: Network, job: Job, features: Features, shares: Shares, report: Report, add: bool) -> Job:
    """The job, serving the matched kerbs as well as its own or in their place."""
    kerbs = np.bincount(shares.kerb, minlength=2 * len(network)).reshape(-1, 2) > 0
    streets = np.flatnonzero(kerbs.any(axis=1))
    old = job.services
    if not add:  # what the planner has said about a street itself, such as a school's hours, stays
        kept = {name: getattr(old, name) for name in ("passes", "speed_kmh", "barred_hours", "traffic_factor")}
        old = Services.filled(len(network), **kept)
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
    return replace(job, services=old.updated(streets, **{name: new[streets] for name, new in changes.items()}))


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
    greatest = np.zeros(len(network))
    np.maximum.at(greatest, street, shares.claim)
    counts = shares.claim >= 0.5 * greatest[street]
    left_s = (old - start_s) % DAY_S
    np.fmin.at(left_s, street[counts], (given[shares.feature[counts]] - start_s) % DAY_S)
    deadlines: Floats = (left_s + start_s) % DAY_S
    for deadline in np.unique(deadlines[~np.isnan(deadlines)]):
        due_km = network.length_m[deadlines == deadline].sum() / 1000
        report.lines.append(f"To be done by {format_clock(deadline)}: {due_km:,.1f} km.")
    return deadlines
