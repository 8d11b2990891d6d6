"""Finding a table's separator and its row of headings, and the column that plays each role."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import clevercsv

from curbtime.errors import InputError
from curbtime.io.numerals import readings
from curbtime.model.wording import quoted, tidy

Roles = Mapping[str, Sequence[str]]  # role -> its usual headings, as `simplified` writes them, the best first
Recogniser = Callable[[str], bool]
SEPARATORS = "\t;|,"
_ROWS_SEARCHED, _CHARACTERS_SEARCHED = 60, 30_000


def simplified(heading: str) -> str:
    """The heading without case, spaces or punctuation: "Speed (km/h)" is "speedkmh"."""
    return re.sub(r"[\W_]+", "", tidy(heading).casefold())


def heading_words(heading: str) -> list[str]:
    """The words in "GPS_Lat", "gpsLat" or "GPS lat (deg)", in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", tidy(heading))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def recogniser(roles: Roles, chosen: Mapping[str, str]) -> Recogniser:
    known = {name for names in roles.values() for name in names} | {simplified(name) for name in chosen.values()}
    known.discard("")
    return lambda heading: simplified(heading) in known


def find_separator(text: str, recognise: Recogniser) -> str:
    """A table's separator. A list of streets has one column, though some of its names may hold a comma."""
    lines = [line for line in text[:_CHARACTERS_SEARCHED].split("\n")[:_ROWS_SEARCHED] if line.strip()]
    dialect = clevercsv.Detector().detect("\n".join(lines), delimiters=list(SEPARATORS))
    separator = str((dialect and dialect.delimiter) or "\t")
    split = [line for line in lines if separator in line]
    is_headed = any(recognise(cell) for line in split[:20] for cell in line.split(separator, 100))
    is_list = any(map(recognise, lines)) or (
        2 * len(split) <= len(lines) and all(line.count(separator) < 5 for line in split)
    )
    return "\t" if is_list and not is_headed else separator


def find_headings(rows: Sequence[Sequence[str]], recognise: Recogniser) -> tuple[int, bool]:
    """Where the table starts, below any titles, and whether it starts with headings."""
    rows = rows[:_ROWS_SEARCHED]
    known = [_known(row, recognise) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = max(Counter(filter(None, filled)).items(), key=lambda item: item[::-1], default=(0, 0))[0]
    best = max(range(len(rows)), key=lambda row: (known[row], known[row] and filled[row]))
    if known[best] > 1 or (known[best] and filled[best] >= usual):
        return best, True
    # A row of data, or of headings, may lack a few cells; a title lacks most.
    first = next(row for row, count in enumerate(filled) if count >= min(usual, max(0.6 * usual, 2)))
    return first, usual > 1 and not any(readings(cell) for cell in rows[first][:2])


def find_column(headings: Sequence[str], name: str, source: str) -> int:
    """The column with this heading, in any letter case."""
    for same in (str.strip, simplified):
        found = [column for column, heading in enumerate(headings) if same(heading) == same(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{source} has {len(found)} columns headed {quoted(name)}. Rename or remove one.")
    likely = difflib.get_close_matches(name, headings, n=12, cutoff=0)
    raise InputError(f"{source} has no column {quoted(name)}. Its columns include {', '.join(map(quoted, likely))}.")


def assign_roles(headings: Sequence[str], roles: Roles, chosen: Mapping[str, str], source: str) -> dict[str, int]:
    """The column of each role that the table has: the chosen one, or else the one with the most usual heading."""
    columns = {role: find_column(headings, name, source) for role, name in chosen.items() if name and role in roles}
    free = {simplified(heading) for column, heading in enumerate(headings) if column not in columns.values()}
    for role, names in roles.items():
        name = next((name for name in names if name in free), None)
        if name and role not in chosen:
            columns[role] = find_column([simplified(heading) for heading in headings], name, source)
            free.remove(name)
    return columns


def _known(row: Sequence[str], recognise: Recogniser) -> int:
    return sum(len(cell) < 60 and recognise(cell) for cell in set(row[:100]))
