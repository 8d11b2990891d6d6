"""Writing files so that a reader, or a crash, sees the old one or the new one and never a part."""

import errno
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from curbtime.errors import InputError

WINDOWS = sys.platform == "win32"
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]+')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[1-9¹²³]) *(\.|$)", re.IGNORECASE)
_LONGEST_PLAIN_PATH = 200  # Windows stops at 260, and a draft's folder and a journal's suffix need room
_RETRIES_S = (0.05, 0.1, 0.25, 0.6)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft path that does not exist yet and has the same name; it replaces `path` if the block succeeds.

    The draft has a folder of its own, so that the journals and side files of any library vanish with it.
    """
    try:
        target = real_path(path)  # a link keeps pointing at the file
        if target.is_file() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        with _draft_folder(target.parent) as folder:
            draft = folder / path.name
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            _move(draft, target)
    except OSError as error:
        raise cannot_write(path, error) from error


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    """A plain folder, whose files inherit the parent's permissions.

    On Windows those of `tempfile` are their owner's alone, even once moved out, and it retries a refusal for ever.
    """
    parent.mkdir(parents=True, exist_ok=True)
    folder = parent / f".curbtime-{secrets.token_hex(5)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _move(draft: Path, target: Path) -> None:
    """Put a draft in its place, trying again if need be.

    On Windows a virus scanner or a preview holds a file for a moment, and nothing can replace it meanwhile.
    """
    for pause_s in _RETRIES_S if WINDOWS else ():
        try:
            draft.replace(target)
            return
        except PermissionError:
            time.sleep(pause_s)
    draft.replace(target)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    """Line endings are written as given, on every system."""
    write_bytes(path, text.encode(encoding, errors="replace"))


def keep_backup(path: Path) -> Path:
    """Copy a file to the first free name of `NAME.1.bak`, `NAME.2.bak` and so on."""
    backup = free_path(path, f"{path.name}.", ".bak")
    with replacing(backup) as draft:
        shutil.copyfile(real_path(path), draft)
    return backup


def free_path(beside: Path, before: str, after: str) -> Path:
    """The first name, with a number from 1 between these two texts, that no file in the same folder has."""
    paths = (beside.with_name(f"{before}{number}{after}") for number in count(1))
    return next(path for path in paths if not real_path(path).exists())


def prepare_folder(folder: Path) -> None:
    """Find out that a folder cannot be written before the long work, not after it."""
    try:
        with _draft_folder(real_path(folder)):
            pass
    except OSError as error:
        raise cannot_write(folder, error) from error


def real_path(path: Path) -> Path:
    """The absolute path without links, in a form that the system takes however long it is."""
    if not WINDOWS:
        return Path(os.path.realpath(path))
    for name in path.parts[bool(path.anchor) :]:
        if _DEVICE.match(name) or _FORBIDDEN.search(name):
            raise InputError(f"{path}: Windows allows no file or folder called {name!r}. Choose another name.")
    try:
        return Path(extended(os.path.realpath(path)))
    except OSError:  # not every file system can give a file's final name
        return Path(extended(os.path.abspath(path)))  # noqa: PTH100  (folds `..`)


def readable_path(path: Path) -> Path:
    """The path as the user gave it, unless it is too long for Windows in that form."""
    if WINDOWS and len(absolute := os.path.abspath(path)) > _LONGEST_PLAIN_PATH:  # noqa: PTH100  (folds `..`)
        return Path(extended(absolute))
    return path


def extended(windows_path: str) -> str:
    """A long absolute path of Windows, with the prefix that lifts its limit on length."""
    if len(windows_path) <= _LONGEST_PLAIN_PATH or windows_path.startswith("\\\\?\\"):
        return windows_path
    return f"\\\\?\\UNC{windows_path[1:]}" if windows_path.startswith("\\\\") else f"\\\\?\\{windows_path}"


def file_stem(name: str) -> str:
    """A name that every file system takes."""
    stem = _FORBIDDEN.sub(" ", name)[:80].strip(" .") or "Untitled"
    return f"_{stem}" if _DEVICE.match(stem) else stem


def cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot write there ({error.strerror or error}). "
        "Close the file if another program has it open, free some disk space, or choose another place."
    )
