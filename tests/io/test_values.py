import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbtime.errors import InputError
from curbtime.io import values
from curbtime.io.import_options import parse_columns
from curbtime.model import clock


@pytest.mark.parametrize(
    ("text", "number"),
    [("7.5", 7.5), (" 7,5 ", 7.5), ("1 200", 1200), ("1\u202f200,5", 1200.5), ("1,200.5", 1200.5), ("−3", -3),
     ("1.200,5", 1200.5), ("1'200", 1200), ("1e3", 1000), (".5", 0.5), ("0,125", 0.125), ("1.234", 1.234), ("١٢", 12)],
)  # fmt: skip
def test_numbers(text, number):
    assert values.parse_number(text) == number


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1,2,3", "7 5", "1.2.3", "12kg"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(InputError, match="not a number"):
        values.parse_number(text)


def test_an_ambiguous_number_is_refused_unless_only_one_reading_makes_sense():
    with pytest.raises(InputError, match=r"could be 1\.2 or 1200"):
        values.parse_number("1,200")
    assert values.parse_number("1,200", high=100) == 1.2


@pytest.mark.parametrize(
    ("text", "hours"),
    [("7", 7), ("07:00", 7), ("7 AM", 7), ("7pm", 19), ("12 a.m.", 0), ("12 PM", 12), ("0730", 7.5), ("730", 7.5),
     ("7h30", 7.5), ("7.30", 7.5), ("07:30:00", 7.5), ("7:30\u202fPM", 19.5), ("24:00", 24), ("noon", 12), ("22h", 22)],
)  # fmt: skip
def test_clock_times(text, hours):
    assert clock.parse_clock(text) == hours * 3600


@pytest.mark.parametrize("text", ["25", "7.5", "7:60", "13 PM", "24:01", "-1", ""])
def test_impossible_times_are_refused(text):
    with pytest.raises(InputError, match="not a time"):
        clock.parse_clock(text)


@pytest.mark.parametrize(
    "text",
    ["-33.5,-70.25", " -33.5 , -70.25 ", "-33.5 -70.25", "(-33.5, -70.25)", "33.5S 70.25W", "33.5° S, 70.25° W",
     "-33,5; -70,25", "-33,5 -70,25", "-33,5, -70,25", "−33.5,−70.25", "70.25 W 33.5 S", "S33.5 W70.25",
     "33°30'S 70°15'00\"W", "33° 30′ S 70° 15′ 0″ W"],
)  # fmt: skip
def test_places_south_and_west_of_zero(text):
    assert values.parse_point(text) == (-33.5, -70.25)


def test_a_sign_survives_zero_degrees():
    assert values.parse_point("51°30', -0°30'") == (51.5, -0.5)


@pytest.mark.parametrize("text", ["48,2,16,3", "122.3,37.8", "1 N, 2 S", "-3 S, 4", "48.2", "48,2 16.3,5,5", "nan,1"])
def test_doubtful_places_are_refused(text):
    with pytest.raises(InputError):
        values.parse_point(text)


def test_compound_values():
    assert values.parse_site("38.95, -76.99, 20 min") == (38.95, -76.99, 20)
    assert values.parse_box("-77.1 38.9 -77 39") == (-77.1, 38.9, -77, 39)
    assert values.parse_break("11 AM – 1 PM, 30") == (11 * 3600, 13 * 3600, 30)
    assert clock.parse_window("1-3 pm") == (13 * 3600, 15 * 3600)
    assert values.parse_numbers("5; 10,5; 30", 3, "delays") == (5, 10.5, 30)
    assert [values.parse_hours(text) for text in ("7,5", "7:30", "7h30", "450 min", "7.5 hours")] == [7.5] * 5
    assert clock.parse_weekdays("Fri - Mon, wednesdays") == {4, 5, 6, 0, 2}
    assert clock.parse_weekdays("Weekend") == {5, 6}
    assert parse_columns(["Speed = avg spd"]) == {"speed": "avg spd"}


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.text("0123456789 .,;:-+°'\"NSEWaphme²٣", max_size=16) | st.text(max_size=8))
def test_any_text_gives_a_value_or_our_own_error(text):
    for name in ("number", "clock", "window", "hours", "break", "weekdays", "point", "site", "box"):
        try:
            value = getattr(clock if name in ("clock", "window", "weekdays") else values, f"parse_{name}")(text)
        except InputError:
            continue
        assert "nan" not in repr(value)
        assert "inf" not in repr(value)
