"""A layer as its file holds it: shapes in its own coordinates, and attributes as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import source_name
from curbtime.io.tables import limits
from curbtime.io.tables.headings import simplified
from curbtime.io.tables.rows import Rows
from curbtime.io.tables.workbook import cell_text
from curbtime.model.wording import quoted
from curbtime.planning.matching.nearby import Shapes

LONLAT = "EPSG:4326"


@dataclass(frozen=True, eq=False)
class Layer:
    rows: Rows
    shapes: Shapes | None  # None for a table with no places; a single shape is None where it is missing or broken
    crs: str | None = None  # as declared by the file or fixed by its format
    names: tuple[str, ...] = ()  # of all the file's layers or sheets
    notes: tuple[str, ...] = ()  # what was assumed in reading
    warnings: tuple[str, ...] = ()
    is_table: bool = False  # its places, if any, are in its columns
    in_feet: bool = False  # its file's coordinates were

    @property
    def source(self) -> str:
        return self.rows.source

    def take(self, keep: Flags) -> "Layer":
        return replace(self, rows=self.rows.take(keep), shapes=None if self.shapes is None else self.shapes[keep])


class SeveralLayersError(InputError):
    """The file has several layers, and none was chosen."""

    def __init__(self, message: str, names: Sequence[str]) -> None:
        super().__init__(message)
        self.names = tuple(names)


def choose_layer(source: str, names: Sequence[str], wanted: str | None) -> str:
    chosen = [name for name in names if name == wanted]
    chosen = chosen or [name for name in names if wanted is None or simplified(name) == simplified(wanted)]
    if not names:
        raise InputError(f"{source} holds no layer of lines, areas or points.")
    if len(chosen) != 1:
        problem = "has several layers" if wanted is None else f"has no layer {quoted(wanted)}"
        raise SeveralLayersError(f"{source} {problem}. Choose one (--layer): {', '.join(map(quoted, names))}.", names)
    return chosen[0]


def check_count(source: str, rows: int, columns: int = 0) -> None:
    if rows > limits.MAX_LAYER_ROWS or rows * columns > 2 * limits.MAX_SHEET_CELLS:
        raise TooLargeError(
            f"{source} has {rows:,} rows; the limit is {limits.MAX_LAYER_ROWS:,} rows and "
            f"{2 * limits.MAX_SHEET_CELLS:,} cells. Cut it to your city and the columns that you need."
        )
    if not rows:
        raise InputError(f"{source} has no features.")


def layer_of(source: str, records: Sequence[Mapping[str, Any]], shapes: Sequence[Any], crs: str | None) -> Layer:
    """A layer of features whose attributes need not all be the same."""
    headings = list(dict.fromkeys(key for record in records for key in record)) or ["name"]
    check_count(source, len(records), len(headings))
    cells = [cell_text(record.get(key)) for record in records for key in headings]
    return Layer(Rows(source, headings, np.arange(1, len(records) + 1), cells), np.array(shapes, object), crs)


def layer_of_frame(frame: Any, decimal: str | None) -> Layer:
    """A GeoDataFrame, or a DataFrame as a table. An index that has a name is a column."""
    source, geometry = source_name(frame), getattr(frame, "active_geometry_name", None)
    check_count(source, len(frame), len(frame.columns))
    table = frame.drop(columns=geometry) if geometry else frame
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = table.reset_index(named) if named else table
    values = table.astype(object).where(table.notna(), None).to_numpy().ravel().tolist()
    headings, cells = [str(heading) for heading in table.columns], list(map(cell_text, values))
    if not headings:
        headings, cells = ["name"], [""] * len(frame)
    rows = Rows(source, headings, np.arange(1, len(frame) + 1), cells, decimal)
    if not geometry:
        return Layer(rows, None, is_table=True)
    return Layer(rows, np.array(frame.geometry.array, object), frame.crs and frame.crs.to_wkt())
