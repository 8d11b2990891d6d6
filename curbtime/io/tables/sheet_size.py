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
Span = tuple[int, int, int]  # the first and last row, and the column, of merged cells


def survey_sheets(path: Path) -> dict[str, list[Span]]:
    """Refuses a zipped workbook that is over the limit, which the old Excel format cannot be.

    Returns the merged cells of each OpenDocument sheet, which its reader does not tell.
    """
    extents: list[Extent] = []
    spans: dict[str, list[Span]] = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive_members(path, archive, limits.MAX_LOADED_BYTES):
            if name == "xl/workbook.bin":
                raise InputError(f"{path.name} is a binary Excel workbook. Save it as .xlsx or CSV.")
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                extents.append(_excel_extent(archive.read(name)))
            elif name == "content.xml":
                with archive.open(name) as content:
                    document = _OpenDocument(content)
                extents, spans = document.extents, document.spans
    for rows, columns in extents:
        if rows * columns > limits.MAX_SHEET_CELLS:
            raise TooLargeError(
                f"{path.name} has a sheet of {rows:,} rows by {columns:,} columns; the limit is "
                f"{limits.MAX_SHEET_CELLS:,} cells. Delete stray cells, or save the table as CSV."
            )
    return spans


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
        self.spans: dict[str, list[Span]] = {}
        self._merged: list[Span] = []
        self._row = self._column = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._count
        parser.ParseFile(content)

    def _count(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.extents.append((0, 0))
            self._row, self._merged = 0, self.spans.setdefault(attributes.get("table:name", ""), [])
        elif tag == "table:table-row":
            self._row += int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            if (height := int(attributes.get("table:number-rows-spanned", 1))) > 1:
                self._merged.append((self._row - 1, self._row + height - 2, self._column))
            self._column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") or name == "table:formula" for name in attributes):
                self.extents[-1] = (self._row, max(self.extents[-1][1], self._column))
