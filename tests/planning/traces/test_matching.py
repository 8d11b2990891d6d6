"""From fixes to streets. The grid's junctions are a b c d along the south, then e to h, then i to l."""

import datetime

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model.traces import midnight_of
from curbtime.planning.traces.learning import learn
from tests.planning.towns import Town, grid
from tests.planning.traces.drives import DAY, along, paths, share_matched, simulated, together

TOWN = Town(*grid(4, 3, 200))


def learnt(fixes, town=TOWN):
    return learn(town.project, town.project.jobs[0], fixes)


@pytest.mark.parametrize(("every_s", "least"), [(1, 0.98), (10, 0.98), (60, 0.9)])
def test_a_plan_driven_at_walking_pace_is_matched_to_its_streets_and_directions(refuse, every_s, least):
    project, job, plan = refuse
    passages = learn(project, job, simulated(project.network, plan.routes, every_s)).passages
    assert share_matched(plan.routes, passages, every_s + 20) >= least
    assert passages.length_m.sum() == pytest.approx(sum(route.steps.length_m.sum() for route in plan.routes), rel=0.03)


def test_passages_have_the_times_of_their_corners():
    passages = learnt(along(TOWN, "abfg", kmh=18)).passages
    row = passages.link.tolist().index(TOWN.link("bf"))
    assert np.array([passages.enter_s[row], passages.leave_s[row]]) - midnight_of(DAY) - 8 * 3600 == pytest.approx(
        [40, 80], abs=2
    )


def test_disorder_repeats_and_jumps_change_nothing_and_are_counted():
    fixes = along(TOWN, "abfgkl")
    fixes = fixes.updated([5, 11, 12], lat=0.05)
    traces = learnt(fixes.taken(np.random.default_rng(0).permutation([*range(len(fixes)), 2, 3])))
    assert paths(traces) == ["abfgkl"]
    assert (traces.set_aside["repeated"], traces.set_aside["jumps"]) == (2, 3)
    assert traces.counts["fixes"] == traces.counts["matched_fixes"] + sum(traces.set_aside.values())


def test_a_stray_fix_on_the_next_street_makes_no_detour():
    fixes = along(TOWN, "abcd")
    assert paths(learnt(fixes.updated([6], lat=TOWN.at("f").lat))) == ["abcd"]


def test_no_path_crosses_a_gap():
    traces = learnt(together(along(TOWN, "ab"), along(TOWN, "cd", from_s=8.1 * 3600)))
    assert paths(traces) == ["ab", "cd"]
    assert [finding.values["count"] for finding in traces.findings if finding.code == "traces-gaps"] == [1]


def test_hours_in_the_yard_are_set_aside_and_a_short_stand_breaks_no_path():
    traces = learnt(along(TOWN, ["a", 7200, "b", 600, "c", "d"], noise_m=8))
    assert paths(traces) == ["abcd"]
    assert traces.set_aside["parked"] == pytest.approx(720, abs=5)


def test_a_truck_may_go_the_wrong_way_or_turn_round_in_mid_block():
    town = Town({"a": (0, 0), "b": (200, 0), "c": (400, 0), "d": (900, 0), "x": (700, 0)}, "ab >cb cd")
    traces = learnt(along(town, "abcxc"), town)
    assert paths(traces) == ["abcdc"]
    assert traces.passages.length_m.sum() == pytest.approx(1000, abs=60)


@pytest.mark.parametrize(("headings", "streets"), [((270, 90), "ba ae ef"), ((90, 270), "ab bf fe")])
def test_headings_choose_between_two_ways_round_a_block(headings, streets):
    fixes = along(TOWN, "ae", kmh=12, every_s=60, noise_m=0).updated([0, 1], lon=0.0009, heading=headings)
    assert learnt(fixes).passages.link.tolist() == list(map(TOWN.link, streets.split()))


def test_the_clocks_going_back_do_not_shuffle_a_path():
    fixes = along(TOWN, "abfgkl")
    is_winter = np.arange(len(fixes)) > 9
    fixes = fixes.updated(np.arange(len(fixes)), time_s=fixes.time_s - 3600 * is_winter, utc_offset_s=3600 * ~is_winter)
    assert paths(learnt(fixes)) == ["abfgkl"]


def test_a_night_shift_is_one_working_day():
    traces = learnt(along(TOWN, "abcdhgfeijkl", kmh=2, from_s=23.5 * 3600))
    assert list(traces.metres_by_day) == [DAY]
    with pytest.raises(InputError, match="No truck drove on 2025-03-19"):
        traces.on(DAY + datetime.timedelta(1))


@pytest.mark.parametrize(
    ("fixes", "cause"),
    [
        (along(TOWN, "abcdhl", kmh=2, every_s=300), "5 minutes apart"),
        (along(TOWN, ["a", 900]), "only stood"),
        (along(TOWN, "ab").updated(np.arange(5), lat=0.0009, lon=0.0009), "within 50 m"),
        (along(TOWN, "ab").taken([0]), "two times"),
    ],
)
def test_a_log_with_no_path_says_why(fixes, cause):
    with pytest.raises(InputError, match=cause):
        learnt(fixes)
