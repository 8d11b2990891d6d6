"""All that a log shows: the streets driven, the speeds, the time at the tips, and what had to be set aside."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.model.clock import HOUR_S, format_weekdays
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.traces import ON, Fixes, Passages, Stays, hour_of
from curbtime.planning.traces.cleaning import PARKED_S, Cleaned, clean
from curbtime.planning.traces.legs import TraceLegs
from curbtime.planning.traces.matching import NEAR_M, Matched, match_fixes
from curbtime.planning.traces.results import SiteVisit, Traces, day_numbers
from curbtime.planning.traces.serving import holds_a_pause, with_serving
from curbtime.planning.traces.speeds import SpeedLearner

SITE_M = 250.0  # as far as a site may lie from the street where trucks stop for it
_LEAST_VISITS = 2
_THURSDAY = 3  # the first day of 1970


def learn(
    project: Project,
    job: Job,
    fixes: Fixes,
    unread: Mapping[str, int] | None = None,
    notes: Sequence[str] = (),
    checkpoint: Callable[[float, str], None] = lambda fraction, text: None,
) -> Traces:
    """Match a log to the streets, and learn speeds and times from it.

    Speeds come from the job's own weekdays, if it names any. `unread` counts the rows that the reader set aside.
    """
    network, project = project.network, project.with_job(job)
    checkpoint(0.0, "Matching the fixes to streets")
    cleaned = clean(fixes, network.geometry)
    matched = match_fixes(project, job, cleaned, lambda share: checkpoint(0.8 * share, "Matching the fixes to streets"))
    counts, set_aside = _tally(len(fixes), unread or {}, cleaned, matched)
    if not len(matched.passages):
        raise InputError(f"No path can be drawn from {fixes.source or 'the log'}: {_why_no_path(cleaned, matched)}")

    def go_on() -> None:
        checkpoint(0.9, "Learning the speeds")

    go_on()
    day_starts_s = _quietest_s(matched.passages)
    day, legs = day_numbers(matched.passages.enter_s, day_starts_s), TraceLegs.of(network, job, matched)
    serving = with_serving(project, job, matched.passages, legs, day)
    is_wanted = np.isin((day + _THURSDAY) % 7, job.weekdays or range(7))
    legs = legs.only(is_wanted[legs.first_passage] & ~holds_a_pause(legs, serving))
    learner, trial = SpeedLearner(project, job, serving, legs), None
    for what, owners in (("days", day), ("trucks", serving.passages.truck)):
        held_out, count = _every_third(owners[legs.first_passage])
        trial = trial or (learner.trial(held_out, what, count, go_on) if count else None)
    visits = _site_visits(network, job, cleaned.stays, serving.passages)
    traces = Traces(
        network,
        fixes,
        serving.passages,
        cleaned.stays,
        visits,
        day_starts_s,
        serving.at_crew_pace,
        learner.learn(None, go_on),
        _usual_visits(job, visits),
        trial,
        counts,
        set_aside,
        tuple(notes),
        (),
    )
    return replace(traces, findings=in_order(_findings(traces, job, matched.gaps, is_wanted)))


def _tally(read: int, unread: Mapping[str, int], cleaned: Cleaned, matched: Matched) -> tuple[dict[str, int], ...]:
    """A fix is moving if the truck made 3 km/h or more since the one before."""
    fixes, parked, is_matched, is_near = cleaned.fixes, cleaned.parked, matched.is_matched, matched.is_near
    is_moving = np.hypot(*np.diff(cleaned.xy, axis=0).T) >= np.diff(fixes.steady_s) / 1.2
    is_moving = np.append(False, is_moving & (np.diff(fixes.truck) == 0)) & (cleaned.stay < 0) & is_near
    counts = {"matched_fixes": is_matched, "moving_fixes": is_moving, "matched_moving_fixes": is_moving & is_matched}
    lost = {"parked": parked, "off_the_streets": ~parked & ~is_near, "no_path": ~parked & is_near & ~is_matched}
    return (
        {"fixes": read + sum(unread.values())} | {name: int(own.sum()) for name, own in counts.items()},
        {**unread, **cleaned.set_aside} | {name: int(own.sum()) for name, own in lost.items()},
    )


def _why_no_path(cleaned: Cleaned, matched: Matched) -> str:
    steps_s = np.diff(cleaned.fixes.steady_s)[np.diff(cleaned.fixes.truck) == 0]
    if not matched.is_near.any():
        return f"none of its fixes is within {NEAR_M:g} m of a street of this network. Open the streets that it is of."
    if not len(steps_s):
        return "no truck has fixes at two times. Choose the right columns (--column vehicle=... --column time=...)."
    if (cleaned.stay >= 0).mean() > 0.9:
        return "the trucks only stood. Export a day on which they worked."
    if np.median(steps_s) > 120:
        return f"its fixes are about {np.median(steps_s) / 60:.0f} minutes apart. Export one every minute, or more."
    return (
        "its fixes do not follow the streets. If it holds several trucks, choose their column (--column vehicle=...)."
    )


def _quietest_s(passages: Passages) -> float:
    """Midnight, unless trucks work through it and rest at another hour."""
    metres = np.bincount(hour_of(passages.enter_s), passages.length_m, 24)
    around = metres + np.roll(metres, 1)
    return float(np.argmax(around <= max(2 * around.min(), 0.001 * metres.sum())) * HOUR_S)


def _every_third(owners: Ints) -> tuple[Flags, int]:
    """The rows of every third day or truck, and how many of those there are."""
    distinct = np.unique(owners)
    return np.isin(owners, distinct[1::3]), len(distinct[1::3])


def _site_visits(network: Network, job: Job, stays: Stays, passages: Passages) -> tuple[SiteVisit, ...]:
    """Stays near a site between two drives. A queue, the weighbridge and the tipping floor make one visit."""
    if not job.sites or not len(stays):
        return ()
    places = network.geometry.to_metres([(site.place.lon, site.place.lat) for site in job.sites])
    apart_m = np.linalg.norm(stays.xy[:, None] - places, axis=2)
    visits: list[SiteVisit] = []
    for row in np.flatnonzero(apart_m.min(axis=1) <= SITE_M).tolist():
        visit = SiteVisit(int(stays.truck[row]), int(apart_m[row].argmin()), stays.from_s[row], stays.to_s[row])
        last = visits[-1] if visits else None
        if last and (last.truck, last.site) == (visit.truck, visit.site) and visit.from_s - last.to_s < 300:
            visit = replace(visit, from_s=visits.pop().from_s)
        visits.append(visit)

    def follows_work(visit: SiteVisit) -> bool:
        own_s = passages.enter_s[slice(*np.searchsorted(passages.truck, [visit.truck, visit.truck + 1]))]
        return bool(np.diff(np.searchsorted(own_s, [visit.from_s - HOUR_S, visit.from_s - 120]))[0])

    return tuple(visit for visit in visits if visit.to_s - visit.from_s < 2 * PARKED_S and follows_work(visit))


def _usual_visits(job: Job, visits: Sequence[SiteVisit]) -> dict[tuple[float, float], float]:
    """The usual time at each site. The median, since a crew may take its break there."""
    found = {}
    for place, site in enumerate(job.sites):
        if len(own := [visit.to_s - visit.from_s for visit in visits if visit.site == place]) >= _LEAST_VISITS:
            found[site.place.lat, site.place.lon] = float(np.round(np.median(own) / 30) * 30)
    return found


def _findings(traces: Traces, job: Job, gaps: int, is_wanted: Flags) -> list[Finding]:
    passages, trial, found = traces.passages, traces.trial, []
    if traces.share_matched < 0.75:
        found.append(Finding.of("traces-poorly-matched", share=traces.share_matched))
    if gaps:
        found.append(Finding.of("traces-gaps", count=gaps))
    if traces.has_switch and not (passages.switch == ON).any():
        found.append(Finding.of("traces-switch-never-on"))
    if not traces.has_switch and job.has_work:
        found.append(Finding.of("traces-no-switch"))
    if not is_wanted.all():
        code = "traces-other-days" if is_wanted.any() else "traces-only-other-days"
        found.append(Finding.of(code, days=format_weekdays(job.weekdays)))
    if trial and trial.error > trial.assumed_error + 0.01:
        found.append(Finding.of("traces-no-better", held_out=trial.held_out))
    return found
