"""The work that a job asks for on each street."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.clock import check_hours
from curbtime.model.columns import Table, Texts, column
from curbtime.model.number_checks import check_column
from curbtime.model.speeds import check_speeds

MOST_REPEATS = 20


class Sides(IntEnum):
    NONE = 0  # not served
    ONE = 1  # one pass, in either direction, does both kerbs
    BOTH = 2  # one pass in each legal direction
    KERBS = 3  # one pass per kerb, so a one-way street is taken twice
    FORWARD = 4  # one pass forward; on a street that is one-way backward, one pass for the far kerb
    BACKWARD = 5


@dataclass(frozen=True, eq=False)
class Services(Table):
    """The work on each street. One row per street. Columns with two cells hold its kerbs.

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
    traffic_factor: Floats = column(float, 1.0)  # on the project's speeds, after an incident
    window: Texts = column(object, "", 2)  # served only within these hours, such as a parking ban's; "": at any time
    per_lane: Flags = column(bool, False)  # each pass is made once for each of the map's lanes that it stands for
    every_s: Floats = column(float, 0.0)  # served again in each such period while the storm lasts; 0: once
    trucks: Texts = column(object, "", 2)  # the only types that may serve, such as "Small truck; Van"; "": any
    mix: Texts = column(object, "")  # its demand by stream, such as "paper=0.7; glass=0.3"; "": the streams' shares
    density: Floats = column(float, 0.0)  # units of demand in a cubic metre, on board; 0: the stream's or the job's

    @property
    def has_territories(self) -> bool:
        return bool((self.territory[self.required] != "").any())

    @property
    def required(self) -> Flags:
        served: Flags = self.sides != Sides.NONE
        return served


def check_services(services: Services) -> None:
    """Raises InputError for a value that no kernel should see."""
    for values, least, most, what in (
        (services.sides, 0, max(Sides), "sides"),
        (services.passes, 1, MOST_REPEATS, "number of passes"),
        (np.nan_to_num(services.demand, nan=0.0), 0, 1e12, "demand"),
        (services.stops, 0, 100_000, "number of stops"),
        (services.density, 0, 1e12, "density"),
        (services.every_s[services.every_s != 0] / 3600, 0.25, 72, "number of hours between passes"),
        (services.traffic_factor, 0, 100, "speed factor"),
        (np.nan_to_num(services.deadline_s, nan=0.0) / 3600, 0, 72, "deadline hour"),
    ):
        check_column(np.asarray(values, float), least, most, f"A street's {what}")
    check_speeds(services.speed_kmh[~np.isnan(services.speed_kmh)], "A street's service")
    check_hours(services.barred_hours)
    check_hours(services.window.ravel())


@dataclass(frozen=True)
class Unmatched:
    """A row of the planner's file that asked for work and matched no street. Every plan lists it as unserved."""

    source: str  # the file's name
    label: str  # the row, as the planner would find it: its name, id or number
    reason: str
    lat: float | None = None
    lon: float | None = None
    length_m: float = 0.0
    of_points: bool = False  # a row of a file of point stops, which a new choice of streets does not replace
