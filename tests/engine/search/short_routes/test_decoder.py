import numpy as np
import pytest

from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.search.short_routes.decoder import decode
from curbtime.engine.search.short_routes.prepare import prepare
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.travel.arrival import from_speeds
from tests.engine.search.short_routes.plain import KINDS, enumerated, random_problem, timer


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_decoder_equals_enumeration(kind, seed):
    problem, rng = random_problem(seed, kind), np.random.default_rng(seed)
    tables, duration = prepare(problem, SearchSettings()), timer(problem)
    for size in range(7):
        order = rng.permutation(6)[:size]
        least, modes = decode(tables.timetable, tables.legs.start, order)
        assert least == pytest.approx(enumerated(problem, duration, order), abs=1e-4)
        assert duration(modes) == pytest.approx(least, abs=1e-4)
        assert problem.services.of_mode[modes].tolist() == order.tolist()


@pytest.mark.parametrize(("start", "ends"), [(1.0, [5, 7, 8]), (5.0, [7, 8, 8.5])])
def test_a_lead_of_four_shrinks_to_a_half_as_in_appendix_b(start, ends):
    functions = from_speeds([4, 2, 1], [0, 2, 4, 6], [0, 5, 0, 7, 0, 8], [1, 2] * 3)
    steps = np.arange(3)
    graph = Graph(np.arange(4), steps, steps + 1, steps, np.zeros(3, np.int64))
    services = Services(np.ones(3), np.arange(4), steps, steps + 1, steps)
    for count, end in enumerate(ends, 1):
        problem = Problem(functions, graph, services, (VehicleType(0, count, start=start),))
        duration, _ = decode(prepare(problem, SearchSettings()).timetable, start, steps[:count])
        assert start + duration == pytest.approx(end)
