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
    """When each type of truck leaves, and by when it must be home."""
    starts = np.array([vehicle.start_s for vehicle in job.fleet], float)
    wrapped = np.where(starts < DAY_S / 2, starts + DAY_S, starts)
    at_night = ((starts >= NIGHT[0]) | (starts < NIGHT[1])).all()
    if np.ptp(wrapped) < np.ptp(starts) and (at_night or np.ptp(wrapped) <= ONE_NIGHT_S):
        starts = wrapped
    return [(start, start + vehicle.shift_s) for start, vehicle in zip(starts.tolist(), job.fleet, strict=True)]


def first_start(job: Job) -> float:
    return min(start for start, _ in shifts(job))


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
    (start, end), position = shifts(job)[vehicle_type], job.fleet[vehicle_type].position
    found = {}
    for place, rest in enumerate(job.breaks):
        latest = next_after(rest.latest_s, start)
        earliest = latest - (rest.latest_s - rest.earliest_s) % DAY_S
        if earliest < end and not (position and place in position.breaks_taken):
            found[place] = engine.Break(max(earliest, start), latest, rest.duration_s)
    return dict(sorted(found.items(), key=lambda item: item[1].latest))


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
