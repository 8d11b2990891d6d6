"""The three maps of a log: what was missed, where speeds are measured, and the speeds themselves."""

from typing import TYPE_CHECKING

import numpy as np
import shapely

from curbtime.gui.map.model import Colouring, Key
from curbtime.model.traces import moment_of
from curbtime.model.units import Units
from curbtime.planning.traces.results import Traces

if TYPE_CHECKING:
    from curbtime.planning.traces.coverage import Coverage

_GOOD, _BAD, _PLAIN, _HALF = (
    ("#3b7dc4", "#5fa4ee"),
    ("#e0341b", "#ff6a4d"),
    ("#9aa3ad", "#6f7882"),
    ("#e6a100", "#f0b830"),
)
_SPEED_COLOURS = (("#b2182b", "#f0506a"), ("#ef8a3c", "#f59a50"), ("#c9b400", "#e0d040"), ("#4aa5a0", "#5cc8c0"), _GOOD)
_SPEED_STEPS = {False: (10, 20, 30, 45), True: (6, 12, 18, 28)}  # by whether they are in mph


def coverage_colouring(coverage: "Coverage") -> Colouring:
    passages, traces, job = coverage.passages, coverage.traces, coverage.job
    count, has_work = len(coverage.network), job.services.required
    streets = passages.link // 2
    is_driven = np.bincount(streets, passages.length_m, count) > coverage.network.length_m / 2
    groups = np.repeat(np.select([has_work, is_driven], [0, 2], -1)[:, None], 2, axis=1)
    groups[coverage.missed_kerbs] = 1
    last, rows = np.full(count, -1), np.flatnonzero(passages.counts)
    rows = rows[np.argsort(passages.enter_s[rows])]
    last[streets[rows]] = rows
    notes, verb = np.where(has_work, "Missed", "").astype(object), "served" if traces.has_switch else "driven"
    for street in np.flatnonzero(last >= 0).tolist():
        when, truck = moment_of(passages.enter_s[last[street]]), traces.trucks[passages.truck[last[street]]]
        notes[street] = "Missed in part. " * (1 in groups[street]) + f"Last {verb} {when:%a %Y-%m-%d %H:%M}, by {truck}"
    stops = shapely.points(np.column_stack([job.points.lon, job.points.lat])[coverage.missed_points]).tolist()
    if not job.has_work:
        return Colouring("By GPS", [Key("Driven", _GOOD)], np.where(is_driven, 0, -1), notes.tolist())
    keys = [Key(verb.capitalize(), _GOOD), Key("Missed", _BAD), Key("Driven, with no work", _PLAIN)]
    return Colouring("By GPS", keys, groups, notes.tolist(), stops)


def basis_colouring(traces: Traces, hour: int) -> Colouring:
    speeds = traces.speeds
    groups = np.select([speeds.measured_m[:, hour] > 0, speeds.is_measured], [0, 1], 2)
    keys = [
        Key("Measured in this hour", _GOOD),
        Key("Measured in other hours", _HALF),
        Key("Assumed from its class", _PLAIN),
    ]
    return Colouring(f"Speeds at {hour:02}:00", keys, _on_kerbs(traces, groups))


def speed_colouring(traces: Traces, hour: int, units: Units) -> Colouring:
    steps, speeds = _SPEED_STEPS[units.miles], traces.speeds
    groups = np.where(speeds.is_measured, np.searchsorted(steps, units.from_km(speeds.kmh[:, hour]), "right"), 5)
    captions = [f"Under {steps[0]}", *map("{} to {}".format, steps, steps[1:]), f"{steps[-1]} or more"]
    keys = [*map(Key, captions, _SPEED_COLOURS), Key("Assumed from its class", _PLAIN)]
    return Colouring(f"Learnt {units.speed_unit} at {hour:02}:00", keys, _on_kerbs(traces, groups))


def _on_kerbs(traces: Traces, of_links: np.ndarray) -> np.ndarray:
    """A one-way street has its one direction's group on both kerbs."""
    drivable, groups = traces.network.drivable, of_links.reshape(-1, 2)
    return np.where(drivable, groups, np.where(drivable[:, ::-1], groups[:, ::-1], -1))
