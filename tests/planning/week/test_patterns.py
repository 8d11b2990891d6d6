from dataclasses import replace

import pytest

from curbtime.errors import InputError
from curbtime.model.week import Week, parse_pattern, pattern_name, pattern_words, weeks_built_up, without_weekdays
from curbtime.planning.week import edits
from curbtime.planning.week.patterns import allowed_patterns, choices

WEEK = Week.new("Refuse", 1)


def names(patterns):
    return [pattern_name(pattern) for pattern in patterns]


@pytest.mark.parametrize(
    ("text", "name", "words"),
    [
        (" TUESDAY ", "Tue", "Tuesday"),
        ("Monday and Thursday", "Mon/Thu", "Monday and Thursday"),
        ("Tues. & Fri.", "Tue/Fri", "Tuesday and Friday"),
        ("mon-fri", "Mon/Tue/Wed/Thu/Fri", "Monday to Friday"),
        ("Wed-2", "Wed-2", "Wednesday, week 2"),
        ("Friday (week A)", "Fri-1", "Friday, week 1"),
    ],
)
def test_days_are_read_as_people_write_them(text, name, words):
    pattern = parse_pattern(text)
    assert (pattern_name(pattern), pattern_words(pattern)) == (name, words)
    assert parse_pattern(name) == parse_pattern(words) == pattern


def test_a_visit_takes_what_has_built_up_since_the_last():
    twice, fortnightly = parse_pattern("Mon/Thu"), parse_pattern("Mon-2")
    assert [weeks_built_up(twice, day) for day in (0, 1, 3)] == [4 / 7, 0, 3 / 7]
    assert [weeks_built_up(fortnightly, day) for day in (0, 7)] == [0, 2]


def test_patterns_are_evenly_spread_unless_the_planner_names_them():
    assert names(allowed_patterns(WEEK, 2)) == ["Mon/Thu", "Tue/Fri"]
    assert names(allowed_patterns(WEEK, 3)) == ["Mon/Wed/Fri"]
    assert names(allowed_patterns(edits.set_days(WEEK, range(6)), 2)) == ["Mon/Thu", "Tue/Fri", "Wed/Sat"]
    assert names(allowed_patterns(edits.set_patterns(WEEK, [parse_pattern("Mon/Wed")]), 2)) == ["Mon/Wed"]
    with pytest.raises(InputError, match="6 times a week on 5 working days"):
        allowed_patterns(WEEK, 6)
    with pytest.raises(InputError, match="Wed/Sat is not within"):
        edits.set_patterns(WEEK, [parse_pattern("Wed/Sat")])


def test_a_linked_job_follows_by_working_days():
    week = WEEK.with_schedule(replace(WEEK.schedules[0], job="Sweeping", days_after=1))
    assert [names(choice) for choice in choices(week, [1, 1], [0, 0])][3:] == [["Thu", "Fri"], ["Fri", "Mon"]]
    on_friday = choices(week, [1, 0.5], [parse_pattern("Fri"), 0])
    assert [names(choice) for choice in on_friday] == [["Fri", "Mon-1"], ["Fri", "Mon-2"]]


def test_residents_are_not_told_of_a_weekday_in_the_job_s_name():
    assert [without_weekdays(name) for name in ("Monday refuse", "Glass", "Friday")] == ["Refuse", "Glass", "Friday"]
