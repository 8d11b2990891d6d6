"""The options that describe a job, as typed. The command line and the API share this one list."""

# ruff: noqa: RUF009  (`option` declares a field)

import dataclasses
import os
from dataclasses import dataclass
from typing import Any, Self

from curbtime.api.options.fields import Options, Switch, Text, Texts, is_switch, option, switch
from curbtime.errors import InputError

WORK, FLEET, SPEEDS, RULES, FILES = "The work", "Fleet and sites", "Speeds", "Rules", "Reading layers and tables"


@dataclass(frozen=True, kw_only=True)
class JobOptions(Options):
    """What is left out stays as the project has it."""

    job: Text = option(WORK, "NAME", "refuse, gritting, sweeping or inspection; or one of a project's jobs.")
    serve: Text = option(WORK, "X", "Road classes, or a file of lines, areas, points or street names.")
    area: Text = option(WORK, "X", "Serve only inside a box W,S,E,N or a file's polygons. Trucks may drive outside.")
    sides: Text = option(WORK, "one|both|kerbs", "One pass, one in each legal direction, or one for each kerb.")
    direction: Texts = option(WORK, "STREETS@WAY", "Serve only 'forward' or 'backward', as the street is drawn.", ())
    passes: Texts = option(WORK, "STREETS@N", "Make each pass N times, for wide roads.", ())
    demand_per_km: Text = option(WORK, "Q", "Demand for each kilometre of each pass, in the capacity's unit.")
    stops_per_km: Text = option(WORK, "N", "Bins or addresses for each kilometre of street.")
    stop_time: Text = option(WORK, "SECONDS", "Time for each bin or address.")

    depot: Text = option(FLEET, "LAT,LON", "Snaps to a street within 250 m. By default, the middle of the work.")
    vehicles: Text = option(FLEET, "N", "At most N routes. By default, as few as the work needs.")
    capacity: Text = option(FLEET, "Q", "What a truck holds.")
    start: Text = option(FLEET, "HH:MM", "When the shift starts; 06:00 by default.")
    shift: Text = option(FLEET, "HOURS", "Its longest length; 8 by default.")
    height: Text = option(FLEET, "METRES", "Checked against maxheight.")
    width: Text = option(FLEET, "METRES", "Checked against maxwidth.")
    weight: Text = option(FLEET, "TONNES", "Checked against maxweight.")
    hgv_exempt: Switch = option(FLEET, "", "Trucks may pass 'no trucks' signs, but no physical limit.")
    vehicle_type: Texts = option(FLEET, "SPEC", "A type in a mixed fleet: 'name=Small, count=2, width=2'.", ())
    unload: Texts = option(FLEET, "LAT,LON,MINUTES", "A tip.", ())
    refill: Texts = option(FLEET, "LAT,LON,MINUTES", "A store of salt or water.", ())
    break_: Texts = option(FLEET, "FROM-TO,MINUTES", "A break that starts within a window: 11:00-13:00,30.", ())
    depot_file: Text = option(FLEET, "FILE", "A layer that holds the depot.")
    unload_file: Texts = option(FLEET, "FILE,MINUTES", "A layer of tips.", ())
    refill_file: Texts = option(FLEET, "FILE,MINUTES", "A layer of stores.", ())

    speeds: Texts = option(SPEEDS, "X", "A preset's name, or a speed table.", ())
    service_factor: Text = option(SPEEDS, "F", "Speed while serving, as a share of the driving speed; 0.7 by default.")
    service_speed: Text = option(SPEEDS, "KMH", "Speed while serving, never above the traffic's.")
    speed_unit: Text = option(SPEEDS, "kmh|mph|ms", "The unit of a table or layer that does not name its own.")
    weekday: Text = option(SPEEDS, "DAYS", "The days to take from a table: Tue, Mon-Fri, weekend or all.")
    speed_hour: Text = option(SPEEDS, "HOUR", "The hour that a table with no times is for.")
    timezone: Text = option(SPEEDS, "ZONE", "The city's time zone, for timestamps in UTC: Europe/Vienna.")
    day_first: bool = option(SPEEDS, "", "03/04/2025 is in April.", False)
    month_first: bool = option(SPEEDS, "", "03/04/2025 is in March.", False)
    both_directions: bool = option(SPEEDS, "", "A line's speed also holds against its direction.", False)

    objective: Text = option(RULES, "total|longest", "The least total time, or the earliest finish of the last truck.")
    balance: Text = option(RULES, "0..1", "The weight of similar, compact territories.")
    turn_delays: Text = option(RULES, "NEAR,ACROSS,U", "Seconds lost in near-side, far-side and U-turns.")
    ignore_turns: Switch = option(RULES, "", "No turn restrictions and no turn delays.")
    allow_u_turns: Switch = option(RULES, "", "U-turns are ordinary moves, not a last resort.")
    driving_side: Text = option(RULES, "left|right", "By default, judged from the map.")
    ban_turn: Texts = option(RULES, "STREETS>STREETS", "Forbid turning from the first into the second.", ())
    allow_turn: Texts = option(RULES, "STREETS>STREETS", "Lift the map's restrictions on such turns.", ())
    bar: Texts = option(RULES, "STREETS@FROM-TO", "No service in these hours: 'School Lane@07:30-09:00'.", ())
    close: Texts = option(RULES, "STREETS@FROM-TO", "No driving in these hours; all day if none are given.", ())
    turn_on: Texts = option(RULES, "STREETS", "Let trucks use private roads, driveways or tracks.", ())
    deadline: Texts = option(RULES, "STREETS@HH:MM", "Finish these by then. STREETS may be a layer's COLUMN=A|B.", ())

    where: Texts = option(FILES, "CONDITION", "Keep only these rows of the served layer: STATUS!=Deleted.", ())
    demand_column: Text = option(FILES, "NAME", "The served layer's demand.")
    demand_factor: Text = option(FILES, "F", "Multiplies that column; without one, the demand of each stop.")
    whole_totals: bool = option(FILES, "", "An area that the network covers in part still gets all its demand.", False)
    stops_column: Text = option(FILES, "NAME", "Its number of bins or addresses.")
    id_column: Text = option(FILES, "NAME", "Its own ids, which come out as source_id.")
    territory_column: Text = option(FILES, "NAME", "Today's route numbers; each becomes one truck's work.")
    tolerance: Text = option(FILES, "METRES", "How far a line or point may lie from its street.")
    column: Texts = option(FILES, "ROLE=NAME", "Which column holds what: speed=avg_spd.", ())
    crs: Text = option(FILES, "CRS", "For a layer that declares none: EPSG:32610.")
    layer: Text = option(FILES, "NAME", "Which layer of a file that has several.")
    sheet: Text = option(FILES, "NAME", "Which sheet of a workbook.")
    encoding: Text = option(FILES, "NAME", "A table's encoding: cp1251.")
    decimal: Text = option(FILES, ".|,", "A table's decimal mark.")
    value: Texts = option(FILES, "ROLE:VALUE=MEANING", "What a column's value means: oneway:Inverse=backward.", ())
    refresh: Text = option(FILES, "OSM_FILE", "Move a project's services and speeds onto a newer extract.")

    @classmethod
    def from_values(cls, values: dict[str, Any]) -> Self:
        """From Python values: a number or a path stands for its text, a tuple for its parts, a list for repeats."""
        fields, typed = {field.name: field for field in dataclasses.fields(cls)}, dict[str, Any]()
        for name, value in values.items():
            if name not in fields:
                raise InputError(f"There is no option {name!r}. Choose from {', '.join(sorted(fields))}.")
            if value is None:
                typed[name] = fields[name].default
            elif is_switch(fields[name]):
                typed[name] = switch(name, value)
            elif fields[name].default == ():
                typed[name] = tuple(map(_text, value if isinstance(value, list) else [value]))
            else:
                typed[name] = _text(value)
        return cls(**typed)


def _text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
