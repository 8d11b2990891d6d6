"""CSV files that open correctly in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

from curbtime.io.atomic import replacing

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]], *, marked: bool = True) -> None:
    """Write a table as UTF-8.

    The byte-order mark is what tells Excel that the text is UTF-8. A table of figures needs none.
    """
    encoding = "utf-8-sig" if marked else "utf-8"
    with replacing(path) as draft, draft.open("w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(neutralised, columns))
        writer.writerows(map(neutralised, row) for row in rows)


def neutralised(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula. Numbers stay numbers."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
