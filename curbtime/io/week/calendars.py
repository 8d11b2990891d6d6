"""The dates of collections, with public holidays, and a calendar file for each zone."""

import hashlib
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import holidays
import icalendar

from curbtime.errors import InputError
from curbtime.model.week import FORTNIGHT, Week, days_in
from curbtime.model.wording import quoted

PRODUCT = "-//Curbtime//Collection days//EN"
HOLIDAY_WORDS = {
    "slide": "After a public holiday, that day's collection and the rest of the week's are a day later.",
    "next": "A collection that falls on a public holiday is made on the next working day.",
    "skip": "There is no collection on a public holiday.",
    "work": "Collections go on as usual on public holidays.",
}
_DAY = timedelta(days=1)


class Collection(NamedTuple):
    day: int  # of the fortnight
    usual: date
    actual: date | None  # None: left out
    holiday: str = ""  # the one that moved it


def public_holidays(region: str) -> Mapping[date, str]:
    """Those of a country, or of a part of one: `DE`, `DE-BW` or `US-DC`. None for an empty text."""
    country, _, part = region.strip().upper().replace("_", "-").partition("-")
    if not country:
        return {}
    try:
        return holidays.country_holidays(country, subdiv=part or None)
    except NotImplementedError:
        parts = holidays.list_supported_countries().get(country)
        hint = f"{country} has the regions {', '.join(parts)}" if parts else "Write an ISO code, such as GB or DE-BW"
        raise InputError(f"No public holidays are known for {quoted(region)}. {hint}.") from None


def collections(week: Week) -> list[Collection]:
    """Every working day's date from the calendar's start on. The week of the start is week 1 of the fortnight."""
    calendar, start = week.calendar, week.calendar.first_day
    off = {} if calendar.rule == "work" else public_holidays(calendar.holidays)
    monday, found = start - start.weekday() * _DAY, list[Collection]()
    for offset in range(7 * calendar.weeks + start.weekday()):
        usual = actual = monday + offset * _DAY
        if usual.weekday() not in week.weekdays:
            continue
        cause = off.get(usual, "")
        if calendar.rule == "slide" and usual.weekday() != week.weekdays[0] and (before := found[-1].actual):
            actual, cause = max(usual, before + _DAY), cause or found[-1].holiday
        # Sliding may take a crew into Saturday; otherwise only the working days are used.
        days = {*week.weekdays, *range(6 if calendar.rule == "slide" else 0)}
        while actual in off or actual.weekday() not in days:
            actual += _DAY
        is_skipped = calendar.rule == "skip" and actual != usual
        found.append(Collection(offset % FORTNIGHT, usual, None if is_skipped else actual, cause * (actual != usual)))
    return [each for each in found if each.usual >= start]


def calendar_file(title: str, what: str, pattern: int, dates: list[Collection]) -> bytes:
    """An iCalendar file of whole-day events, each with a reminder on the evening before."""
    calendar, days = icalendar.Calendar(), days_in(pattern)
    for name, value in (("prodid", PRODUCT), ("version", "2.0"), ("x-wr-calname", title)):
        calendar.add(name, value)
    zone, now = hashlib.sha256(title.encode(errors="replace")).hexdigest()[:16], datetime.now(UTC)
    for day, usual, actual, holiday in dates:
        if day not in days or actual is None:
            continue
        event, alarm = icalendar.Event(), icalendar.Alarm()
        event.add("uid", f"{usual:%Y%m%d}-{zone}@curbtime")
        event.add("dtstamp", now)
        event.add("dtstart", actual)
        event.add("dtend", actual + _DAY)
        event.add("summary", what + f" (moved for {holiday})" * bool(holiday))
        event.add("transp", "TRANSPARENT")
        for name, content in (("action", "DISPLAY"), ("description", what), ("trigger", timedelta(hours=-6))):
            alarm.add(name, content)
        event.add_component(alarm)
        calendar.add_component(event)
    return bytes(calendar.to_ical())
