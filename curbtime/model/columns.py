"""Tables held as frozen dataclasses of read-only arrays, with one row per street or step."""

import dataclasses
import hashlib
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from curbtime.arrays import Ints

Texts = NDArray[np.object_]


def column(dtype: type, default: object, width: int = 0, *, optional: bool = False) -> Any:
    """Declare a table's column: its type, its value where none is given, and its cells per row, if several.

    An `optional` one counts in a digest only once it is used, so that adding it leaves saved plans fresh.
    """
    return dataclasses.field(metadata={"dtype": dtype, "default": default, "width": width, "optional": optional})


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Changed copies share every column that they leave alone."""

    def __post_init__(self) -> None:
        for values in vars(self).values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    def __len__(self) -> int:
        return len(next(iter(self.columns().values())))

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.metadata}

    @classmethod
    def filled(cls, rows: int, **given: Any) -> Self:
        """A table of `rows` rows. Scalars are repeated, and columns left out take their defaults."""
        for field in dataclasses.fields(cls):
            if spec := field.metadata:
                values = np.empty((rows, spec["width"]) if spec["width"] else rows, spec["dtype"])
                values[...] = _fitted(given.get(field.name, spec["default"]), values)
                given[field.name] = values
        return cls(**given)

    def updated(self, rows: ArrayLike, **changes: Any) -> Self:
        """A copy with new values in some rows."""
        columns = {name: getattr(self, name).copy() for name in changes}
        for name, values in columns.items():
            values[row_numbers(rows)] = _fitted(changes[name], values)
        return dataclasses.replace(self, **columns)

    def taken(self, rows: ArrayLike, **others: Any) -> Self:
        """A copy with these rows in this order; row -1 is a new one, of defaults."""
        chosen = row_numbers(rows)
        columns = {}
        for field in dataclasses.fields(self):
            if field.metadata and field.name not in others:
                old = getattr(self, field.name)
                columns[field.name] = np.full((len(chosen), *old.shape[1:]), field.metadata["default"], old.dtype)
                columns[field.name][chosen >= 0] = old[chosen[chosen >= 0]]
        return dataclasses.replace(self, **columns, **others)


def _fitted(given: Any, target: NDArray[Any]) -> NDArray[Any]:
    """One value per row fills each of the row's cells."""
    values = np.asarray(given, target.dtype)
    return values[:, None] if values.ndim == 1 and target.ndim == 2 else values


def row_numbers(rows: ArrayLike) -> Ints:
    """Row numbers from a mask, a list or a single number."""
    values = np.atleast_1d(np.asarray(rows))
    return np.flatnonzero(values) if values.dtype == bool else values.astype(np.int64)


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The runs `starts[i]`, `starts[i] + 1`, ... of `counts[i]` numbers each, end to end."""
    runs: Ints = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    return runs


def offsets(counts: ArrayLike) -> Ints:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def digest(value: object) -> str:
    """A hash of a value's content that is the same in every run, and after saving and opening."""
    if isinstance(value, Table) and "_digest" in vars(value):
        return str(vars(value)["_digest"])
    result = hashlib.blake2b(_content(value), digest_size=12).hexdigest()
    if isinstance(value, Table):
        vars(value)["_digest"] = result
    return result


def _counts(record: object, field: dataclasses.Field[Any]) -> bool:
    if field.metadata.get("optional"):
        return bool((getattr(record, field.name) != field.metadata["default"]).any())
    return field.compare


def _content(value: object) -> bytes:
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return "\0".join(value.ravel().tolist()).encode(errors="replace")
        return np.where(np.isnan(value), -1.0, value).astype("<f8").tobytes()
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value) if _counts(value, field)]
    elif isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        return ",".join(map(digest, value)).encode()
    return repr(float(value) if isinstance(value, int | float | np.number) else str(value)).encode()
