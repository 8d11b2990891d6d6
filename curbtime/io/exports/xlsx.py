"""plan.xlsx: the routes, their directions, every step, and what was not served."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from curbtime.io.atomic import replacing
from curbtime.io.exports.handout import Handout, printable
from curbtime.io.exports.summary import summary_columns, summary_rows
from curbtime.model.clock import format_clock

_CLOCK_COLUMNS = ("start", "finish", "depart", "arrive")


def write(handout: Handout, folder: Path) -> list[Path]:
    book, plan, length = Workbook(write_only=True), handout.plan, f"length_{handout.units.length_unit}"
    _add_sheet(book, "Routes", list(summary_columns(handout)), summary_rows(handout))
    _add_sheet(
        book,
        "Directions",
        ["route", "line", "depart", "arrive", "action", "street", "until", "work", length, "load"],
        (
            [
                *(route, line.number, format_clock(line.depart_s), format_clock(line.arrive_s), line.action),
                *(
                    line.place,
                    line.course,
                    f"{line.work} only {line.part}" if line.part else line.work,
                    round(handout.units.distance(line.length_m), 3),
                    round(line.load, 6),
                ),
            ]
            for route, lines in handout.directions.items()
            for line in lines
        ),
    )
    _add_sheet(book, "Schedule", list(plan.step_columns), plan.rows())
    _add_sheet(
        book,
        "Not served",
        ["street", "osm_way_id", length, "reason", "source"],
        (
            [
                lost.name,
                lost.osm_way_id or None,
                round(handout.units.distance(lost.length_m), 3),
                lost.reason,
                lost.source,
            ]
            for lost in plan.unserved
        ),
    )
    if plan.cost:
        _add_sheet(book, "Cost", ["part", "cost"], [*asdict(plan.cost).items(), ("total", plan.cost.total)])
    notes = [("incomplete", handout.left_out), ("plan", handout.title), ("unit of load", handout.job.unit)]
    notes += [("currency", handout.job.currency), ("map", handout.project.network.attribution)]
    notes += [(finding.severity, str(finding)) for finding in plan.findings]
    _add_sheet(book, "Notes", ["about", "note"], (note for note in notes if note[1]))
    with replacing(folder / "plan.xlsx") as draft:
        book.save(draft)
    return [folder / "plan.xlsx"]


def _add_sheet(book: Any, title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    sheet, table = book.create_sheet(title), list(rows)
    for column, heading in enumerate(headings):
        widest = max([len(heading) + 2, *(len(str(row[column])) for row in table[:500])])
        sheet.column_dimensions[get_column_letter(column + 1)].width = min(widest + 2, 100)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(table) + 1}"
    top = [WriteOnlyCell(sheet, heading) for heading in headings]
    for cell in top:
        cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E8ECF2")
    sheet.append(top)
    for row in table:
        sheet.append([_cell(sheet, heading, value) for heading, value in zip(headings, row, strict=True)])


def _cell(sheet: Any, heading: str, value: object) -> Any:
    if not isinstance(value, str):
        return value
    if heading in _CLOCK_COLUMNS:
        cell = WriteOnlyCell(sheet, datetime.time.fromisoformat(value))
        cell.number_format = "hh:mm:ss"[: len(value)]
        return cell
    if not value.startswith(("=", "#", "+", "-", "@")):
        return printable(value) or None
    cell = WriteOnlyCell(sheet, printable(value))
    cell.data_type, cell.quotePrefix = "s", True  # text now, and still text after it is edited
    return cell
