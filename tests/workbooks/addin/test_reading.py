"""The open workbook arrives as its saved file does, on both systems."""

from datetime import datetime, time, timedelta

import pytest

from tests.workbooks.addin import excel
from tests.workbooks.addin.books import workbook
from workbooks.addin.live import reading
from workbooks.addin.live.reading import live_source
from workbooks.files.cells import Percent, Unreadable
from workbooks.files.opening import open_source

systems = pytest.mark.parametrize("system", ["windows", "macos"])


def cells(source):
    def trimmed(row):
        return [(at, value, isinstance(value, Percent)) for at, value in enumerate(row) if value is not None]

    return {sheet.name: [(number, trimmed(row)) for number, row in sheet.rows()] for sheet in source.sheets}


@systems
@pytest.mark.parametrize("cells_at_once", [1, 12, 50_000])
def test_every_kind_of_cell_reads_as_from_the_file(tmp_path, monkeypatch, system, cells_at_once):
    monkeypatch.setattr(reading, "_CELLS_AT_ONCE", cells_at_once)
    rows = [
        [],
        [None, "A title"],
        [],
        [None, "007", 3, 2.6, True, None, "far"],
        [None, "#DIV/0!", time(0, 1, 30), 0.95, "#N/A", 12.5],
        [None, 4.5, timedelta(hours=30), datetime(2026, 3, 24, 7, 15), None, 1e9],
    ]
    formats = {"D5": "0%", "F5": '#,##0.00 "€"', "B6": '0.0 "min"'}
    path = workbook(
        tmp_path / "a.xlsx", formats, Line=rows, Row=[[1, 2]], Column=[[1], ["#REF!"]], One=[[5]], No=[]
    )
    live = cells(live_source(excel.opened(path, system)))
    assert live == cells(open_source(path))
    assert [value for _, value, _ in live["Line"][2][1][1:3]] == [timedelta(seconds=90), 0.95]


@systems
@pytest.mark.parametrize("column", [0, 1])
def test_an_error_that_xlwings_does_not_know_is_no_number_and_no_blank(tmp_path, system, column):
    book = excel.opened(workbook(tmp_path / "a.xlsx"), system)
    book.sheets["Line"].range((2, column + 1)).value = "#SPILL!"
    row = dict(live_source(book).sheets[0].rows())[2]
    assert isinstance(row[column], Unreadable)
    assert ("#SPILL!" in row[column].problem, row[2:]) == (True, [90, 10, 1])


@systems
def test_a_long_sheet_is_read_once_and_in_blocks(tmp_path, system):
    book = excel.opened(
        workbook(tmp_path / "a.xlsx", Line=[["Weld", n, None, 2] for n in range(500)]), system
    )
    sheet = live_source(book).sheets[0]
    assert len(list(sheet.rows())) == len(list(sheet.rows())) == 500
    assert book.sheets["Line"].impl.reads <= 3


def test_a_workbook_on_sharepoint_has_no_folder(tmp_path):
    book = excel.opened(workbook(tmp_path / "a.xlsx"))
    assert live_source(book).folder == tmp_path
    book.impl.on_sharepoint = True
    assert live_source(book).folder is None
