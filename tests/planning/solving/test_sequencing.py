"""Resuming and proving a plan by territory."""

import threading
from dataclasses import replace
from itertools import permutations, product

import pytest

from curbtime.engine.control import Result
from curbtime.engine.drive import drive
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.errors import InputError
from curbtime.model.fleet import Site, Vehicle
from curbtime.planning.solving import territory_proof
from curbtime.planning.solving.adjust import move_streets
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.sequencing import sequence_territories
from tests.planning.towns import HOUR, QUICK, Town, findings, grid, served

EXACT, NO_SEARCH = replace(QUICK, exact=True), replace(QUICK, iterations=0)
SMALL = {"A": "ab gh jk", "B": "bc ef kl"}


@pytest.fixture
def town():
    return Town(*grid(4, 3))


def divided(town, territories, **options):
    job = town.job(" ".join(territories.values()), allow_u_turns=True, **options)
    for label, names in territories.items():
        job = town.asking(job, names, territory=label)
    return job


def scattered(town, **options):
    return divided(town, {label: " ".join(town.names[k::3]) for k, label in enumerate(("A", "B", ""))}, **options)


def plan_of(town, job, options=QUICK, **changes):
    plan = sequence_territories(town.project, job, replace(options, **changes))
    assert not findings(plan, "fault")
    return plan


def best_by_trying_all(town, job):
    problem = SolveCache().model(town.project, job).problem
    first = problem.services.first_mode
    modes = [range(first[service], first[service + 1]) for service in range(len(problem.services))]
    tours = (tour for order in permutations(modes) for tour in product(*order))
    return min(drive(problem, [Route(0, tuple(Visit(Kind.SERVE, mode) for mode in tour))]).objective for tour in tours)


@pytest.mark.parametrize("with_tip", [False, True])
def test_each_territory_starts_from_its_saved_route(with_tip):
    town = Town(*grid(6, 5))
    job = scattered(
        town, **{"sites": [Site(town.at("p"), "unload", 60)], "capacity": 9, "demand_per_km": 10} if with_tip else {}
    )
    saved = plan_of(town, job, iterations=300)
    resumed = plan_of(town, job, NO_SEARCH, start_from=saved)
    assert resumed.objective_s <= saved.objective_s + 1e-6 < plan_of(town, job, NO_SEARCH).objective_s
    assert [route.territory for route in resumed.routes] == ["A", "B", ""]


def test_territories_win_over_the_plan_that_is_resumed(town):
    job = divided(town, SMALL)
    redrawn = divided(town, {"A": "ab gh", "B": "bc ef kl jk cd"})
    for earlier in (town.solve(job), plan_of(town, job)):
        plan = plan_of(town, redrawn, start_from=earlier)
        assert [sorted(town.streets(" ".join(served(route)))) for route in plan.routes] == [
            sorted(town.streets(names)) for names in ("ab gh", "bc ef kl jk cd")
        ]


def test_a_locked_route_is_kept_and_is_not_called_optimal(town):
    job = divided(town, SMALL)
    saved = plan_of(town, replace(job, depot=town.at("l")))
    plan = plan_of(town, job, EXACT, start_from=replace(saved, locked=(2,)))
    assert served(plan.route(2)) == served(saved.route(2))
    assert plan.route(2).duration_s > plan_of(town, job).route(2).duration_s
    assert (plan.locked, plan.route(2).territory, plan.optimal) == ((2,), "B", False)
    assert plan.lower_bound_s <= plan_of(town, job).objective_s


def test_a_locked_route_must_be_one_territory(town):
    job = divided(town, SMALL)
    for streets in ("ab gh", "ab gh jk bc"):
        with pytest.raises(InputError, match="Route 1 is locked"):
            plan_of(town, job, start_from=replace(plan_of(town, divided(town, {"A": streets})), locked=(1,)))


@pytest.mark.parametrize(("streets", "locked"), [("ab gh", ()), ("ab gh jk bc", ()), (SMALL["A"], (1,))])
def test_a_free_plan_loses_the_locks_that_do_not_fit(town, streets, locked):
    free = replace(town.plan(streets, allow_u_turns=True), locked=(1,))
    plan = plan_of(town, divided(town, SMALL), start_from=free)
    assert (plan.feasible, plan.locked, [route.territory for route in plan.routes]) == (True, locked, ["A", "B"])
    notes = [note.message.split(":")[0] for note in findings(plan, "search")]
    assert notes == ([] if locked else ["Route 1 of the earlier plan was unlocked"])


@pytest.mark.parametrize(("objective", "combine"), [("total", sum), ("longest", max)])
def test_a_proof_holds_among_plans_that_keep_the_territories(town, objective, combine):
    job = divided(town, SMALL, vehicles=2, objective=objective)
    plan = plan_of(town, job, EXACT, iterations=0)
    best_s = combine(best_by_trying_all(town, divided(town, {label: names})) for label, names in SMALL.items())
    assert plan.optimal
    assert (plan.objective_s, plan.lower_bound_s) == pytest.approx((best_s, best_s))
    assert town.solve(job).objective_s < plan.lower_bound_s
    assert "2 of 2. The proof and its bound hold among plans that keep these" in findings(plan, "search")[0].message


def test_the_bound_on_the_last_finish_counts_a_late_start(town):
    fleet = [Vehicle("Early", count=1), Vehicle("Late", count=1, start_s=8 * HOUR)]
    plan = plan_of(town, divided(town, SMALL, fleet=fleet, objective="longest"), EXACT)
    assert plan.optimal
    assert plan.lower_bound_s == pytest.approx(2 * HOUR + plan.route(2).duration_s)


def test_proofs_share_the_time_limit_and_stop_leaves_a_bound(town, monkeypatch):
    job, cancel, limits, prove = scattered(town), threading.Event(), [], territory_proof.prove

    def stopping_after_two(problem, control, incumbent):
        limits.append(control.time_limit_s)
        result = prove(problem, control, incumbent)
        if len(limits) == 2:
            cancel.set()
        return result

    monkeypatch.setattr(territory_proof, "prove", stopping_after_two)
    plan = sequence_territories(town.project, job, replace(EXACT, time_limit_s=3000), cancel=cancel)
    assert limits == pytest.approx([1000, 1500], rel=0.1)
    assert not plan.optimal
    assert 0 < plan.lower_bound_s < plan.objective_s


def test_stop_among_the_territories_still_gives_a_whole_plan(town):
    job, cancel = scattered(town), threading.Event()

    def watch(progress):
        if progress.phase == "searching":
            cancel.set()

    plan = sequence_territories(town.project, job, replace(EXACT, exact=False), watch, cancel)
    assert cancel.is_set()
    assert plan.feasible
    assert sorted(town.streets(" ".join(served(*plan.routes)))) == list(range(len(town.names)))


def test_a_territory_that_cannot_be_done_is_named_and_leaves_no_bound(town):
    plan = plan_of(town, divided(town, {"A": "ab", "B": "kl dh ij"}, shift_s=100), EXACT)
    assert (plan.feasible, plan.optimal, plan.lower_bound_s) == (False, False, None)
    assert any(note.message.startswith("Territory B: It is proved") for note in findings(plan, "search"))


def test_the_bound_goes_when_a_street_changes_territory(town):
    job = divided(town, {"A": "ab bc cd", "B": "ae"})
    proved = plan_of(town, job, EXACT)
    moved = move_streets(town.project, job, proved, town.streets("bc"), 2)
    assert moved.objective_s > proved.lower_bound_s
    assert (moved.optimal, moved.lower_bound_s) == (False, None)


STRAYS = {"A": "fg", "": "cd ij kl"}


@pytest.mark.parametrize("trucks", [2, 3, 4])
def test_streets_in_no_territory_share_the_trucks_that_are_left(town, trucks):
    plan = plan_of(town, divided(town, STRAYS, depot="f", vehicles=trucks, objective="longest"), EXACT)
    alone = town.solve(town.job(STRAYS[""], "f", allow_u_turns=True, vehicles=trucks - 1, objective="longest"), EXACT)
    assert (plan.feasible, plan.optimal, alone.optimal) == (True, True, True)
    assert (plan.objective_s, plan.lower_bound_s) == pytest.approx((alone.objective_s, alone.objective_s))


def test_the_quick_bound_allows_for_every_truck_that_is_left(town):
    job = divided(town, {"A": "ab", "": " ".join(town.names[1:])}, vehicles=5, objective="longest")
    one_truck = plan_of(town, replace(job, fleet=(replace(job.fleet[0], count=2),)))
    plan = plan_of(town, job, EXACT, start_from=replace(one_truck, locked=(2,)))
    assert plan.lower_bound_s <= plan_of(town, job).objective_s < plan.objective_s


def test_a_fixed_fleet_is_not_kept_small_at_the_cost_of_time(town):
    fleet = [Vehicle("West", count=2), Vehicle("East", count=1, depot=town.at("l"))]
    plan = plan_of(town, divided(town, {"A": "ab", "": "ae kl"}, fleet=fleet, tidiness=0))
    assert [route.vehicle for route in plan.routes if not route.territory] in (["West", "East"], ["East", "West"])


def test_a_resumed_plan_may_have_more_routes_than_trucks_are_left(town):
    fleet = [Vehicle("West", count=1), Vehicle("East", count=1, depot=town.at("l"))]
    job = divided(town, {"A": "ab", "": "ae ei kl hl"}, fleet=fleet, objective="longest")
    plan = plan_of(town, job, start_from=town.solve(job))
    assert (plan.feasible, [route.vehicle for route in plan.routes]) == (True, ["West", "East"])


def test_with_no_truck_left_the_other_streets_still_get_a_route(town):
    plan = plan_of(town, divided(town, STRAYS, vehicles=1, objective="longest"), EXACT)
    assert (len(plan.routes), plan.feasible, plan.lower_bound_s) == (2, False, None)
    assert findings(plan, "fleet")


def test_a_quick_bound_that_counts_on_a_number_of_trucks_says_so(town):
    job = divided(town, {"A": "cd ij"}, vehicles=3, objective="longest")
    plan = plan_of(town, job, EXACT, start_from=replace(town.solve(job), locked=(1, 2)))
    notes = [note.message for note in findings(plan, "search")]
    assert "Territory A: The bound holds among plans with no more trucks than this one." in notes


def test_with_no_limit_a_hard_territory_holds_up_no_other(town, monkeypatch):
    tries, needs_s = [], {1: 1e6, 2: 10, 3: 1}

    def slow(problem, control, incumbent):
        size, limit_s = len(problem.services), control.time_limit_s
        tries.append((size, limit_s))
        if limit_s is None or limit_s >= needs_s[size]:
            return Result(incumbent, 0, 0, 0, 0, incumbent.objective, optimal=True)
        control.time_limit_s = 1e-9  # it ran out
        return Result(incumbent, 0, 0, 0, 0, 1.0)

    monkeypatch.setattr(territory_proof, "prove", slow)
    assert plan_of(town, divided(town, {"A": "ab", "B": "bc cd", "C": "ij jk kl"}), EXACT).optimal
    assert tries == [(1, 5), (2, 5), (3, 5), (1, 20), (2, 20), (1, None)]


@pytest.mark.parametrize(("change", "bound_s"), [("nothing", 90), ("price", 50), ("trucks", 50)])
def test_a_later_round_keeps_a_higher_bound_that_still_holds(town, monkeypatch, change, bound_s):
    cancel, bounds_s = threading.Event(), [90, 50]

    def stopped_in_the_second_round(problem, control, incumbent):
        if len(problem.services) > 2:
            return Result(incumbent, 0, 0, 0, 0, 0.0)
        (timed,) = incumbent.routes
        if len(bounds_s) == 2:
            control.time_limit_s = 1e-9  # it ran out, and the other leaves time over
        else:
            cancel.set()
            if change == "price":
                incumbent = replace(incumbent, routes=(replace(timed, price=timed.price + 1),))
            elif change == "trucks":
                incumbent = drive(problem, [Route(0, (visit,)) for visit in timed.route.visits])
        bound_s = bounds_s.pop(0)
        return Result(incumbent, 0, 0, 0, 0, bound_s, notes=(f"Of {bound_s}.",))

    monkeypatch.setattr(territory_proof, "prove", stopped_in_the_second_round)
    job = divided(town, {"A": "ab bc cd", "": "jk kl"})
    plan = sequence_territories(town.project, job, replace(EXACT, time_limit_s=3000), cancel=cancel)
    assert (bounds_s, plan.lower_bound_s) == ([], bound_s)
    assert findings(plan, "search")[-1].message == f"Territory (none): Of {bound_s}."
