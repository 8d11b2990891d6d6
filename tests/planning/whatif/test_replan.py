from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.control import Result
from curbtime.engine.solve import decode, search
from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model.fleet import Break, Costs, Place, Site, Vehicle
from curbtime.model.loads import Stream
from curbtime.model.plan import StepKind
from curbtime.model.points import Points
from curbtime.model.services import Sides
from curbtime.planning.matching.refresh import refresh_network
from curbtime.planning.reporting.receivers import spare_number
from curbtime.planning.reporting.stability import visits_of
from curbtime.planning.reporting.workload import workload
from curbtime.planning.solving.adjust import move_streets
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.solving.solve import solve
from curbtime.planning.whatif import replan as replan_module
from curbtime.planning.whatif.replan import Incident, replan
from curbtime.planning.whatif.situation import Observed
from tests.planning.towns import HOUR, Town, findings, grid, path, place, random_rules, served

BRIEF = SolveOptions(iterations=40, threads=1)
SIX = 6 * HOUR


def rest_of(town, job, plan, at_s, **incident):
    found = replan(town.project, job, plan, Incident(at_s % (24 * HOUR), **incident), BRIEF)
    assert not findings(found.plan, "fault")
    return found


def passes(steps):
    return Counter(steps.street[steps.serving].tolist())


def all_passes(plan):
    return sum((passes(route.steps) for route in plan.routes), Counter())


def busy_town(seed=0, **options):
    """Three trucks with a tip, a break and turn restrictions."""
    town = Town(*grid(5, 4, 600))
    town.with_network(restrictions=random_rules(town.project.network, np.random.default_rng(seed), 8))
    start_s = options.get("start_s", SIX)
    rules = {"sites": [Site(town.at("t"), "unload", 120)], "breaks": [Break(start_s + 400, start_s + 700, 120)]}
    job = town.job(**{"vehicles": 3, "capacity": 4.0, "demand_per_km": 1.0, "objective": "longest"} | rules | options)
    return town, job, town.solve(job, BRIEF)


@pytest.mark.parametrize("seed", range(6))
def test_each_truck_goes_on_from_where_it_is_and_no_work_is_repeated(seed):
    town, job, plan = busy_town(seed, start_s=(SIX, 23.9 * HOUR)[seed % 2], sides="both" if seed > 3 else "one")
    start_s, last_served_s = plan.routes[0].start_s, plan.route(2).steps.arrive_s[plan.route(2).steps.serving][-1]
    at_s = start_s + np.random.default_rng(seed).uniform(0.2, 0.95) * (last_served_s - start_s)
    found = rest_of(town, job, plan, at_s, removed=(2,))
    assert found.plan.feasible
    assert [route.number for route in found.plan.routes] == [1, 3]
    assert passes(found.job.rest.done) + all_passes(found.plan) == all_passes(plan)
    for route in found.plan.routes:
        old, new = plan.route(route.number).steps, route.steps
        last, visits = np.flatnonzero(old.depart_s < at_s)[-1], visits_of(old)
        last = np.flatnonzero(visits == visits[last])[-1] if old.serving[last] else last  # it finishes its block
        assert new.from_node[0] == old.to_node[last]
        assert route.start_s == pytest.approx(at_s if old.kind[last] == StepKind.WAIT else old.arrive_s[last])
        if new.kind[0] != StepKind.UNLOAD:
            assert new.load[0] - new.demand[0] == pytest.approx(old.load[last])
        assert np.sum(np.r_[old.kind[: last + 1], new.kind] == StepKind.BREAK) == 1
        for rule in town.project.network.restrictions:  # nor is one broken across the join
            kinds, links = (np.r_[a[: last + 1], b] for a, b in ((old.kind, new.kind), (links_of(old), links_of(new))))
            driven = links[(links >= 0) | (kinds == StepKind.UNLOAD)].tolist()
            assert rule.only or all(tuple(driven[k : k + len(rule.links)]) != rule.links for k in range(len(driven)))
    one, out, three = found.changes
    left = plan.route(2).steps.serving & (plan.route(2).steps.arrive_s > at_s)
    assert sum(len(handover.streets) for handover in out.lost) == left.sum() > 0
    assert Counter(h.other for h in out.lost) == +Counter(
        {c.route: [h.other for h in c.gained].count(2) for c in (one, three)}
    )
    assert out.orders.startswith("Taken out")


def test_trucks_keep_their_numbers_when_the_rest_of_a_shift_is_solved_afresh():
    town, job, plan = busy_town()
    found = rest_of(town, job, plan, SIX + 200, removed=(1,))
    again = solve(found.project, found.job, BRIEF)
    assert [route.number for route in again.routes] == [truck.duty.number for truck in found.job.fleet] == [2, 3]
    assert spare_number(found.job, replace(again, routes=again.routes[:1])) == 3


def test_running_totals_of_the_rest_of_a_shift_leave_out_what_is_done():
    town, job, plan = busy_town()
    found = rest_of(town, job, plan, SIX + 600)
    assert workload(found.project, found.job).passes == all_passes(found.plan).total() < all_passes(plan).total()


def links_of(steps):
    return np.where(steps.street >= 0, 2 * steps.street + steps.direction, -1)


def test_with_nothing_wrong_every_driver_carries_on():
    town = Town(*grid(4, 3, 500))
    job = town.job(vehicles=2, capacity=5.0, demand_per_km=1.0)
    plan = town.solve(job)
    found = rest_of(town, job, plan, SIX + 200)
    assert [change.finish_s for change in found.changes] == pytest.approx([route.finish_s for route in plan.routes])
    assert found.summary.endswith("as planned. Every driver carries on.")
    assert all(change.orders.startswith("Carry on") for change in found.changes)


def test_a_spare_truck_takes_over_and_the_others_are_left_alone():
    town = Town(*grid(5, 4, 500))
    job = town.job(vehicles=3, capacity=5.5, demand_per_km=1.0)
    found = rest_of(town, job, town.solve(job), SIX, removed=(2,), spares=1)
    assert [change.route for change in found.changes if change.is_affected] == [2, 4]


def test_closing_adding_and_slowing_streets():
    town = Town(*grid(4, 3, 500))
    job = town.job("ab bc cd dh hl")
    plan, (closed, added) = town.solve(job), town.streets("hl ij")
    found = rest_of(town, job, plan, SIX + 10, closed=(closed,), added=(added,), speed_factors=((None, 0.5),))
    (route,), (change,) = found.plan.routes, found.changes
    assert closed not in route.steps.street
    assert [(lost.street, lost.reason) for lost in found.plan.unserved] == [(closed, "it is closed")]
    assert ([h.street for h in change.gained], [h.street for h in change.lost]) == ([added], [closed])
    assert "1 pass (new): ij" in change.orders
    assert np.allclose(route.steps.length_m / (route.steps.arrive_s - route.steps.depart_s - route.steps.turn_s), 5)


def test_a_truck_inside_a_closure_follows_its_sheet_out():
    nodes = {"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (200, 100), "e": (0, 100), "f": (-100, 0)}
    town = Town(nodes, ">ab >bc >cd de ea af fe")
    job = town.job("ab af")
    plan = town.solve(job)
    steps = plan.routes[0].steps
    at_s = steps.depart_s[steps.street == town.streets("ab")[0]][0] + 1
    found = rest_of(town, job, plan, at_s, closed=tuple(town.streets("ab bc cd")))
    assert path(found.plan.routes[0]).startswith("de")
    assert found.changes[0].escaping


def test_a_truck_that_is_home_or_spare_takes_over_and_a_second_incident_follows_the_first():
    nodes = {"a": (0, 0), "b": (100, 0), "c": (-1000, 0), "d": (-2000, 0), "e": (-3000, 0), "f": (0, 100)}
    town = Town(nodes, "ab acde af")
    job = town.job("ab acde", vehicles=2, objective="longest", capacity=3.05, demand_per_km=1.0)
    plan = town.solve(job)
    short, long = sorted(plan.routes, key=lambda route: route.duration_s)
    assert len(served(short)) == 1 or short.duration_s < 400
    at_s = short.finish_s + 1
    first = rest_of(town, replace(job, fleet=(replace(job.fleet[0], capacity=9),)), plan, at_s, removed=(long.number,))
    (route,) = first.plan.routes
    assert (route.number, route.start_s, path(route)[0]) == (short.number, at_s, "a")

    with pytest.raises(InputError, match="No truck is left"):
        replan(first.project, first.job, first.plan, Incident(at_s + 50, (short.number,)), BRIEF)
    second = replan(first.project, first.job, first.plan, Incident(at_s + 50, (short.number,), spares=1), BRIEF)
    assert second.plan.feasible
    assert [change.state for change in second.changes if change.finish_s and change.gained] == ["spare"]
    assert passes(second.job.rest.done) + all_passes(second.plan) == all_passes(plan)
    assert second.job.name.count("from") == 1


def test_the_depot_stays_put_when_work_is_added_and_the_shift_keeps_its_end():
    town = Town(*grid(6, 2, 500))
    job = town.job("ab ag gh", depot=None, shift_s=600)
    plan = town.solve(job)
    found = rest_of(town, job, plan, SIX + 60, added=tuple(town.streets("ef fl kl ek")))
    assert path(found.plan.routes[0])[-1] == path(plan.routes[0])[-1]
    assert not found.plan.feasible
    assert found.changes[0].shift_end_s == pytest.approx(SIX + 600)


def test_a_deadline_that_has_passed_is_reported():
    town = Town(*grid(4, 2, 500))
    job = town.job("ab dh")
    plan = town.solve(job)
    late = town.asking(job, "dh", deadline_s=SIX + 5)
    assert "already passed for dh" in findings(rest_of(town, late, plan, SIX + 20).plan, "deadline")[0].message


def test_the_default_search_goes_on_while_a_rule_is_broken(monkeypatch):
    town, job, plan = busy_town()
    limits = []

    def hasty_at_first(problem, control, initial, cache):
        limits.append(control.time_limit_s)
        return search(problem, control, initial, cache) if limits[2:] else Result(spoilt(problem, initial), 0, 1, 1, 0)

    def spoilt(problem, routes, _cache=None):
        solution = decode(problem, routes)
        return replace(solution, routes=(replace(solution.routes[0], lateness=1.0), *solution.routes[1:]))

    monkeypatch.setattr(replan_module, "search", hasty_at_first)
    monkeypatch.setattr(replan_module, "decode", spoilt)
    found = replan(town.project, job, plan, Incident(SIX + 200, removed=(2,)), SolveOptions(threads=1))
    assert len(limits) == 3
    assert found.plan.feasible
    assert found.plan.timing.search_s > 1


def test_what_cannot_be_replanned():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 0)}, "abc")
    job = town.job()
    plan = town.solve(job)
    assert served(*rest_of(town, job, plan, 5 * HOUR).plan.routes) == served(*plan.routes)
    with pytest.raises(InputError, match="no route 7"):
        rest_of(town, job, plan, SIX, removed=(7,))
    for hour in (7, 15):
        with pytest.raises(InputError, match="nothing is left"):
            rest_of(town, job, plan, hour * HOUR)
    town.project = edits.split_street(town.project.with_job(job), 0, town.at("b"))
    with pytest.raises(InputError, match="Re-time"):
        rest_of(town, town.project.job(job.name), plan, SIX + 5)


def test_a_new_tip_in_mid_street_changes_nobody_s_work():
    town = Town({"a": (0, 0), "b": (900, 0), "c": (1200, 0), "d": (1500, 0), "e": (900, 100)}, "ab bcd be")
    job = town.job("ab bcd", vehicles=1, capacity=50.0, demand_per_km=1.0, sites=[Site(town.at("a"), "unload", 60)])
    plan = town.solve(job, BRIEF)
    moved = replace(job, sites=(Site(town.at("c"), "unload", 60),))
    found = rest_of(town, moved, plan, SIX + 60)
    assert sum(all_passes(found.plan).values()) + found.changes[0].passes_done > sum(all_passes(plan).values())
    assert (found.changes[0].gained, found.changes[0].lost) == ((), ())


@pytest.mark.parametrize("edit", ["a newer map", "a cut"])
def test_trucks_keep_their_places_when_their_streets_are_renumbered(edit):
    nodes, streets = grid(5, 4, 600)
    town = Town(nodes, streets)
    job = town.job(vehicles=3, objective="longest")
    found = rest_of(town, job, town.solve(job, BRIEF), SIX + 300, removed=(2,))
    if edit == "a newer map":
        newer = Town(nodes, " ".join(reversed(streets.split()))).project.network
        project = refresh_network(found.project, newer).project
    else:
        project = found.project
        for street in {link // 2 for truck in found.job.fleet for link in truck.position.links}:
            lon, lat = project.network.geometry.lonlat[project.network.geometry.ends[street]].mean(axis=0)
            project = edits.split_street(project, street, Place(lat, lon))
    network = project.network
    for truck in project.job().fleet:
        links = list(truck.position.links)
        assert network.geometry.node_id[network.heads[links[-1]]] == truck.position.node_id
        assert network.heads[links[:-1]].tolist() == network.tails[links[1:]].tolist()
    assert solve(project, project.job(), BRIEF).feasible


def test_an_incident_s_speeds_and_added_streets_touch_no_other_job_and_do_not_compound():
    town = Town(*grid(4, 3, 500))
    job = town.job("ab bc cd dh hl")
    plan, slow = town.solve(job), {"speed_factors": ((None, 0.5),)}
    first = rest_of(town, job, plan, SIX + 10, added=tuple(town.streets("ij")), **slow)
    assert not first.project.is_stale(first.project.job(job.name), plan)
    for change, speed in (({}, 5), (slow, 5), ({"speed_factors": ((None, 1.0),)}, 10)):
        second = replan(first.project, first.job, first.plan, Incident(SIX + 200, **change), BRIEF)
        steps = second.plan.route(1).steps
        assert not findings(second.plan, "fault")
        assert np.allclose(steps.length_m / (steps.arrive_s - steps.depart_s - steps.turn_s), speed)


def test_a_deadline_stays_passed_through_a_second_incident():
    town = Town(*grid(4, 2, 500))
    job = town.job("ab dh")
    first = rest_of(town, town.asking(job, "dh", deadline_s=SIX + 5), town.solve(job), SIX + 20)
    second = replan(first.project, first.job, first.plan, Incident(SIX + 70), BRIEF)
    assert [finding.message for finding in findings(second.plan, "deadline")] == [
        "The deadline has already passed for dh."
    ]


def test_a_slowdown_gives_no_new_sheet_to_drivers_whose_streets_are_unchanged():
    town, job, plan = busy_town(shift_s=4 * HOUR)
    driven = {int(street) for route in plan.routes for street in route.steps.street[route.steps.kind == StepKind.DRIVE]}
    found = rest_of(town, job, plan, SIX + 100, speed_factors=((tuple(sorted(driven)[::2]), 0.7),))
    assert (found.plan.feasible, found.plan.unchanged) == (True, (1, 2, 3))
    assert findings(found.plan, "stability")[0].code == "no-new-sheets"
    for route in found.plan.routes:
        assert path(plan.route(route.number)).endswith(path(route))
        assert route.steps.line[-1] == plan.route(route.number).steps.line[-1] > 0
    assert found.plan.finish_s > plan.finish_s


@pytest.mark.parametrize(("factor", "stability", "is_kept"), [(0.5, 1, True), (0.05, 1, False), (0.5, 0, False)])
def test_a_way_round_a_slow_street_is_given_only_if_it_is_worth_a_new_sheet(factor, stability, is_kept):
    town = Town({"a": (0, 0), "b": (100, 0), "c": (1100, 0), "d": (1200, 0), "e": (600, 100)}, "ab bc cd bec")
    job = town.job("ab cd", breaks=[Break(SIX, SIX + 290, 60)])
    slow = ((tuple(town.streets("bc")), factor),)
    found = rest_of(town, job, town.solve(job), SIX + 5, speed_factors=slow, stability=stability)
    assert (found.plan.feasible, found.plan.unchanged) == (True, (1,) * is_kept)
    if is_kept:
        assert found.stability_cost_s > 60
        assert "Changing little costs" in found.summary
        assert found.changes[0].orders.startswith("Carry on as planned. Take your break at")


def test_overdue_streets_are_served_first():
    town = Town(*grid(4, 3, 500))
    job = town.job(vehicles=1)
    plan = town.solve(job)
    last = served(*plan.routes)[-1]
    found = rest_of(town, town.asking(job, last, deadline_s=SIX + 5), plan, SIX + 20)
    steps = found.plan.routes[0].steps
    assert found.plan.feasible
    assert steps.arrive_s[steps.serving & (steps.street == town.streets(last)[0])] < SIX + plan.total_s / 3


def test_a_truck_finishes_its_block_and_blocks_change_hands_whole():
    nodes = {letter: (100 * at, 0) for at, letter in enumerate("abcdefg")} | {"h": (300, 100), "i": (0, 100)}
    town = Town(nodes | {"j": (0, -100)}, "ab bc cd de ef fg dh ai aj")
    job = town.asking(town.job("ab", vehicles=1), "ab bc cd de ef fg", sides=Sides.FORWARD)
    plan = town.solve(job)
    found = rest_of(town, job, plan, SIX + 1)
    assert (path(found.plan.routes[0])[0], found.changes[0].passes_done) == ("d", 1)
    out, spare = rest_of(town, job, plan, SIX + 15, removed=(1,), spares=1).changes
    assert [sorted(h.streets) for h in out.lost] == [town.streets("bc cd"), town.streets("de ef fg")]
    assert "Take on 2 passes (from route 1)" in spare.orders


def real_fleet():
    town = Town(*grid(4, 3, 600))
    truck = Vehicle("Big", 2, 6.0, shift_s=900, overtime_s=HOUR, range_km=60, costs=Costs(600, 90, 1.2, 135))
    at = [place(x, -10) for x in (300, 900, 1500)]
    job = replace(
        town.job(demand_per_km=1.0, objective="longest"),
        fleet=(replace(truck, end=town.at("d"), latest_start_s=SIX + 600),),
        streams=(Stream("paper", 0.5, density=0.1), Stream("glass", 0.5)),
        sites=(Site(town.at("l"), duration_s=60, hours="05:00-09:00", fee=10),),
        points=Points.filled(3, lat=[p.lat for p in at], lon=[p.lon for p in at], demand=0.5, trucks="Big"),
        breaks=(Break.due_after(900, 120),),
    )
    return town, job, town.solve(job, BRIEF)


@pytest.mark.parametrize("after_s", [100, 500, 950])
def test_loads_range_overtime_and_stops_carry_over(after_s):
    town, job, plan = real_fleet()
    found = rest_of(town, job, plan, plan.route(1).start_s + after_s, removed=(2,))
    (route,), (truck,), old = found.plan.routes, found.job.fleet, plan.route(1).steps
    before = old.taken(old.arrive_s <= route.start_s + 1e-6)
    assert found.plan.feasible
    assert truck.position.used == pytest.approx(before.stream_load[-1, :2])
    assert truck.position.driven_m == pytest.approx(before.length_m.sum())
    assert truck.start_s + truck.shift_s + truck.overtime_s == pytest.approx(plan.route(1).start_s + 900 + HOUR)
    stops = np.r_[found.job.rest.done.ref, route.steps.ref[route.steps.kind == StepKind.STOP]]
    assert (sorted(stops[stops >= 0]), path(route)[-1], found.plan.cost.trucks) == ([0, 1, 2], "d", 0)


def test_a_truck_goes_on_from_where_it_was_seen_and_what_it_missed_is_planned_again():
    town = Town(*grid(4, 3, 500))
    job = town.job(vehicles=1, demand_per_km=1.0, sites=[Site(town.at("l"), "unload", 60)])
    plan = town.solve(job)
    steps = plan.route(1).steps
    rows = np.flatnonzero(steps.serving)[:5].tolist()

    def seen(made, links, **more):
        observed = {1: Observed({row: SIX + 100 + row for row in made}, tuple(links), **more)}
        return rest_of(town, job, plan, SIX + 2000, observed=observed)

    behind = seen(rows, links_of(steps)[: rows[-1] + 1].tolist())
    assert (behind.plan.unchanged, behind.plan.route(1).start_s) == ((1,), SIX + 2000)
    assert behind.changes[0].load == pytest.approx(steps.load[rows[-1]])

    astray = seen(rows[1:], [town.link("kl")], site_visits=((0, SIX + 100.5 + rows[-2]),))
    assert (astray.plan.feasible, astray.plan.unchanged, path(astray.plan.route(1))[0]) == (True, (), "l")
    assert steps.street[rows[0]] in all_passes(astray.plan)
    assert passes(astray.job.rest.done) + all_passes(astray.plan) == all_passes(plan)
    assert astray.changes[0].load == pytest.approx(steps.demand[rows[-1]])
    with pytest.raises(InputError, match="do not join"):
        seen(rows, [town.link("ab"), town.link("kl")])


def test_running_totals_of_a_slowed_shift_slow_it_once():
    town = Town(*grid(4, 2, 500))
    job = town.job("ab dh")
    found = rest_of(town, job, town.solve(job), SIX, speed_factors=((None, 0.5),))
    assert workload(found.project, found.job).serving_s == pytest.approx(2 * workload(town.project, job).serving_s)


def test_a_spare_gritter_leaves_full():
    town, job, plan = busy_town(sites=[Site(Town(*grid(5, 4, 600)).at("t"), "refill", 120)])
    spare = rest_of(town, job, plan, SIX + 60, removed=(2,), spares=1).changes[-1]
    assert (spare.state, spare.load) == ("spare", 4.0)


@pytest.mark.parametrize("early_s", [4 * HOUR, 22 * HOUR])
def test_a_deadline_is_passed_if_the_only_truck_out_before_it_breaks_down(early_s):
    town = Town(*grid(4, 2, 500))
    fleet = [Vehicle("Early", 1, start_s=early_s), Vehicle("Late", 1, start_s=(early_s + 3 * HOUR) % (24 * HOUR))]
    job = town.asking(town.job("ab dh", fleet=fleet), "dh", deadline_s=early_s + HOUR)
    plan = town.solve(town.asking(job, "ab", barred_hours="04:00-06:59, 22:00-00:59"))
    (early,) = (route.number for route in plan.routes if route.vehicle == "Early")
    assert len(plan.routes) == 2
    found = rest_of(town, job, plan, early_s + 1, removed=(early,))
    assert "already passed for dh" in findings(found.plan, "deadline")[0].message


def test_the_rest_of_a_street_is_served_when_the_tip_that_cut_it_has_moved():
    town = Town({"a": (0, 0), "b": (900, 0), "c": (1200, 0), "d": (1500, 0), "e": (1500, 900)}, "ab bcd de")
    job = town.job(vehicles=1, sides="both", capacity=50.0, demand_per_km=1.0, sites=[Site(town.at("c"), "unload", 60)])
    plan, moved = town.solve(job), replace(job, sites=(Site(town.at("a"), "unload", 60),))
    for at_s in range(20, int(plan.total_s) - 100, 70):
        found = rest_of(town, moved, plan, SIX + at_s)
        assert found.job.rest.done.length_m.sum() + found.plan.metres(StepKind.SERVE) == pytest.approx(4800, abs=1)


@pytest.mark.parametrize("incident", [{}, {"removed": (1,), "spares": 1}])
def test_streets_that_are_served_again_keep_their_intervals_through_an_incident(incident):
    town = Town(*grid(3, 2, 1000))
    job = replace(town.asking(town.job(vehicles=1), "ab be", every_s=HOUR), storm_s=4 * HOUR)
    plan = town.solve(job)
    found = rest_of(town, job, plan, SIX + 1.2 * HOUR, **incident)
    assert (plan.feasible, found.plan.feasible, found.plan.unchanged) == (True, True, () if incident else (1,))
    assert passes(found.job.rest.done) + all_passes(found.plan) == all_passes(plan)


def test_each_new_sheet_must_take_ten_minutes_off_the_last_finish():
    town = Town(*grid(7, 6, 600))
    job = town.job(vehicles=6, objective="longest", service_speed_kmh=6)
    plan = town.solve(job, BRIEF)
    giver, taker = plan.routes[:2]
    plan = move_streets(town.project, job, plan, giver.steps.street[giver.steps.serving][-3:], taker.number)
    found = rest_of(town, job, plan, SIX + 1)
    saved_s = plan.finish_s - found.plan.finish_s
    assert saved_s + found.stability_cost_s > 600
    assert saved_s + 1 >= 600 * sum(change.is_affected for change in found.changes)
