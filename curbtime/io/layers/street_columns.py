"""What a centreline layer's attributes say of each street: its class, direction and speed limit."""

import re

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.numerals import read_number
from curbtime.io.speed_tables.units import KMH_PER_UNIT, UNIT_NAMES, parse_unit, unit_in, without_unit
from curbtime.io.tables.headings import simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.columns import Texts
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.speeds import FASTEST_KMH
from curbtime.model.wording import counted, listed, quoted
from curbtime.planning.matching.report import Report

NOT_A_ROAD = ""
# By words, and by the codes of the US Census (CFCC and MTFCC). The first that fits wins.
_CLASSES = (
    (NOT_A_ROAD, r"rail|tram|path|trail|walk|foot|pedestrian|steps|stair|cycle|bike|bridle|ferry|proposed|paper|"
                 r"construction|^b\d\d$|^a7[12]$|^s1(710|720|820|830)$"),
    ("motorway_link", r"ramp|^a63$|^s1630$"),
    ("motorway", r"interstate|freeway|expressway|^a1\d$|^s1100$"),
    ("service", r"alley|service|driveway|parking|^a7\d$|^s1(640|730|740|780)$"),
    ("track", r"track|^a5\d$|^s1500$"),
    ("secondary", r"minorarterial|secondary|^a3\d$|^s1200$"),
    ("tertiary", r"collector|connector|tertiary"),
    ("primary", r"arterial|primary|principal|major|highway|^a2\d$"),
    ("residential", r"local|minor|residential|^a[46]\d$|^s1400$"),
)  # fmt: skip
_FORWARD, _BACKWARD, _BOTH, _NEITHER = (True, False), (False, True), (True, True), (False, False)
_ONE_WAY = {
    **dict.fromkeys(("ft", "yes", "y", "true", "1", "forward", "with", "oneway", "1way", "f"), _FORWARD),
    **dict.fromkeys(("tf", "-1", "reverse", "backward", "against", "t"), _BACKWARD),
    **dict.fromkeys(("", "no", "n", "false", "0", "b", "both", "twoway", "2way", "tw", "bidirectional"), _BOTH),
    **dict.fromkeys(("closed", "nv"), _NEITHER),
}
_BOUND = {"nb": (0, 1), "eb": (1, 0), "sb": (0, -1), "wb": (-1, 0)}


def read_classes(rows: Rows, column: int, report: Report) -> Texts:
    unknown = []

    def read(text: str) -> str:
        own = re.sub(r"[ -]", "_", text.strip().lower())
        if own.removesuffix("_link") in ROAD_CLASSES:
            return own
        found = next((name for name, words in _CLASSES if re.search(words, simplified(text))), None)
        if found is None and not is_blank(text):
            unknown.append(quoted(text))
        return "residential" if found is None else found

    places, classes = rows.parsed(column, read)
    if unknown:
        report.warnings.append(f"Took these values of {rows.headings[column]} as residential: {listed(unknown)}.")
    return np.asarray(np.array(classes, object)[places])


def read_directions(rows: Rows, column: int, run_xy: Floats) -> Flags:
    """[row, 2]: whether it may be driven as drawn, and against that. `run_xy` leads from each start to its end."""

    def word(text: str) -> str:
        plain = "" if is_blank(text) else re.sub(r"(?<=\w)[ _-]|\.0+$", "", text.strip().lower())
        return re.sub(r"^([nesw])(orth|ast|outh|est)(bound)?$", r"\1b", plain)

    words = set(map(word, set(rows.texts(column))))
    meanings = _ONE_WAY | ({"n": _NEITHER} if words & {"ft", "tf"} else {})  # as in Esri's networks

    def read(text: str) -> str:
        if word(text) in ("t", "f") and words <= {"t", "f"}:
            raise InputError("T and F may be true and false, or to and from. Write yes and no, or TF, FT and B")
        if word(text) not in meanings and word(text) not in _BOUND:
            raise InputError(
                f"{quoted(text)} is not a one-way value. Write FT (as drawn), TF (against) or B (both), or leave the "
                "column out (--column oneway=)"
            )
        return word(text)

    places, values = rows.parsed(column, read)
    allowed = np.array([meanings.get(value, _BOTH) for value in values])[places]
    along = (np.array([_BOUND.get(value, (0, 0)) for value in values])[places] * run_xy).sum(axis=1)
    return np.asarray(allowed & np.column_stack([along >= 0, along <= 0]))


def read_limits(rows: Rows, column: int, unit: str | None, report: Report) -> Floats:
    """Speed limits in km/h; NaN where there is none."""

    def read(text: str) -> tuple[float, str | None]:
        digits = without_unit(text)
        return (read_number(digits, high=999) if re.search(r"^\s*-?\d", digits) else np.nan), unit_in(text)

    places, cells = rows.parsed(column, read)
    values = np.array([value for value, _ in cells])[places]
    unit = parse_unit(unit) if unit else unit_in(rows.headings[column])
    if unit is None and any(own is None and value > 0 for value, own in cells):
        posted = values[values > 0]
        # Limits in km/h are round tens; those in mph often end in 5, and none is above 85.
        unit = "mph" if (posted % 10 == 5).mean() > 0.3 and posted.max() <= 85 else "kmh"
        report.warnings.append(f"{rows.headings[column]} names no unit; took it as {UNIT_NAMES[unit]} (--speed-unit).")
    kmh = values * np.array([KMH_PER_UNIT[own or unit or "kmh"] for _, own in cells])[places]
    sane = (kmh >= 3) & (kmh <= FASTEST_KMH)
    if not sane.all():
        report.lines.append(f"No usable speed limit in {counted(int((~sane).sum()), 'row')}; the class's speed holds.")
    return np.where(sane, kmh, np.nan)
