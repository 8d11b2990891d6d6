"""The measurements in a log: stretches of path whose two ends were timed by a fix."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.turns import turn_delays
from curbtime.planning.traces.matching import Matched, start_m

_LEG_M = 50.0  # several times the noise
_CORNER_M = 22.0  # no leg ends this near a turn, so that a wait there lies wholly in one
_FASTEST_MS = 36.0


@dataclass(frozen=True, eq=False)
class TraceLegs:
    """The drives from fix to fix. None holds a stay or a gap. A piece is the part of a leg that lies in one passage."""

    seconds: Floats
    turn_s: Floats  # the job's delays for its turns
    from_m: Floats  # as `Matched.knot_m`
    run: Ints  # the same for legs that follow on from each other
    leg: Ints  # per piece, as are the next
    passage: Ints
    metres: Floats

    def __len__(self) -> int:
        return len(self.seconds)

    @classmethod
    def of(cls, network: Network, job: Job, matched: Matched) -> Self:
        passages, begins_m = matched.passages, start_m(matched.passages)
        turn_s, turning = np.zeros(len(passages)), np.flatnonzero(np.diff(passages.path) == 0) + 1
        if len(turning) and not job.turns.ignore:
            turn_s[turning] = turn_delays(network, job.turns, passages.link[turning - 1], passages.link[turning])
        knots = _knots(matched, begins_m[turn_s > 0])
        at_m, stays = matched.knot_m[knots], matched.knot_stay[knots] >= 0
        seconds, length_m = np.diff(matched.knot_s[knots]), np.diff(at_m)
        is_good = (np.diff(matched.knot_path[knots]) == 0) & ~stays[1:] & ~stays[:-1]
        is_good &= (length_m > 0) & (length_m < _FASTEST_MS * seconds)
        number = np.concatenate([[-1], np.where(is_good, np.cumsum(is_good) - 1, -1), [-1]])
        cuts_m = np.union1d(at_m, begins_m)
        leg, passage = (
            number[np.searchsorted(at_m, cuts_m[:-1], "right")],
            np.searchsorted(begins_m, cuts_m[:-1], "right"),
        )
        of_turn = number[np.searchsorted(at_m, begins_m, "right")]
        return cls(
            seconds[is_good],
            np.bincount(of_turn[of_turn >= 0], turn_s[of_turn >= 0], int(is_good.sum())).astype(float),
            at_m[:-1][is_good],
            np.cumsum(~is_good)[is_good],
            leg[leg >= 0],
            passage[leg >= 0] - 1,
            np.diff(cuts_m)[leg >= 0],
        )

    @property
    def first_passage(self) -> Ints:
        return np.asarray(self.passage[np.diff(self.leg, prepend=-1) != 0])

    def only(self, keep: Flags) -> "TraceLegs":
        pieces = keep[self.leg]
        of_legs = self.seconds[keep], self.turn_s[keep], self.from_m[keep], self.run[keep]
        return TraceLegs(*of_legs, (np.cumsum(keep) - 1)[self.leg[pieces]], self.passage[pieces], self.metres[pieces])

    def total(self, of_pieces: Floats | Flags) -> Floats:
        """Per leg."""
        return np.bincount(self.leg, of_pieces, len(self)).astype(float)

    def trips(self, length_m: float) -> Ints:
        """Per leg, the number of a trip of about this length."""
        return np.asarray(
            np.cumsum((np.diff(self.run, prepend=-1) != 0) | (np.diff(self.from_m // length_m, prepend=-1) != 0)) - 1
        )


def _knots(matched: Matched, turns_m: Floats) -> Ints:
    at_m = matched.knot_m
    is_clear = np.searchsorted(turns_m, at_m - _CORNER_M) == np.searchsorted(turns_m, at_m + _CORNER_M)
    chosen, clear = np.zeros(len(at_m), bool), np.flatnonzero(is_clear)
    chosen[clear[np.diff(at_m[clear] // _LEG_M, prepend=-1) != 0]] = True
    for kinds in (matched.knot_path, matched.knot_stay):
        chosen |= (np.diff(kinds, prepend=-2) != 0) | (np.diff(kinds, append=-2) != 0)
    return np.flatnonzero(chosen)
