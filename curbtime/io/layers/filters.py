"""Conditions on attributes, like STATUS!=Deleted, FC=Interstate|Principal Arterial or LANES>=2."""

import operator
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.io.layers.layer import Layer
from curbtime.io.numerals import readings
from curbtime.io.tables.headings import find_column
from curbtime.io.tables.rows import Rows
from curbtime.io.values import parse_number
from curbtime.model.wording import counted, quoted, tidy

_CONDITION = re.compile(r"(.+?)(!=|<>|>=|<=|==|!~|=|>|<|~)(.*)", re.DOTALL)
_ORDERS = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_WITHDRAWN = ("deleted", "removed", "retired", "abandoned", "inactive")


def holds(rows: Rows, condition: str, warnings: list[str]) -> Flags:
    """The rows that meet a condition. Text is compared in any letter case, and `~` means "contains"."""
    if not (parts := _CONDITION.fullmatch(condition)):
        raise InputError(f"{quoted(condition)} is not a condition. Write it like STATUS!=Deleted or DAY=Monday|Friday.")
    column, sign = find_column(rows.headings, _unquoted(parts[1]), rows.source), parts[2]
    if sign in _ORDERS:
        return np.asarray(_ORDERS[sign](rows.floats(column), parse_number(parts[3], quoted(condition))))
    places, cells = rows.parsed(column, comparable)
    found = np.zeros(len(cells), bool)
    for value in map(_unquoted, parts[3].split("|")):
        part, wanted = tidy(value).casefold(), comparable(value)
        same = np.array([part in cell if "~" in sign else cell == wanted for cell in cells], bool)
        found |= same
        if not same.any():
            values = ", ".join(quoted(text) for text, _ in Counter(rows.texts(column)).most_common(8))
            warnings.append(f"No row has {quoted(value)} in {rows.headings[column]}, whose values include {values}.")
    return np.asarray(found[places] != (sign in ("!=", "<>", "!~")))


def filtered(layer: Layer, conditions: Sequence[str]) -> Layer:
    """The rows that meet every condition."""
    warnings: list[str] = []
    count = len(layer.rows)
    if conditions:
        keep = np.all([holds(layer.rows, condition, warnings) for condition in conditions], axis=0)
        if not keep.any():
            raise InputError(f"No row of {layer.source} meets {' and '.join(conditions)}. {' '.join(warnings)}".strip())
        note = f"Kept {keep.sum():,} of {counted(count, 'row')}: {' and '.join(conditions)}."
        layer = replace(layer.take(keep), notes=(*layer.notes, note))
    for column, heading in enumerate(layer.rows.headings):
        if "stat" in heading.lower():
            warnings += [
                f"{heading} is {text.strip()} in {counted(times, 'row')}. "
                f"Add a condition to leave such rows out (--where {heading}!={text.strip()})."
                for text, times in Counter(layer.rows.texts(column)).items()
                if text.strip().lower() in _WITHDRAWN
            ]
    return replace(layer, warnings=(*layer.warnings, *warnings))


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def comparable(text: str) -> str:
    """The same for 5, 05 and 5.0, and for any letter case."""
    numbers = set(readings(text).values())
    return repr(numbers.pop()).removesuffix(".0") if len(numbers) == 1 else tidy(text).casefold()
