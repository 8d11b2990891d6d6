from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.io.osm.read import read_osm
from curbtime.model import edits
from curbtime.model.columns import digest
from curbtime.model.fleet import Place
from curbtime.model.network import Access, Restriction
from curbtime.model.plan import Plan, Route, Steps
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.planning.matching.refresh import refresh_network
from tests.io.osm_text import lonlat, osm, restriction, way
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


def town(tmp_path, *parts, **others):
    ring = [way(1, [100, 110], name="West"), way(3, [110, 111, 131, 130], name="Round"), way(4, [130, 140])]
    (tmp_path / "town.osm").write_text(osm(*ring, *parts, **others), encoding="utf-8")
    return read_osm(tmp_path / "town.osm")


def short_cut(**tags):
    return way(2, [110, 120, 130], name="Cut", **tags)


def at(node):
    return Place(*lonlat(node)[::-1])


@pytest.mark.parametrize("tags", [{"access": "no"}, {"motor_vehicle__conditional": "no @ (05:00-10:00)"}])
def test_the_new_maps_rules_replace_the_old_maps(tmp_path, tags):
    project = Project.new(town(tmp_path, short_cut(motor_vehicle__conditional="no @ (12:00-14:00)")))
    newer = town(tmp_path, short_cut(**tags))
    moved = refresh_network(edits.serve(project, "Job 1", np.arange(4)), newer).project
    assert digest(moved.network) == digest(newer)


def test_edits_cuts_turns_and_drawn_streets_are_kept(tmp_path):
    parts = short_cut(access="private", maxweight="3"), restriction(1, 110, 3, restriction="no_left_turn")
    project = edits.edit_streets(edits.turn_on(Project.new(town(tmp_path, *parts)), 3), 3, max_weight_t=26)
    project = edits.set_direction(edits.allow_turn(project, 0, 1), 2, "forward")
    project = edits.close_streets(edits.split_street(project, 1, at(111)), 1)
    project = edits.draw_street(project, [at(121), at(123)], "New Row", one_way=True)
    project = edits.draw_street(project, [at(123), at(153)], "Newer Row")
    project = edits.serve(project, "Job 1", project.network.name == "Newer Row")
    moved, report = refresh_network(project, town(tmp_path, *parts))

    def facts(project):
        network = project.network
        columns = (network.allowed, network.access, network.closed, network.tags_in_force, network.max_weight_t)
        rows = (network.name, network.length_m.round(), project.job().services.required, *columns)
        return sorted(zip(*(column.tolist() for column in rows), strict=True))

    assert facts(moved) == facts(project)
    assert (moved.network.restrictions, report.misses, report.warnings) == ((), [], [])


def test_a_new_rule_on_an_edited_matter_holds_if_it_is_stricter(tmp_path):
    project = edits.turn_on(Project.new(town(tmp_path, short_cut(access="private"))), 3)
    moved, report = refresh_network(project, town(tmp_path, short_cut(access="no")))
    assert not moved.network.drivable[3].any()
    assert any("Cut" in warning for warning in report.warnings)


def test_a_stricter_edit_does_not_lift_the_new_maps_rule_on_the_same_matter(tmp_path):
    project = edits.edit_streets(Project.new(town(tmp_path, short_cut())), 3, max_weight_t=26)
    for _ in range(2):
        project = refresh_network(project, town(tmp_path, short_cut(maxweight__forward="3.5"))).project
        assert (project.network.max_weight_t[3], project.network.tags_in_force[3]) == (26, "maxweight:forward=3.5")


def as_format_1(network, **columns):
    network = network.updated(np.arange(len(network)), tags="").updated(3, **columns)
    return Project.new(replace(network, edits_recorded=False))


@pytest.mark.parametrize(
    ("tags", "name", "saved", "now", "word"),
    [
        ({}, "allowed", [False, True], [False, True], "is kept"),
        ({"oneway": "yes"}, "allowed", [False, True], [False, True], "is kept"),
        ({"oneway": "yes"}, "allowed", [True, True], [True, False], "replaces"),
        ({"oneway__conditional": "yes @ (07:00-09:00)"}, "allowed", [True, False], [True, True], ""),
        ({"hgv__backward": "no"}, "allowed", [True, False], [True, True], ""),
        ({"width": "3"}, "max_width_m", np.inf, 3, ""),
        ({"maxweight": "12"}, "max_weight_t", 7.5, 7.5, "is kept"),
        ({"maxweight": "12"}, "max_weight_t", np.inf, 12, "replaces"),
        ({"maxheight__forward": "3"}, "max_height_m", 3, np.inf, ""),
        ({}, "hgv_banned", True, True, "is kept"),
        ({}, "access", Access.OFF, Access.OFF, "is kept"),
        ({"access": "private"}, "access", Access.LOCAL, Access.LOCAL, "is kept"),
        ({"access": "no"}, "access", Access.LOCAL, Access.OFF, "replaces"),
        ({}, "name", "Mill Cut", "Mill Cut", "is kept"),
    ],
)
def test_what_may_be_an_unrecorded_edit_is_kept_if_it_is_safe_and_is_listed(tmp_path, tags, name, saved, now, word):
    newer = town(tmp_path, short_cut(**tags))
    moved, report = refresh_network(edits.serve(as_format_1(newer, **{name: [saved]}), "Job 1", [3]), newer)
    assert [word in miss.reason for miss in report.misses] == [True] * bool(word)
    for project in (moved, refresh_network(moved, newer).project):
        assert getattr(project.network, name).tolist()[3] == now


def test_a_one_way_that_the_map_reversed_is_no_edit_and_a_turn_that_it_bans_is_listed(tmp_path):
    project = as_format_1(town(tmp_path, short_cut(oneway="yes")))
    ban = restriction(1, 110, 3, restriction="no_left_turn")
    moved, report = refresh_network(project, town(tmp_path, way(2, [130, 120, 110], name="Cut", oneway="yes"), ban))
    assert (moved.network.allowed[3].tolist(), len(moved.network.restrictions)) == ([True, False], 1)
    assert [miss.label for miss in report.misses] == ["the turn from West to Round", "Cut"]
