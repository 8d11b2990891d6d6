"""Finding a table's separator and its row of headings, and the column that plays each role."""

import csv
import difflib
import io
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import islice

from curbtime.errors import InputError
from curbtime.io.numerals import readings
from curbtime.model.wording import quoted, tidy

Roles = Mapping[str, Sequence[str]]  # role -> its usual headings, as `simplified` writes them, the best first
Recogniser = Callable[[str], bool]
SEPARATORS = "\t;|,"  # in a tie the comma loses, since it may be a decimal comma
_ROWS_SEARCHED = 60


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
    """The separator under which most headings are known, or else most rows have one width."""
    if declared := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return declared[1] if declared[1] in SEPARATORS else ","

    def merit(separator: str) -> tuple[int, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(text), delimiter=separator), _ROWS_SEARCHED))
        except csv.Error:
            return -1, 0
        rows = [row for row in rows if "".join(row).strip()]
        known, is_split = max(((_known(row, recognise), len(row) > 1) for row in rows), default=(0, False))
        if known and not is_split and separator == "\t":
            return 1, len(rows) + 1  # a list of one column, whose commas are part of the text
        widths = Counter(len(row) for row in rows if len(row) > 1)
        is_table = known or 2 * widths.total() > len(rows) or max(widths, default=0) > 5
        return known, max(widths.values(), default=0) if is_table else 0

    return max(SEPARATORS, key=merit)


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
