"""A text file as blocks of whole lines, whatever its packing, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from curbtime.errors import InputError, TooLargeError
from curbtime.io.tables import limits
from curbtime.planning.wording import quoted

BLOCK_BYTES = 2**20
DAMAGED_ARCHIVE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac-roman", "cp850")
_OTHER_PAGES = ("cp1251", "cp1256", "cp1253", "cp1255", "cp932", "gbk", "cp949", "cp874")


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"{quoted(name)} is not an encoding. Try utf-8, utf-16, cp1252 or cp1251.") from None
    return name


def detect_encoding(data: bytes, vocabulary: Collection[str] = ()) -> str | None:
    """The encoding of the bytes, or None for ASCII. Among code pages, the one that spells known words wins."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if abs(even - odd) > min(len(data), 4096) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=len(data) != BLOCK_BYTES)
    except UnicodeDecodeError:
        return _code_page(data, vocabulary)
    return "utf-8"


def _code_page(data: bytes, vocabulary: Collection[str]) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:500])
    known = {word for text in vocabulary if not text.isascii() for word in re.findall(r"\w{3,}", text.casefold())}
    # Accents stand alone among ASCII letters; other scripts make whole words of high bytes.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    is_latin = 2 * in_runs < len(re.findall(rb"[\x80-\xff]", sample))
    scores = {}
    for page in _LATIN_PAGES + _OTHER_PAGES if is_latin else _OTHER_PAGES + _LATIN_PAGES:
        try:
            words = re.findall(r"\w{3,}", sample.decode(page).casefold())
        except UnicodeDecodeError:
            continue
        scores[page] = sum(word in known for word in words if not word.isascii())
    return max(scores, key=scores.__getitem__)


class TextFile:
    """Iterating gives blocks of text, each of which ends a line."""

    def __init__(self, path: Path, encoding: str | None = None, vocabulary: Collection[str] = ()) -> None:
        self.path = path
        self.encoding = encoding and check_encoding(encoding)
        self.fraction_read = 0.0
        self._vocabulary = vocabulary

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
            self.encoding = self.encoding or detect_encoding(data, self._vocabulary)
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
        head = limits.file_start(self.path, limits.MAX_TABLE_BYTES)
        size, unpacked = self.path.stat().st_size, 0
        try:
            with ExitStack() as stack:
                file = stack.enter_context(self.path.open("rb"))
                stream = self._unpacker(file, head, stack)
                while data := stream.read(BLOCK_BYTES):
                    unpacked += len(data)
                    limits.check_unpacked(self.path, file.tell(), unpacked, limits.MAX_TABLE_BYTES)
                    self.fraction_read = file.tell() / size
                    yield data
        except DAMAGED_ARCHIVE as error:
            raise InputError(f"{self.path.name} is damaged or cut short ({error}). Fetch or save it again.") from None
        yield b""

    def _unpacker(self, file: io.BufferedReader, head: bytes, stack: ExitStack) -> _Readable:
        if head.startswith(b"\x1f\x8b"):
            return stack.enter_context(gzip.GzipFile(fileobj=file))
        if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
            return stack.enter_context(bz2.BZ2File(file))
        if not head.startswith(b"PK\x03\x04"):
            return file
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = limits.archive_members(self.path, archive, limits.MAX_TABLE_BYTES)
        tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))] or names
        if len(tables) != 1:
            raise InputError(f"{self.path.name} holds {len(tables)} files. Unpack it and choose one table.")
        return stack.enter_context(archive.open(tables[0]))
