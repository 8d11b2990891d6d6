"""Times such as 1:00 or 2:30-3:30, by which a planner of a day shift means the afternoon."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, RANGE, Window, format_clock, overlaps, parse_clock
from curbtime.model.fleet import Vehicle
from curbtime.model.wording import quoted, tidy
from curbtime.workflows.job_setup import SetUp, fleet_after

_Fleet = Callable[[], Sequence[Vehicle]]  # worked out only if a time is in doubt
_NOON_S = DAY_S / 2
_SMALL_HOURS = re.compile(r"(?:[a-z][a-z -]* )?([1-5](?::[0-5]\d)?)(?:-([1-9](?::[0-5]\d)?))?")
_WITH_HOURS = ("bar", "close", "window", "deadline")


def with_afternoons(request: SetUp, options: JobOptions) -> SetUp:
    """Settle times such as 1:00 that may mean the afternoon.

    A break is moved to the afternoon, since no truck would take it at night. Of a street's rule, it asks.
    """
    fleet = cache(lambda: fleet_after(request))
    for name in _WITH_HOURS:
        for given in getattr(options, name):
            text = given[1] if isinstance(given, tuple) else given.partition("@")[2] if isinstance(given, str) else ""
            with blamed_on(name):
                ask_if_afternoon(text, fleet)
    breaks = [
        replace(rest, earliest_s=rest.earliest_s + _NOON_S, latest_s=rest.latest_s + _NOON_S)
        if isinstance(given, str) and not rest.after_start and _afternoon(re.split("[,;]", given)[0], fleet)
        else rest
        for given, rest in zip(options.break_, request.fields.get("breaks", ()), strict=True)
    ]
    return replace(request, fields={**request.fields, "breaks": tuple(breaks)}) if breaks else request


def ask_if_afternoon(text: str, fleet: _Fleet) -> None:
    for part in re.split("[,;@]", text):
        if times := _afternoon(part, fleet):
            night, day = ("-".join(format_clock(time_s + by_s) for time_s in times) for by_s in (0, _NOON_S))
            raise InputError(f"Does {quoted(part.strip())} mean {night} or {day}? Write the one you mean.")


def _afternoon(text: str, fleet: _Fleet) -> list[float]:
    """The one or two times in a text, if they could be on a twelve-hour clock and only the afternoon's meet a shift."""
    if not (found := _SMALL_HOURS.fullmatch(RANGE.sub("-", tidy(text).lower()))):
        return []
    times = [parse_clock(time) for time in found.groups() if time]
    first_s, last_s = times[0] - 60, times[-1] + 60
    if last_s < first_s or _meets(fleet(), (first_s, last_s)):
        return []
    return times if _meets(fleet(), (first_s + _NOON_S, last_s + _NOON_S)) else []


def _meets(fleet: Sequence[Vehicle], window: Window) -> bool:
    return any(
        overlaps((window,), truck.start_s, truck.start_s + truck.start_range_s + truck.shift_s + truck.overtime_s)
        for truck in fleet
    )
