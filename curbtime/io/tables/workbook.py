"""The cells of Excel and OpenDocument workbooks, as text. Formulas give their saved results and are never run."""

import datetime
import json
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from curbtime.errors import InputError
from curbtime.io.reading import file_start
from curbtime.io.tables import limits
from curbtime.io.tables.sheet_size import Span, survey_sheets
from curbtime.io.unpacking import DAMAGED_ARCHIVE, ZIP_START

OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"
_DURATION = re.compile(r"PT(\d{1,6})H(\d\d)M(\d\d(?:\.\d+)?)S")  # an OpenDocument time of 24 hours or more


class MergedCell(str):
    """The text of a cell that is merged with the one above. A total in such cells counts once."""


def is_workbook(path: Path) -> bool:
    """Whether a file is a workbook. Judged by content, since reporting systems save CSV under the name .xls."""
    head = file_start(path, limits.MAX_TABLE_BYTES)
    if not head.startswith(ZIP_START):
        return head.startswith(OLD_EXCEL_START)
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
    except DAMAGED_ARCHIVE:
        raise _damaged(path) from None


def read_sheets(path: Path) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet that has any, from the sheet's first row."""
    try:
        spans = survey_sheets(path) if file_start(path, limits.MAX_LOADED_BYTES).startswith(b"PK") else {}
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            sheet.name: _cells(book, sheet.name, spans.get(sheet.name))
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # the reader's panics are not Exceptions
        raise _damaged(path) from None
    return {name: [[cell_text(cell) for cell in row] for row in rows] for name, rows in sheets.items() if rows}


def _cells(book: CalamineWorkbook, name: str, spans: list[Span] | None) -> list[list[Any]]:
    """A sheet's rows.

    A value in cells that are merged down a column holds for each of their rows that says anything else.
    """
    sheet = book.get_sheet_by_name(name, load_merged_cells=spans is None)
    if spans is None:
        spans = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
    rows = sheet.to_python(skip_empty_area=False)
    is_filled = [any(cell != "" for cell in row) for row in rows]
    for top, bottom, left in spans:
        for row in range(top + 1, min(bottom + 1, len(rows))):
            if is_filled[row] and left < len(rows[row]):
                rows[row][left] = MergedCell(cell_text(rows[top][left]))
    return rows


def cell_text(value: object) -> str:
    """A typed value as text that no choice of decimal mark can misread."""
    if isinstance(value, MergedCell):
        return value
    if isinstance(value, dict | list | np.ndarray):
        return json.dumps(value, ensure_ascii=False, default=lambda part: getattr(part, "tolist", part.__str__)())
    if isinstance(value, float):
        if value != value:
            return ""
        text = f"{value:.15g}"
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, str) and (parts := _DURATION.fullmatch(value)):
        value = datetime.timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, datetime.time):  # a spreadsheet's 07:00 can be 06:59:59.999
        seconds = round(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6) % 86400
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else str(value)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is damaged or protected by a password. Save it again, unprotected.")
