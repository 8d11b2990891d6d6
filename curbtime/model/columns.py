"""Tables held as frozen dataclasses of read-only arrays, with one row per street or step."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping, Set
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from curbtime.arrays import Flags, Ints

Texts = NDArray[np.object_]


def column(dtype: type, default: object, width: int = 0) -> Any:
    """Declare a table's column: its type, its value where none is given, and its cells per row, if several."""
    return dataclasses.field(metadata={"dtype": dtype, "default": default, "width": width})


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """A frozen dataclass whose fields are columns. Changed copies share every column that they leave alone."""

    def __post_init__(self) -> None:
        for values in vars(self).values():
            if isinstance(values, np.ndarray):
                values.flags.writeable = False

    def __len__(self) -> int:
        return len(getattr(self, next(field.name for field in self.__dataclass_fields__.values() if field.metadata)))

    def columns(self) -> dict[str, NDArray[Any]]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.metadata}

    def is_default(self, name: str) -> Flags:
        """Per row: whether all of its cells in this column have their default."""
        values, default = getattr(self, name), default_of(self.__dataclass_fields__[name])
        same: Flags = np.isnan(values) if default != default else values == default
        return same if same.ndim == 1 else np.asarray(same.all(axis=1))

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
        copy = dataclasses.replace(self, **columns)
        known = vars(self).get("_field_digests", {})
        vars(copy)["_field_digests"] = {key: entry for key, entry in list(known.items()) if key[0] not in columns}
        return copy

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
    """Values in the target's type and shape. One value per row fills each of the row's cells."""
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


def digest(value: object, *, whole: bool = False) -> str:
    """A hash of a value's content that is the same in every run, and after saving and opening.

    A record counts by its fields' names and values, leaving out those at their defaults, so a release that adds a field
    changes no digest. Fields with `compare=False` count only in a `whole` one.
    """
    known = vars(value).setdefault("_digests", {}) if isinstance(value, Table) else {}
    if whole not in known:
        known[whole] = hashlib.blake2b(_content(value, whole), digest_size=12).hexdigest()
    return str(known[whole])


def default_of(field: dataclasses.Field[Any]) -> Any:
    """A field's default, or for a column that of its cells; `dataclasses.MISSING` if it has none."""
    if "dtype" in field.metadata:
        return field.metadata["default"]
    return field.default if field.default_factory is dataclasses.MISSING else field.default_factory()


def _content(value: object, whole: bool) -> bytes:
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return f"{value.shape}{chr(0).join(map(str, value.ravel().tolist()))}".encode(errors="replace")
        numbers = value.astype("<f8") + 0.0  # one spelling of zero, and next of NaN
        return str(value.shape).encode() + np.where(np.isnan(numbers), np.nan, numbers).tobytes()
    if dataclasses.is_dataclass(value):
        rows = [f"{len(value)} rows"] if isinstance(value, Table) and value.columns() else []
        return ",".join(rows + sorted(_given_fields(value, whole))).encode()
    if isinstance(value, Mapping | Set):
        items = value.items() if isinstance(value, Mapping) else value
        return f"{{{','.join(sorted(digest(item, whole=whole) for item in items))}}}".encode()
    if isinstance(value, list | tuple):
        return f"[{','.join(digest(item, whole=whole) for item in value)}]".encode()
    if hasattr(value, "wkb"):  # a Shapely shape, whose library this module must not load
        return bytes(value.wkb)
    if isinstance(value, int | float | np.number | np.bool_):
        return repr(float(value) + 0.0).encode()
    return ascii(value if value is None else str(value)).encode()


def _given_fields(record: Any, whole: bool) -> Iterator[str]:
    # A table's changed copy shares most of its fields, and with them what is known of their digests.
    known = vars(record).setdefault("_field_digests", {}) if isinstance(record, Table) else {}
    for field in dataclasses.fields(record):
        if whole or field.compare:
            value, key = getattr(record, field.name), (field.name, whole)
            if key not in known or known[key][0] is not value:
                known[key] = value, _unless_default(value, field, whole)
            if known[key][1]:
                yield f"{field.name}={known[key][1]}"


def _unless_default(value: Any, field: dataclasses.Field[Any], whole: bool) -> str:
    default = default_of(field)
    if "dtype" in field.metadata:
        return "" if (np.isnan(value) if default != default else value == default).all() else digest(value)
    if value is default:
        return ""
    own = digest(value, whole=whole)
    return "" if default is not dataclasses.MISSING and own == digest(default, whole=whole) else own
