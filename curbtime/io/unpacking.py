"""Compressed inputs, recognised by their first bytes and unpacked within limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from io import BufferedIOBase, BufferedReader
from pathlib import Path
from typing import NamedTuple

from curbtime.errors import InputError, TooLargeError
from curbtime.io.reading import MB

ZIP_START = b"PK\x03\x04"
DAMAGED_ARCHIVE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Packing(NamedTuple):
    """How tightly a real file of some kind is packed, at most. One that unpacks to `trusted_bytes` always passes."""

    highest_ratio: int
    trusted_bytes: int

    def check(self, path: Path, packed_bytes: int, unpacked_bytes: int, limit_bytes: int) -> None:
        if unpacked_bytes > min(limit_bytes, max(self.trusted_bytes, packed_bytes * self.highest_ratio)):
            raise TooLargeError(
                f"{path.name} unpacks to more than {limit_bytes / MB:,.0f} MB, or to over {self.highest_ratio} times "
                "its size. Unpack it yourself and cut it to your city."
            )


MAPS = Packing(100, 50 * MB)  # real ones shrink about 25 times
TABLES = Packing(500, 64 * MB)  # real ones shrink 5 to 50 times


def decompressed(file: BufferedReader) -> AbstractContextManager[BufferedIOBase]:
    """What a gzip or bzip2 file holds. Any other file is given as it is."""
    head = file.peek(10)
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":  # a table's first heading may start with BZh
        return bz2.BZ2File(file)
    return nullcontext(file)


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file, unpacked if need be."""
    with damage_explained(path), path.open("rb") as file, decompressed(file) as content:
        return content.read(count)


@contextmanager
def unpacked_map(path: Path, limit_bytes: int, on_chunk: Callable[[], None] = lambda: None) -> Iterator[Path]:
    """The file itself, or a temporary copy of what it holds."""
    with path.open("rb") as file, decompressed(file) as content:
        if content is file:
            yield path
            return
        with tempfile.TemporaryDirectory(prefix="curbtime-", ignore_cleanup_errors=True) as folder:
            copy = Path(folder, "unpacked")
            with damage_explained(path), copy.open("wb") as target:
                while chunk := content.read(4 * MB):
                    on_chunk()
                    MAPS.check(path, path.stat().st_size, target.tell() + len(chunk), limit_bytes)
                    target.write(chunk)
            yield copy


def archive_members(path: Path, archive: zipfile.ZipFile, limit_bytes: int) -> list[str]:
    """The files in an archive of bearable size, without the ones that macOS adds."""
    members = archive.infolist()
    TABLES.check(path, path.stat().st_size, sum(member.file_size for member in members), limit_bytes)
    names = (member.filename for member in members if not member.is_dir())
    return [name for name in names if "__MACOSX" not in name and not name.rpartition("/")[2].startswith(".")]


@contextmanager
def damage_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGED_ARCHIVE as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). If it is damaged or cut short, fetch or save it again."
        ) from error
