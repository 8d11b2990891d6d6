"""JSON with NumPy arrays in it, as bytes that a page can use without parsing the numbers."""

import json
import struct

import numpy as np

_TYPES = ("uint8", "int8", "int32", "float32")


def pack(value: object) -> bytes:
    """The header's length, the header, then each array on a four-byte boundary. bundle.js reads it.

    Int32 arrays are written as differences, which compress several times better.
    """
    body = bytearray()

    def place(array: object) -> object:
        if not isinstance(array, np.ndarray) or array.dtype.name not in _TYPES:
            raise TypeError(f"The map cannot read {getattr(array, 'dtype', type(array))}.")
        flat = array.ravel()
        if flat.dtype == np.int32:
            flat = np.diff(flat, prepend=np.int32(0))
        reference = {"$array": [flat.dtype.name, len(body), len(flat)]}
        body.extend(flat.astype(flat.dtype.newbyteorder("<")).tobytes())
        body.extend(bytes(-len(body) % 4))
        return reference

    header = json.dumps(value, default=place, separators=(",", ":"), allow_nan=False).encode()
    header += b" " * (-len(header) % 4)
    return struct.pack("<I", len(header)) + header + body
