from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from curbtime.engine.studies.generator import draw_speeds
from curbtime.engine.studies.scenarios import draw_luck
from curbtime.engine.travel.arrival import durations
from curbtime.io.whatif.instances import traffic_of
from tests.engine.studies.rings import ring

TIMES = np.linspace(0, 250, 26)


@pytest.mark.parametrize(
    ("level", "lows", "highs"),
    [
        ("L", [0.6, 0.8, 1.0, 0.9, 1.0, 0.8, 0.6], [0.9, 1.0, 1.3, 1.1, 1.3, 1.0, 0.9]),
        ("M", [0.5, 0.7, 1.0, 0.8, 1.0, 0.7, 0.5], [0.8, 1.0, 1.4, 1.2, 1.4, 1.0, 0.8]),
        ("H", [0.4, 0.6, 1.0, 0.7, 1.0, 0.6, 0.4], [0.7, 1.0, 1.6, 1.3, 1.6, 1.0, 0.7]),
    ],
)
def test_the_generator_fills_the_papers_ranges(level, lows, highs):
    changes, speeds = draw_speeds(3000, level, 420, seed=1)
    assert (speeds.min(axis=0).tolist(), speeds.max(axis=0).tolist()) == (lows, highs)
    assert (np.diff(changes) > 0).all()
    assert np.unique(changes).tolist() == list(range(21, 420, 21))


def test_luck_is_a_truncated_normal_with_or_without_correlation():
    random, law = np.random.default_rng(3), stats.truncnorm(-1, 1).cdf
    assert stats.kstest(draw_luck(50_000, random), law).pvalue > 0.01
    pairs = np.array([draw_luck(2, random, 0.5) for _ in range(3000)])
    assert stats.kstest(pairs[:, 0], law).pvalue > 0.01
    assert 0.4 < np.corrcoef(pairs.T)[0, 1] < 0.55


def test_the_forecast_is_the_instance_itself():
    instance = ring()
    traffic, expected = traffic_of(instance), durations(instance.problem.functions, TIMES)
    assert np.allclose(durations(traffic.forecast().functions, TIMES), expected)
    assert np.allclose(durations(traffic.scenario(0.0, 3, seed=1).functions, TIMES), expected)


def test_serving_shares_the_luck_of_driving_and_stays_within_sigma():
    traffic = traffic_of(ring())
    late = np.array([1000.0])  # only the last speed counts
    factor = (
        durations(traffic.forecast().functions, late) / durations(traffic.scenario(0.4, 0, seed=1).functions, late)
    ).ravel()
    assert 0.6 <= factor.min() < 0.8 < 1.2 < factor.max() <= 1.4
    assert np.allclose(factor[traffic.links :], factor[traffic.link[traffic.links :]])


@pytest.mark.parametrize(("period", "start", "end"), [(0.0, 30.0, 150.0), (200.0, 170.0, 260.0)])
def test_a_steady_speed_keeps_the_average_pace_of_the_shift(period, start, end):
    traffic = traffic_of(ring())
    fleet = (replace(traffic.outline.fleet[0], start=start, end=end),)
    traffic = replace(traffic, outline=replace(traffic.outline, fleet=fleet), period=period)
    clock = (np.arange(start, end) + 0.5) % (period or np.inf)
    rows = zip(traffic.since.reshape(-1, 7), traffic.speed.reshape(-1, 7), strict=True)
    pace = np.array([np.mean(1 / speed[np.searchsorted(since, clock) - 1]) for since, speed in rows])
    assert np.allclose(durations(traffic.steady(uniform=False).functions, TIMES), (traffic.length * pace)[:, None])
    uniform = durations(traffic.steady(uniform=True).functions, TIMES) / traffic.length[:, None]
    assert np.allclose(
        uniform[: traffic.links], np.average(pace[: traffic.links], weights=traffic.length[: traffic.links])
    )
    assert traffic.varies
    assert not replace(traffic, speed=np.repeat(pace, 7)).varies
