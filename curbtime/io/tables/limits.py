"""The largest files that are imported, and the checks that refuse larger ones before they are read."""

import zipfile
from pathlib import Path

from curbtime.errors import TooLargeError
from curbtime.io.reading import MB, check_file

GB = 1000 * MB
MAX_TABLE_BYTES = 8 * GB  # as stored, and unpacked; text tables are streamed
MAX_LOADED_BYTES = 1 * GB  # layers and workbooks, which are held in memory
MAX_PARSED_BYTES = 400 * MB  # GeoJSON and KML, which grow tenfold when parsed
MAX_PACKING_RATIO = 500  # real tables shrink 5 to 50 times
MAX_LINE_CHARACTERS = 2**24
MAX_TABLE_ROWS = 100_000_000
MAX_LAYER_ROWS = 2_000_000
MAX_SHEET_CELLS = 30_000_000


def file_start(path: Path, limit: int) -> bytes:
    """The first bytes of a file that is neither empty nor above the limit."""
    check_file(path, limit)
    with path.open("rb") as file:
        return file.read(4096)


def check_unpacked(path: Path, packed: int, unpacked: int, limit: int) -> None:
    if unpacked > limit or unpacked > max(2**26, packed * MAX_PACKING_RATIO):
        raise TooLargeError(
            f"{path.name} unpacks to more than {limit / GB:g} GB, or to over {MAX_PACKING_RATIO} times its size. "
            "Unpack it yourself and cut it to your city."
        )


def archive_members(path: Path, archive: zipfile.ZipFile, limit: int) -> list[str]:
    """The files in an archive of bearable size, without the ones that macOS adds."""
    members = archive.infolist()
    check_unpacked(path, path.stat().st_size, sum(member.file_size for member in members), limit)
    names = (member.filename for member in members if not member.is_dir())
    return [name for name in names if "__MACOSX" not in name and not name.rpartition("/")[2].startswith(".")]
