import bz2
import csv
import datetime
import gzip
import io
import random
import zipfile

import numpy as np
import openpyxl
import pytest

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import FileOptions
from curbtime.io.tables import limits, text
from curbtime.io.tables.headings import assign_roles, recogniser
from curbtime.io.tables.table import TableFile

ROLES = {"name": ["name"], "load": ["load", "loadkg"]}
CLEAN = "name,load\nHauptstraße,1.5\nRue Émile,1200\n"


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("__MACOSX/._t.csv", b"junk")
        archive.writestr("t.csv", data)
    return packed.getvalue()


def opened(tmp_path, data, **options):
    path = tmp_path / "t.csv"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return TableFile(path, FileOptions(**options), recogniser(ROLES, {}))


def read(tmp_path, data, **options):
    table = opened(tmp_path, data, **options)
    columns, rows = assign_roles(table.headings, ROLES, {}, table.source), table.whole()
    return [name.strip() for name in rows.texts(columns["name"])], rows.floats(columns["load"]).tolist()


def workbook(*rows, cover=False):
    book = openpyxl.Workbook()
    book.active["A1"] = "About this file" if cover else None
    sheet = book.create_sheet("Data") if cover else book.active
    for row in rows:
        sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


VARIANTS = {
    "semicolons and decimal commas": "name;load\nHauptstraße;1,5\nRue Émile;1.200\n",
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "titles": "Loads, by street, 2025\nName:,Spring survey\n\n" + CLEAN.replace("load", "Load (kg)"),
    "blank rows and comments": CLEAN.replace("\n", "\n,\n\n# checked\n"),
    "capitals and spaces": " NAME , Load \nHauptstraße , 1.5\nRue Émile , 1200\n",
    "quotes and grouping": '"name","load"\n"Hauptstraße","1.5"\n"Rue Émile","1,200"\n',
    "trailing separators": "name,load\nHauptstraße,1.5,,\nRue Émile,1200,\n",
    "headings repeated": CLEAN.replace("Rue", "name,load\nRue"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "zip": zipped(CLEAN.encode()),
    "workbook": workbook(["Loads"], [], [None, "Name", "Load"], [None, "Hauptstraße", 1.5], [None, "Rue Émile", 1200]),
    "second sheet": workbook(["name", "load"], ["Hauptstraße", "1,5"], ["Rue Émile", 1200], cover=True),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, variant):
    assert read(tmp_path, VARIANTS[variant]) == (["Hauptstraße", "Rue Émile"], [1.5, 1200])


@pytest.mark.parametrize(("name", "page"), [("Тверская", "cp1251"), ("شارع النيل", "cp1256"), ("Łąkowa", "cp1250")])
def test_windows_code_pages_are_told_apart(tmp_path, name, page):
    assert read(tmp_path, f"name,load\n{name},1\n".encode(page)) == ([name], [1])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("name,load\nA,1\n\nB,1,5\n", "row 4: it has 3 cells"),
        ("name;load\nA;7\nB;1.200\n", r'row 3, column "load": "1.200" could be 1.2 or 1200'),
        ('name,load\nA,"1,200"\n', "row 2.*could be"),
        ("name,load\nA,1.5\nB,NaN\n", "row 3.*not a number"),
        ("name,load\nA,1.5\nB,1_0\n", "row 3.*not a number"),
        ('name,load\nA,1\n"B,2\nC,3\n', "row 3: a quotation mark"),
        ("name,load,Load\nA,1,2\n", "2 columns headed"),
        ("name,load\n", "no rows"),
        (b"", "empty"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
    ],
)
def test_doubt_names_the_row_and_the_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, data)


def test_the_decimal_mark_can_be_chosen(tmp_path):
    assert read(tmp_path, "name;load\nB;1.200\n", decimal=",")[1] == [1200]
    assert read(tmp_path, "name;load\nB;1.200\n", decimal=".")[1] == [1.2]


def test_a_workbooks_numbers_and_times_keep_their_meaning(tmp_path):
    data = workbook(["name", "load"], [datetime.time(7), 1.234], ["B", "2,5"])
    assert read(tmp_path, data) == (["07:00:00", "B"], [1.234, 2.5])


def test_ids_that_a_spreadsheet_rounded_are_refused(tmp_path):
    assert opened(tmp_path, "name;load\nA;1.234.567\nB;1.2E+01\nC;\n").whole().ids(1).tolist() == [1234567, 12, 0]
    with pytest.raises(InputError, match="rounded"):
        opened(tmp_path, "name,load\nA,1.23457E+10\n").whole().ids(1)


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(TooLargeError, match="over 1 rows"):
        opened(tmp_path, CLEAN).whole(limit=1)
    with pytest.raises(TooLargeError, match="stray cells"):
        opened(tmp_path, workbook(["name"], *[[]] * 5000, {"XFD": 1}))
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(TooLargeError, match="unpacks"):
        opened(tmp_path, gzip.compress(CLEAN.encode() * 100))
    with pytest.raises(TooLargeError, match="past the limit"):
        opened(tmp_path, CLEAN * 100)


@pytest.mark.parametrize("seed", range(10))
def test_splitting_blocks_agrees_with_the_csv_module(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(text, "BLOCK_BYTES", 64)
    rng = random.Random(seed)
    lines = ["a,1", "b c,2.5", "é,", ",", "", "short", '"x,\ny",3']
    body = "".join(line + "\n" for line in rng.choices(lines, [60, 60, 5, 2, 2, 2, 1], k=150))
    records = [(n, [*row, ""][:2]) for n, row in enumerate(csv.reader(io.StringIO(body)), 2) if any(row)]
    rows = opened(tmp_path, ("name,load\n" + body).replace("\n", "\r\n"), encoding="utf-8").whole()
    assert list(zip(rows.numbers, np.reshape(rows.cells, (-1, 2)).tolist(), strict=True)) == records
