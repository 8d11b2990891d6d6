"""One file of speeds, read a block at a time into the running averages."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source, SpeedOptions
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.read import read_gis_file
from curbtime.io.numerals import read_number
from curbtime.io.speed_tables.averages import Averages
from curbtime.io.speed_tables.layout import SPEED_ROLES, TableLayout
from curbtime.io.speed_tables.targets import GARBLED, NO_KEY, UNMATCHED, Targets
from curbtime.io.speed_tables.times import Times
from curbtime.io.speed_units import KMH_PER_UNIT, UNIT_NAMES, parse_unit, unit_in, without_unit
from curbtime.io.tables.headings import recogniser
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.io.tables.table import TableFile
from curbtime.model.network import Network
from curbtime.model.speeds import FASTEST_KMH, SLOWEST_KMH
from curbtime.model.wording import quoted

_MOST_MISFITS = 0.05  # of the rows


class SpeedTable:
    """A table, a frame, or a GIS layer whose attributes are one."""

    def __init__(self, path: Source, options: SpeedOptions, network: Network) -> None:
        self.path = path
        self._table, self.shapes = None, None
        if layer := read_gis_file(path, LayerOptions(layer=options.sheet, encoding=options.encoding)):
            layer = in_lonlat(layer, path, options.crs, network)
            self.first, self.shapes = replace(layer.rows, decimal=options.decimal), layer.shapes
            self.title, self.sheets, self.notes = "", list(layer.names), list(layer.notes)
        else:
            recognise = recogniser(SPEED_ROLES, options.columns)
            self._table = table = TableFile(cast("Path", path), options, recognise, lenient=True)
            self.first = next(table.blocks())
            self.title, self.sheets, self.notes = table.title, table.sheets, table.notes

    @property
    def fraction_read(self) -> float:
        return self._table.fraction_read if self._table else 1.0

    def misfits(self, most: float) -> int:
        """How many of the rows read had too many cells. More than `most` is an error."""
        if self._table and self._table.first_misfit and self._table.misfits > most:
            raise self._table.first_misfit
        return self._table.misfits if self._table else 0

    def __iter__(self) -> Iterator[Rows]:
        return self._table.blocks() if self._table else iter([self.first])


class Reading:
    """`tally` counts the rows read, and those that were of other days, garbled, unmatched or without a speed."""

    def __init__(
        self, source: SpeedTable, layout: TableLayout, options: SpeedOptions, hours: tuple[int, ...] | None
    ) -> None:
        self.source, self.layout, self._hours = source, layout, hours  # those of a file that names none
        self.times = Times(layout.columns, options, source)
        self.tally: Counter[str] = Counter()
        self.first_blank = 0

    def add(self, rows: Rows, targets: Targets, averages: Averages) -> None:
        rows = rows if self.source.shapes is not None else rows.without_total(self.source.notes)
        self.tally["read"] += len(rows)
        layout, shapes = self.layout, self.source.shapes
        if layout.slots_per_hour:
            self._add_weeks(rows, targets.locate(rows, layout, self.source.path), averages)
            return
        kmh = self._kmh(rows, list(layout.hour_columns) or [layout.columns["speed"]])
        keep = np.asarray(~np.isnan(kmh).all(axis=1))
        if not keep.all():
            self.tally["blank"] += int((~keep).sum())
            self.first_blank = self.first_blank or int(rows.numbers[~keep][0])
            rows, kmh, shapes = rows.take(keep), kmh[keep], None if shapes is None else shapes[keep]
        if not len(rows):
            return
        wanted, places, spans = self.times.read(rows)
        self.tally["garbled"] += self.times.garbled
        self.tally["other days"] += int((~wanted).sum()) - self.times.garbled
        if not wanted.any():
            return
        found = targets.locate(rows, layout, self.source.path, shapes)
        if (found == NO_KEY).any() and not layout.measured:
            raise InputError(
                f"{rows.source}, row {rows.numbers[found == NO_KEY][0]}: it does not say which streets it is for. "
                "Fill in its key, or write * for every street."
            )
        self.tally["garbled"] += int((wanted & (found == GARBLED)).sum())
        self.tally["unmatched"] += int((wanted & (found <= UNMATCHED) & (found != GARBLED)).sum())
        keep = wanted & (found > UNMATCHED)
        if layout.hour_columns:
            places, spans = np.tile(np.arange(kmh.shape[1]), keep.sum()), list(layout.hour_columns.values())
        else:
            places, spans = places[keep], spans if self._hours is None else [self._hours] * len(spans)
        _add_spans(averages, np.repeat(found[keep], kmh.shape[1]), places, spans, kmh[keep].ravel())

    def finish(self) -> None:
        """Count the garbled rows, or refuse too many.

        A feed may garble a few rows. Many with too many cells mean that the whole file is misread.
        """
        misfits = self.source.misfits(max(1, _MOST_MISFITS * self.tally["read"]) if self.layout.measured else 0)
        self.tally.update(read=misfits, garbled=misfits)

    def _add_weeks(self, rows: Rows, found: Ints, averages: Averages) -> None:
        """Add rows that hold a whole week. A row's speeds run through the week from Sunday 00:00."""
        self.tally["unmatched"] += int((found <= UNMATCHED).sum())
        slots = self.layout.slots_per_hour
        chosen = np.array([(day + 1) % 7 * 24 * slots + np.arange(24 * slots) for day in self.times.weekdays]).ravel()
        kmh = self._kmh(rows.take(found > UNMATCHED), (2 + chosen).tolist())
        targets, hours = np.repeat(found[found > UNMATCHED], len(chosen)), np.tile(chosen // slots % 24, len(kmh))
        _add_spans(averages, targets, hours, [(hour,) for hour in range(24)], kmh.ravel())

    def _kmh(self, rows: Rows, columns: list[int]) -> Floats:
        """[row, column]; NaN where there is no speed."""
        layout, per_unit = self.layout, np.full(len(rows), KMH_PER_UNIT[self.layout.unit])
        if "unit" in layout.columns:
            places, units = rows.parsed(layout.columns["unit"], lambda text: parse_unit(text.strip() or layout.unit))
            per_unit = np.array([KMH_PER_UNIT[unit] for unit in units])[places]
        kmh = rows.matrix(columns, 999, _speed_reader(layout)) * per_unit[:, None]
        wrong = ((kmh < SLOWEST_KMH) | (kmh > FASTEST_KMH)) & ~((kmh == 0) & layout.zero_closes)
        if wrong.any() and not layout.measured:
            row, column = np.argwhere(wrong)[0]
            low, high = SLOWEST_KMH / per_unit[row], FASTEST_KMH / per_unit[row]
            given = f"{kmh[row, column] / per_unit[row]:g} {UNIT_NAMES[layout.unit]}"
            raise rows.error(row, columns[column], f"{given} is not a truck's speed. Give {low:.1g} to {high:.0f}")
        self.tally["impossible"] += int(wrong.sum())
        return np.where(wrong, np.nan, np.abs(kmh))


def _speed_reader(layout: TableLayout) -> Callable[[str], float]:
    def read(text: str) -> float:
        if is_blank(text) or (layout.measured and text.strip().lower() == "nan"):
            return math.nan
        unit = unit_in(text)
        try:
            value = read_number(without_unit(text) if unit else text, high=999)
        except InputError:
            if layout.measured:
                return -1.0  # counted with the other readings that cannot be
            raise InputError(f"{quoted(text)} is not a speed. Write a number, or leave the cell empty") from None
        return value * KMH_PER_UNIT[unit or layout.unit] / KMH_PER_UNIT[layout.unit]

    return read


def _add_spans(averages: Averages, targets: Ints, places: Ints, spans: list[tuple[int, ...]], kmh: Floats) -> None:
    given = np.flatnonzero(~np.isnan(kmh))
    single = np.array([len(span) == 1 for span in spans])
    if single.all():
        hours = np.array(spans).ravel()[places[given]]
    else:
        rows, hours = np.nonzero(np.array([np.isin(np.arange(24), span) for span in spans])[places[given]])
        given = given[rows]
    averages.add(targets[given], hours, single[places[given]], kmh[given])
