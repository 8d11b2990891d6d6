"""What a log showed, in sentences for the window and the terminal."""

import numpy as np

from curbtime.model.clock import format_duration
from curbtime.model.job import Job
from curbtime.model.units import Units
from curbtime.model.wording import counted
from curbtime.planning.traces.coverage import Call, Coverage
from curbtime.planning.traces.results import Traces

CALL_HEADINGS = ("Street", "From", "To", "Kerb", "When", "Truck", "Outcome")
_REASONS = {
    "no_time": "with no time",
    "no_position": "with no position",
    "repeated": "repeated",
    "jumps": "that jumped",
    "parked": "parked for an hour or more",
    "off_the_streets": "away from these streets",
    "no_path": "on no path",
}


def about_the_log(traces: Traces) -> list[str]:
    counts, days = traces.counts, list(traces.metres_by_day)
    span = f"on {days[0]}" if len(days) == 1 else f"on {len(days)} days from {days[0]} to {days[-1]}"
    aside = ", ".join(f"{count:,} {_REASONS[reason]}" for reason, count in traces.set_aside.items() if count)
    matched = (
        f"Matched {counts['matched_fixes']:,} of {counts['fixes']:,} fixes of {counted(len(traces.trucks), 'truck')} "
        f"{span}: {traces.share_matched:.0%} of those that move along these streets."
    )
    return [matched, *[f"Set aside: {aside}."] * bool(aside)]


def about_speeds(traces: Traces, job: Job, units: Units) -> list[str]:
    speeds, network, trial = traces.speeds, traces.network, traces.trial
    length_m = np.repeat(network.length_m, 2) * network.drivable.ravel()
    lines = [
        f"Driving speeds are measured on {length_m[speeds.is_measured].sum() / length_m.sum():.0%} of the network, in "
        f"{counted(int(speeds.measured_m.any(axis=0).sum()), 'hour')} of the day. The rest follows its road class."
        if speeds.class_kmh
        else "The log has too little driving to learn its speeds from."
    ]
    if speeds.service_speed_kmh:
        lines.append(f"Trucks serve at {units.from_km(speeds.service_speed_kmh):.1f} {units.speed_unit}.")
    if speeds.service_factor:
        lines.append(f"Trucks serve at {speeds.service_factor:.0%} of their driving speed.")
    if speeds.turn_delays_s:
        lines.append("A turn takes {:.0f} s, {:.0f} s across traffic, or {:.0f} s round.".format(*speeds.turn_delays_s))
    for place, site in enumerate(job.sites):
        if time_s := traces.site_s.get((site.place.lat, site.place.lon)):
            name = site.place.name or f"{'tip' if site.kind == 'unload' else 'store'} {place + 1}"
            visits = counted(sum(visit.site == place for visit in traces.site_visits), "visit")
            lines.append(f"A stop at {name} takes {format_duration(time_s)}, by {visits}.")
    if trial is None:
        return [*lines, *["There are too few days and trucks to test the speeds on."] * bool(speeds.class_kmh)]
    return [
        *lines,
        f"On {counted(trial.count, trial.held_out[:-1])} held out, a trip's time is off by {trial.error:.0%}. With the "
        f"speeds as they were it is off by {trial.assumed_error:.0%}, or {trial.factor_error:.0%} with the "
        "best single factor.",
    ]


def about_the_work(coverage: Coverage, units: Units) -> str:
    when, stops = f"On {coverage.day}" if coverage.day else "In the whole log", len(coverage.missed_points)
    if not coverage.missed:
        return f"{when}, no work was missed."
    parts = [f"{units.length(coverage.missed_m)} of the {units.length(coverage.wanted_m)} of passes"] * bool(
        coverage.missed_m
    )
    return f"{when}, the trucks missed {' and '.join(parts + [counted(stops, 'stop')] * bool(stops))}."


def call_cells(call: Call) -> tuple[str, ...]:
    when = f"{call.time:%a %Y-%m-%d %H:%M}" if call.time else ""
    return call.name, call.from_street, call.to_street, call.kerb, when, call.truck, call.outcome
