"""Compressed inputs, recognised by their first bytes and unpacked within a limit."""

import bz2
import gzip
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from curbtime.errors import InputError, TooLargeError
from curbtime.io.reading import MB

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b\x08": gzip.open, b"BZh": bz2.open}
_HIGHEST_RATIO = 100  # real maps reach about 25


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file, unpacked if need be."""
    with _damage_explained(path), (_opener(path) or open)(path, "rb") as file:
        return bytes(file.read(count))


@contextmanager
def unpacked(path: Path, limit_bytes: int, on_chunk: Callable[[], None] = lambda: None) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds."""
    opener = _opener(path)
    if opener is None:
        yield path
        return
    limit_bytes = min(limit_bytes, max(50 * MB, _HIGHEST_RATIO * path.stat().st_size))
    with tempfile.TemporaryDirectory(prefix="curbtime-", ignore_cleanup_errors=True) as folder:
        copy = Path(folder, "unpacked")
        with _damage_explained(path), opener(path, "rb") as source, copy.open("wb") as target:
            while chunk := source.read(4 * MB):
                on_chunk()
                if target.tell() + len(chunk) > limit_bytes:
                    raise TooLargeError(f"{path}: it unpacks to over {limit_bytes / MB:,.0f} MB. Use a smaller area.")
                target.write(chunk)
        yield copy


def _opener(path: Path) -> Callable[..., Any] | None:
    with path.open("rb") as file:
        return _OPENERS.get(file.read(3))


@contextmanager
def _damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Download or compress it again.") from error
