"""Which way the lines of a centreline layer may be driven. No column that looks like a direction is passed over."""

import re
from collections.abc import Collection
from functools import partial

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.layers.columns import COMPASS_POINT, Columns, columns_headed
from curbtime.io.tables.headings import heading_words, simplified
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.wording import listed, quoted
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.report import Report
from curbtime.planning.matching.sides import COMPASS

ONEWAY_HEADINGS = (
    *("oneway", "onewaydir", "onewaycode", "onewaydircode", "dirtravel", "traveldir", "trafdir", "trafficdirection"),
    *("directionality", "sensdecirculation", "senscir", "sens", "einbahn", "einbahnstrasse", "rijrichtng"),
)
_LOOKALIKE = re.compile(
    r"one ?way|two ?way|\b(dir(?!t\b)\w*|flow|sens|sentido|senso|ow)\b|richt[ui]?ng|einbahn|"
    r"tra[fv]\w* ?dir|dir\w*tra[fv]|suunta|kierun|jednokier|односторон|направлен|^(ft|tf) ?one$|"
    r"riktad|riktning|k[jøo]+reretning|ensrett|enveis|jednosm|egyir|tek ?y[oö]n|einweg|一方通行|单行"
)
_SAYS_ONE_WAY = re.compile(r"(one|1)way(street|road)?|einbahn(stra(ss|ß)e)?|sensunique|sen(so|tido)[uú]nico")
_NAME_PART = re.compile(r"pre|suf|post|pos\b|street|\bst\b|name|addr|\b[ps] ?dir|fedir")
_FORWARD, _BACKWARD, _BOTH, _NEITHER = (True, False), (False, True), (True, True), (False, False)
_YES, _NO = (
    ("yes", "y", "true", "1", "oneway", "1way", "ja", "oui", "si"),
    ("", "no", "n", "false", "0", "nein", "non", "nee", "nej"),
)
_PLAIN = {"forward": _FORWARD, "backward": _BACKWARD, "both": _BOTH, "closed": _NEITHER}
_MEANINGS = {
    **_PLAIN,
    **dict.fromkeys((*_YES, "ft", "f", "h", "ab", "+", "+1", "fromto", "with", "positive"), _FORWARD),
    **dict.fromkeys(("direct", "sensdirect", "indirection", "fw", "fwd", "inrichtung"), _FORWARD),
    **dict.fromkeys(("tf", "-1", "t", "ba", "tofrom", "negative", "bw", "rev"), _BACKWARD),
    **dict.fromkeys((*_NO, "b", "tw", "bd", "bi", "nc", "sansobjet", "notoneway"), _BOTH),
    **dict.fromkeys(("nv", "reversible"), _NEITHER),
}
_PHRASES = (
    (_BOTH, "both|twoway|2way|double|beide|bidirection|doble|doppio"),
    (_BACKWARD, "against|opposite|reverse|invers|gegen"),
    (_FORWARD, "digiti[sz]"),
)
_MOST_CODES = 20
_WITH_AND_AGAINST = {"w": _FORWARD, "a": _BACKWARD, "t": _BOTH, "p": _NEITHER}  # New York's


def direction_columns(columns: Columns) -> list[int]:
    """The columns that look like directions of travel by their heading or their cells, the likeliest first."""
    rows = columns.rows
    usual, found = columns_headed(rows, ONEWAY_HEADINGS), []
    for at, heading in enumerate(rows.headings):
        words, title = {_word(text) for text in set(rows.texts(at)[:5000])}, " ".join(heading_words(heading))
        if at in usual or any(heading == columns.heading(role) for role in columns.places if role != "oneway"):
            continue
        has_codes = words & {"ft", "tf"} and words <= _MEANINGS.keys() and (len(words) > 2 or "tf" in words)
        if has_codes or any(map(_SAYS_ONE_WAY.fullmatch, words)):
            found.append(at)
        elif _LOOKALIKE.search(title) and not set(map(_word, set(rows.texts(at)))) <= set(_NO):
            is_compass = all(COMPASS_POINT.fullmatch(name_key(word)) for word in words - {""})
            found += [] if is_compass and _NAME_PART.search(title) else [at]
    return sorted(
        [*usual, *found],
        key=lambda at: (_words(rows, at) <= set(_NO), at not in usual, at in found and not _is_readable(rows, at)),
    )


def may_be_for_trucks(rows: Rows, column: int) -> bool:
    """Whether a column that looks like a direction may be the traffic's: not cyclists', nor a count or a bearing."""
    heading = rows.headings[column]
    is_for_others = re.search(r"bike|bicyc|cycl|velo|\b(bus|ped)", " ".join(heading_words(heading)))
    return simplified(heading) in ONEWAY_HEADINGS or (not is_for_others and len(_words(rows, column)) <= _MOST_CODES)


def read_directions(columns: Columns, run_xy: Floats, report: Report) -> Flags | None:
    """[row, 2]: whether it may be driven as drawn, and against that. `run_xy` leads from each start to its end.

    Some layers say in one column that a street is one-way, and in another which way.
    """
    rows, others = columns.rows, direction_columns(columns)
    allowed = None
    if "oneway" in columns:
        column = columns.places["oneway"]
        others = [at for at in others if rows.headings[at] != rows.headings[column]]
        allowed = _allowed(rows, column, run_xy)
        is_flag = _words(rows, column) <= {*_YES, *_NO} and not allowed.all()
        ways = [at for at in others if may_be_for_trucks(rows, at) and _is_readable(rows, at)]
        ways = [at for at in ways if not _words(rows, at) <= {*_YES, *_NO}]
        if is_flag and ways and "oneway" not in columns.chosen:
            way = _allowed(rows, ways[0], run_xy)
            allowed = np.where(~allowed.all(axis=1, keepdims=True) & ~way.all(axis=1, keepdims=True), way, allowed)
            report.lines.append(f"Read which way they run from {quoted(rows.headings[ways[0]])}.")
            others.remove(ways[0])
    for direction, role in enumerate(("forward", "backward")):
        if role in columns:
            allowed = np.ones((len(rows), 2), bool) if allowed is None else allowed
            allowed[:, direction] &= columns.read(role, partial(_is_open, role), bool)
    if "name_prefix" in columns and simplified(columns.heading("name_prefix")) == "dir" and allowed is None:
        report.warnings.append(
            f"Took {quoted(columns.heading('name_prefix'))} as part of the name, not as one-ways (--column oneway=...)."
        )
    if others := [at for at in others if not _words(rows, at) <= set(_NO)]:
        names = listed(quoted(rows.headings[at]) for at in others)
        report.warnings.append(f"Looks like a direction of travel, but was not used: {names} (--column oneway=...).")
    return allowed


def _is_open(role: str, text: str) -> bool:
    """Of a column for one direction. Only words will do, since 0 or -1 may mean either."""
    if _word(text) not in ("", "yes", "open", "true", "no", "closed", "false"):
        raise InputError(f"say whether {quoted(text)} means open or closed (--value {role}:{text.strip()}=closed)")
    return _word(text) not in ("no", "closed", "false")


def _word(text: str) -> str:
    plain = "" if is_blank(text) else re.sub(r"(?<=\w)[ _-]|\.0+$|[()]", "", text.strip().lower())
    return re.sub(r"^([nesw])(orth|ast|outh|est)?(([ew])(ast|est)?)?(b|bound)$", r"\1\4b", plain)


def _words(rows: Rows, column: int) -> set[str]:
    return set(map(_word, set(rows.texts(column))))


def _is_readable(rows: Rows, column: int) -> bool:
    try:
        _allowed(rows, column, np.zeros((len(rows), 2)))
    except InputError:
        return False
    return True


def _allowed(rows: Rows, column: int, run_xy: Floats) -> Flags:
    words, heading = _words(rows, column), simplified(rows.headings[column])
    meanings = _meanings(words, heading)
    is_mostly_blank = 2 * sum(map(is_blank, rows.texts(column))) > len(rows)
    has_points = "oneway" in heading and not words.isdisjoint({"s", "e", "w", "south", "east", "west", "north"})

    def read(text: str) -> tuple[int, int, int, int]:
        """Whether it is open forward and backward, and the compass point that its traffic heads for."""
        word = _word(text)
        point = name_key(word) if has_points and not word.endswith("b") else word[:-1] * word.endswith("b")
        if point in COMPASS:
            return (*_BOTH, *COMPASS[point])
        if word in ("t", "f") and words <= {"t", "f", ""} and not (is_mostly_blank and len(words) == 3):
            problem = "T and F may be true and false, or to and from"
        elif meaning := meanings.get(word) or next((own for own, form in _PHRASES if re.search(form, word)), None):
            return (*meaning, 0, 0)
        else:
            problem = f"{quoted(text)} is not a known one-way value"
        raise InputError(
            f"{problem}. The column has {', '.join(map(quoted, sorted(set(map(str.strip, rows.texts(column))))[:8]))}. "
            f"Say whether each means forward (as drawn), backward, both or closed (--value oneway:{text.strip()}="
            "forward), or that no column gives one-ways (--column oneway=)"
        )

    places, values = rows.parsed(column, read)
    found = np.array(values)[places]
    along = (found[:, 2:] * run_xy).sum(axis=1)
    return np.asarray(found[:, :2].astype(bool) & np.column_stack([along >= 0, along <= 0]))


def _meanings(words: Collection[str], heading: str) -> dict[str, tuple[bool, bool]]:
    """The directions that each code leaves open.

    A few letters mean different things in different layers; the others in their column tell which.
    """
    if "twoway" in heading:
        return _PLAIN | dict.fromkeys((*_YES, ""), _BOTH) | dict.fromkeys(_NO[1:], _FORWARD)
    if "a" in words and set(words) <= {*_WITH_AND_AGAINST, ""}:
        return _MEANINGS | _WITH_AND_AGAINST
    if re.search("^(ft|tf)one|oneway(ft|tf)$", heading):  # one of a pair, whose ticks may open or close a direction
        return _PLAIN
    has_two_way = any(_MEANINGS.get(word) == _BOTH for word in words if word != "n")
    is_esri = has_two_way and ("ft" in words or "tf" in words)
    return _MEANINGS | ({"n": _NEITHER} if is_esri else {})
