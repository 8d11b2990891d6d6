"""The two files here are one table of our own, as LibreOffice 7.4 saves it."""

import zipfile
from pathlib import Path

import pytest

from curbtime.errors import InputError, TooLargeError
from curbtime.io.tables.workbook import is_workbook, read_sheets

HERE = Path(__file__).parent
SHEET = [
    ["Loads, 2025", ""],
    ["", ""],
    ["name", "load"],
    ["Hauptstraße", "1.5"],
    ["07:00:00", "1.2340"],
    ["25:30", "1200"],
    ["2025-03-04 07:30:00", "12345678901"],
]
VALUE = 'office:value-type="float" office:value="1"'


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def cell(times=1, holds="", tag="table-cell"):
    return f'<table:{tag} table:number-columns-repeated="{times}" {holds}/>'


def with_rows_on_top(folder, rows):
    path = folder / "changed.ods"
    with zipfile.ZipFile(HERE / "libreoffice.ods") as source, zipfile.ZipFile(path, "w") as changed:
        for name in source.namelist():
            first_row = b"<table:table-row "
            changed.writestr(name, source.read(name).replace(first_row, rows.encode() + first_row, 1))
    return path


@pytest.mark.parametrize("name", ["libreoffice.xls", "libreoffice.ods"])
def test_text_numbers_times_and_formulas_read_alike_in_each_format(name):
    assert is_workbook(HERE / name)
    assert read_sheets(HERE / name) == {"Loads": SHEET}


@pytest.mark.parametrize(
    "rows",
    [
        row(cell(1023) + cell(1, VALUE)) + row(cell(), 39_999),
        row(cell(1023, tag="covered-table-cell") + cell(1, VALUE)) + row(cell(), 39_999),
        row(cell(1024, VALUE), 40_000),
    ],
    ids=["a stray cell", "after merged cells", "filled right and down"],
)
def test_an_opendocument_sheet_is_measured_before_it_is_loaded(tmp_path, rows):
    with pytest.raises(TooLargeError, match="40,007 rows by 1,024 columns"):
        read_sheets(with_rows_on_top(tmp_path, rows))


def test_cells_that_are_only_formatted_do_not_count(tmp_path):
    path = with_rows_on_top(tmp_path, row(cell(16_384, 'table:style-name="ce1"'), 3000))
    assert read_sheets(path)["Loads"][3000:] == SHEET


def test_a_binary_workbook_is_refused_with_a_way_out(tmp_path):
    with zipfile.ZipFile(tmp_path / "speeds.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"\x83\x01")
    with pytest.raises(InputError, match=r"Save it as \.xlsx"):
        read_sheets(tmp_path / "speeds.xlsb")


def test_an_opendocument_sheets_merged_cells_hold_for_each_of_their_rows(tmp_path):
    def says(text, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'

    merged = row(says("Mon", 'table:number-rows-spanned="2"') + says("A")) + row(
        cell(tag="covered-table-cell") + says("B")
    )
    [rows] = read_sheets(with_rows_on_top(tmp_path, merged)).values()
    assert [cells[:2] for cells in rows[:2]] == [["Mon", "A"], ["Mon", "B"]]
