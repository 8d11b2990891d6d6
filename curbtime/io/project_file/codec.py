"""The model's dataclasses to JSON and arrays, and back.

Their type annotations drive both ways, so a file can never name a class. `schema.toml` lists what that makes of them.
"""

import dataclasses
import datetime
import hashlib
import json
import types
import zlib
from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from enum import Enum
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
from numpy.typing import NDArray

from curbtime.model.columns import Table

MAX_UNPACKED_BYTES = 4_000_000_000
_STORED_AS = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1", "O": "text"}
Document = dict[str, Any]


class DamageError(Exception):
    """The content is not what was saved."""


class UnknownFieldError(Exception):
    """A later release wrote this."""


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@cache
def saved_fields(kind: Any) -> dict[str, Any]:
    """The names and types of what is saved of a dataclass."""
    hints = get_type_hints(kind)
    return {f.name: hints[f.name] for f in dataclasses.fields(kind) if f.init and f.metadata.get("saved", True)}


def encode(value: Any, blobs: dict[str, bytes]) -> Any:
    """A value as JSON. Arrays go into `blobs`, compressed, under the checksum of their bytes."""
    if dataclasses.is_dataclass(value):
        kind: Any = type(value)
        return {name: encode(getattr(value, name), blobs) for name in saved_fields(kind)}
    if isinstance(value, np.ndarray):
        stored_as = _STORED_AS[value.dtype.kind]
        data = json.dumps(value.ravel().tolist()).encode() if stored_as == "text" else value.astype(stored_as).tobytes()
        if (key := checksum(data)) not in blobs:
            blobs[key] = zlib.compress(data, 1)
        return {"array": key, "type": stored_as, "shape": value.shape}
    if isinstance(value, Mapping):  # as pairs, since a key need not be text
        value = list(value.items())
    if isinstance(value, tuple | list | Set):
        return [encode(item, blobs) for item in (sorted(value) if isinstance(value, Set) else value)]
    if isinstance(value, shapely.Geometry):
        return {"wkb": value.wkb_hex}
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.value if isinstance(value, Enum) else value.item() if isinstance(value, np.generic) else value


def parse(text: str, blob: Callable[[str], bytes]) -> Document:
    """A saved document of any format, with its arrays and shapes in their places."""
    room = MAX_UNPACKED_BYTES

    def unpacked(saved: Document) -> Any:
        nonlocal room
        if saved.keys() == {"wkb"}:
            return shapely.from_wkb(_expected(saved["wkb"], str))
        if saved.keys() != {"array", "type", "shape"}:
            return saved
        data = zlib.decompressobj().decompress(blob(saved["array"]), room + 1)
        room -= len(data)
        if room < 0 or checksum(data) != saved["array"]:
            raise DamageError("an array does not match its checksum")
        return _array(data, saved["type"]).reshape(saved["shape"])

    return dict(_expected(json.loads(text, object_hook=unpacked), dict))


def _array(data: bytes, stored_as: str) -> NDArray[Any]:
    if stored_as not in _STORED_AS.values():
        raise DamageError("an array is of an unknown type")
    if stored_as != "text":
        return np.frombuffer(data, stored_as)
    texts = _expected(json.loads(data), list)
    if set(map(type, texts)) - {str}:
        raise DamageError("a text is of the wrong kind")
    return np.array(texts, object)


def decode(kind: Any, value: Any) -> Any:
    """A part of a parsed document as a value of this type."""
    kind = kind.__value__ if type(kind).__name__ == "TypeAliasType" else kind
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, types.UnionType):
        return _one_of(arguments, value)
    if origin is tuple:
        kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
        return tuple(decode(*pair) for pair in zip(kinds, _expected(value, list), strict=True))
    if origin in (Mapping, dict):
        return {decode(arguments[0], key): decode(arguments[1], item) for key, item in _expected(value, list)}
    if origin is frozenset:
        return frozenset(decode(arguments[0], item) for item in _expected(value, list))
    if origin is Literal:
        return arguments[arguments.index(value)]
    if origin is not None:
        scalar = arguments[-1]
        dtype = np.dtype(get_args(scalar)[0] if get_origin(scalar) is np.dtype else scalar)
        if (dtype.kind == "O") != (_expected(value, np.ndarray).dtype.kind == "O"):
            raise DamageError("an array is of the wrong kind")
        return value.astype(dtype)
    if kind in (Any, object):
        return tuple(decode(Any, item) for item in value) if isinstance(value, list) else value
    if dataclasses.is_dataclass(kind):
        return _record(kind, _expected(value, dict))
    if issubclass(kind, tuple):  # a named tuple
        return kind(*decode(types.GenericAlias(tuple, tuple(get_type_hints(kind).values())), value))
    if issubclass(kind, datetime.date):
        return kind.fromisoformat(value)
    if kind is float:
        return float(_expected(value, int | float))
    return kind(value) if issubclass(kind, Enum) else _expected(value, kind)


def _one_of(kinds: tuple[Any, ...], value: Any) -> Any:
    """The value's own type if that is among them, or else the first that fits."""
    if type(value) in kinds:
        return value
    *others, last = (kind for kind in kinds if kind is not types.NoneType)
    for kind in others:
        with suppress(DamageError, UnknownFieldError, TypeError, ValueError):
            return decode(kind, value)
    return decode(last, value)


def _record(kind: Any, saved: Document) -> Any:
    """Fields that the document lacks take their defaults."""
    hints = saved_fields(kind)
    if unknown := saved.keys() - hints.keys():
        raise UnknownFieldError(min(unknown))
    values = {name: decode(hints[name], value) for name, value in saved.items()}
    columns = [field.name for field in dataclasses.fields(kind) if "dtype" in field.metadata and field.name in values]
    if issubclass(kind, Table) and columns:
        return kind.filled(len(values[columns[0]]), **values)
    return kind(**values)


def _expected(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise DamageError("a value is of the wrong kind")
    return value
