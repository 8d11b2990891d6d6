from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model.network import Restriction
from curbtime.model.plan import Plan, Route, Steps
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.planning.matching.refresh import refresh_network
from tests.planning.matching.suburb import network_of, street_at

OLD = [[(0, 0), (50, 0), (200, 0)], [(200, 0), (200, 100)], [(200, 100), (200, 200)], [(0, 0), (0, 150)]]


@pytest.fixture
def project():
    network = network_of([(line, {"name": f"Street {n}", "osm_way_id": n + 1}) for n, line in enumerate(OLD)])
    project = Project.new(
        replace(network, restrictions=(Restriction((0, 2)),), turning_places=(0,)).updated(
            1, closed_hours="07:00-08:00"
        )
    )
    services = project.jobs[0].services.updated(
        [0, 1, 2, 3],
        sides=[Sides.FORWARD, Sides.BOTH, Sides.BOTH, Sides.ONE],
        demand=[[8, 0], [1, 2], [3, 4], [5, 5]],
        territory=[["a", ""], ["b", "c"], ["b", "c"], ["d", "d"]],
    )
    plan = Plan((Route(1, "Truck", 0, Steps.filled(2, street=[0, 3])),), 0.0, True)
    project = project.with_job(replace(project.jobs[0], services=services, plans=(plan,)))
    return replace(project, speeds=project.speeds.with_table([0], 11.0))


@pytest.mark.parametrize("moved_m", [0, 3])
def test_ways_that_were_split_joined_turned_and_renumbered_keep_their_work(project, moved_m):
    lines = [[(200, 0), (200, 100), (200, 200)], [(200, 0), (50, 0)], [(0, 0), (50, 0)], [(200, 200), (300, 200)]]
    network = network_of([(np.add(line, moved_m).tolist(), {"osm_way_id": 90 + n}) for n, line in enumerate(lines)])
    moved, report = refresh_network(project, network)
    services = moved.jobs[0].services
    assert services.sides.tolist() == [Sides.BOTH, Sides.BACKWARD, Sides.FORWARD, Sides.NONE]
    assert services.demand[:3] == pytest.approx(np.array([[4, 6], [0, 6], [2, 0]]), abs=0.2)
    assert np.nansum(services.demand) == pytest.approx(18)
    assert services.territory[:3].tolist() == [["b", "c"], ["", "a"], ["a", ""]]
    assert (moved.speeds.drive_kmh(moved.network)[1:3, :, 7] == 11).tolist() == [[False, True], [True, False]]
    assert [rule.links for rule in moved.network.restrictions] == [(3, 0)]
    assert moved.network.turning_places == (3,)
    assert moved.jobs[0].plans[0].routes[0].steps.street.tolist() == [street_at(network, 150, 0), -1]
    assert [(miss.label, "served" in miss.reason) for miss in report.misses] == [("Street 3", True)]


def test_the_same_map_changes_nothing(project):
    moved, report = refresh_network(project, replace(project.network, restrictions=()))
    assert moved.fingerprint(moved.jobs[0]) == project.fingerprint(project.jobs[0])
    assert not report.misses


def test_a_tiny_street_whose_node_was_moved_keeps_its_work():
    old = network_of([([(0, 0), (100, 0)], {}), ([(100, 0), (101, 0)], {})])
    project = Project.new(old)
    job = replace(project.jobs[0], services=project.jobs[0].services.updated(1, sides=Sides.ONE))
    moved = network_of([([(0, 0), (100, 0)], {}), ([(100, 0), (101, 3)], {})])
    moved = replace(moved, geometry=replace(moved.geometry, node_id=old.geometry.node_id))
    assert refresh_network(project.with_job(job), moved).project.jobs[0].services.required.tolist() == [False, True]


def test_a_map_of_another_town_is_refused(project):
    with pytest.raises(InputError, match="none of the project's streets"):
        refresh_network(project, network_of([([(5000, 0), (5100, 0)], {})]))
