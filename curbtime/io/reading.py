"""What every reader does first: check that a file is there and within limits, and find its encoding."""

import codecs
from pathlib import Path

from curbtime.errors import InputError, TooLargeError

MB = 1_000_000


def check_file(path: Path, limit_bytes: int, remedy: str = "Cut out the part that you need.") -> int:
    """Return the size of a readable, non-empty file."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        size = path.stat().st_size
        if size:  # opening an idle pipe would never return
            path.open("rb").close()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the spelling and the folder.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its name and permissions.") from error
    if size == 0:
        raise InputError(f"{path}: the file is empty. Save or download it again.")
    if size > limit_bytes:
        raise TooLargeError(f"{path}: {size / MB:,.0f} MB is past the limit of {limit_bytes / MB:,.0f} MB. {remedy}")
    return size


def read_text(path: Path, limit_bytes: int) -> str:
    """Read UTF-8, UTF-16 or Western Windows text."""
    check_file(path, limit_bytes)
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
