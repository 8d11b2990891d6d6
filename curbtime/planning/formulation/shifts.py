"""A job's times of day, placed on the one clock that its plan uses."""

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.engine import problem as engine
from curbtime.model.clock import DAY_S, HOUR_S, WeekHours, Window, by_hours, format_windows, next_after, overlaps
from curbtime.model.columns import Texts
from curbtime.model.job import Job

ONE_NIGHT_S = 6 * HOUR_S  # starts this close on either side of midnight belong to one night
NIGHT = (18 * HOUR_S, 6 * HOUR_S)  # as do all that fall within these hours


def shifts(job: Job) -> list[Window]:
    """When each type of truck may first leave, and when it is home at the latest, with a late start and overtime."""
    starts = np.array([vehicle.start_s for vehicle in job.fleet], float)
    wrapped = np.where(starts < DAY_S / 2, starts + DAY_S, starts)
    at_night = ((starts >= NIGHT[0]) | (starts < NIGHT[1])).all()
    if not job.has_begun and np.ptp(wrapped) < np.ptp(starts) - 1 and (at_night or np.ptp(wrapped) <= ONE_NIGHT_S):
        starts = wrapped
    return [
        (start, start + truck.start_range_s + truck.shift_s + truck.overtime_s)
        for start, truck in zip(starts.tolist(), job.fleet, strict=True)
    ]


def first_start(job: Job) -> float:
    return min(start for start, _ in shifts(job))


def day_began(job: Job) -> float:
    """The first start, which in the rest of a shift is past."""
    return job.rest.began_s if job.rest else first_start(job)


def open_spans(job: Job, hours: str) -> list[Window]:
    """When opening hours or a posted window hold within the shifts, on every one of the job's weekdays.

    A span that holds from the first start, or up to the last return, is endless on that side. No hours mean always.
    """
    if not (week := WeekHours.parse(hours)):
        return [(-np.inf, np.inf)]
    start, end = first_start(job), max(end for _, end in shifts(job))
    spans = week.on_every(job.days, start, end)
    return [(opens if opens > start else -np.inf, closes if closes < end else np.inf) for opens, closes in spans]


def daily_windows(job: Job, hours: WeekHours) -> tuple[Window, ...]:
    """Hours of the week on the job's clock: they count if they hold on any of its weekdays."""
    times = shifts(job)
    return hours.daily(job.days, min(start for start, _ in times), max(end for _, end in times))


def on_clock(job: Job, hours: Texts) -> Texts:
    """A column of hours of the week, as the text of their `daily_windows`."""
    laid = {text: format_windows(daily_windows(job, WeekHours.parse(text))) for text in set(hours.tolist())}
    return np.array([laid[text] for text in hours.tolist()], object)


def in_some_shift(job: Job, windows: tuple[Window, ...]) -> bool:
    return any(overlaps(windows, start, end) for start, end in shifts(job))


def deadlines(job: Job) -> Floats:
    """Per street, the first time after the start that the clock shows its deadline; inf if it has none."""
    start = first_start(job) + 1e-3
    return np.nan_to_num(start + (job.services.deadline_s - start) % DAY_S, nan=np.inf).round(3)


def breaks_of(job: Job, vehicle_type: int) -> dict[int, engine.Break]:
    """The breaks that fall in a truck's shift, in time order, by their place in the job."""
    (start, end), truck = shifts(job)[vehicle_type], job.fleet[vehicle_type]
    found = {}
    for place, rest in enumerate(job.breaks):
        if not rest.after_start:
            latest = next_after(rest.latest_s, start)
            earliest = latest - (rest.latest_s - rest.earliest_s) % DAY_S
        else:
            left = truck.duty.began_s if truck.duty and truck.position else start
            earliest, latest = left + rest.earliest_s, max(left + rest.latest_s, start)
        if earliest >= end or (truck.position and place in truck.position.breaks_taken):
            continue
        if rest.after_start and truck.start_range_s:
            found[place] = engine.Break(rest.earliest_s, rest.latest_s, rest.duration_s, from_departure=True)
        else:
            found[place] = engine.Break(max(earliest, start), latest, rest.duration_s)
    return dict(sorted(found.items(), key=lambda item: item[1].window(start)[1]))


def longest_gap(windows: tuple[Window, ...], start_s: float, end_s: float) -> float:
    """The longest stretch between two times that daily windows leave free."""
    days = np.arange(start_s // DAY_S - 1, end_s // DAY_S + 1) * DAY_S
    blocked = sorted((day + a, day + a + ((b - a) % DAY_S or DAY_S)) for day in days.tolist() for a, b in windows)
    longest, free_from = 0.0, start_s
    for opens, closes in [*blocked, (end_s, end_s)]:
        longest, free_from = max(longest, min(opens, end_s) - free_from), max(free_from, closes)
    return longest


def too_short(job: Job, hours: Texts, length_m: Floats, kmh: Floats, extra_s: Floats | float = 0.0) -> Flags:
    """Rows whose hours leave no gap, in any shift, in which to cover them at their [row, hour] speeds."""
    blocked = np.zeros(len(hours), bool)
    for windows, rows in by_hours(on_clock(job, hours)):
        extra = np.broadcast_to(extra_s, len(hours))[rows]
        quickest, slowest = (length_m[rows] * 3.6 / pick(kmh[rows], axis=1) + extra for pick in (np.max, np.min))
        in_shift = max(longest_gap(windows, start, end) for start, end in shifts(job))
        never = slowest >= longest_gap(windows, 0.0, 2 * DAY_S)
        blocked[rows] = never | ((quickest >= in_shift) & in_some_shift(job, windows))
    return blocked
