"""A problem together with the speeds that it was made from, so that it can be made again with others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtr, ndtri

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Problem
from curbtime.engine.travel.arrival import concatenate, constant, from_speeds, lengthened
from curbtime.engine.travel.closures import Window, with_closures


@dataclass(frozen=True, eq=False)
class Traffic:
    """The problem's functions are the moves, and then the `fixed` times. A move drives or serves one link.

    Move m has the speeds `first[m]` to `first[m + 1] - 1`. The first `links` moves drive.
    """

    outline: Problem  # its own functions are not used
    links: int
    link: Ints  # per move: the driving move whose luck it shares, speed by speed
    length: Floats
    first: Ints
    since: Floats  # per speed, as is the next
    speed: Floats
    period: float = 0.0
    extra: Floats | float = 0.0  # per move: time that no speed affects
    fixed: Floats = field(default_factory=lambda: np.empty(0))
    closed: Mapping[int, Sequence[Window]] = field(default_factory=dict)

    def forecast(self) -> Problem:
        return self._with_speeds(self.speed)

    def scenario(self, sigma: float, number: int, seed: int, correlation: float = 0.0) -> Problem:
        """A scenario has the same luck at every sigma, so that the levels differ by sigma alone."""
        luck = draw_luck(int(self.first[self.links]), np.random.default_rng([seed, number]), correlation)
        move = self._move_of_speed()
        drawn_for = self.first[self.link[move]] + np.arange(len(move)) - self.first[move]
        return self._with_speeds(self.speed * (1 + sigma * luck[drawn_for]))

    def steady(self, *, uniform: bool) -> Problem:
        """Each move at its average pace in the shift; or, if `uniform`, at that of all driving or of all serving."""
        move, weight = self._move_of_speed(), self._time_in_force()
        pace = np.bincount(move, weight / self.speed) / np.bincount(move, weight)
        if uniform:
            for kind in (slice(self.links), slice(self.links, None)):
                pace[kind] = pace[kind] @ (self.length[kind] + 1e-9) / max((self.length[kind] + 1e-9).sum(), 1e-9)
        return self._with_speeds(1 / pace[move])

    @property
    def varies(self) -> bool:
        """Whether any speed changes during the shift."""
        used = self._time_in_force() > 0
        return bool(np.any((np.diff(self.speed[used]) != 0) & (np.diff(self._move_of_speed()[used]) == 0)))

    def _move_of_speed(self) -> Ints:
        return np.repeat(np.arange(len(self.length)), np.diff(self.first))

    def _time_in_force(self) -> Floats:
        """Per speed: for how long it holds between the first start and the last end of a shift."""
        fleet, until = self.outline.fleet, np.roll(self.since, -1)
        until[self.first[1:] - 1] = self.period or np.inf
        start, end = min(truck.start for truck in fleet), max(truck.end for truck in fleet)
        end = max(end if np.isfinite(end) else start + (self.period or 2 * self.since.max()), start + 1e-3)

        def held_by(time: float) -> Floats:
            days, clock = divmod(time, self.period) if self.period else (0.0, time)
            today: Floats = np.clip(clock, self.since, until) - self.since
            return today + days * (until - self.since) if days else today

        return held_by(end) - held_by(start)

    def _with_speeds(self, speed: Floats) -> Problem:
        moves = lengthened(from_speeds(self.length, self.first, self.since, speed, self.period), self.extra)
        closed = dict(self.closed)
        while True:
            try:
                moves = with_closures(moves, closed)
            except ValueError as error:  # too slow to fit between its closures: the truck runs over into one
                del closed[error.args[1]]
            else:
                return replace(self.outline, functions=concatenate([moves, constant(self.fixed)]))


def draw_luck(count: int, random: np.random.Generator, correlation: float = 0.0) -> Floats:
    """Standard normal numbers cut off at -1 and 1, so that `1 + sigma * luck` is the paper's factor.

    With a `correlation` they lean the same way, as speeds do on a wet day, and each keeps its distribution.
    """
    normal = np.sqrt(correlation) * random.standard_normal() + np.sqrt(1 - correlation) * random.standard_normal(count)
    luck: Floats = ndtri(ndtr(-1) + ndtr(normal) * (ndtr(1) - ndtr(-1)))
    return luck
