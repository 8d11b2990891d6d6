"""A table in a file: its headings, and its rows a block at a time."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat
from pathlib import Path

import numpy as np

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import FileOptions
from curbtime.io.numerals import decimal_mark
from curbtime.io.tables import limits
from curbtime.io.tables.headings import Recogniser, find_headings, find_separator, simplified
from curbtime.io.tables.rows import Rows
from curbtime.io.tables.text import TextFile
from curbtime.io.tables.workbook import is_workbook, read_sheets
from curbtime.model.wording import quoted

_SAMPLE_ROWS = 200
_BLOCK_CELLS = 200_000


class TableFile:
    """A table in a text file or a workbook.

    Opening reads only the start of a text file. A `lenient` one skips rows with too many cells, and counts them.
    """

    def __init__(self, path: Path, options: FileOptions, recognise: Recogniser, *, lenient: bool = False) -> None:
        if options.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark is "." or ",", not {quoted(options.decimal)}.')
        csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_CHARACTERS))
        self.source = path.name
        self.sheets: list[str] = []
        self.sheet: str | None = None
        self.misfits = 0
        self.first_misfit: InputError | None = None
        self._lenient = lenient
        self._decimal = options.decimal
        self._text = TextFile(path, options.encoding)
        self._cells: list[list[str]] | None = None
        self._separator = ","
        if is_workbook(path):
            self._cells = self._choose_sheet(read_sheets(path), options.sheet, recognise)
        else:
            self._separator = find_separator(next(iter(self._text), ""), recognise)
        top = list(islice(self._records(self._text, 0), _SAMPLE_ROWS))
        if not any(cell.strip() for row in top[:60] for cell in row):
            raise InputError(f"{self.source} has no table at its top.")
        start, self.has_headings = find_headings(top, recognise)
        self.title = " ".join(cell for row in top[:start] for cell in row)
        self._top = start + self.has_headings
        self._heading_cells = top[start] if self.has_headings else None
        names = self._heading_cells or [""] * max(map(_filled_width, top[start:]))
        self.headings = [name.strip() or f"column {number}" for number, name in enumerate(names, 1)]
        marks = {decimal_mark(cell) for row in top[self._top :] for cell in row[:50]} - {None}
        self._likely_decimal = marks.pop() if len(marks) == 1 else None

    @property
    def fraction_read(self) -> float:
        return self._text.fraction_read

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading."""
        notes = [f"Read the sheet {quoted(self.sheet)} of {len(self.sheets)}."] if len(self.sheets) > 1 else []
        if self._text.encoding and not self._text.encoding.lower().startswith("utf"):
            notes.append(f"Read the text as {self._text.encoding}. If names look wrong, choose another (--encoding).")
        return notes

    def blocks(self, limit: int = limits.MAX_TABLE_ROWS) -> Iterator[Rows]:
        """All rows below the headings, but for blank ones and comments."""
        count = self.misfits = 0
        for rows in self._blocks():
            count += len(rows)
            if count > limit:
                raise TooLargeError(f"{self.source} has over {limit:,} rows. Cut it to your city.")
            if len(rows):
                yield rows
        if not count:
            raise self.first_misfit or InputError(f"{self.source} has headings but no rows.")

    def whole(self, limit: int = limits.MAX_LAYER_ROWS) -> Rows:
        blocks = list(self.blocks(limit))
        cells = list(chain.from_iterable(rows.cells for rows in blocks))
        return self._rows(np.concatenate([rows.numbers for rows in blocks]), cells)

    def _choose_sheet(
        self, sheets: dict[str, list[list[str]]], wanted: str | None, recognise: Recogniser
    ) -> list[list[str]]:
        def known(name: str) -> int:
            return max(sum(map(recognise, row[:100])) for row in sheets[name][:60])

        self.sheets = list(sheets)
        named = [name for name in sheets if wanted is None or simplified(name) == simplified(wanted)]
        if not named:
            listed = ", ".join(map(quoted, sheets)) or "none"
            raise InputError(f"{self.source} has no sheet {quoted(wanted or 'with cells')}. Its sheets: {listed}.")
        self.sheet = max(named, key=known)
        return sheets[self.sheet]

    def _blocks(self) -> Iterator[Rows]:
        """The rows, block by block.

        Lines with no quotes and the right width are cut by `str.split`, which is several times faster than csv.
        """
        done = 0
        blocks = iter(self._text if self._cells is None else ())
        for block in blocks:
            if '"' in block:  # a quoted cell may run on into the next block
                blocks = chain([block], blocks)
                break
            lines = block[:-1].split("\n")
            if done >= self._top and self._is_regular(block, lines):
                cells = block[:-1].replace("\n", self._separator).split(self._separator)
                yield self._rows(np.arange(done + 1, done + 1 + len(lines)), cells)
            else:
                yield from self._tidied(self._records([block], done), done)
            done += len(lines)
        yield from self._tidied(self._records(blocks, done), done)

    def _is_regular(self, block: str, lines: list[str]) -> bool:
        separator = self._separator
        return (
            set(map(str.count, lines, repeat(separator))) == {len(self.headings) - 1}
            and "#" not in block
            and all(map(str.strip, lines, repeat(separator + " \t")))
            and (self._heading_cells is None or self._heading_cells[0] + separator not in block)
        )

    def _records(self, blocks: Iterable[str], done: int) -> Iterator[list[str]]:
        if self._cells is not None:
            yield from self._cells
            return
        lines = chain.from_iterable(map(io.StringIO, blocks))
        # A last line that no file can hold shows whether a quote was left open, swallowing the rows after it.
        reader = csv.reader(chain(lines, ["\x1e\n"]), delimiter=self._separator, skipinitialspace=True)
        try:
            for record in reader:
                if record and record[-1].endswith("\x1e\n"):
                    raise csv.Error
                if record != ["\x1e"]:
                    done += 1
                    yield record
        except csv.Error:
            raise InputError(f"{self.source}, row {done + 1}: a quotation mark is never closed. Remove it.") from None

    def _tidied(self, records: Iterable[list[str]], done: int) -> Iterator[Rows]:
        width = len(self.headings)
        numbers: list[int] = []
        cells: list[str] = []
        for number, record in enumerate(records, done + 1):
            if number <= self._top or record == self._heading_cells or not "".join(record).strip():
                continue
            if record[0].startswith("# ") or (record[0].startswith("#") and len(record) < width):
                continue
            if len(record) != width:
                if "".join(record[width:]).strip():
                    self.first_misfit = self.first_misfit or InputError(
                        f"{self.source}, row {number}: it has {len(record)} cells but the table has {width} columns. "
                        f"Put quotation marks round any value that holds a {self._separator!r}."
                    )
                    if not self._lenient:
                        raise self.first_misfit
                    self.misfits += 1
                    continue
                record = record[:width] + [""] * (width - len(record))
            numbers.append(number)
            cells += record
            if len(cells) >= _BLOCK_CELLS:
                yield self._rows(np.array(numbers, dtype=np.int64), cells)
                numbers, cells = [], []
        yield self._rows(np.array(numbers, dtype=np.int64), cells)

    def _rows(self, numbers: np.ndarray, cells: list[str]) -> Rows:
        point_is_usual = self._separator != ";"
        return Rows(self.source, self.headings, numbers, cells, self._decimal, self._likely_decimal, point_is_usual)


def _filled_width(record: list[str]) -> int:
    return next((width for width in range(len(record), 0, -1) if record[width - 1].strip()), 0)
