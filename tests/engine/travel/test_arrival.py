import math

import numpy as np
import pytest

from curbtime.engine.travel.arrival import DAY_S, arrival, concatenate, constant, departure, from_hourly, from_speeds
from curbtime.engine.travel.closures import with_closures


def integrate(time, length, speed_at, next_change):
    while (next_change(time) - time) * speed_at(time) < length:
        length, time = length - (next_change(time) - time) * speed_at(time), next_change(time)
    return time + length / speed_at(time)


@pytest.mark.parametrize("seed", range(20))
def test_closed_form_equals_integration(seed):
    random = np.random.default_rng(seed)
    since = np.r_[0, np.sort(random.uniform(1, 100, seed % 7))]
    speed, length = random.choice([0.3, 1, 1, 2.5], len(since)), random.uniform(0, 80)
    functions = from_speeds([length], [0, len(since)], since, speed)
    for time in [*since, *random.uniform(0, 150, 30)]:
        expected = integrate(
            time, length, lambda t: speed[since <= t][-1], lambda t: min(since[since > t], default=math.inf)
        )
        assert arrival(functions, 0, time) == pytest.approx(expected)
        assert departure(functions, 0, expected) == pytest.approx(time, abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_hourly_speeds_repeat_every_day(seed):
    random = np.random.default_rng(seed)
    speed, length = random.choice([2.0, 8.0, 8.0, 14.0], 24), 10 ** random.uniform(0, 6)
    functions = concatenate([constant([3.0]), from_hourly([length], [speed])])
    for time in [0.0, DAY_S, *random.uniform(0, 3 * DAY_S, 40)]:
        expected = integrate(time, length, lambda t: speed[int(t // 3600) % 24], lambda t: (t // 3600 + 1) * 3600)
        assert arrival(functions, 1, time) == pytest.approx(expected, abs=1e-5)
        assert departure(functions, 1, expected) == pytest.approx(time, abs=1e-5)
        assert arrival(functions, 0, time) == pytest.approx(time + 3)


@pytest.mark.parametrize(
    ("time", "expected"),
    [(3000, 3100), (7100, 7200), (7101, 9100), (8000, 9100), (9000, 9100), (82_750, DAY_S + 700), (DAY_S, DAY_S + 700)],
)
def test_a_truck_waits_until_it_can_pass_a_closure_whole(time, expected):
    closed = with_closures(constant([100.0]), {0: [(7200, 8000), (8050, 9000), (82_800, 600)]})
    assert arrival(closed, 0, float(time)) == pytest.approx(expected)
    assert departure(closed, 0, float(expected)) == pytest.approx(expected - 100)


def test_closures_that_leave_no_time_are_refused():
    with pytest.raises(ValueError, match="no time to pass"):
        with_closures(constant([100.0]), {0: [(50, DAY_S)]})
