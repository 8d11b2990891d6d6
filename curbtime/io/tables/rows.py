"""Some rows of a table, and their columns as numbers. Every complaint names the row and the column."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import compress
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from curbtime.errors import InputError
from curbtime.io.numerals import decimal_mark, is_ambiguous, read_number
from curbtime.model.wording import quoted, tidy

T = TypeVar("T")
_TOTAL = re.compile(r"(grand )?(total[es]?|sum(me)?|average|mean|gesamt|итого):?")
_UNIT = re.compile(r"[(\[][^\d]*[)\]]|kg|t|m|km|m3|m³|l|min|minutes|h|s|°|deg|degrees|hh:mm|km/h|mph|[%$€£]")
_BLANKS = frozenset({"", "-", "--", "—", "na", "n/a", "#n/a", "null", "<null>", "none", "\\n"})


def is_blank(text: str) -> bool:
    return tidy(text).lower() in _BLANKS


def factorize(cells: Sequence[T]) -> tuple[NDArray[np.int64], list[T]]:
    """The distinct values, in order of appearance, and each cell's place among them."""
    places = {value: place for place, value in enumerate(dict.fromkeys(cells))}
    return np.fromiter(map(places.__getitem__, cells), np.int64, len(cells)), list(places)


@dataclass(frozen=True)
class Rows:
    source: str
    headings: Sequence[str]
    numbers: NDArray[np.int64]  # as a spreadsheet shows them
    cells: list[str]  # row after row
    decimal: str | None = None  # the mark that the user chose
    likely_decimal: str | None = None  # the mark that the table's other numbers use
    point_is_usual: bool = True  # with no other sign, 1.234 has a decimal point

    def __len__(self) -> int:
        return len(self.numbers)

    def texts(self, column: int) -> list[str]:
        return self.cells[column :: len(self.headings)]

    def take(self, keep: NDArray[np.bool_]) -> "Rows":
        if keep.all():
            return self
        cells = list(compress(self.cells, np.repeat(keep, len(self.headings)).tolist()))
        return replace(self, numbers=self.numbers[keep], cells=cells)

    def with_columns(self, columns: Sequence[tuple[str, Sequence[str]]]) -> "Rows":
        """The rows with more columns, each a heading and its cells."""
        table = np.empty((len(self), len(self.headings) + len(columns)), object)
        table[:, : len(self.headings)] = np.array(self.cells, object).reshape(len(self), -1)
        for place, (_, cells) in enumerate(columns, len(self.headings)):
            table[:, place] = np.array(cells, object)
        return replace(self, headings=[*self.headings, *(name for name, _ in columns)], cells=table.ravel().tolist())

    def without_total(self, notes: list[str]) -> "Rows":
        """The rows but for a last one that sums them up."""
        label = next(filter(str.strip, self.cells[-len(self.headings) :]), "")
        if len(self) < 2 or not _TOTAL.fullmatch(tidy(label).lower()):
            return self
        notes.append(f"Left out row {self.numbers[-1]}, {quoted(label)}.")
        return self.take(np.arange(len(self)) < len(self) - 1)

    def without_fillers(self) -> "Rows":
        """The rows but for those of dashes or of fences, and a first one that only gives the columns' units."""
        width = len(self.headings)
        keep = np.ones(len(self), bool)
        for row in np.flatnonzero([is_blank(text.strip("`-=_ ")) for text in self.texts(0)]).tolist():
            keep[row] = not all(is_blank(text.strip("`-=_ ")) for text in self.cells[row * width : (row + 1) * width])
        keep[0] &= width == 1 or not all(is_blank(text) or _UNIT.fullmatch(text.strip()) for text in self.cells[:width])
        return self.take(keep) if keep.any() else self

    def error(self, row: int, column: int, problem: str) -> InputError:
        heading = quoted(self.headings[column])
        return InputError(f"{self.source}, row {self.numbers[row]}, column {heading}: {problem.rstrip('.')}.")

    def parsed(self, column: int, parse: Callable[[str], T]) -> tuple[NDArray[np.int64], list[T]]:
        """The column's distinct cells, each parsed once, and each row's place among them."""
        cells = self.texts(column)
        places, distinct = factorize(cells)
        values = []
        for text in distinct:
            try:
                values.append(parse(text))
            except InputError as error:
                raise self.error(cells.index(text), column, str(error)) from None
        return places, values

    def floats(
        self, column: int, high: float = math.inf, parse: Callable[[str], float] | None = None
    ) -> NDArray[np.float64]:
        """Finite numbers, and NaN for blanks. `high` is the most that makes sense, which can settle 1,234."""
        cells = self.texts(column)
        if high < 1000 or (self.decimal or self.likely_decimal) == ".":
            try:
                values = np.array(cells, dtype=np.float64)
            except ValueError:
                pass
            else:
                if np.isfinite(values).all() and "_" not in "".join(cells):
                    return values
        places, distinct = self.parsed(column, parse or self._number_reader(cells, high))
        return np.array(distinct, dtype=np.float64)[places]

    def matrix(
        self, columns: Sequence[int], high: float = math.inf, parse: Callable[[str], float] | None = None
    ) -> NDArray[np.float64]:
        """[row, column]: `floats` of several columns."""
        if len(columns) > len(self) and parse:  # few rows of many cells are quicker read as one column
            cells = np.array(self.cells, object).reshape(-1, len(self.headings))[:, columns].ravel().tolist()
            with suppress(InputError):
                joined = Rows(self.source, [""], np.repeat(self.numbers, len(columns)), cells)
                return joined.floats(0, high, parse).reshape(-1, len(columns))
        return np.column_stack([self.floats(column, high, parse) for column in columns])

    def ids(self, column: int) -> NDArray[np.int64]:
        """Whole numbers, and 0 for blanks."""
        try:
            return np.array(self.texts(column), dtype=np.int64)
        except (ValueError, OverflowError):
            places, distinct = self.parsed(column, _read_id)
            return np.array(distinct, dtype=np.int64)[places]

    def _number_reader(self, cells: list[str], high: float) -> Callable[[str], float]:
        marks = {decimal_mark(text) for text in set(cells)} - {None}
        mark = self.decimal or (None if len(marks) > 1 else next(iter(marks), self.likely_decimal))

        def read(text: str) -> float:
            if is_blank(text):
                return math.nan
            try:
                usual = "." if self.point_is_usual and not marks and "." in text else None
                return read_number(text, mark or usual, high)
            except InputError as error:
                remedy = "Choose the decimal mark (--decimal)" if is_ambiguous(text) else "Correct it or leave it empty"
                raise InputError(f"{error}. {remedy}") from None

        return read


def _read_id(text: str) -> int:
    if is_blank(text):
        return 0
    plain = re.sub(r"^(way|node|w|n)[/ ]?", "", tidy(text).lower().strip("'=\""))
    if re.fullmatch(r"-?\d{1,3}([., '])\d{3}(\1\d{3}){0,4}", plain):
        return int(re.sub(r"[., ']", "", plain))
    if match := re.fullmatch(r"([+-]?\d{1,18})([.,]0+)?", plain):
        return int(match[1])
    if (match := re.fullmatch(r"(\d)[.,]?(\d{0,17})e\+?(\d\d?)", plain)) and len(match[2]) == int(match[3]):
        return int(match[1] + match[2])  # no digit was lost
    if re.fullmatch(r"[\d.,]+e\+?\d+", plain):
        raise InputError(
            f"a spreadsheet has rounded the id to {quoted(text)}. Format the column as text and save again"
        )
    raise InputError(f"{quoted(text)} is not an id, which is a whole number")
