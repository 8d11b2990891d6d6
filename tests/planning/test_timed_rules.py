"""Timed rules against brute force, with shifts and windows on either side of midnight."""

import heapq
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model.clock import WeekHours, format_windows, parse_clock, parse_window
from curbtime.model.fleet import Vehicle
from curbtime.planning.findings.map_rules import map_faults
from curbtime.planning.formulation.shifts import shifts
from tests.planning.towns import HOUR, NO_DELAYS, Town, grid

DAY = 24 * HOUR
DAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
SHIFT_S = 9 * HOUR


class Draw:
    """A town with random timed rules, which are also kept as plain lists of closed spans on the job's clock."""

    def __init__(self, seed):
        random = self.random = np.random.default_rng(seed)
        self.town = Town(*grid(3, 2, block_m=3000))
        self.start_s = float(random.choice([0, 3, 6, 19, 22, 23.5]) * HOUR)
        self.weekdays = tuple(sorted(random.choice(7, random.integers(1, 3), replace=False).tolist()))
        self.weight_t, count = float(random.choice([7, 18])), len(self.town.names)
        pairs = permutations(enumerate(self.town.names), 2)
        apart = [[one, other] for (one, a), (other, b) in pairs if not set(a) & set(b)]  # and so never one block
        self.served = apart[random.integers(len(apart))]
        self.closed, self.barred, self.bars = [[] for _ in range(2 * count)], {}, {}
        for street in random.choice(count, 5, replace=False).tolist():
            self._add_rule(street)
        for street in self.served:
            self.bars[street], self.barred[street] = self._hours() if random.random() < 0.5 else ("", [])

    def _hours(self):
        first = (self.start_s + 900 * self.random.integers(-16, 3)) % DAY
        length_s, days = 900 * self.random.integers(2, 30), np.flatnonzero(self.random.random(7) < 0.7).tolist() or [0]
        clock = "-".join(
            f"{int(time % DAY // HOUR):02}:{int(time % HOUR // 60):02}" for time in (first, first + length_s)
        )
        starts = [day * DAY + first for job_day in self.weekdays for day in range(-1, 3) if (job_day + day) % 7 in days]
        return f"{','.join(DAYS[day] for day in days)} {clock}", [(start, start + length_s) for start in starts]

    def _add_rule(self, street):
        hours, spans = self._hours()
        heavy = [0, 1] * (self.weight_t > 7.5)
        rules = [("closed_hours", hours, [0, 1]), ("tags", f"hgv:conditional=no @ ({hours})", [0, 1])]
        rules += [("tags", f"maxweight:conditional=7.5 @ ({hours})", heavy)]
        rules += [("tags", f"access:conditional=no @ ({hours} AND weight>7.5)", heavy)]
        if street not in self.served:
            rules += [("tags", f"oneway:conditional=yes @ ({hours})", [1])]
            rules += [("tags", f"vehicle:forward:conditional=no @ ({hours})", [0])]
        column, text, directions = rules[self.random.integers(len(rules))]
        self.town.project = replace(
            self.town.project, network=self.town.project.network.updated(street, **{column: text})
        )
        for direction in directions:
            self.closed[2 * street + direction] = spans

    def _cross(self, link, time_s, barred=()):
        taken_s = self.town.project.network.length_m[link // 2] / 10
        for opens, closes in sorted([*self.closed[link], *barred]):
            if time_s + taken_s > opens + 1e-6 and time_s < closes:
                time_s = closes
        return time_s + taken_s

    def _drive(self, source, target, time_s):
        network, waiting, done = self.town.project.network, [(time_s, source)], set()
        while True:
            time_s, node = heapq.heappop(waiting)
            if node == target:
                return time_s
            if node not in done:
                done.add(node)
                for link in np.flatnonzero(network.tails == node).tolist():
                    heapq.heappush(waiting, (self._cross(link, time_s), network.heads[link]))

    def least_s(self):
        network, finishes = self.town.project.network, []
        for order, directions in product(permutations(self.served), product((0, 1), repeat=2)):
            node, time_s = 0, self.start_s
            for link in 2 * np.array(order) + directions:
                time_s = self._cross(link, self._drive(node, network.tails[link], time_s), self.barred[link // 2])
                node = network.heads[link]
            finishes.append(self._drive(node, 0, time_s))
        return min(finishes) - self.start_s


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_is_as_quick_as_brute_force_and_no_quicker(seed):
    draw = Draw(seed)
    town, least_s = draw.town, draw.least_s()
    job = town.job(" ".join(town.names[street] for street in draw.served), weekdays=draw.weekdays, tidiness=0)
    truck = Vehicle(count=1, start_s=draw.start_s, shift_s=SHIFT_S, weight_t=draw.weight_t)
    turns = replace(
        job.turns,
        ignore=bool(seed % 2),
        allow_u_turns=True,
        **dict(zip(("near_s", "across_s", "u_turn_s"), NO_DELAYS, strict=True)),
    )
    services = job.services.updated(draw.served, barred_hours=[draw.bars[street] for street in draw.served])
    job = replace(job, fleet=(truck,), turns=turns, services=services)
    plan = town.solve(job)
    assert not any(wrong.any() for route in plan.routes for _, wrong in map_faults(town.project.network, job, route))
    assert (plan.feasible and not plan.unserved) == (least_s <= SHIFT_S)
    if least_s <= SHIFT_S:
        assert plan.total_s == pytest.approx(least_s, abs=0.01)


@pytest.mark.parametrize(
    ("starts", "on_the_clock"),
    [((20, 3), [20, 27]), ((23, 1), [23, 25]), ((6, 14, 22), [6, 14, 22]), ((4, 13), [4, 13])],
)
def test_starts_on_either_side_of_midnight_are_one_night(starts, on_the_clock):
    job = replace(Town(*grid(2, 1)).job(), fleet=tuple(Vehicle(str(hour), start_s=hour * HOUR) for hour in starts))
    assert [start / HOUR for start, _ in shifts(job)] == on_the_clock


@pytest.mark.parametrize(
    ("text", "hours"),
    [("11:30-1:00", (11.5, 13)), ("9-5", (9, 17)), ("8 am to 6", (8, 18)), ("22-6", (22, 6)), ("07:00-01:00", (7, 1))],
)
def test_spans_are_read_as_people_mean_them(text, hours):
    assert tuple(time_s / HOUR for time_s in parse_window(text)) == hours


@pytest.mark.parametrize(
    ("read", "text", "choices"),
    [(parse_clock, "6.25", "06:15 or 06:25"), (parse_window, "10-6", "10:00-18:00 or 22:00-06:00")],
)
def test_a_time_with_two_readings_is_asked_about(read, text, choices):
    with pytest.raises(InputError, match=choices):
        read(text)


def test_hours_of_a_week_survive_being_written_down():
    for seed in range(30):
        random = np.random.default_rng(seed)
        hours = WeekHours()
        for start, end in 1800.0 * random.integers(0, 49, (3, 2)):
            hours |= WeekHours.of([(start, end)], np.flatnonzero(random.random(7) < 0.5).tolist())
        assert (WeekHours.parse(str(hours)), WeekHours.parse(str(~hours))) == (hours, ~hours)


def test_every_span_that_we_write_is_read_back_as_it_was():
    halves = [1800.0 * half for half in range(48)]
    for window in ((start, end) for start in halves for end in halves):
        assert parse_window(format_windows((window,))) == window
