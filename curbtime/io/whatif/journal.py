"""A study's finished tasks, a line of JSON each, so that it can resume after any kind of interruption."""

import json
import zlib
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from curbtime.io.atomic import cannot_write


class FileJournal:
    """A line that is torn, edited or from another release fails its checksum, and its task is simply done again."""

    def __init__(self, path: Path) -> None:
        self.path, self._results = path, dict[str, Any]()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab+") as file:
                file.seek(0)
                for line in file:
                    checksum, _, entry = line.strip().partition(b" ")
                    if checksum == _checksum(entry):
                        with suppress(ValueError, TypeError):
                            self._results.update([json.loads(entry)])
        except OSError as error:
            raise cannot_write(path, error) from error

    def get(self, name: str) -> Any:
        return self._results.get(name)

    def __setitem__(self, name: str, result: Any) -> None:
        self._results[name] = result
        entry = json.dumps([name, result], separators=(",", ":")).encode()
        try:
            with self.path.open("ab") as file:
                file.write(b"\n" + _checksum(entry) + b" " + entry)  # the line before may have been cut short
        except OSError as error:
            raise cannot_write(self.path, error) from error


def _checksum(entry: bytes) -> bytes:
    return b"%08x" % zlib.crc32(import_module("curbtime").__version__.encode() + entry)
