"""Learning hourly speeds from timed legs.

A street's travel time is the one assumed so far, times a factor for each of several ever smaller groups that it is in:
all streets, its hour, its road class, its name, its block, and so on. A factor leans towards 1 by as much as the
log's own scatter calls for, so thin data takes after its class and its neighbouring hours.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import convolve1d

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.blocks import blocks_of
from curbtime.model.job import Job
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.project import Project
from curbtime.model.speeds import FASTEST_KMH
from curbtime.model.traces import hour_of
from curbtime.planning.formulation.passes import serving_kmh
from curbtime.planning.traces.kerbs import block_visits, kerb_lines
from curbtime.planning.traces.legs import TraceLegs
from curbtime.planning.traces.results import LearntSpeeds, Trial
from curbtime.planning.traces.serving import SeenPasses, ServedPassages

TRIP_M = 1000.0  # predictions are judged on trips of about this length
_SLOWEST_KMH = 1.0
_LEAST_S = 120.0  # of driving or of serving, to say anything about it
_NEIGHBOURS = np.array([0.25, 0.6, 1.0, 0.6, 0.25])  # the weights of the hours round one
_ROUNDS = 3


class SpeedLearner:
    """Works on pieces of legs. Each leg's time is shared among its pieces as the latest speeds would share it."""

    def __init__(self, project: Project, job: Job, serving: ServedPassages, legs: TraceLegs) -> None:
        self._project, self._job, self._legs, self._at_crew_pace = project, job, legs, serving.at_crew_pace
        network, passages, work = project.network, serving.passages, SeenPasses(project.network, job)
        self._link, self._serving = passages.link[legs.passage], passages.serving[legs.passage]
        self._is_unsure = serving.is_unsure[legs.passage]
        self._hour = hour_of((passages.enter_s + passages.leave_s) / 2)[legs.passage]
        self._visit = block_visits(network, passages)[legs.passage]
        self._assumed_kmh = project.speeds.drive_kmh(network).reshape(-1, 24)
        self._assumed_s = 3.6 * legs.metres / self._assumed_kmh[self._link, self._hour]
        at_stops_s = np.zeros(len(work.wanted))
        at_stops_s[work.key] = work.passes.standing_s / np.maximum(work.passes.length_m, 1)
        self._standing_s = at_stops_s[work.key_of(self._link)] * legs.metres * self._serving
        self._cap_kmh = job.service_speed_kmh or np.inf
        name = np.unique(network.name.astype(str), return_inverse=True)[1]
        blocks, classes = np.repeat(blocks_of(network), 2), np.repeat(network.class_rank, 2)
        street = np.where(np.repeat(network.name == "", 2), name.max() + 1 + blocks, np.repeat(name, 2))
        street = np.unique(street * len(ROAD_CLASSES) + classes, return_inverse=True)[1]
        self._classes, self._streets = classes, street
        everywhere, kerbs = np.zeros_like(classes), kerb_lines(network)
        # Each level is a group for every link, and the weights of its hours; with none, it holds all day.
        self._broad = [(classes, None), (everywhere, _NEIGHBOURS), (classes, _NEIGHBOURS), (classes, np.ones(1))]
        self._fine = [(street, None), (blocks, None), (kerbs, None), (street, _NEIGHBOURS), (kerbs, np.ones(1))]

    def learn(self, chosen: Flags | None = None, checkpoint: Callable[[], None] = lambda: None) -> LearntSpeeds:
        """From the chosen legs, or all."""
        legs, serving, job = self._legs, self._serving, self._job
        chosen = np.ones(len(legs), bool) if chosen is None else chosen
        if self._at_crew_pace and len(legs):
            # A few metres at that pace would swamp a leg's driving, so none next to a change counts.
            has = (np.convolve(legs.total(own), np.ones(3))[1:-1] > 0 for own in (serving, ~serving))
            chosen = chosen & (next(has) != next(has)) & (legs.total(self._is_unsure) == 0)
        used, scale = chosen[legs.leg], self._turn_scale(chosen)
        turn_s = legs.turn_s * (1.0 if scale is None else scale)
        share, crew_kmh, expected_s = None, None, self._expected_s(self._assumed_kmh, None, None)
        for _ in range(_ROUNDS):
            checkpoint()
            stretch = legs.seconds / (legs.total(expected_s + self._standing_s) + turn_s)
            seen_s = expected_s * stretch[legs.leg]
            telling = used & ~(serving & (self._at_crew_pace or self._is_capped(used, seen_s)))
            if not self._at_crew_pace:
                share = self._service_share(telling, seen_s)
            elif (serving_s := seen_s[used & serving].sum()) > _LEAST_S:
                crew_kmh = round(float(3.6 * legs.metres[used & serving].sum() / serving_s), 2)
            telling &= seen_s[telling].sum() > _LEAST_S
            broad, fine = self._factors(telling, seen_s * np.where(serving, share or job.service_factor, 1.0))
            kmh = np.clip(self._assumed_kmh / fine, _SLOWEST_KMH, FASTEST_KMH)
            expected_s = self._expected_s(kmh, share, crew_kmh)
        cells = self._link[telling] * 24 + self._hour[telling]
        measured_m = np.bincount(cells, legs.metres[telling], kmh.size).astype(float).reshape(kmh.shape)
        measured_m[measured_m.sum(axis=1) < np.minimum(np.repeat(self._project.network.length_m, 2) / 2, 50)] = 0.0
        usual_s = job.turns.near_s, job.turns.across_s, job.turns.u_turn_s
        delays_s = None if scale is None else tuple(round(scale * own, 1) for own in usual_s)
        class_kmh = self._class_kmh(broad) if telling.any() else {}
        return LearntSpeeds(kmh.round(2), measured_m, class_kmh, share, crew_kmh, delays_s)

    def trial(self, held_out: Flags, what: str, count: int, checkpoint: Callable[[], None]) -> Trial | None:
        """Learn from the other legs, apply that as a planner would, and time these."""
        legs, trip = self._legs, self._legs.trips(TRIP_M)
        is_long = np.bincount(trip, legs.total(legs.metres)) >= TRIP_M / 2
        is_held = np.bincount(trip, held_out) > 0
        if min((is_long & is_held).sum(), (is_long & ~is_held).sum()) < 5:
            return None
        learnt = self.learn(~is_held[trip], checkpoint).applied(self._project, self._job.name)
        seen_s, tested = np.bincount(trip, legs.seconds), is_long & is_held
        before_s, after_s = (np.bincount(trip, self._planned_s(own)) for own in (self._project, learnt))
        ratios, weights = (seen_s / before_s)[is_long & ~is_held], before_s[is_long & ~is_held]
        factor = np.quantile(ratios, 0.5, weights=weights, method="inverted_cdf")  # which makes this error least
        errors = (
            np.abs(own - seen_s)[tested].sum() / seen_s[tested].sum() for own in (after_s, factor * before_s, before_s)
        )
        return Trial(what, count, int(tested.sum()), *map(float, errors))

    def _planned_s(self, project: Project) -> Floats:
        """Per leg, the time that a plan would give it."""
        job, (links, place) = project.job(self._job.name), np.unique(self._link, return_inverse=True)
        drive_kmh = project.speeds.drive_kmh(project.network).reshape(-1, 24)[links]
        serve_kmh = serving_kmh(project.network, project.speeds, job, links, drive_kmh)
        kmh = np.where(self._serving, serve_kmh[place, self._hour], drive_kmh[place, self._hour])
        delays_s, old_s = (own.near_s + own.across_s + own.u_turn_s for own in (job.turns, self._job.turns))
        turn_s = self._legs.turn_s * delays_s / (old_s or 1.0)
        return self._legs.total(3.6 * self._legs.metres / kmh + self._standing_s) + turn_s

    def _expected_s(self, kmh: Floats, share: float | None, crew_kmh: float | None) -> Floats:
        """Per piece, less its stops and turns."""
        drive_kmh = kmh[self._link, self._hour]
        serve_kmh = np.minimum(drive_kmh * (share or self._job.service_factor), self._cap_kmh)
        if self._at_crew_pace:
            serve_kmh = np.minimum(drive_kmh, crew_kmh or min(self._cap_kmh, 6.0))
        return np.asarray(3.6 * self._legs.metres / np.where(self._serving, serve_kmh, drive_kmh))

    def _is_capped(self, used: Flags, seen_s: Floats) -> Flags:
        """Per piece: its street is served at the job's top speed, which says nothing of the traffic."""
        own, street = used & self._serving, self._streets[self._link]
        metres, seconds = (np.bincount(street, values * own) for values in (self._legs.metres, seen_s))
        return np.asarray(np.abs(3.6 * metres / np.maximum(seconds, 1e-9) / self._cap_kmh - 1) < 0.08)[street]

    def _service_share(self, telling: Flags, seen_s: Floats) -> float | None:
        """Serving's speed as a share of driving's, compared within each class and hour, after Mantel and Haenszel."""
        cells, sums = self._classes[self._link] * 24 + self._hour, []
        for own in (telling & ~self._serving, telling & self._serving):
            sums += [np.bincount(cells, values * own) for values in (seen_s, self._assumed_s)]
        drive_s, drive_assumed_s, serve_s, serve_assumed_s = sums
        weight = 1 / np.maximum(drive_assumed_s + serve_assumed_s, 1e-9)
        driving, serving = (drive_s * serve_assumed_s) @ weight, (serve_s * drive_assumed_s) @ weight
        if min(driving, serving) <= _LEAST_S:
            return None
        share, usual = round(float(np.clip(driving / serving, 0.05, 1.0)), 2), self._job.service_factor
        return usual if abs(share / usual - 1) < 0.1 else share  # doubt over where serving ends explains that much

    def _turn_scale(self, chosen: Flags) -> float | None:
        """How long turns really take, from how much longer the trips with many of them are."""
        legs, trip = self._legs, self._legs.trips(TRIP_M / 2)
        if np.count_nonzero(legs.turn_s[chosen]) < 30:
            return None
        expected_s, kinds = self._expected_s(self._assumed_kmh, None, None), 2 * len(ROAD_CLASSES)
        cells = trip[legs.leg] * kinds + 2 * self._classes[self._link] + self._serving
        by_kind = np.bincount(cells, (expected_s + self._standing_s) * chosen[legs.leg], (trip[-1] + 1) * kinds)
        causes = np.column_stack([by_kind.reshape(-1, kinds), np.bincount(trip, legs.turn_s * chosen)])
        weight = 1 / np.sqrt(causes.sum(axis=1) + 30)
        scales = np.linalg.lstsq(causes * weight[:, None], np.bincount(trip, legs.seconds * chosen) * weight)[0]
        return round(float(np.clip(scales[-1], 0.0, 3.0)), 2)

    def _factors(self, telling: Flags, seen_s: Floats) -> tuple[Floats, Floats]:
        """[link, hour]: on the assumed times, by class and hour alone, and by everything."""
        links, hours, seen_s = self._link[telling], self._hour[telling], seen_s[telling]
        expected_s, factor = self._assumed_s[telling], np.ones(self._assumed_kmh.shape)
        if not len(links):
            return factor, factor
        factor *= seen_s.sum() / expected_s.sum()
        visit = np.cumsum(np.diff(self._visit[telling], prepend=-1) != 0) - 1

        def refine(levels: list[tuple[Ints, Floats | None]]) -> None:
            for groups, weights in levels:
                cells = groups[links] if weights is None else groups[links] * 24 + hours
                own = _leaning(cells, visit, seen_s, expected_s * factor[links, hours], groups.max() + 1, weights)
                factor[:] *= own[groups]

        refine(self._broad)
        broad = factor.copy()
        refine(self._fine)
        return broad, factor

    def _class_kmh(self, broad: Floats) -> dict[str, tuple[float, ...]]:
        speeds, (ranks, links) = self._project.speeds, np.unique(self._classes, return_index=True)
        found = {}
        for road_class, link in zip((ROAD_CLASSES[rank] for rank in ranks), links.tolist(), strict=True):
            kmh = np.array(speeds.profiles[speeds.by_class[road_class]].drive_kmh) / broad[link]
            found[road_class] = tuple(kmh.clip(_SLOWEST_KMH, FASTEST_KMH).round(1).tolist())
        return found


def _leaning(cells: Ints, visit: Ints, seen_s: Floats, expected_s: Floats, groups: int, hours: Floats | None) -> Floats:
    """[group, hour or 1]: each cell's time over its expected time, with some seconds of "as expected" added to both.

    Those are Bühlmann and Straub's credibility constant: the scatter within cells over the scatter between them.
    """
    size = groups * (1 if hours is None else 24)
    seen, expected = (np.bincount(cells, values, size) for values in (seen_s, expected_s))
    has, one = expected > 0, np.flatnonzero(np.diff(visit, prepend=-1) | np.diff(cells, prepend=-1))
    ratio, (visit_seen, visit_expected) = (
        seen / np.where(has, expected, 1),
        np.add.reduceat([seen_s, expected_s], one, 1),
    )
    strays = (visit_seen - ratio[cells[one]] * visit_expected) ** 2 / np.maximum(visit_expected, 1.0)
    within = (strays.sum() + 5.0) / (len(one) - has.sum() + 10)  # with a usual scatter for a log that repeats nothing
    between = (expected @ (ratio - 1) ** 2 - within * has.sum()) / expected.sum()
    constant_s = within / max(between, 1e-6)
    seen, expected = seen.reshape(groups, -1), expected.reshape(groups, -1)
    if hours is not None:
        seen, expected = (convolve1d(values, hours, mode="wrap") for values in (seen, expected))
    return np.asarray((seen + constant_s) / (expected + constant_s))
