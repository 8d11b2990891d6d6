"""Planning's dataclasses to JSON and arrays, and back.

Their type annotations drive both ways, so a file can never name a class. Their field names are the file format:
a new field needs a default, and a renamed one needs a new format number and a step in `load`.
"""

import dataclasses
import hashlib
import json
import math
import types
import zlib
from collections.abc import Callable, Mapping
from enum import IntEnum
from functools import cache
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
from numpy.typing import NDArray

from curbtime.model.columns import Table

MAX_UNPACKED_BYTES = 4_000_000_000
_STORED_AS = {"f": "<f8", "i": "<i8", "u": "<i8", "b": "|b1", "O": "text"}


class DamageError(Exception):
    """The content is not what was saved."""


class UnknownFieldError(Exception):
    """A later release wrote this."""


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def encode(value: Any, blobs: dict[str, bytes]) -> Any:
    """Arrays go into `blobs`, compressed, under the checksum of their bytes."""
    if dataclasses.is_dataclass(value):
        return {field.name: encode(getattr(value, field.name), blobs) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray):
        stored_as = _STORED_AS[value.dtype.kind]
        data = json.dumps(value.ravel().tolist()).encode() if stored_as == "text" else value.astype(stored_as).tobytes()
        if (key := checksum(data)) not in blobs:
            blobs[key] = zlib.compress(data, 1)
        return {"array": key, "type": stored_as, "shape": value.shape}
    if isinstance(value, Mapping):
        return {key: encode(item, blobs) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [encode(item, blobs) for item in value]
    if isinstance(value, shapely.Geometry):
        return value.wkb_hex
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


class Decoder:
    def __init__(self, blob: Callable[[str], bytes]) -> None:
        self._blob = blob
        self._room = MAX_UNPACKED_BYTES

    def decode(self, kind: Any, value: Any) -> Any:
        kind = getattr(kind, "__value__", kind) if type(kind).__name__ == "TypeAliasType" else kind
        origin, arguments = get_origin(kind), get_args(kind)
        if origin in (Union, types.UnionType):
            return None if value is None and types.NoneType in arguments else self.decode(arguments[0], value)
        if origin is tuple:
            kinds = arguments[:1] * len(value) if arguments[-1] is ... else arguments
            return tuple(self.decode(*pair) for pair in zip(kinds, _expected(value, list), strict=True))
        if origin in (Mapping, dict):
            return {key: self.decode(arguments[1], item) for key, item in _expected(value, dict).items()}
        if origin is Literal:
            return arguments[arguments.index(value)]
        if origin is not None:
            return self._array(value, arguments[-1])
        if kind is Any:
            return shapely.from_wkb(_expected(value, str))
        if dataclasses.is_dataclass(kind):
            return self._record(kind, _expected(value, dict))
        if kind is float:
            return float(value if value in ("inf", "-inf", "nan") else _expected(value, int | float))
        return kind(value) if issubclass(kind, IntEnum) else _expected(value, kind)

    def _record(self, kind: Any, saved: dict[str, Any]) -> Any:
        hints = _hints(kind)
        if unknown := saved.keys() - hints.keys():
            raise UnknownFieldError(min(unknown))
        values = {name: self.decode(hints[name], value) for name, value in saved.items()}
        columns = [field.name for field in dataclasses.fields(kind) if field.metadata and field.name in values]
        if issubclass(kind, Table) and columns:
            return kind.filled(len(values[columns[0]]), **values)  # columns added since take their defaults
        return kind(**values)

    def _array(self, saved: dict[str, Any], scalar: Any) -> NDArray[Any]:
        dtype = np.dtype(get_args(scalar)[0] if get_origin(scalar) is np.dtype else scalar)
        data = zlib.decompressobj().decompress(self._blob(saved["array"]), self._room + 1)
        self._room -= len(data)
        if self._room < 0 or checksum(data) != saved["array"]:
            raise DamageError("an array does not match its checksum")
        if dtype.kind == "O":
            return np.array([_expected(text, str) for text in json.loads(data)], object).reshape(saved["shape"])
        if saved["type"] not in _STORED_AS.values():
            raise DamageError("an array is of an unknown type")
        return np.frombuffer(data, saved["type"]).astype(dtype).reshape(saved["shape"])


@cache
def _hints(kind: type) -> dict[str, Any]:
    return get_type_hints(kind)


def _expected(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise DamageError("a value is of the wrong kind")
    return value
