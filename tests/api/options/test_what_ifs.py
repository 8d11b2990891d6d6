import pytest

from curbtime.api.options.what_ifs import parse_fleets, parse_sigmas, parse_starts
from curbtime.errors import InputError


@pytest.mark.parametrize(
    ("text", "hours"),
    [("5, 06:30", [5, 6.5]), ("04:00-06:00", [4, 5, 6]), ("23:30 to 0:30/30; 7 AM", [23.5, 0, 0.5, 7])],
)
def test_starts(text, hours):
    assert [start / 3600 for start in parse_starts(text)] == hours


def test_fleets_and_sigmas():
    assert parse_fleets("7, 3-5, 4") == (3, 4, 5, 7)
    assert parse_sigmas("0.1, 0.25 .5") == (0.1, 0.25, 0.5)


@pytest.mark.parametrize(
    ("parse", "text"),
    [(parse_starts, t) for t in (",", "soon", "5-7/0", "5/30")] + [(parse_fleets, t) for t in ("0", "2.5", "-1", "3-")],
)
def test_nonsense_is_refused(parse, text):
    with pytest.raises(InputError):
        parse(text)
