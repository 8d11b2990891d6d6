"""What the rows of a layer of work ask for, whether of streets or of point stops: amounts, hours and trucks."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions
from curbtime.io.layers.columns import MAX_AMOUNT, NAME_ROLES, Columns, columns_headed
from curbtime.io.layers.posted import HOURS_ROLES, days_of, without_days
from curbtime.io.tables.headings import Roles, simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.clock import format_weekdays
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.loads import SiteKind, Stream, place_of
from curbtime.model.number_checks import check_range
from curbtime.model.wording import counted, quoted
from curbtime.planning.matching.report import Report

STREAM_DEMAND = "demand."  # the role "demand.paper" is the demand of the stream called paper
WORK_ROLES = {
    **NAME_ROLES,
    "id": ("id", "sourceid", "objectid", "fid", "gid", "featureid"),
    "demand": ("demand",),
    "stops": ("stops",),
    "territory": ("territory",),
    "stream": ("stream", "wastestream"),
    "trucks": ("trucks", "trucktype", "trucktypes", "vehicletype", "vehicletypes", "truck"),
    **HOURS_ROLES,
}


def work_columns(rows: Rows, roles: Roles, job: Job, options: LayerOptions) -> Columns:
    """With a role for the demand of each stream. Ids that tell few rows apart give way to better ones."""
    streams = {
        STREAM_DEMAND + stream.name.lower(): [form.format(simplified(stream.name)) for form in ("demand{}", "{}demand")]
        for stream in job.streams
    }
    chosen = {role: () for role in options.columns if role.startswith(STREAM_DEMAND)}
    columns = Columns.find(rows, {**roles, **chosen, **streams}, options)
    if "id" in columns and "id" not in columns.chosen:
        telling = [at for at in columns_headed(rows, roles["id"]) if is_key(rows.texts(at))]
        columns = columns.with_role("id", next(iter(telling), columns.places["id"]))
    return columns


def is_key(texts: Sequence[str]) -> bool:
    """Whether a column tells most rows apart, as ids do, and not groups of rows, as a street or a ward does."""
    return 2 * len({text.strip() for text in texts} - {""}) >= len(texts)


def check_choices(choices: ServiceOptions) -> None:
    if choices.tolerance_m is not None:
        check_range(choices.tolerance_m, 0.1, 250, "The tolerance", " m")
    if choices.demand_factor is not None:
        check_range(choices.demand_factor, 1e-9, MAX_AMOUNT, "The demand factor")


def row_labels(columns: Columns, titles: Texts) -> Texts:
    """How a report refers to each row."""
    pairs = zip(columns.rows.numbers.astype(str), titles, strict=True)
    return np.array([f"row {row}" + (f" ({text})" if text not in ("", row) else "") for row, text in pairs], object)


def source_ids(columns: Columns) -> Texts:
    ids = columns.texts("id")
    return np.where(ids == "", columns.rows.numbers.astype(str).astype(object), ids)


def read_streams(
    columns: Columns, job: Job, demand: Floats | None, factor: float, report: Report
) -> tuple[Job, Floats | None, dict[str, Floats]]:
    """The demand and its parts by stream, from a column for each stream or from one that names each row's.

    A job that has no streams gets those of the layer, each with its share of the total.
    """
    parts = {
        role.removeprefix(STREAM_DEMAND): columns.amounts(role) * factor
        for role in columns.places
        if role.startswith(STREAM_DEMAND)
    }
    known = [stream.name for stream in job.streams]
    if parts:
        demand = np.where(np.isnan(list(parts.values())).all(axis=0), np.nan, np.nansum(list(parts.values()), axis=0))
    elif "stream" in columns and (known or "stream" in columns.chosen):
        if demand is None:
            raise InputError(f"{columns.rows.source} names streams but no amounts. Choose them (--demand-column).")
        names = columns.read("stream", lambda text: _stream(text, known))
        parts = {name: np.where(names == name, demand, 0.0) for name in dict.fromkeys(names)}
    elif "stream" in columns and len({text.strip().lower() for text in columns.texts("stream")} - {""}) > 1:
        heading = columns.heading("stream")
        report.warnings.append(
            f"{quoted(heading)} names several streams, but the job has none, so all go into one load. "
            f"To keep them apart, choose that column as the stream (--column stream={heading})."
        )
    if not parts:
        return job, demand, {}
    if not known:
        totals = np.nansum(list(parts.values()), axis=1) + 1e-12
        kind: SiteKind = "refill" if job.spreads else "unload"
        shares = (totals / totals.sum()).tolist()
        job = replace(job, streams=tuple(Stream(name, share, kind) for name, share in zip(parts, shares, strict=True)))
        known = list(parts)
    parts = {known[place_of(name, known, "stream")]: amounts for name, amounts in parts.items()}
    report.lines.append(f"By stream: {', '.join(f'{name} {np.nansum(parts[name]):,.6g}' for name in parts)}.")
    return job, demand, parts


def read_trucks(columns: Columns, job: Job, report: Report) -> Texts | None:
    """The types that may serve each row. A column found by its heading counts only if it names one of the job's."""
    known = [truck.name for truck in job.fleet]

    def names_in(text: str) -> list[str]:
        plain = [] if is_blank(text) else [name.strip() for name in re.split(r"[;,|]", text)]
        return [name for name in plain if name.lower() not in ("", "any", "all")]

    def read(text: str) -> str:
        try:
            return "; ".join(known[place_of(name, known, "type of truck")] for name in names_in(text))
        except InputError as error:
            raise InputError(f"{error} Say which it means (--value trucks:{text.strip()}=...)") from None

    if "trucks" not in columns:
        return None
    named = {name.casefold() for text in set(columns.texts("trucks")) for name in names_in(text)}
    if "trucks" not in columns.chosen and named.isdisjoint(name.casefold() for name in known):
        report.warnings.append(f"{quoted(columns.heading('trucks'))} names none of the job's trucks, and was not used.")
        return None
    trucks = columns.read("trucks", read)
    report.lines.append(f"Only some types of truck may serve {counted(int((trucks != '').sum()), 'row')}.")
    return trucks


def on_the_jobs_days(job: Job, hours: Texts, report: Report) -> tuple[Job, Texts, Flags]:
    """The job, the hours as it obeys them, and which of them are posted for its days.

    A job with no days takes those that all the hours share. Hours that hold on only some of its days lose their days.
    """
    days = {text: days_of(text) for text in set(hours.ravel())}
    shared = frozenset(range(7)).intersection(*days.values())
    if not job.weekdays and shared and not shared >= set(job.days):
        job = replace(job, weekdays=tuple(sorted(shared)))
        report.lines.append(f"The hours are posted for {format_weekdays(shared)}, so the job runs then.")
    due = {text for text in days if not job.weekdays or not days[text].isdisjoint(job.days)}
    if not due:
        raise InputError(f"No row is posted for {format_weekdays(job.days)}. Choose the job's days (--weekday).")
    if len(due) < len(days):
        report.lines.append(f"Left out what is posted for days other than {format_weekdays(job.days)} (--weekday).")
    if daily := {text: without_days(text) for text in due if not days[text] >= set(job.days)}:
        report.warnings.append(
            "The rows are posted for different days, and all are served, each at its hours. To plan one day's, "
            "give the job that day (--weekday)."
        )
    obeyed = np.array([daily.get(text, text) for text in hours.ravel()], object).reshape(hours.shape)
    return job, obeyed, np.array([text in due for text in hours.ravel()]).reshape(hours.shape)


def _stream(text: str, known: Sequence[str]) -> str:
    if is_blank(text):
        raise InputError("it names no stream. Fill it in, or say what a blank means (--value stream:=...)")
    try:
        return known[place_of(text, known, "stream")] if known else text.strip().lower()
    except InputError as error:
        raise InputError(f"{error} Say which it means (--value stream:{text.strip()}=...)") from None
