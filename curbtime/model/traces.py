"""What trucks' GPS recorded, and the streets that they drove.

Times are seconds since 1970 on the town's own clocks, so that dividing by a day gives the date and the hour.
"""

import datetime
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import DAY_S, HOUR_S
from curbtime.model.columns import Table, column

UNKNOWN, OFF, ON = -1, 0, 1
_EPOCH = datetime.datetime(1970, 1, 1)


@dataclass(frozen=True, eq=False)
class Fixes(Table):
    """A log's rows that have a time and a place. They show where employees were, so they are kept only if asked."""

    truck: Ints = column(np.int64, 0)  # a place in `trucks`
    time_s: Floats = column(float, 0.0)
    utc_offset_s: Floats = column(float, 0.0)  # which keeps them in order when the clocks go back; 0 if unknown
    lon: Floats = column(float, 0.0)
    lat: Floats = column(float, 0.0)
    speed: Floats = column(float, np.nan)  # in any unit: it only tells standing from moving
    heading: Floats = column(float, np.nan)  # degrees clockwise from north
    switch: Ints = column(np.int64, UNKNOWN)  # of the plough, spreader, broom or lift
    trucks: tuple[str, ...] = ()
    pulses: bool = False  # the switch is on for a moment at each bin, and not all along a street
    source: str = ""  # the files' names

    @property
    def steady_s(self) -> Floats:
        """On a clock that is never put forward or back."""
        return self.time_s - self.utc_offset_s


@dataclass(frozen=True, eq=False)
class Passages(Table):
    """One row each time that a truck drove along a street, by truck and then in order of time."""

    truck: Ints = column(np.int64, 0)
    path: Ints = column(np.int64, 0)  # the same while the truck was followed without a gap
    link: Ints = column(np.int64, 0)
    begin_m: Floats = column(float, 0.0)  # along the link; less than all of it where a path starts, ends or turns round
    end_m: Floats = column(float, 0.0)
    enter_s: Floats = column(float, 0.0)
    leave_s: Floats = column(float, 0.0)
    switch: Ints = column(np.int64, UNKNOWN)
    serving: Flags = column(bool, False)  # by the switch, or else judged from the pace

    @property
    def length_m(self) -> Floats:
        return self.end_m - self.begin_m

    @property
    def counts(self) -> Flags:
        """As making a pass. With no switch, driving does."""
        return np.asarray(self.switch != OFF)


@dataclass(frozen=True, eq=False)
class Stays(Table):
    """One row each time that a truck stood for some minutes, by truck and then in order of time."""

    truck: Ints = column(np.int64, 0)
    from_s: Floats = column(float, 0.0)
    to_s: Floats = column(float, 0.0)
    xy: Floats = column(float, 0.0, 2)  # in the network's metres


def hour_of(time_s: Floats) -> Ints:
    return (time_s // HOUR_S % 24).astype(np.int64)


def moment_of(time_s: float) -> datetime.datetime:
    return _EPOCH + datetime.timedelta(seconds=round(time_s))


def midnight_of(day: datetime.date) -> float:
    return (day - _EPOCH.date()).days * DAY_S
