from itertools import permutations

from curbtime.engine.drive import drive
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.formulation.timing import Scheduler
from curbtime.planning.formulation.visits import routes_of
from tests.planning.towns import Town


def test_a_whole_block_and_a_second_pass_of_its_first_piece_are_read_back_in_their_order():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (100, 200)}, ">ab >bc >cda").set("ab bc", name="Main")
    model = prepare(town.project, town.asking(town.job("ab bc", sides="one"), "ab", passes=2))
    assert sorted(len(model.streets_of(service)) for service in range(len(model.passes))) == [1, 2]
    for modes in permutations(model.problem.services.first_mode[:-1].tolist()):
        route = Route(0, tuple(Visit(Kind.SERVE, mode) for mode in modes))
        plan = Scheduler(model).plan(drive(model.problem, [route]))
        assert routes_of(model, plan) == {1: route}
