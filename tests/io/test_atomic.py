import csv

import pytest

from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder, replacing, write_text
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
