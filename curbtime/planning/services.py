"""The work that a job asks for on each street."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from curbtime.engine.arrays import Flags, Floats, Ints
from curbtime.planning.columns import Table, Texts, column


class Sides(IntEnum):
    NONE = 0  # not served
    ONE = 1  # one pass, in either direction, does both kerbs
    BOTH = 2  # one pass in each legal direction
    KERBS = 3  # one pass per kerb, so a one-way street is taken twice
    FORWARD = 4  # one pass forward; on a street that is one-way backward, one pass for the far kerb
    BACKWARD = 5


@dataclass(frozen=True, eq=False)
class Services(Table):
    """One row per street. Columns with two cells hold its kerbs.

    Kerb 0 is beside a truck that drives forward (on its right, unless traffic keeps left), and kerb 1 is the other.
    A street's passes share all of its demand and stops: a street with one pass gives it those of both kerbs.
    """

    sides: Ints = column(np.int64, Sides.NONE)
    passes: Ints = column(np.int64, 1)  # how often each pass is made, for wide roads
    demand: Floats = column(float, np.nan, 2)  # NaN on both kerbs: the job's demand per kilometre
    stops: Floats = column(float, 0.0, 2)  # bins or addresses
    speed_kmh: Floats = column(float, np.nan)  # while serving, never above the traffic's; NaN: the job's
    barred_hours: Texts = column(object, "")  # no service then, such as "07:30-09:00, 15:00-16:00"
    deadline_s: Floats = column(float, np.nan)  # a time of day
    territory: Texts = column(object, "", 2)  # today's route
    source_id: Texts = column(object, "", 2)  # the row of the planner's own layer
    traffic_factor: Floats = column(float, 1.0, optional=True)  # on the project's speeds, after an incident

    @property
    def has_territories(self) -> bool:
        return bool((self.territory[self.required] != "").any())

    @property
    def required(self) -> Flags:
        served: Flags = self.sides != Sides.NONE
        return served
