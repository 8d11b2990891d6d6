"""What every reader does first: check that a file is there and within limits, and turn its bytes into text."""

from pathlib import Path

from curbtime.errors import InputError, TooLargeError
from curbtime.model.wording import quoted

MB = 1_000_000
# What offices save in. With every encoding to choose from, a short list of streets is misjudged more often.
_ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "mac-roman", "cp850", "gb18030"),
    *(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949)),
)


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


def file_start(path: Path, limit: int) -> bytes:
    """The first bytes of a file that is neither empty nor above the limit."""
    check_file(path, limit)
    with path.open("rb") as file:
        return file.read(4096)


def read_text(path: Path, limit_bytes: int) -> str:
    check_file(path, limit_bytes)
    return decoded(path.read_bytes())


def decoded(data: bytes) -> str:
    """A whole file's text. What its encoding cannot explain is replaced."""
    return data.decode(detect_encoding(data) or "ascii", "replace")


def detect_encoding(data: bytes) -> str | None:
    """The encoding of the bytes; None if they are ASCII, or are not text."""
    import chardet  # slow to load, and most commands read no text

    found = chardet.detect(data, max_bytes=len(data) + 1, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    return None if found == "ascii" else found


def check_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"{quoted(name)} is not an encoding. Try utf-8, utf-16, cp1252 or cp1251.") from None
    return name
