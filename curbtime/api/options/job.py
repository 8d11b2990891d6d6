"""The options that describe a job, as typed. The command line and the API share this one list."""

from dataclasses import dataclass

from curbtime.api.options.fields import LAYER, SHAPE, Given, Givens, Options, Switch, Text, Texts, option
from curbtime.model.objective import Objective

WORK, FLEET, SPEEDS, RULES, FILES = "The work", "Fleet and sites", "Speeds", "Rules", "Reading layers and tables"
LOADS, MONEY = "Loads", "Money and fuel"


@dataclass(frozen=True, kw_only=True)
class JobOptions(Options):
    """The options of a job. What is left out stays as the project has it."""

    job: Given = option(
        WORK, "NAME", "refuse, gritting, sweeping or inspection; or one of a project's jobs.", None, ("Job",)
    )
    serve: Given = option(
        WORK, "X", "Road classes, none, or a file of lines, areas, points or street names.", None, LAYER + SHAPE
    )
    points: Givens = option(WORK, "FILE", "Stops of their own, such as containers: name, demand, minutes.", (), LAYER)
    area: Given = option(
        WORK,
        "X",
        "Serve only inside a box W,S,E,N or a file's polygons. Trucks may drive outside.",
        None,
        LAYER + SHAPE,
    )
    sides: Text = option(WORK, "one|both|kerbs", "One pass, one in each legal direction, or one for each kerb.")
    direction: Givens = option(
        WORK, "STREETS@WAY", "Serve only 'forward' or 'backward', as the street is drawn.", (), SHAPE
    )
    passes: Givens = option(WORK, "STREETS@N|lanes", "Make each pass N times, or once for each lane.", (), SHAPE)
    every: Givens = option(
        WORK, "STREETS@HOURS", "Serve these again in each such period while a storm lasts.", (), SHAPE
    )
    storm: Text = option(WORK, "HOURS", "How long the storm lasts, from the first start. By default, the whole shift.")
    demand_per_km: Text = option(WORK, "Q", "Demand for each kilometre of each pass, in the capacity's unit.")
    stops_per_km: Text = option(WORK, "N", "Bins or addresses for each kilometre of street.")
    stop_time: Text = option(WORK, "SECONDS", "Time for each bin or address.")

    depot: Given = option(
        FLEET, "LAT,LON", "Snaps to a street within 250 m. By default, the middle of the work.", None, ("Place",)
    )
    end: Given = option(FLEET, "LAT,LON", "The yard where routes end. By default, the depot.", None, ("Place",))
    vehicles: Text = option(FLEET, "N", "At most N routes. By default, as few as the work needs.")
    capacity: Text = option(FLEET, "Q", "What a truck holds; for a split body, paper=6,glass=3.")
    start: Text = option(
        FLEET, "HH:MM", "When the shift starts; 06:00 by default. With FROM-TO, each truck picks its time."
    )
    shift: Text = option(FLEET, "HOURS", "Its longest length; 8 by default.")
    overtime: Text = option(FLEET, "HOURS", "The most that a truck may work past its shift; none by default.")
    range: Text = option(FLEET, "KM", "The farthest that a truck goes in a shift, as on one charge.")
    height: Text = option(FLEET, "METRES", "Checked against maxheight.")
    width: Text = option(FLEET, "METRES", "Checked against maxwidth.")
    weight: Text = option(FLEET, "TONNES", "Checked against maxweight.")
    hgv_exempt: Switch = option(FLEET, "", "Trucks may pass 'no trucks' signs, but no physical limit.")
    one_armed: Switch = option(FLEET, "", "Trucks load only on the side that traffic keeps to.")
    vehicle_type: Givens = option(
        FLEET, "SPEC", "A type in a mixed fleet: 'name=Small, count=2, width=2'.", (), ("Vehicle",)
    )
    unload: Givens = option(
        FLEET, "LAT,LON,MINUTES", "A tip. Its hours may follow: 48.4,15.6,20,07:00-12:30.", (), ("Site",)
    )
    refill: Givens = option(FLEET, "LAT,LON,MINUTES", "A store of salt or water.", (), ("Site",))
    break_: Givens = option(
        FLEET,
        "FROM-TO,MINUTES",
        "A break that starts within a window, or falls due: 11:00-13:00,30 or 'after 4.5,45'.",
        (),
        ("Break",),
    )
    depot_file: Given = option(FLEET, "FILE", "A layer that holds the depot.", None, LAYER)
    unload_file: Givens = option(FLEET, "FILE,MINUTES", "A layer of tips.", (), LAYER)
    refill_file: Givens = option(FLEET, "FILE,MINUTES", "A layer of stores.", (), LAYER)

    stream: Givens = option(
        LOADS, "NAME=SHARE", "A load that is kept apart: paper=0.6, or 'water=2, kind=refill'.", (), ("Stream",)
    )
    mix: Givens = option(
        LOADS, "STREETS@SHARES", "These streets' own shares: 'Mill Lane@paper=0.9,glass=0.1'.", (), SHAPE
    )
    volume: Text = option(LOADS, "M3", "The room in a truck; for a split body, paper=14,glass=4.")
    density: Text = option(LOADS, "Q", "The demand that fills a cubic metre on board.")

    cost: Given = option(
        MONEY,
        "SPEC",
        "For a truck's day, and each unit of work: truck=600,hour=90,km=1.2,overtime=135.",
        None,
        ("Costs",),
    )
    currency: Text = option(MONEY, "SIGN", "Shown beside money: $ or EUR.")
    fuel: Given = option(
        MONEY,
        "SPEC",
        "For a kilometre and an hour of serving, and a unit's CO2: km=0.45,hour=4,co2=2.68,unit=l.",
        None,
        ("Fuel",),
    )
    days_a_year: Text = option(
        MONEY, "N", "The days on which the job runs in a year; by default, 52 for each of its weekdays."
    )

    speeds: Givens = option(SPEEDS, "X", "A preset's name, or a speed table.", (), LAYER)
    service_factor: Text = option(SPEEDS, "F", "Speed while serving, as a share of the driving speed; 0.7 by default.")
    service_speed: Text = option(SPEEDS, "KMH", "Speed while serving, never above the traffic's.")
    speed_unit: Text = option(SPEEDS, "kmh|mph|ms", "The unit of a table or layer that does not name its own.")
    weekday: Text = option(
        SPEEDS, "DAYS", "The days on which the job runs, for speeds and timed rules: Tue, Mon-Fri, weekend or all."
    )
    speed_hour: Text = option(SPEEDS, "HOUR", "The hour that a table with no times is for.")
    timezone: Text = option(SPEEDS, "ZONE", "The city's time zone, for timestamps in UTC: Europe/Vienna.")
    day_first: bool = option(SPEEDS, "", "03/04/2025 is in April.", False)
    month_first: bool = option(SPEEDS, "", "03/04/2025 is in March.", False)
    both_directions: bool = option(SPEEDS, "", "A line's speed also holds against its direction.", False)

    objective: Text = option(RULES, "|".join(Objective), " ".join(f"{aim}: {aim.label.lower()}." for aim in Objective))
    tidiness: Text = option(RULES, "0..1", "The weight of routes that are easy to follow. 0 gives the quickest plan.")
    balance: Text = option(RULES, "0..1", "The weight of similar, compact territories.")
    turn_delays: Text = option(RULES, "NEAR,ACROSS,U", "Seconds lost in near-side, far-side and U-turns.")
    ignore_turns: Switch = option(RULES, "", "No turn restrictions and no turn delays.")
    allow_u_turns: Switch = option(RULES, "", "U-turns are ordinary moves, not a last resort.")
    driving_side: Text = option(RULES, "left|right", "By default, judged from the map.")
    ban_turn: Texts = option(RULES, "STREETS>STREETS", "Forbid turning from the first into the second.", ())
    allow_turn: Texts = option(RULES, "STREETS>STREETS", "Lift the map's restrictions on such turns.", ())
    bar: Givens = option(RULES, "STREETS@FROM-TO", "No service in these hours: 'School Lane@07:30-09:00'.", (), SHAPE)
    window: Givens = option(RULES, "STREETS@FROM-TO", "Serve these only within these hours.", (), SHAPE)
    served_by: Givens = option(
        RULES, "STREETS@TYPES", "Only these types of truck may serve them: alley@Small.", (), SHAPE
    )
    close: Givens = option(RULES, "STREETS@FROM-TO", "No driving in these hours; all day if none are given.", (), SHAPE)
    turn_on: Givens = option(RULES, "STREETS", "Let trucks use private roads, driveways or tracks.", (), SHAPE)
    deadline: Givens = option(
        RULES, "STREETS@HH:MM", "Finish these by then. STREETS may be a layer's COLUMN=A|B.", (), SHAPE
    )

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
    refresh: Given = option(FILES, "FILE", "Move a project's services and speeds onto a newer map.", None, LAYER)
