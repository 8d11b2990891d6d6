"""The conditions of `*:conditional` tags: hours, sizes and purposes, joined by AND.

A plan has weekdays but no date or weather, so a condition surely holds at some hours and possibly at others.
A ban counts whenever it possibly holds, and a permission only when it surely does.
"""

import operator
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache, reduce
from typing import NamedTuple

from curbtime.model.clock import ALWAYS, NEVER, WEEK_MINUTES, WeekHours
from curbtime.model.tags.measures import TruckSize, size_m, weight_t

_WEEKS_AHEAD = 53
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_MEASURES = {
    **dict.fromkeys(("weight", "weightrating", "gcweight", "gcweightrating"), "weight_t"),
    "height": "height_m",
    "width": "width_m",
    "length": "length_m",
    "axleload": "axle_load_t",
}
_OUR_PURPOSES = {"destination", "delivery", "deliveries", "loading"}
_OTHERS = {
    *("disabled", "emergency", "doctor", "taxi", "bus", "psv", "bicycle", "motorcycle", "moped", "foot"),
    *("agricultural", "forestry", "military", "permit", "permit_holder", "hazmat", "caravan", "trailer"),
}
_UNFORESEEN = {
    *("wet", "dry", "snow", "ice", "flood", "fog", "winter", "summer", "flashing", "private", "service"),
    *("customers", "residents", "hgv", "goods", "occupants", "stay", "wheels", "axles", "fuel", "emissions"),
}
_SHORT_DAY = {"dawn": "10:00", "sunrise": "10:00", "sunset": "15:00", "dusk": "15:00"}
_LONG_DAY = {"dawn": "03:00", "sunrise": "03:00", "sunset": "23:00", "dusk": "23:00"}
_DAY = r"(?:Mo|Tu|We|Th|Fr|Sa|Su)\b"
_SAME_EVERY_WEEK = re.compile(r"(?:mo|tu|we|th|fr|sa|su|ph|off|24/7|\d\d?:\d\d|[-,; ])*", re.IGNORECASE)


class Condition(NamedTuple):
    surely: WeekHours = ALWAYS
    possibly: WeekHours = ALWAYS
    sizes: tuple[tuple[str, str, float], ...] = ()  # such as ("weight_t", ">", 7.5)
    needs_business: bool = False  # holds only for a truck that has work there
    readable: bool = True

    def hours_for(self, truck: TruckSize, at_work: bool) -> tuple[WeekHours, WeekHours]:
        """When it surely holds, and when it possibly does."""
        fits = all(_COMPARE[sign](getattr(truck, measure), figure) for measure, sign, figure in self.sizes)
        return (self.surely, self.possibly) if fits and (at_work or not self.needs_business) else (NEVER, NEVER)


_UNREADABLE = Condition(NEVER, readable=False)


def clauses(text: str) -> Iterator[tuple[str, Condition]]:
    """Each value of a conditional tag with its condition. Brackets are often missing, so only the @ is trusted."""
    values, *rests = text.split("@")
    if not rests:
        yield values.strip().lower(), _UNREADABLE
    for place, rest in enumerate(rests, 1):
        condition, following = rest, ""
        if place < len(rests) and (parts := re.fullmatch(r"(.*\)) *[;,]?([^()]*)|(.*);(.*)", rest)):
            condition, following = parts[1] or parts[3] or "", parts[2] or parts[4] or ""
        if values.strip():
            yield values.strip().lower(), read_condition(condition)
        values = following


@lru_cache(maxsize=4096)
def read_condition(text: str) -> Condition:
    texts = [part.strip("(); ") for part in re.split(r"\band\b|&&?", text, flags=re.IGNORECASE)]
    parts = list(map(_part, texts))
    unread = (own for own, part in zip(texts, parts, strict=True) if not part.readable)
    if any(re.search(r"[;,]|\bor\b", own, re.IGNORECASE) for own in unread):
        return _UNREADABLE  # it lists other cases, which the rest of it does not narrow
    possibly = reduce(operator.and_, (part.possibly for part in parts))
    if not possibly and all(part.possibly for part in parts):  # "07:00-09:00 and 16:00-18:00" means both
        possibly = reduce(operator.or_, (part.possibly for part in parts if part.possibly != ALWAYS))
    return Condition(
        reduce(operator.and_, (part.surely for part in parts)),
        possibly,
        tuple(size for part in parts for size in part.sizes),
        any(part.needs_business for part in parts),
        all(part.readable for part in parts),
    )


def _part(text: str) -> Condition:
    if compared := re.fullmatch(r"(?:max)?(\w+) *([<>]=?|=) *([^;<>]+)", text.lower()):
        measure = _MEASURES.get(compared[1])
        if measure is None:
            return Condition(NEVER, readable=compared[1] in _UNFORESEEN)
        figure = (weight_t if measure.endswith("_t") else size_m)(compared[3])
        is_clear = compared[2] in _COMPARE and 0 < figure < float("inf")
        return Condition(sizes=((measure, compared[2], figure),)) if is_clear else _UNREADABLE
    words = set(re.split(r" *(?:[;,]|\bor\b) *", text.lower()))
    if words <= _OUR_PURPOSES | _OTHERS | _UNFORESEEN:
        if words & _OUR_PURPOSES:
            return Condition(needs_business=True)
        return Condition(NEVER, ALWAYS if words & _UNFORESEEN else NEVER)
    return _hours(text)


def _hours(text: str) -> Condition:
    from opening_hours import ParserError  # type: ignore[attr-defined]  # its stubs lack it

    text = re.sub(r"(\d:\d\d):\d\d", r"\1", re.sub(r"\b(\d\d?)\.(\d\d)\b(?!\.)", r"\1:\2", text.replace("–", "-")))
    try:
        weeks = [week for reading in _readings(text) for week in _weeks(reading)]
        alone = [week for rule in _each_rule(text) for reading in _readings(rule) for week in _weeks(reading)]
    except ParserError:
        return _UNREADABLE
    surely = reduce(operator.and_, (sure for sure, _ in weeks))
    return Condition(surely, reduce(operator.or_, (possible for _, possible in weeks + alone)))


def _each_rule(text: str) -> Iterator[str]:
    """Each rule of some opening hours, to be read by itself.

    By the grammar a later rule replaces an earlier one on its days, but mappers often mean both.

    So each may hold by itself, less the days that are off. The small hours of its night may outlast even those.
    """
    rules = [rule.strip() for rule in text.split(";") if rule.strip()]
    is_off = re.compile(r"\b(off|closed)\b").search
    for place, rule in enumerate(rules, 1):
        if len(rules) > 1 and not is_off(rule):
            yield rule if _crosses_midnight(rule) else "; ".join([rule, *filter(is_off, rules[place:])])


def _readings(text: str) -> set[str]:
    """What some opening hours may mean, whatever the season and the school term. A Sunday may be a public holiday."""
    in_holidays = re.sub(rf"\bSH\b(?: (?={_DAY}))|(\bSH\b)", lambda at: "Mo-Su" * bool(at[1]), text)
    on_a_holiday = re.sub(rf"\bPH\b(?! *[-+]| {_DAY})", "Su", text)
    return {
        re.sub("|".join(day), lambda event, day=day: day[event[0]], reading)  # type: ignore[misc]
        for reading in {text, in_holidays, on_a_holiday}
        for day in (_SHORT_DAY, _LONG_DAY)
    }


def _crosses_midnight(rule: str) -> bool:
    return any(int(end) < int(start) for start, end in re.findall(r"(\d\d?):\d\d *- *(\d\d?):", rule))


def _weeks(text: str) -> list[tuple[WeekHours, WeekHours]]:
    """For each week of the coming year: when the hours hold, and when they may. A comment leaves them in doubt."""
    from opening_hours import OpeningHours, State

    monday = datetime.combine(date.today() - timedelta(date.today().weekday()), time())
    count = 1 if _SAME_EVERY_WEEK.fullmatch(text) else _WEEKS_AHEAD
    sure = possible = 0
    for start, end, state, comment in OpeningHours(text).intervals(monday, monday + timedelta(weeks=count)):
        first, last = ((moment - monday) // timedelta(minutes=1) for moment in (start, end))
        span = (1 << last) - (1 << first)
        if state != State.CLOSED or comment:
            possible |= span
        if state == State.OPEN and not comment:
            sure |= span
    shifts = range(0, count * WEEK_MINUTES, WEEK_MINUTES)
    return [(WeekHours(sure >> by) & ALWAYS, WeekHours(possible >> by) & ALWAYS) for by in shifts]
