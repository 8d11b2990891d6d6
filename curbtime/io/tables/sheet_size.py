"""Measuring sheets first: each is loaded as a full rectangle, so one stray cell could exhaust the memory."""

import re
import zipfile
from pathlib import Path
from typing import IO
from xml.parsers import expat

from curbtime.errors import InputError, TooLargeError
from curbtime.io.tables import limits
from curbtime.io.unpacking import archive_members

Extent = tuple[int, int]  # rows and columns, to the last that holds a value


def check_sheet_sizes(path: Path) -> None:
    """For zipped workbooks. The old Excel format cannot hold a sheet that is over the limit."""
    with zipfile.ZipFile(path) as archive:
        for name in archive_members(path, archive, limits.MAX_LOADED_BYTES):
            if name == "xl/workbook.bin":
                raise InputError(f"{path.name} is a binary Excel workbook. Save it as .xlsx or CSV.")
            for rows, columns in _extents(archive, name):
                if rows * columns > limits.MAX_SHEET_CELLS:
                    raise TooLargeError(
                        f"{path.name} has a sheet of {rows:,} rows by {columns:,} columns; the limit is "
                        f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
                    )


def _extents(archive: zipfile.ZipFile, name: str) -> list[Extent]:
    if name.startswith("xl/worksheets/") and name.endswith(".xml"):
        return [_excel_extent(archive.read(name))]
    if name == "content.xml":
        with archive.open(name) as content:
            return _OpenDocument(content).extents
    return []


def _excel_extent(sheet: bytes) -> Extent:
    rows = columns = 0
    for cell in re.finditer(rb"\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>", sheet):
        rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
    return rows, columns


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - 64
    return number


class _OpenDocument:
    """Its cells have no addresses: rows and cells follow one another, each perhaps repeated."""

    def __init__(self, content: IO[bytes]) -> None:
        self.extents: list[Extent] = []
        self._row = self._column = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._count
        parser.ParseFile(content)

    def _count(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.extents.append((0, 0))
            self._row = 0
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self.extents[-1] = (self._row, max(self.extents[-1][1], self._column))
