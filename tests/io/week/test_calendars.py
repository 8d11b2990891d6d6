from dataclasses import replace
from datetime import date

import icalendar
import pytest

from curbtime.errors import InputError
from curbtime.io.week.calendars import calendar_file, collections, public_holidays
from curbtime.model.week import Calendar, Week, parse_pattern


def dates(start, rule="slide", weeks=1, region="DE-BW"):
    return collections(replace(Week.new("Refuse", 1), calendar=Calendar(start, weeks, region, rule)))


@pytest.mark.parametrize(
    ("rule", "days"),
    [("slide", [4, 5, 7, 8, 9]), ("next", [4, 5, 7, 7, 8]), ("skip", [4, 5, None, 7, 8]), ("work", [4, 5, 6, 7, 8])],
)
def test_epiphany_moves_the_week_by_its_rule(rule, days):
    assert [each.actual and each.actual.day for each in dates("2027-01-04", rule)] == days


def test_sliding_passes_over_sundays_and_further_holidays():
    friday = dates("2026-12-21")[-1]  # Christmas Day, and Saturday is a holiday too
    assert (friday.usual, friday.actual) == (date(2026, 12, 25), date(2026, 12, 28))
    assert dates("2026-12-21", weeks=2)[5].actual == date(2026, 12, 28)


def test_a_fortnightly_calendar_counts_from_the_week_of_its_start():
    text = calendar_file("Town; Glass", "Glass, too", parse_pattern("Wed-1"), dates("2027-01-05", weeks=5))
    events = icalendar.Calendar.from_ical(text).walk("VEVENT")
    assert [event.decoded("dtstart") for event in events] == [date(2027, 1, 7), date(2027, 1, 20), date(2027, 2, 3)]
    assert events[0]["summary"].startswith("Glass, too (moved for ")
    assert events[1]["summary"] == "Glass, too"
    assert len({event["uid"] for event in events}) == 3


def test_an_unknown_region_or_date_is_refused():
    with pytest.raises(InputError, match=r"DE has the regions .*BW"):
        public_holidays("de-xx")
    with pytest.raises(InputError, match="2027-01-04"):
        Calendar("04/01/2027")
