"""A text file as blocks of whole lines, whatever its packing, encoding and line ends."""

import codecs
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from curbtime.errors import InputError, TooLargeError
from curbtime.io.reading import check_encoding, detect_encoding, file_start
from curbtime.io.tables import limits
from curbtime.io.unpacking import TABLES, ZIP_START, archive_members, damage_explained, decompressed

BLOCK_BYTES = 2**20


class TextFile:
    """Iterating gives blocks of text, each of which ends a line."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.encoding = encoding and check_encoding(encoding)
        self.fraction_read = 0.0

    def __iter__(self) -> Iterator[str]:
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        rest = ""
        for text in self._decoded():
            if "\0" in text.rstrip("\0"):
                raise InputError(f"{self.path.name} is not a table of text. Save it as CSV or as an Excel workbook.")
            lines, end, rest = (rest + newlines.decode(text.replace("\ufeff", "").rstrip("\0\x1a"))).rpartition("\n")
            if len(rest) > limits.MAX_LINE_CHARACTERS:
                raise TooLargeError(f"{self.path.name} has a line of over {limits.MAX_LINE_CHARACTERS:,} characters.")
            if end:
                yield lines + end
        if rest:
            yield rest + "\n"

    def start(self) -> str:
        return next(self._decoded())

    def whole(self, limit: int) -> str:
        texts, size = [], 0
        for text in self._decoded():
            size += len(text)
            if size > limit or self.path.stat().st_size > limit:
                raise TooLargeError(f"{self.path.name} has over {limit / limits.GB:g} GB of text. Use a GeoPackage.")
            texts.append(text)
        return "".join(texts)

    def _decoded(self) -> Iterator[str]:
        decoder = None
        lines_before = 0
        for data in self._unpacked():
            self.encoding = self.encoding or detect_encoding(data.removesuffix(b"\x1a") or b" ")
            if self.encoding and not decoder:
                decoder = codecs.getincrementaldecoder(self.encoding)()
            try:
                yield decoder.decode(data, final=not data) if decoder else data.decode("ascii")
            except UnicodeError as error:
                row = lines_before + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise InputError(
                    f"{self.path.name}, row {row}: the text is not {self.encoding}. "
                    "Save the file as UTF-8, or choose its encoding (--encoding)."
                ) from None
            lines_before += data.count(b"\n")

    def _unpacked(self) -> Iterator[bytes]:
        is_zip = file_start(self.path, limits.MAX_TABLE_BYTES).startswith(ZIP_START)
        size, unpacked = self.path.stat().st_size, 0
        with (
            damage_explained(self.path),
            self.path.open("rb") as file,
            self._only_table(file) if is_zip else decompressed(file) as content,
        ):
            while data := content.read(BLOCK_BYTES):
                unpacked += len(data)
                TABLES.check(self.path, file.tell(), unpacked, limits.MAX_TABLE_BYTES)
                self.fraction_read = file.tell() / size
                yield data
        yield b""

    @contextmanager
    def _only_table(self, file: io.BufferedReader) -> Iterator[IO[bytes]]:
        with zipfile.ZipFile(file) as archive:
            names = archive_members(self.path, archive, limits.MAX_TABLE_BYTES)
            tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))] or names
            if len(tables) != 1:
                raise InputError(f"{self.path.name} holds {len(tables)} files. Unpack it and choose one table.")
            with archive.open(tables[0]) as table:
                yield table
