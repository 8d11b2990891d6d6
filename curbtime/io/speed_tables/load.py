"""Importing speed tables into a project."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.io.import_options import Source, SpeedOptions, source_name
from curbtime.io.layers.read import own_columns
from curbtime.io.progress import OnProgress, Reporter
from curbtime.io.speed_tables.averages import Averages
from curbtime.io.speed_tables.layout import TableLayout, find_layout
from curbtime.io.speed_tables.source import Reading, SpeedTable
from curbtime.io.speed_tables.targets import Targets
from curbtime.io.speed_tables.times import ALL_DAY, hour_in_name
from curbtime.io.speed_units import UNIT_NAMES
from curbtime.model.clock import HOUR_S, WEEKDAYS, format_windows, tidy_hours
from curbtime.model.network import Network
from curbtime.model.number_checks import check_range
from curbtime.model.project import Project
from curbtime.model.wording import counted, listed
from curbtime.planning.matching.report import Imported, Report


def import_speeds(
    project: Project,
    paths: Sequence[Source],
    options: SpeedOptions = SpeedOptions(),
    *,
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> Imported:
    """Lay the speeds of some files, taken as one table, over the project's. What they leave out stays as it is."""
    network, progress = project.network, Reporter(on_progress, cancel)
    report = Report(f"Speeds from {listed([source_name(path) for path in paths])}")
    targets, averages, readings = Targets(network, options), Averages(), []
    for number, path in enumerate(paths):
        reading = _open(path, options, network, len(paths), report)
        for rows in reading.source:
            progress((number + reading.source.fraction_read) / len(paths), f"Reading {source_name(path)}")
            reading.add(rows, targets, averages)
        reading.finish()
        _describe(reading, report)
        readings.append(reading)
    kmh = averages.link_kmh(targets)
    report.misses = targets.misses
    if np.isnan(kmh).all():
        miss = [f"For {miss.label}: {miss.reason.rstrip('.')}." for miss in report.misses[:1]]
        raise InputError(" ".join([f"{report.title}: no row gives a speed to a street.", *report.lines, *miss]))
    if averages.repeats and not any(reading.layout.measured or reading.times.has_days for reading in readings):
        report.warnings.append("Some streets have several speeds for one hour. Their travel times were averaged.")
    given = (~np.isnan(kmh) & network.allowed.reshape(-1, 1)).reshape(-1, 2, 24)
    report.streets = np.flatnonzero(given.any(axis=(1, 2)))
    share = network.length_m[report.streets].sum() / network.length_m.sum()
    report.lines.append(
        f"Gives speeds to {counted(len(report.streets), 'street')}, {share:.0%} of the network by length, in "
        f"{counted(int(given.any(axis=(0, 1)).sum()), 'hour')}. Other streets and hours keep their profiles."
    )
    network = _with_closures(network, (kmh == 0).reshape(-1, 2, 24), report)
    kmh[kmh == 0] = np.nan
    links = np.flatnonzero(~np.isnan(kmh).all(axis=1))
    return Imported(replace(project, network=network, speeds=project.speeds.with_table(links, kmh[links])), report)


def _open(path: Source, options: SpeedOptions, network: Network, files: int, report: Report) -> Reading:
    source = SpeedTable(path, options, network)
    options = replace(options, columns=own_columns(options, source.first.headings))
    layout = find_layout(source.first, source.title, options, source.shapes is not None)
    report.warnings += [warning for warning in layout.warnings if warning not in report.warnings]
    if {"hour", "timestamp"} & layout.columns.keys() or layout.hour_columns or layout.slots_per_hour:
        return Reading(source, layout, options, None)
    hour = options.hour
    if layout.zero_closes and (hour is None or files > 1):
        hour = hour_in_name(source_name(path))
    if hour is not None:
        check_range(hour, 0, 23, "The hour")
        report.lines.append(f"{source_name(path)} is for {hour:02}:00 to {hour + 1:02}:00.")
    elif layout.zero_closes and files > 1:
        raise InputError(
            f"{source_name(path)} does not say which hour it is for. Put that in its name, like speeds-07.csv."
        )
    else:
        _refuse_unnamed_times(source, layout, options)
        report.warnings.append(f"{source_name(path)} names no hour, so its speeds hold all day (--speed-hour).")
    return Reading(source, layout, options, ALL_DAY if hour is None else (hour,))


def _refuse_unnamed_times(source: SpeedTable, layout: TableLayout, options: SpeedOptions) -> None:
    """Refuse a table whose hours may be in a column that was not recognised.

    Keys that repeat beside an unknown column mean that it may hold the hours.
    """
    rows, used = source.first, set(layout.columns.values())
    unused = [heading for column, heading in enumerate(rows.headings) if column not in used]
    keys = list(zip(*(rows.texts(column) for column in used - {layout.columns["speed"]}), strict=True))
    if unused and source.shapes is None and len(set(keys)) < len(keys) and "hour" not in options.columns:
        raise InputError(
            f"{rows.source} has several rows for a street but no column headed hour or timestamp. "
            f"Choose it from {listed(unused)} (--column hour=...)."
        )


def _describe(reading: Reading, report: Report) -> None:
    tally, layout, times = reading.tally, reading.layout, reading.times
    for name, count in tally.items():
        report.figures[name] = report.figures.get(name, 0) + count
    lines = [*reading.source.notes, f"Read {counted(tally['read'], 'row')} as {layout.name}"]
    lines[-1] += "." if "unit" in layout.columns else f", in {UNIT_NAMES[layout.unit]}."
    if times.has_days or layout.slots_per_hour:
        days = ", ".join(WEEKDAYS[day][:3] for day in sorted(times.weekdays))
        others = f"; left out {counted(tally['other days'], 'row')} of other days" if tally["other days"] else ""
        lines.append(f"Used {days}{others} (--weekday).")
    if tally["impossible"]:
        lines.append(
            f"Took {counted(tally['impossible'], 'zero, negative, absurd or unreadable speed')} to mean no reading."
        )
    if tally["garbled"]:
        lines.append(f"Skipped {counted(tally['garbled'], 'garbled row')}.")
    if tally["blank"]:
        lines.append(f"No speed in {counted(tally['blank'], 'row')}, first in row {reading.first_blank}.")
    if tally["unmatched"]:
        lines.append(f"No street for {counted(tally['unmatched'], 'row')}.")
    report.lines += [line for line in lines if line not in report.lines]


def _with_closures(network: Network, closed: Flags, report: Report) -> Network:
    """Close the links that have a speed of 0. `closed` is [street, direction, hour]."""
    streets = np.flatnonzero(closed.any(axis=(1, 2)))
    if not len(streets):
        return network
    report.lines.append(f"A speed of 0 closes {counted(len(streets), 'street')}.")
    allowed = network.allowed[streets] & ~closed[streets].all(axis=2)
    timed = closed[streets] & allowed[..., None]
    if both := int((allowed.all(axis=1) & (timed[:, 0] != timed[:, 1]).any(axis=1)).sum()):
        report.warnings.append(f"{counted(both, 'street')} closed one way for some hours are closed both ways then.")
    hours = []
    for old, shut in zip(network.closed_hours[streets], timed[:, 0] | timed[:, 1], strict=True):
        runs = [list(run) for is_shut, run in groupby(range(24), shut.__getitem__) if is_shut]
        new = format_windows(tuple((run[0] * HOUR_S, (run[-1] + 1) * HOUR_S) for run in runs))
        hours.append(tidy_hours(old, new))
    wholly = ~allowed.any(axis=1)
    allowed[wholly] = network.allowed[streets][wholly]
    return network.updated(streets, allowed=allowed, closed=network.closed[streets] | wholly, closed_hours=hours)
