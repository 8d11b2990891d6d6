import pytest

from curbtime.engine.solve import default_time_limit_s
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.solving.run import Run


@pytest.mark.parametrize(
    ("options", "limit_s"),
    [
        ({}, default_time_limit_s(10_000)),
        ({"iterations": 5}, None),
        ({"time_limit_s": 1000}, 900),
        ({"exact": True}, default_time_limit_s(10_000)),
        ({"exact": True, "time_limit_s": 300}, 30),
        ({"exact": True, "time_limit_s": 1100}, default_time_limit_s(10_000)),
        ({"exact": True, "time_limit_s": 1100, "iterations": 5}, 150),
    ],
)
def test_a_search_leaves_most_of_the_time_to_a_proof(options, limit_s):
    run = Run(SolveOptions(**options), None, None)
    assert run.search_limit_s(10_000, reserve_s=100) == (limit_s and pytest.approx(limit_s, rel=0.1))
