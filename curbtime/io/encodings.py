"""Which encoding a file's text is in."""

import codecs
import re
from collections.abc import Collection

from curbtime.errors import InputError
from curbtime.model.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac-roman", "cp850")
_OTHER_PAGES = ("cp1251", "cp1256", "cp1253", "cp1255", "cp932", "gbk", "cp949", "cp874")


def check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"{quoted(name)} is not an encoding. Try utf-8, utf-16, cp1252 or cp1251.") from None
    return name


def detect_encoding(data: bytes, vocabulary: Collection[str] = (), *, is_whole: bool = True) -> str | None:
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
        codecs.getincrementaldecoder("utf-8")().decode(data, final=is_whole)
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


def decoded(data: bytes) -> str:
    """A whole file's text. What its encoding cannot explain is replaced."""
    return data.decode(detect_encoding(data) or "ascii", "replace")
