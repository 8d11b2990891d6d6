"""Reading the logs that telematics systems export: tables, GPX and layers of points."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import LayerOptions, Source, SpeedOptions, source_name
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.layer import LONLAT, Layer
from curbtime.io.layers.read import own_columns, read_gis_file
from curbtime.io.layers.table_shapes import PLACE_ROLES, find_places, is_lonlat, place_form, read_shapes
from curbtime.io.numerals import read_number, readings
from curbtime.io.progress import OnProgress
from curbtime.io.tables.headings import assign_roles, heading_words, recogniser, simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.io.tables.table import TableFile
from curbtime.io.tables.text import TextFile
from curbtime.io.tables.workbook import is_workbook
from curbtime.io.traces.gpx import gpx_rows, is_gpx
from curbtime.io.traces.stamps import Stamps, in_town, zone_named
from curbtime.io.values import parse_angle
from curbtime.model.network import Network
from curbtime.model.traces import OFF, ON, UNKNOWN, Fixes
from curbtime.model.wording import listed, quoted, tidy

MAX_FIXES = 10_000_000
_TRUCKS = ["vehicle", "truck", "unit", "asset", "device", "equipment", "tracker", "fahrzeug", "véhicule", "vehicule"]
_TRUCKS += ["vehículo", "vehiculo", "veicolo", "voertuig", "registration", "plate", "licenseplate", "kennzeichen"]
_TRUCKS += ["reg", "vin", "imei", "veh", "object", "track", "trackfid", "fleet", "car", "gritter"]
_TRUCKS += ["ploughid", "plowid", "snowplough", "snowplow"]
_TIMES = ["timestamp", "datetime", "time", "zeitstempel", "zeitpunkt", "zeit", "uhrzeit", "horodatage", "heure", "hora"]
_TIMES += ["datumzeit", "dateheure", "fechahora", "dateandtime", "recordedat", "ts", "epoch", "utc", "when"]
_LIFTS = ("lift", "arm", "binlift", "lifter", "bin", "schüttung")
_TOOLS = ["plough", "plow", "blade", "spreader", "spreading", "gritting", "salting", "broom", "brush", "sweeping"]
_TOOLS += ["ploughing", "plowing", "serving", "switch", "pto", "working", "pflug", "streuer"]
_STATES = ("", "down", "on", "active", "status", "state", "switch", "engaged", "position", "up", "raised", "off")
LOG_ROLES: dict[str, list[str]] = {
    "vehicle": [name + end for name in _TRUCKS for end in ("name", "", "id", "no", "nr", "number", "label")],
    "time": [start + name + end for end in ("", "local", "utc") for name in _TIMES for start in ("", "gps", "local")],
    "date": ["date", "gpsdate", "localdate", "dateutc", "utcdate", "datum", "fecha", "data", "day"],
    "speed": [name + unit for name in ("speed", "gpsspeed", "velocity") for unit in ("", "kmh", "kph", "mph", "ms")],
    "heading": ["heading", "course", "bearing", "headingdeg", "direction", "azimuth", "cog", "kurs"],
    "switch": [tool + state for tool in (*_TOOLS, *_LIFTS) for state in _STATES],
}
_ON = {"on", "true", "yes", "y", "t", "x", "down", "lowered", "active", "engaged", "ja", "oui", "ein", "an", "wahr"}
_OFF = {"off", "false", "no", "n", "f", "up", "raised", "inactive", "disengaged", "nein", "non", "aus", "falsch"}
_COMPASS = {name: 45.0 * place for place, name in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}


@dataclass
class Log:
    fixes: Fixes
    set_aside: dict[str, int] = field(default_factory=dict)  # numbers of rows, by reason
    notes: list[str] = field(default_factory=list)  # what was assumed in reading


def read_logs(
    sources: Sequence[Source],
    options: SpeedOptions,
    network: Network,
    report: OnProgress = lambda share, text: None,
    values: Mapping[tuple[str, str], str] | None = None,
) -> Log:
    """The fixes of all the files. `values` maps ("switch", a cell's text) to "on" or "off"."""
    zone, trucks, parts, pulses = zone_named(options.timezone), dict[str, int](), list[dict[str, Any]](), False
    log, room = Log(Fixes.filled(0), {"no_time": 0, "no_position": 0}), MAX_FIXES
    meanings = {text.casefold(): meaning for (role, text), meaning in (values or {}).items() if role == "switch"}
    for number, source in enumerate(sources):
        file = _File(source, options, network, trucks, meanings)
        for rows in file.blocks:
            if (room := room - len(rows)) < 0:
                raise TooLargeError(f"The log has over {MAX_FIXES:,} fixes. Export fewer days, or fewer trucks.")
            report((number + file.fraction_read) / len(sources), f"Reading {file.name}")
            file.add(rows)
        columns = file.columns()
        time_s, offset_s = file.stamps.written(options.day_first)
        has_time, has_place = ~np.isnan(time_s), ~np.isnan(columns["lon"])
        log.set_aside["no_time"] += int((~has_time).sum())
        log.set_aside["no_position"] += int((has_time & ~has_place).sum())
        keep = has_time & has_place
        time_s, offset_s = in_town(time_s[keep], offset_s[keep], zone, file.name)
        parts.append({name: own[keep] for name, own in columns.items()} | {"time_s": time_s, "utc_offset_s": offset_s})
        log.notes += [note for note in (*file.notes, *file.stamps.notes) if note not in log.notes]
        pulses |= file.pulses
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if not len(columns["truck"]):
        raise InputError(f"No row of {listed(map(source_name, sources))} has both a time and a position.")
    used, place = np.unique(columns["truck"], return_inverse=True)
    names = np.array(list(trucks), object)[used].tolist()
    order = sorted(range(len(names)), key=lambda at: re.sub(r"\d+", lambda digits: digits[0].zfill(20), names[at]))
    columns["truck"] = np.argsort(order)[place]
    source = listed(map(source_name, sources))
    log.fixes = Fixes(**columns, trucks=tuple(names[at] for at in order), pulses=pulses, source=source)
    return log


def headings_of(path: Path) -> list[str]:
    """Those among which a planner may choose columns."""
    layer = read_gis_file(path, LayerOptions())
    return list(
        (layer.rows if layer else TableFile(path, LayerOptions(), recogniser(LOG_ROLES | PLACE_ROLES, {}))).headings
    )


class _File:
    """One file, read a block at a time. A row that is garbled is set aside, as a unit's log always has a few."""

    def __init__(
        self,
        source: Source,
        options: SpeedOptions,
        network: Network,
        trucks: dict[str, int],
        meanings: Mapping[str, str],
    ) -> None:
        self.name, self.notes, self.pulses = source_name(source), list[str](), False
        self._source, self._options, self._network, self._trucks = source, options, network, trucks
        self._meanings, self._parts, self._title = meanings, list[dict[str, Any]](), ""
        self._roles: dict[str, int] = {}
        self._layer: Layer | None = None
        self._reader: TableFile | TextFile | None = None
        self.blocks = self._open()

    @property
    def fraction_read(self) -> float:
        return self._reader.fraction_read if self._reader else 1.0

    def _open(self) -> Iterator[Rows]:
        source, options = self._source, self._options
        if isinstance(source, Path) and ".gpx" in map(str.lower, source.suffixes):
            self._reader = TextFile(source, options.encoding)
            return gpx_rows(self._reader)
        try:
            layer = read_gis_file(source, LayerOptions(layer=options.sheet, encoding=options.encoding))
        except InputError:
            if not isinstance(source, Path) or not source.is_file() or is_workbook(source) or not _holds_gpx(source):
                raise
            self._reader = TextFile(source, options.encoding)
            return gpx_rows(self._reader)
        if layer:
            self._layer = None if layer.shapes is None else layer
            return iter([replace(layer.rows, decimal=options.decimal)])
        table = self._reader = TableFile(
            cast("Path", source), options, recogniser(LOG_ROLES | PLACE_ROLES, options.columns)
        )
        self.notes, self._title = table.notes, table.title
        return table.blocks()

    def add(self, rows: Rows) -> None:
        if not self._parts:
            rows = rows if self._layer else rows.without_fillers()
            self._choose_columns(rows)
        rows = rows if self._layer else rows.without_total([])
        roles, blank = self._roles, np.full(len(rows), np.nan)
        self.stamps.add(rows.texts(roles["time"]), rows.texts(roles["date"]) if "date" in roles else None)
        part: dict[str, Any] = {"xy": self._coordinates(rows), "switch": np.full(len(rows), UNKNOWN)}
        for role in ("speed", "heading"):
            part[role] = rows.floats(roles[role], 999, _reading) if role in roles else blank
        places, names = rows.parsed(roles["vehicle"], tidy) if "vehicle" in roles else (np.zeros(len(rows), int), [""])
        own = self.name.partition(".")[0] if isinstance(self._source, Path) else "Truck"
        numbers = [self._trucks.setdefault(_truck_name(name) or own, len(self._trucks)) for name in names]
        part["truck"] = np.array(numbers, np.int64)[places]
        if "switch" in roles:
            places, states = rows.parsed(roles["switch"], self._switch)
            part["switch"] = np.array(states, np.int64)[places]
        self._parts.append(part)

    def columns(self) -> dict[str, Any]:
        columns = {name: np.concatenate([part[name] for part in self._parts]) for name in self._parts[0]}
        self._parts.clear()
        columns["lon"], columns["lat"] = self._on_the_map(columns.pop("xy")).T
        heading = columns["heading"] = np.where(columns["heading"] >= 0, columns["heading"], np.nan)
        if len(np.unique(heading[~np.isnan(heading)])) < 3:  # a unit with no compass writes 0 throughout
            heading[:] = np.nan
        return columns

    def _choose_columns(self, rows: Rows) -> None:
        chosen = own_columns(self._options, rows.headings)
        roles = self._roles = assign_roles(rows.headings, LOG_ROLES, chosen, self.name)
        words = [set(heading_words(heading)) for heading in rows.headings]
        for role, known in (("time", _TIMES), ("date", LOG_ROLES["date"][:1]), ("vehicle", _TRUCKS)):
            free = [at for at in range(len(words)) if at not in roles.values() and words[at] & set(known)]
            if role == "time":
                free = free or [at for at in range(len(words)) if re.search(r"\d:\d\d", "".join(rows.texts(at)[:5]))]
            if free and role not in roles and role not in chosen:
                roles[role] = free[0]
        for at in (at for at, heading in enumerate(rows.headings) if simplified(heading) in ("id", "name")):
            if "vehicle" not in chosen and 3 * len(set(rows.texts(at))) <= len(rows):
                roles.setdefault("vehicle", at)
        has = f"It has {', '.join(map(quoted, rows.headings[:12]))}."
        if "time" not in roles and "date" not in roles:
            raise InputError(
                f"{self.name} has no times, so it does not show when or in which order places were passed. "
                f"Export it with a column headed time, or choose that (--column time=...). {has}"
            )
        if "time" not in roles:
            roles["time"] = roles.pop("date")
        self._places = {} if self._layer else find_places(rows, chosen, self._network)
        self._form = place_form(self._places, chosen)
        if not self._layer and len(self._form) not in (1, 2):
            raise InputError(
                f"{self.name} has no positions. Head their columns lat and lon, or choose them "
                f"(--column lat=... --column lon=...). {has}"
            )
        label = " ".join([self._title, *(rows.headings[roles[role]] for role in ("time", "date") if role in roles)])
        self.stamps = Stamps(self.name, in_utc=bool(re.search(r"(?i)(utc|gmt)(?! ?[+-])", label)))
        self._switch_name = simplified(rows.headings[roles["switch"]]) if "switch" in roles else ""
        self.pulses = self._switch_name.startswith(_LIFTS)
        if "switch" in roles:
            self.notes.append(f"Took {quoted(rows.headings[roles['switch']])} to show when a truck is serving.")
        if "vehicle" not in roles:
            self.notes.append(f"{self.name} names no vehicle, so it was read as one truck (--column vehicle=...).")

    def _switch(self, text: str) -> int:
        word, numbers = tidy(text).casefold(), readings(text)
        if word in self._meanings:
            return ON if self._meanings[word].casefold() in _ON else OFF
        if is_blank(text):
            return UNKNOWN
        if not (numbers or word in _ON or word in _OFF):
            raise InputError(f"{quoted(text)} is neither on nor off. Say which (--value switch:{tidy(text)}=on)")
        is_inverted = self._switch_name.endswith(("up", "raised", "off")) and word not in ("up", "down", "raised")
        return ON if (word in _ON or any(numbers.values())) != is_inverted else OFF

    def _coordinates(self, rows: Rows) -> Floats:
        if not self._layer and len(self._form) == 2:
            if is_lonlat(self._form):
                return np.column_stack([rows.floats(self._places[role], 180, _degrees) for role in self._form])
            return np.column_stack([rows.floats(self._places[role]) for role in self._form])
        shapes = self._layer.shapes if self._layer else read_shapes(rows, self._places, self._form, [])
        is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
        if self._layer and not is_point.any():
            raise InputError(f"{self.name} has no points. Export each fix as a point with its time, not lines.")
        xy = np.full((len(rows), 2), np.nan)
        xy[is_point] = shapely.get_coordinates(np.asarray(shapes)[is_point])
        return xy

    def _on_the_map(self, xy: Floats) -> Floats:
        """Longitudes and latitudes. A unit that cannot see the sky writes zeros."""
        given = np.isfinite(xy).all(axis=1) & xy.any(axis=1)
        if not given.any():
            raise InputError(f"{self.name} has no positions: every row's is empty, 0 or garbled. Export it again.")
        crs = self._layer.crs if self._layer else LONLAT if is_lonlat(self._form) else None
        if self._options.crs or crs not in (None, LONLAT) or np.median(np.abs(xy[given])) > 360:
            points = Layer(Rows(self.name, [""], np.arange(0), []), np.asarray(shapely.points(xy[given])), crs)
            layer = in_lonlat(points, self._source, self._options.crs, self._network)
            xy[given] = np.column_stack([shapely.get_x(layer.shapes), shapely.get_y(layer.shapes)])
            self.notes += layer.notes
        _check_town(self.name, xy[given & ~np.isnan(xy[:, 0])], self._network)
        xy[~given | ~(np.abs(xy) <= [180, 90]).all(axis=1)] = np.nan
        return xy


def _check_town(name: str, lonlat: Floats, network: Network) -> None:
    west, south, east, north = network.geometry.bounds

    def inside(points: Floats) -> int:
        return int(((points >= [west - 0.001, south - 0.001]) & (points <= [east + 0.001, north + 0.001])).all(1).sum())

    (lon, lat), here = np.median(lonlat, axis=0), inside(lonlat)
    if inside(lonlat[:, ::-1]) > 2 * here:
        raise InputError(
            f"{name} has latitude and longitude swapped: its latitudes are near {lat:.2f} and its longitudes near "
            f"{lon:.2f}. Swap the two headings, or choose the columns (--column lat=... --column lon=...)."
        )
    for signs, which in (([-1, 1], "longitudes"), ([1, -1], "latitudes")):
        if not here and inside(lonlat * signs):
            raise InputError(f"The {which} in {name} have the wrong sign. West and south are negative.")
    if not here:
        raise InputError(
            f"{name} is of another town: its fixes lie near {lat:.2f},{lon:.2f}, far outside this network, which is at "
            f"{(south + north) / 2:.2f},{(west + east) / 2:.2f}. Open the streets that these trucks drove."
        )


def _holds_gpx(path: Path) -> bool:
    try:
        return is_gpx(TextFile(path).start()[:4096])
    except InputError:
        return False


def _truck_name(text: str) -> str:
    """A cell as a truck's name. A spreadsheet may write truck 12 as 12.0."""
    return "" if is_blank(text) else re.sub(r"^'?(\d+)([.,]0+)?$", r"\1", text)


def _degrees(text: str) -> float:
    try:
        return read_number(text, high=180) if readings(text) else parse_angle(text)[0]
    except InputError:
        return math.nan


def _reading(text: str) -> float:
    """A speed or a heading, whatever unit follows it."""
    word = tidy(text).lower()
    return _COMPASS.get(word, min(readings(re.sub(r"[^\d]+$", "", word)).values(), default=math.nan))
