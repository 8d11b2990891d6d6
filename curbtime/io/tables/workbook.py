"""The cells of Excel and OpenDocument workbooks, as text. Formulas give their saved results and are never run."""

import datetime
import re
import zipfile
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from curbtime.errors import InputError, TooLargeError
from curbtime.io.reading import file_start
from curbtime.io.tables import limits
from curbtime.io.unpacking import DAMAGED_ARCHIVE, ZIP_START, archive_members

OLD_EXCEL_START = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """Judged by content, since reporting systems save CSV under the name .xls."""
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
        if file_start(path, limits.MAX_LOADED_BYTES).startswith(b"PK"):
            _check_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # the reader's panics are not Exceptions
        raise _damaged(path) from None
    return {name: [[cell_text(cell) for cell in row] for row in rows] for name, rows in sheets.items() if rows}


def cell_text(value: object) -> str:
    """A typed value as text that no choice of decimal mark can misread."""
    if isinstance(value, float):
        if value != value:
            return ""
        text = f"{value:.15g}"
        return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    if isinstance(value, datetime.time):  # a spreadsheet's 07:00 can be 06:59:59.999
        seconds = round(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6) % 86400
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return "" if value is None else str(value)


def _check_size(path: Path) -> None:
    """A sheet is loaded as a full rectangle, so that one stray cell far away could exhaust the memory."""
    with zipfile.ZipFile(path) as archive:
        for name in archive_members(path, archive, limits.MAX_LOADED_BYTES):
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                rows = columns = 0
                for cell in re.finditer(rb"\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>", archive.read(name)):
                    rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
                if rows * columns > limits.MAX_SHEET_CELLS:
                    raise TooLargeError(
                        f"{path.name} has a sheet of {rows:,} rows by {columns:,} columns; the limit is "
                        f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
                    )


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - 64
    return number


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is damaged or protected by a password. Save it again, unprotected.")
