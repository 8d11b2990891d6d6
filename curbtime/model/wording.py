"""Small pieces of English for messages, and typed text made plain."""

import itertools
import math
import unicodedata
from collections.abc import Container, Iterable
from typing import Any, Protocol

MOST_NAMED = 3
_SIGNS = str.maketrans({"−": "-", "–": "-", "‑": "-", "’": "'", "٫": ".", "٬": "'"})


class Named(Protocol):
    """A table whose rows may have names: a network's streets, or a job's points."""

    @property
    def name(self) -> Any: ...

    def label(self, row: int, /) -> str: ...


def counted(count: int, noun: str) -> str:
    """`1 truck`, `1,200 passes`."""
    return f"{count:,} {noun}{'' if count == 1 else 'es' if noun.endswith('s') else 's'}"


def numbered_if_taken(name: str, taken: Container[str]) -> str:
    """`Snow`, or else `Snow (2)` and so on."""
    return next(free for n in itertools.count(1) if (free := name if n == 1 else f"{name} ({n})") not in taken)


def listed(items: Iterable[object]) -> str:
    """`A`, `A and B`, `A, B, C and 4 more`."""
    names = list(dict.fromkeys(map(str, items)))
    if len(names) > MOST_NAMED + 1:
        names[MOST_NAMED:] = [f"{len(names) - MOST_NAMED:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def sentence_case(name: str) -> str:
    """`living_street` as `Living street`."""
    return name[:1].upper() + name[1:].replace("_", " ")


def street_names(network: Named, streets: Iterable[int]) -> str:
    return listed(_labels(network, streets))


def work_names(network: Named, streets: Iterable[int], points: Named, stops: Iterable[int]) -> str:
    """Some streets and some of a job's points, as one list."""
    return listed([*_labels(network, streets), *map(points.label, stops)])


def _labels(table: Named, rows: Iterable[int]) -> list[str]:
    """Those with a name of their own come first."""
    return [table.label(row) for row in sorted(rows, key=lambda row: not table.name[row])]


def amount(value: float, unit: str = "") -> str:
    """A quantity with at least three significant figures, and no exponent or trailing zeros."""
    if not math.isfinite(value):
        return "–"
    decimals = min(max(2 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    number = f"{value:z,.{decimals}f}"
    return f"{number.rstrip('0').rstrip('.') if decimals else number} {unit}".strip()


def money(value: float, currency: str = "", *, exact: bool = False) -> str:
    """`$1,250`, `1,250 EUR` or `1,250`. Small sums, and `exact` ones such as rates, keep their cents."""
    number = f"{abs(value):,.{2 if exact or abs(value) < 100 else 0}f}".removesuffix(".00")
    sign = "-" if value <= -0.005 else ""
    return sign + (f"{number} {currency}" if currency[-1:].isalpha() else f"{currency}{number}")


def tidy(text: str) -> str:
    """The text with plain spaces, signs and digits, and without invisible marks."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("º", "°")).translate(_SIGNS)
        text = "".join(str(unicodedata.decimal(c, c)) for c in text if unicodedata.category(c) != "Cf")
    return " ".join(text.split())


def quoted(text: object) -> str:
    """A user's text as a message shows it: in quotes, on one line, and short."""
    line = " ".join(str(text).split())
    return f'"{line[:57]}..."' if len(line) > 60 else f'"{line}"'
