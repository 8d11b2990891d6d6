import pytest

from curbtime.model.clock import format_clock, format_duration, format_windows, parse_windows
from curbtime.model.wording import amount, counted


@pytest.mark.parametrize("text", ["13:00-15:00", "1-3 PM", "1 pm to 3 pm", "1300–1500", "13h-15h"])
def test_closed_hours_are_read_like_any_other_span(text):
    assert format_windows(parse_windows(f"7:30-9; {text}")) == "07:30-09:00, 13:00-15:00"


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (-1e-12, "0"), (0.00004, "0.00004"), (2.5, "2.5"), (999.6, "1,000"), (1200, "1,200")]
)
def test_an_amount_has_no_exponent(value, text):
    assert amount(value, "t") == f"{text} t"


def test_counts_and_durations():
    assert [counted(1, "pass"), counted(1200, "pass")] == ["1 pass", "1,200 passes"]
    assert [format_duration(s) for s in (40, 3599, 11_100)] == ["40 s", "1 h 00 min", "3 h 05 min"]
    totals = [format_duration(hours * 3600) for hours in (98.99, 101.9, 1200.5)]
    assert totals == ["98 h 59 min", "101 h 54 min", "1,200 h 30 min"]


def test_a_start_and_a_duration_add_up_to_the_finish_that_is_shown():
    assert (format_duration(28_240), format_clock(6 * 3600 + 28_240)) == ("7 h 51 min", "13:51")
    assert format_windows(((0, 86_399),)) == "00:00-24:00"
