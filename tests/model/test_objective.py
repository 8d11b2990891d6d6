from curbtime.engine.objective import Objective as EngineObjective
from curbtime.model.objective import Objective


def test_the_planner_and_the_engine_mean_the_same_by_each_objective():
    ours = {aim.value: (aim.is_money, aim.adds_routes) for aim in Objective}
    assert ours == {aim.value: (aim.is_money, aim.is_sum) for aim in EngineObjective}


def test_no_two_objectives_are_priced_alike():
    assert len({(aim.is_money, aim.adds_routes) for aim in Objective}) == len(Objective)
