"""Choose each block's days: a week's rules and costs, put as a partition of the blocks."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations, product

import numpy as np
from scipy.spatial import KDTree

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.project import Project
from curbtime.model.week import FORTNIGHT, Week, days_in, frequency_of, is_weekly, pattern_of, weeks_built_up
from curbtime.planning.week.borders import Neighbours, blocks_with_twins, neighbours_of
from curbtime.planning.week.days import JobWork, addresses_of
from curbtime.planning.week.partition import Partition, Units, torn_off
from curbtime.planning.week.patterns import Choice, choices, is_working, keeps, unlikeness

Slot = tuple[int, int]  # a fleet and a day
_FULLEST = 0.96  # of its trucks' shifts, that a day is meant to fill
_STICKINESS = 1.0  # moved work spoils routes that are already good
_FRESH_CHANGE_PRICE = 0.1  # when zones are drawn afresh, it only decides which zone gets which day


class Zoning:
    """A unit is a block, or the part of one that has its own frequency or pin. A label is a place in `choices`."""

    def __init__(self, project: Project, week: Week, works: Sequence[JobWork], closed: Flags) -> None:
        """`closed[job, street, weekday]` says where some of a street's work cannot be done."""
        self._network, self._week, self._works = project.network, week, works
        self._streets = streets = np.flatnonzero(np.any([work.streets for work in works], axis=0))
        tables = [schedule.streets for schedule in week.schedules]
        serves = np.array([work.streets[streets] for work in works])
        frequency, pinned, today = (
            np.array([getattr(table, name)[streets] for table in tables]) for name in ("frequency", "pinned", "today")
        )
        terms = np.vstack([frequency, pinned, today * serves]).T
        keys = np.column_stack([blocks_with_twins(project.network)[streets], terms])
        _, self._first, unit = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._unit: Ints = unit.ravel()
        self._is_possible: Flags = ~np.asarray(closed[:, :, list(week.weekdays)].all(axis=2))

        kinds, kind = np.unique(terms[self._first], axis=0, return_inverse=True)
        options = [self._options(*np.split(row, 3)) for row in kinds]
        self.choices = sorted({choice for own in options for choice in own})
        self._patterns = np.array(self.choices, np.int64)  # [label, job]
        allowed = np.array([[choice in own for choice in self.choices] for own in options])[kind.ravel()]
        lost: Floats = _added(
            self._by_unit(closed[job][:, day % 7] * self._is_possible[job])[:, None] * (patterns >> day & 1)
            for job, patterns in enumerate(self._patterns.T)
            for day in range(FORTNIGHT)
        )
        lost = np.where(allowed, lost, np.inf)
        self._allowed: Flags = lost == lost.min(axis=1, keepdims=True)
        todays = kinds[:, -len(works) :].astype(np.int64).tolist()
        kept = np.array([[all(map(keeps, own, choice)) for choice in self.choices] for own in todays])
        addresses = self._by_unit(addresses_of(works))
        self._changed: Floats = ~kept[kind.ravel()] * addresses[:, None]

    def _options(self, frequencies: Floats, pins: Floats, todays: Floats) -> list[Choice]:
        """Residents may keep today's days even where those break a pattern or a link, unless all may change."""
        week, pinned, today = self._week, pins.astype(np.int64).tolist(), todays.astype(np.int64).tolist()
        found = choices(week, frequencies.tolist(), pinned)
        if week.most_changed == 1 or any(pinned) or any(all(map(keeps, today, choice)) for choice in found):
            return found
        keepable = [
            own if frequency_of(own) == f and is_working(week, own) else 0
            for own, f in zip(today, frequencies, strict=True)
        ]
        return found + choices(week, frequencies.tolist(), keepable) if any(keepable) else found

    def _by_unit(self, per_street: Floats) -> Floats:
        return np.bincount(self._unit, per_street[self._streets]).astype(float)

    def __len__(self) -> int:
        return len(self._first)

    @cached_property
    def _neighbours(self) -> Neighbours:
        return neighbours_of(self._network, self._streets, self._unit, self._possible[self._streets])

    @cached_property
    def _possible(self) -> Flags:
        """The streets with work that can be done."""
        return np.asarray((self._is_possible & [work.streets for work in self._works]).any(axis=0))

    @cached_property
    def _length_m(self) -> Floats:
        return self._by_unit(self._network.length_m * self._possible + 1e-6)

    @cached_property
    def _xy(self) -> Floats:
        weight = self._works[0].length_m
        sums = [self._by_unit(weight * along) for along in self._network.geometry.middles.T]
        return np.column_stack(sums) / self._by_unit(weight)[:, None]

    @cached_property
    def days(self) -> list[int]:
        """The days of the cycle on which some choice has a visit."""
        in_use = int(np.bitwise_or.reduce(self._patterns, axis=None))
        return [day for day in days_in(in_use) if day < 7 or not all(map(is_weekly, self._patterns.ravel().tolist()))]

    def applied(self, week: Week, label: Ints) -> Week:
        """The week with these days in force. It keeps its plans, as first guesses."""
        schedules, label = [], self._with_impossible_work_placed(label)
        for schedule, work, patterns in zip(week.schedules, self._works, self._patterns.T, strict=True):
            days = np.zeros(len(self._network), np.int64)
            days[self._streets] = patterns[label[self._unit]]
            schedules.append(schedule.with_streets(np.arange(len(days)), days=days * work.streets))
        return replace(week, schedules=tuple(schedules))

    def completed(self, week: Week) -> Week:
        """The week with its days as they are, and with their neighbours' days for streets that have none."""
        filled = self.applied(week, self.nearest_to([schedule.streets.days for schedule in week.schedules]))
        for own, other in zip(week.schedules, filled.schedules, strict=True):
            blank = own.streets.days == 0
            week = week.with_schedule(own.with_streets(blank, days=other.streets.days[blank]))
        return week

    def _with_impossible_work_placed(self, label: Ints) -> Ints:
        """Work that no day can do goes with the nearest that one can, so that a real plan lists it as unserved."""
        is_real = np.asarray(self._length_m > 0.01)
        if is_real.all() or not is_real.any():
            return label
        nearest = label[is_real][KDTree(self._xy[is_real]).query(self._xy)[1]]
        rows = np.arange(len(label))
        follows = ~is_real & self._allowed[rows, nearest] & (self._changed[rows, nearest] == 0)
        return np.where(follows, nearest, label)

    def nearest_to(self, patterns: Sequence[Ints]) -> Ints:
        """The allowed labels most like some patterns, per job and street. Units with none follow their neighbours."""
        given = np.column_stack([own[self._streets[self._first]] for own in patterns])
        if (known := np.asarray(given.any(axis=1))).any():
            given = given[known][KDTree(self._xy[known]).query(self._xy)[1]] * ~known[:, None] + given
        shared = np.bitwise_count(given[:, None, :] & self._patterns).astype(np.int64)
        likeness = (shared * (1 + (np.arange(len(patterns)) == 0))).sum(axis=2)
        return np.asarray(np.where(self._allowed, likeness, -1).argmax(axis=1))

    def as_today(self) -> Ints:
        """The labels that change least."""
        label, changed = self.nearest_to([s.streets.today for s in self._week.schedules]), self._changed
        least = np.where(self._allowed, changed, np.inf)
        return np.where(changed[np.arange(len(label)), label] > least.min(axis=1), least.argmin(axis=1), label)

    def every_labelling(self) -> Iterator[Ints]:
        return map(np.array, product(*(np.flatnonzero(own).tolist() for own in self._allowed)))

    @property
    def labellings(self) -> float:
        """How many there are, or inf if that is past counting."""
        return float(self._allowed.sum(axis=1).prod()) if len(self) <= 12 else math.inf

    def changed(self, label: Ints) -> float:
        return float(self._changed[np.arange(len(label)), label].sum())

    def stray_share(self, label: Ints) -> float:
        """Of the most scattered day's length: that outside its zone's largest piece in the same town or village."""
        near, length_m = self._neighbours.near, self._length_m
        on_day = (np.bitwise_or.reduce(self._patterns, axis=1)[label, None] >> self.days) & 1
        torn_m = length_m * torn_off(near, length_m, label)
        return float((torn_m @ on_day / np.maximum(length_m @ on_day, 1.0)).max())

    @property
    def unit_share(self) -> float:
        """Of a day's work, in an average unit: days cannot be expected to be more even than this."""
        return len(self.days) / len(self)

    def targets_s(self, week: Week, fleet: int, total_s: float) -> Floats:
        """Each of `days`' time: the same, except where a day has too few trucks for that."""
        jobs = [self._works[fleet].on_weekday(week, week.schedules[fleet], day % 7).jobs[0] for day in self.days]
        room_s = np.array([sum((t.count or math.inf) * t.shift_s for t in job.fleet) for job in jobs]) * _FULLEST
        if room_s.sum() <= total_s:
            return np.asarray(room_s * total_s / room_s.sum())
        least = np.sort(np.minimum(room_s, total_s))
        level_s = ((total_s - (np.cumsum(least) - least)) / np.arange(len(least), 0, -1)).max()
        return np.asarray(np.minimum(room_s, level_s))

    def afresh(self, week: Week, seed: int, checkpoint: Callable[[], None]) -> Ints:
        label = self._partition(week, None, {}, seed, checkpoint).afresh()
        return self._in_order(week, label)

    def adjusted(
        self,
        week: Week,
        label: Ints,
        true_s: Mapping[Slot, float],
        most_changed: float,
        seed: int,
        checkpoint: Callable[[], None],
        *,
        boldly: bool = False,
    ) -> Ints:
        """With borders moved, given what each fleet's days truly take under these labels."""
        partition = self._partition(week, label, true_s, seed, checkpoint)
        return (
            partition.from_today(label, most_changed)
            if boldly
            else partition.adjusted(label, most_changed, _STICKINESS)
        )

    def _partition(
        self, week: Week, label: Ints | None, true_s: Mapping[Slot, float], seed: int, checkpoint: Callable[[], None]
    ) -> Partition:
        loads = []
        for fleet in sorted({week.fleet_of(job) for job in range(len(self._works))}):
            jobs = [job for job in range(len(self._works)) if week.fleet_of(job) == fleet]
            seconds = _added(self._seconds(week, job) for job in jobs)
            if label is not None:
                predicted_s = seconds[np.arange(len(self)), label].sum(axis=0)
                known_s = np.array([true_s.get((fleet, day), 0.0) for day in self.days])
                seconds = seconds * np.where(known_s * predicted_s > 0, known_s / np.maximum(predicted_s, 1e-9), 1.0)
            # Without a tip, a full truck ends its route, so loads can set the fleet as well as hours.
            full_s = _added(self._spread(job, np.zeros(len(self._network)), self._filling_s(week, job)) for job in jobs)
            for amounts in (seconds, full_s) if self._total(full_s) > 0.8 * self._total(seconds) else (seconds,):
                loads.append(amounts / self.targets_s(week, fleet, max(self._total(amounts, label), 1e-9)))
        load = np.concatenate(loads, axis=2)
        size = (load.sum(axis=2) * self._allowed).sum(axis=1) / self._allowed.sum(axis=1) + 1e-9
        price = np.where(self._allowed, _FRESH_CHANGE_PRICE * self._changed, np.inf)
        units = Units(self._xy, size / size.sum(), load, price, self._changed, *self._neighbours)
        unlike = np.array([[unlikeness(one, other) for other in self.choices] for one in self.choices])
        return Partition(units, unlike, seed, checkpoint)

    def _seconds(self, week: Week, job: int) -> Floats:
        work = self._works[job]
        return self._spread(job, *work.costs_s(week.schedules[job])) * [work.pace(week, day) for day in self.days]

    def _spread(self, job: int, per_visit: Floats, per_week: Floats) -> Floats:
        """[unit, label, day], from amounts per street."""
        weeks = np.array([[weeks_built_up(own, day) for day in self.days] for own in self._patterns[:, job].tolist()])
        visit, load = (self._by_unit(own * self._is_possible[job])[:, None, None] for own in (per_visit, per_week))
        return np.asarray(visit * (weeks > 0) + load * weeks)

    def _total(self, amounts: Floats, label: Ints | None = None) -> float:
        return float(amounts[np.arange(len(self)), self._allowed.argmax(axis=1) if label is None else label].sum())

    def _filling_s(self, week: Week, job: int) -> Floats:
        """Per street, the part of a shift that a week's demand uses up by filling a truck that cannot be emptied."""
        work, trucks = self._works[job], self._works[week.fleet_of(job)].job.fleet
        rate = 0.0 if work.job.sites else min(truck.shift_s / truck.capacity for truck in trucks)
        return work.demand * work.weekly_factor(week.schedules[job]) * rate

    def _in_order(self, week: Week, label: Ints) -> Ints:
        """Swap whole days, so that the fewest addresses change, and then so that each zone lies by the day before's.

        Crews can then pick up yesterday's missed bins on their way.
        """
        if any(day.trucks or day.speeds for day in week.workdays):
            return label
        place = {choice: number for number, choice in enumerate(self.choices)}
        used = np.unique(label).tolist()
        open_to = np.array([self._allowed[label == old].all(axis=0) for old in used])
        changed = np.array([self._changed[label == old].sum(axis=0) for old in used])
        centres = {}
        for weekday in week.weekdays:
            if (own := (self._patterns[label, 0] & pattern_of([weekday, weekday + 7])) > 0).any():
                centres[weekday] = np.average(self._xy[own], axis=0, weights=self._length_m[own])
        ranked = []
        for order in permutations(week.weekdays):
            to = dict(zip(order, week.weekdays, strict=True))
            moved = (
                tuple(pattern_of(d - d % 7 + to[d % 7] for d in days_in(p)) for p in self.choices[old]) for old in used
            )
            new = [place.get(choice, -1) for choice in moved]
            if min(new) >= 0 and open_to[np.arange(len(used)), new].all():
                path = np.array([centres[weekday] for weekday in order if weekday in centres])
                walk_m = round(float(np.hypot(*np.diff(path, axis=0).T).sum()))
                ranked.append((round(changed[np.arange(len(used)), new].sum(), 9), walk_m, -path[0, 1], new))
        return np.array(min(ranked)[-1], np.int64)[np.searchsorted(used, label)]


def _added(arrays: Iterable[Floats]) -> Floats:
    return np.asarray(sum(arrays))
