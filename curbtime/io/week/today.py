"""Reading the days and routes that a city has today, from areas, lines, points or a list of streets."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from curbtime.arrays import Ints
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, Source
from curbtime.io.layers.filters import comparable
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.read import load_layer
from curbtime.io.layers.services import apply_services
from curbtime.io.tables.headings import find_column
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.blocks import blocks_of
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.services import Services
from curbtime.model.week import Week, frequency_of, parse_pattern, pattern_name, weekdays_in
from curbtime.model.wording import counted, listed, quoted
from curbtime.planning.matching.nearby import least_of_each, sum_by
from curbtime.planning.matching.report import Report
from curbtime.planning.week.days import JobWork, by_pattern
from curbtime.planning.week.edits import set_days

_ROW = "Curbtime's row"  # the heading under which each row's number is laid on the streets


def import_today(
    project: Project,
    week: Week,
    place: int,
    source: Source,
    options: LayerOptions = LayerOptions(),
    day_column: str | None = None,
    route_column: str | None = None,
) -> tuple[Week, Report]:
    """Give one job's blocks today's days and frequencies. Weekdays that the file uses become working days."""
    network, schedule = project.network, week.schedules[place]
    work, layer = JobWork(project, project.job(schedule.job)), load_layer(source, options, network)
    rows = layer.rows
    meanings = {comparable(text): meaning for (role, text), meaning in options.values.items() if role == "days"}
    column = _day_column(rows) if day_column is None else find_column(rows.headings, day_column, rows.source)
    cell, values = rows.parsed(
        column, lambda text: 0 if is_blank(text) else parse_pattern(meanings.get(comparable(text), text))
    )
    patterns = np.array(values, np.int64)[cell]
    routes = [""] * len(rows)
    if route_column is not None:
        routes = [text.strip() for text in rows.texts(find_column(rows.headings, route_column, rows.source))]
    if not patterns.any():
        raise InputError(f"The column {quoted(rows.headings[column])} of {rows.source} has no days. Choose another.")

    kerb_row, matched = _rows_of_kerbs(project, work, _numbered(layer, column).take(patterns > 0), options)
    row = _by_block(network, kerb_row)
    streets = np.flatnonzero((row >= 0) & work.streets)
    today = patterns[row[streets]]
    schedule = schedule.with_streets(np.arange(len(network)), today=0, today_route="").with_streets(
        streets,
        today=today,
        days=today,
        frequency=by_pattern(today, frequency_of),
        today_route=np.array(routes, object)[row[streets]],
    )
    in_use = np.unique(today).tolist()
    week = set_days(week, {*week.weekdays, *(weekday for pattern in in_use for weekday in weekdays_in(pattern))})

    report = Report(f"Today's days of {schedule.job}, from {layer.source}", streets=streets, misses=matched.misses)
    report.lines.append(f"Read the days from {quoted(rows.headings[column])}.")
    lengths_km = [network.length_m[streets[today == pattern]].sum() / 1000 for pattern in in_use]
    report.lines.append(", ".join(f"{pattern_name(p)} {km:,.1f} km" for p, km in zip(in_use, lengths_km, strict=True)))
    if split := int(((kerb_row >= 0) & (patterns[kerb_row] != patterns[row][:, None]))[streets].any(axis=1).sum()):
        report.lines.append(
            f"On {counted(split, 'street')} the day changes within a block; each block takes its main one."
        )
    if missing := int(work.streets.sum()) - len(streets):
        report.warnings.append(f"The file gives no day to {counted(missing, 'street')}. They take a neighbour's.")
    return replace(week.with_schedule(schedule), outcomes=()), report


def day_columns(rows: Rows) -> list[str]:
    """The headings of the columns in which most cells that are filled in name days."""
    found = []
    for column, heading in enumerate(rows.headings):
        sample, days = [text for text in rows.texts(column)[:500] if not is_blank(text)], 0
        for text in sample:
            with suppress(InputError):
                days += bool(parse_pattern(text))
        found += [heading] * (days > 0.8 * len(sample))
    return found


def _day_column(rows: Rows) -> int:
    found = day_columns(rows)
    if len(found) != 1:
        what = f"has days in {listed(map(quoted, found))}" if found else "has no column of days, such as Tue or Mon/Thu"
        raise InputError(f"{rows.source} {what}. Choose one with --day-column.")
    return list(rows.headings).index(found[0])


def _numbered(layer: Layer, column: int) -> Layer:
    """With each row's number in place of its days, which would otherwise be read as a filter."""
    rows = layer.rows
    headings, cells = list(rows.headings), list(rows.cells)
    headings[column], cells[column :: len(headings)] = _ROW, list(map(str, range(len(rows))))
    return replace(layer, rows=replace(rows, headings=headings, cells=cells))


def _rows_of_kerbs(project: Project, work: JobWork, layer: Layer, options: LayerOptions) -> tuple[Ints, Report]:
    """[street, kerb]: the row with the greatest claim, or -1. Rows are matched as a layer of territories would be."""
    scratch = replace(project, jobs=(Job("", Services.filled(len(project.network))),), weeks=())
    options = replace(options, columns={**options.columns, "territory": _ROW, "demand": "", "stops": ""}, values={})
    imported = apply_services(scratch, 0, layer, options, ServiceOptions(), work.streets)
    texts = imported.project.jobs[0].services.territory
    return np.where(texts == "", "-1", texts).astype(np.int64), imported.report


def _by_block(network: Network, kerb_row: Ints) -> Ints:
    """Per street, the row that has most of its block's kerbs, or -1."""
    block, known = blocks_of(network), kerb_row.ravel() >= 0
    claims = np.repeat(block, 2)[known], kerb_row.ravel()[known], np.repeat(network.length_m, 2)[known]
    blocks, rows, metres = sum_by(*claims)
    best, of_block = least_of_each(blocks, -metres), np.full(len(network), -1)
    of_block[blocks[best]] = rows[best]
    return np.asarray(of_block[block])
