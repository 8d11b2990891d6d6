import csv
from pathlib import Path

import pytest

from curbtime.errors import InputError
from curbtime.io import atomic
from curbtime.io.atomic import extended, file_stem, prepare_folder, replacing, write_text
from curbtime.io.csv_file import write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail_half_way():
        with replacing(tmp_path / "plan.json") as draft:
            draft.write_text("half")
            raise OSError(28, "No space left on device")

    write_text(tmp_path / "plan.json", "old")
    with pytest.raises(InputError, match=r"plan\.json.*No space"):
        fail_half_way()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_file_in_the_way_of_a_folder_is_explained(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="cannot write"):
        prepare_folder(tmp_path / "out")


def test_csv_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "a.csv", ["street"], [["=1+1", "\t@x", 'O\'Neil "Row"', "Тверская", -1.5, None]])
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file))[1] == ["'=1+1", "'\t@x", 'O\'Neil "Row"', "Тверская", "-1.5", ""]


def test_no_draft_is_made_by_tempfile_or_kept_from_colleagues(tmp_path):
    (tmp_path / "plain").mkdir()
    with replacing(tmp_path / "plan.json") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_folder_that_refuses_writing_is_asked_once(tmp_path, monkeypatch):
    tries = []

    def mkdir(folder, **options):
        if folder != tmp_path:
            tries.append(folder)
            raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", mkdir)
    with pytest.raises(InputError, match="Access is denied"):
        prepare_folder(tmp_path)
    assert len(tries) == 1


def test_on_windows_a_file_held_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "in use")] * 2, Path.replace

    def held(draft, target):
        if refusals:
            raise refusals.pop()
        return replace(draft, target)

    monkeypatch.setattr(atomic, "WINDOWS", True)
    monkeypatch.setattr(Path, "replace", held)
    write_text(tmp_path / "plan.json", "new")
    assert (tmp_path / "plan.json").read_text() == "new"


@pytest.mark.parametrize("name", ["NUL", "con.gpkg", "Aux/plan.json", "com1 .txt", "from 07:30/plan.json"])
def test_on_windows_a_reserved_name_is_explained(tmp_path, monkeypatch, name):
    monkeypatch.setattr(atomic, "WINDOWS", True)
    with pytest.raises(InputError, match="Windows allows no file"):
        write_text(tmp_path / name, "lost")


def test_names_and_long_paths_are_put_as_windows_takes_them():
    assert [file_stem(name) for name in ("Con", "Concord", "From 07:30.", "?")] == [
        "_Con",
        "Concord",
        "From 07 30",
        "Untitled",
    ]
    long = "x" * 250
    assert extended(rf"C:\{long}") == rf"\\?\C:\{long}" == extended(rf"\\?\C:\{long}")
    assert (extended(rf"\\yard\plans\{long}"), extended(r"C:\a")) == (rf"\\?\UNC\yard\plans\{long}", r"C:\a")


def test_on_windows_only_a_long_path_is_changed_for_reading(monkeypatch):
    monkeypatch.setattr(atomic, "WINDOWS", True)
    assert atomic.readable_path(Path("town.gpkg")) == Path("town.gpkg")
    assert str(atomic.readable_path(Path("x" * 250, "town.gpkg"))).startswith("\\\\?\\")


def test_on_windows_a_file_is_written_where_links_cannot_be_followed(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(234, "More data is available")

    with monkeypatch.context() as patch:
        patch.setattr(atomic, "WINDOWS", True)
        patch.setattr("os.path.realpath", refuse)
        write_text(tmp_path / "plan.json", "new")
    assert (tmp_path / "plan.json").read_text() == "new"
