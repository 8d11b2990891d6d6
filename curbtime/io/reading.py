"""What every reader does first: check that a file is there and within limits."""

from pathlib import Path

from curbtime.errors import InputError, TooLargeError
from curbtime.io.encodings import decoded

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


def file_start(path: Path, limit: int) -> bytes:
    """The first bytes of a file that is neither empty nor above the limit."""
    check_file(path, limit)
    with path.open("rb") as file:
        return file.read(4096)


def read_text(path: Path, limit_bytes: int) -> str:
    check_file(path, limit_bytes)
    return decoded(path.read_bytes())
