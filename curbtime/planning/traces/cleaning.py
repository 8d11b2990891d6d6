"""Putting a log's fixes in order, setting aside those that cannot be right, and finding where trucks stood."""

from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.matching import FASTEST_MS, find_stays
from curbtime.model.clock import HOUR_S
from curbtime.model.geometry import Geometry
from curbtime.model.traces import UNKNOWN, Fixes, Stays

STAY_M, STAY_S = 35.0, 180.0  # longer than any traffic light
PARKED_S = HOUR_S
_LONGEST_JUMP = 3  # fixes
_SLACK_M = 60.0


@dataclass(frozen=True, eq=False)
class Cleaned:
    fixes: Fixes  # by truck and time
    xy: Floats
    stay: Ints  # per fix: a row of `stays`, or -1
    stays: Stays
    set_aside: dict[str, int]

    @property
    def parked(self) -> Flags:
        return np.append(self.stays.to_s - self.stays.from_s >= PARKED_S, False)[self.stay]


def clean(fixes: Fixes, geometry: Geometry) -> Cleaned:
    """Sort the fixes, set the bad ones aside, and find the stays.

    Of two fixes of one moment, that with the switch on is kept: it may be a record of its own.
    """
    order = np.lexsort((-fixes.switch, fixes.steady_s, fixes.truck))
    is_new = np.append(True, (np.diff(fixes.truck[order]) != 0) | (np.diff(fixes.steady_s[order]) != 0))
    fixes = fixes.taken(order[is_new])
    fixes = fixes if fixes.pulses else _with_switch_held(fixes)
    xy = np.nan_to_num(geometry.to_metres(np.column_stack([fixes.lon, fixes.lat])), posinf=1e9, neginf=-1e9)
    jumps = _jumps(fixes, xy)
    fixes, xy = fixes.taken(~jumps), xy[~jumps]
    stay = np.full(len(fixes), -1)
    find_stays(xy[:, 0].copy(), xy[:, 1].copy(), fixes.steady_s, fixes.truck.copy(), STAY_M, STAY_S, stay)
    set_aside = {"repeated": int((~is_new).sum()), "jumps": int(jumps.sum())}
    return Cleaned(fixes, xy, stay, _stays(fixes, xy, stay), set_aside)


def _with_switch_held(fixes: Fixes) -> Fixes:
    """Carry each switch's state forward. Some systems write a switch only when it changes."""
    is_given = (fixes.switch != UNKNOWN) | (np.diff(fixes.truck, prepend=-1) != 0)
    rows = np.arange(len(fixes))
    return fixes.updated(rows, switch=fixes.switch[np.maximum.accumulate(rows * is_given)])


def _jumps(fixes: Fixes, xy: Floats) -> Flags:
    """A few fixes that no truck could reach and come back from, between two that it could drive between."""
    time_s, jumps = fixes.steady_s, np.zeros(len(fixes), bool)

    def is_too_far(one: Ints, other: Ints) -> Flags:
        return np.asarray(np.hypot(*(xy[other] - xy[one]).T) > FASTEST_MS * (time_s[other] - time_s[one]) + _SLACK_M)

    rows = np.flatnonzero(np.diff(fixes.truck) == 0)
    leaps = rows[is_too_far(rows, rows + 1)]
    out, back = leaps[:-1], leaps[1:]
    is_pair = (back - out <= _LONGEST_JUMP) & (fixes.truck[out] == fixes.truck[back]) & ~is_too_far(out, back + 1)
    for first, last in zip(out[is_pair].tolist(), back[is_pair].tolist(), strict=True):
        if not jumps[first]:  # or the good fixes between two jumps would pass for a third
            jumps[first + 1 : last + 1] = True
    return jumps


def _stays(fixes: Fixes, xy: Floats, stay: Ints) -> Stays:
    rows = np.flatnonzero(stay >= 0)
    sizes = np.bincount(stay[rows])
    last = rows[np.cumsum(sizes) - 1]
    middles = np.column_stack([np.bincount(stay[rows], axis) for axis in xy[rows].T]) / sizes[:, None]
    from_s, to_s = fixes.time_s[last + 1 - sizes], fixes.time_s[last]
    return Stays.filled(len(sizes), truck=fixes.truck[last], from_s=from_s, to_s=to_s, xy=middles)
