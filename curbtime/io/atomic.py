"""Writing files so that a reader, or a crash, sees the old one or the new one and never a part."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from curbtime.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path that does not exist yet and has the same name; it replaces `path` if the block succeeds.

    The draft has a folder of its own, so that the journals and side files of any library vanish with it.
    """
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".curbtime-", dir=target.parent, ignore_cleanup_errors=True) as folder:
            draft = Path(folder, path.name)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error) from error


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Line endings are written as given, on every system."""
    write_bytes(path, text.encode(encoding, errors="replace"))


def prepare_folder(folder: Path) -> None:
    """Find out that a folder cannot be written before the long work, not after it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            pass
    except OSError as error:
        raise cannot_write(folder, error) from error


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot write there ({error.strerror or error}). "
        "Close the file if another program has it open, free some disk space, or choose another place."
    )
